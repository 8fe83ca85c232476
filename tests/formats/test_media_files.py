import io
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.long_takes import write_take
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import audio_seconds, read_audio

RATE = 48000


@pytest.fixture(params=[".m4a", ".mp4", ".webm"])
def take(request, tmp_path):
    """A file with a sweep in it, and where the sweep starts."""
    time = np.arange(6 * RATE) / RATE
    soundfile.write(tmp_path / "sweep.wav", 0.3 * signal.chirp(time, 200, 6, 3000), RATE)
    path = tmp_path / f"take{request.param}"
    return path, write_take(path, [tmp_path / "sweep.wav"], RATE)[0][0]


def test_a_span_is_that_part_of_the_sound(take, tmp_path):
    path, start = take
    assert audio_seconds(path) == pytest.approx(start + 6, abs=0.05)
    found = read_audio(path, 16000, (start + 4, start + 5))
    expected = read_audio(tmp_path / "sweep.wav", 16000, (4, 5))
    match = signal.correlate(found, expected, "same") / (expected**2).sum()
    assert abs(match.argmax() - 8000) <= 32  # 2 ms, since WebM's times are in milliseconds
    assert match.max() > 0.8


def test_a_file_that_was_cut_short_is_refused(take):
    path, _ = take
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(FmllrError, match=path.name):
        read_audio(path, 16000)


def sweep(seconds, rate=RATE):
    return 0.3 * signal.chirp(np.arange(seconds * rate) / rate, 200, seconds, 3000)


def write_media(path, codec, starts, picture=False):
    """Write a second of sweep at each of the starts, and perhaps a picture from time 0."""
    with av.open(str(path), "w") as media:
        sound = media.add_stream(codec, RATE, layout="mono")
        if picture:
            video = media.add_stream("mpeg4", 10, width=16, height=16)
            for _ in range(30):
                media.mux(video.encode(av.VideoFrame(16, 16, "yuv420p")))
            media.mux(video.encode())
        for start in starts:
            for index, piece in enumerate(sweep(1).astype(np.float32).reshape(-1, 1, 960)):
                frame = av.AudioFrame.from_ndarray(piece, "flt", "mono")
                frame.rate, frame.time_base = RATE, Fraction(1, RATE)
                frame.pts = round(start * RATE) + 960 * index
                media.mux(sound.encode(frame))
        media.mux(sound.encode())
    return path


def sweep_start(path, span=None):
    """The time in the file at which the span's sweep starts."""
    match = signal.correlate(read_audio(path, 16000, span), sweep(1, 16000), "valid")
    return (span[0] if span else 0) + match.argmax() / 16000


def test_a_gap_in_the_sound_is_silence(tmp_path):
    path = write_media(tmp_path / "gap.webm", "libopus", [0, 3])
    assert audio_seconds(path) == pytest.approx(4, abs=0.03)
    assert np.abs(read_audio(path, 16000, (1.5, 2.5))).max() == 0
    for span in [(0.9, 4), (2.5, 4)]:
        assert sweep_start(path, span) == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("name", ["late.mp4", "late.mkv"])
def test_sound_that_starts_after_the_picture_keeps_its_time(tmp_path, name):
    path = write_media(tmp_path / name, "aac", [1.5], picture=True)
    assert audio_seconds(path) == pytest.approx(2.5, abs=0.05)
    for span in [None, (0.7, 2.8), (1.4, 2.8)]:
        assert sweep_start(path, span) == pytest.approx(1.5, abs=0.01)


def test_sound_alone_starts_at_its_first_sample(tmp_path):
    path = write_media(tmp_path / "later.webm", "libopus", [5])
    assert audio_seconds(path) == pytest.approx(1, abs=0.03)


def test_tags_around_an_aac_file_are_skipped(tmp_path):
    path = write_media(tmp_path / "a.aac", "aac", [0])
    clean = read_audio(path, 16000)
    path.write_bytes(
        b"ID3\x03\0\0\0\0\x02\0" + bytes(256) + path.read_bytes() + b"TAG" + bytes(125)
    )
    np.testing.assert_array_equal(read_audio(path, 16000), clean)


def encoded(samples, rate, format, **options):
    content = io.BytesIO()
    soundfile.write(content, samples, rate, format=format, **options)
    return content.getvalue()


@pytest.mark.parametrize("format", ["MP3", "OGG", "FLAC", "WAV"])
@pytest.mark.parametrize(("rate", "channels"), [(16000, 1), (44100, 2)])
def test_files_that_were_joined_are_read_to_the_end(tmp_path, format, rate, channels):
    second = np.tile(np.r_[np.zeros(rate), sweep(1, rate), np.zeros(rate)][:, None], channels)
    parts = encoded(np.zeros(32000), 16000, format), encoded(second, rate, format)
    tag = b"TAG" + bytes(125) + b"ID3\x03\0\0\0\0\x02\0" + bytes(256) if format == "MP3" else b""
    path = tmp_path / "joined"
    path.write_bytes(tag.join(parts))
    assert audio_seconds(path) == pytest.approx(5, abs=0.001)
    for span in [None, (1, 5), (2.9, 4.5)]:
        assert sweep_start(path, span) == pytest.approx(3, abs=0.001)
    path.write_bytes(tag.join(parts)[: -len(parts[1]) // 3])
    with pytest.raises(FmllrError, match="damaged"):
        audio_seconds(path)


@pytest.mark.parametrize("bare", [0, 1])
def test_a_joined_mp3_needs_no_length_header(tmp_path, bare):
    options = {"bitrate_mode": "CONSTANT", "compression_level": 0.5}
    parts = [encoded(sweep(2), RATE, "MP3", **options)] * 2
    parts[bare] = parts[bare][parts[bare].index(b"\xff\xfb", 200) :]
    (tmp_path / "a.mp3").write_bytes(b"".join(parts))
    assert audio_seconds(tmp_path / "a.mp3") == pytest.approx(4, abs=0.06)
