import io
import struct
import tracemalloc
import wave

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio, write_wav

LOSSLESS = [
    ("WAV", "PCM_16"),
    ("WAV", "PCM_24"),
    ("WAV", "PCM_32"),
    ("WAV", "FLOAT"),
    ("WAV", "DOUBLE"),
    ("WAVEX", "PCM_24"),
    ("RF64", "PCM_16"),
    ("W64", "PCM_16"),
    ("FLAC", "PCM_16"),
    ("FLAC", "PCM_24"),
    ("AIFF", "PCM_16"),
    ("CAF", "PCM_16"),
    ("AU", "PCM_16"),
    ("NIST", "PCM_16"),
]
LOSSY = [
    ("WAV", "PCM_U8"),
    ("WAV", "ULAW"),
    ("MP3", "MPEG_LAYER_III"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
]


def chord(rate=16000, seconds=1):
    time = np.arange(rate * seconds) / rate
    return (
        sum(0.2 * np.sin(2 * np.pi * hz * time) for hz in (220, 1330, 3100))
        * np.sin(np.pi * time / seconds) ** 2
    )


def encoded(samples, rate=16000, format="WAV", subtype="FLOAT", **options):
    content = io.BytesIO()
    soundfile.write(content, samples, rate, subtype, format=format, **options)
    return content.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("audio") / "zażółć 歌.wav"

    def run(content, rate=16000):
        path.write_bytes(content)
        return read_audio(path, rate)

    return run


@pytest.mark.parametrize(("format", "subtype"), LOSSLESS + LOSSY)
def test_every_form_gives_the_clean_samples_whatever_the_extension(read, format, subtype):
    samples = read(encoded(chord(), 16000, format, subtype))
    assert samples.dtype == np.float32
    assert np.std(samples - chord()) < (2e-5 if (format, subtype) in LOSSLESS else 0.02)


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 24000, 32000, 44100, 48000, 88200, 96000])
def test_every_rate_gives_the_clean_samples(read, rate):
    np.testing.assert_allclose(read(encoded(chord(rate, 4), rate)), chord(16000, 4), atol=1e-3)


def test_resampling_does_not_alias(read):
    whistle = np.sin(2 * np.pi * 9000 * np.arange(48000) / 48000) * np.hanning(48000)
    assert np.abs(read(encoded(whistle, 48000))).max() < 1e-4


def test_mp3_has_no_click_between_blocks(read):
    content = encoded(chord(48000, 12), 48000, "MP3", "MPEG_LAYER_III")
    np.testing.assert_allclose(
        read(content, 48000), soundfile.read(io.BytesIO(content))[0], atol=1e-4
    )


@pytest.mark.parametrize(
    "gains", [(1, 1), (1.5, 0.5), (1, 0), (0, 1), (1, 0.001), (1, -1), (0, 0, 1, 0, 0, 0)]
)
def test_channels_mix_to_the_clean_samples(read, gains):
    np.testing.assert_allclose(read(encoded(np.outer(chord(), gains))), chord(), atol=1e-6)


@pytest.mark.parametrize("rate", [16000, 44100])
def test_dc_offset_is_removed(read, rate):
    np.testing.assert_allclose(read(encoded(chord(rate) + 0.3, rate)), chord(), atol=1e-4)


@pytest.mark.parametrize("shape", [(800,), (800, 2)])
def test_digital_silence_is_read_with_a_warning(read, shape, caplog):
    np.testing.assert_array_equal(read(encoded(np.zeros(shape))), np.zeros(800))
    assert "silent throughout" in caplog.text


def test_clipping_is_read_with_a_warning(read, caplog):
    read(encoded(chord() / np.abs(chord()).max(), subtype="PCM_16"))
    assert not caplog.text
    clipped = np.clip(6 * chord(), -1, 1)
    np.testing.assert_allclose(read(encoded(clipped, subtype="PCM_16")), clipped, atol=1e-3)
    assert "clipped" in caplog.text


@pytest.mark.parametrize("size", [0x7FFFF000, 0xFFFFFFFF])
def test_wav_written_to_a_pipe_has_no_true_size(read, size):
    content = bytearray(encoded(chord(), subtype="PCM_16"))
    content[4:8] = content[40:44] = struct.pack("<I", size)
    np.testing.assert_allclose(read(content), chord(), atol=1e-4)


def test_flac_written_to_a_pipe_has_no_length(read):
    content = bytearray(encoded(chord(), 16000, "FLAC", "PCM_16"))
    content[22:42] = bytes(20)
    np.testing.assert_allclose(read(content), chord(), atol=1e-4)


def test_tags_around_an_mp3_are_skipped(read):
    content = encoded(chord(), 16000, "MP3", "MPEG_LAYER_III")
    tagged = b"ID3\x03\0\0\0\0\x02\0" + bytes(256) + content + b"TAG" + bytes(125)
    np.testing.assert_array_equal(read(tagged), read(content))
    with pytest.raises(FmllrError, match="truncated"):
        read(tagged[:-1500])


@pytest.mark.parametrize("mode", ["CONSTANT", "VARIABLE"])
def test_mp3_without_its_length_is_never_cut_short(read, mode):
    loud_start = np.r_[np.random.default_rng(0).normal(0, 0.2, 44100), 0.01 * chord(44100, 4)]
    content = encoded(
        loud_start, 44100, "MP3", "MPEG_LAYER_III", bitrate_mode=mode, compression_level=0.5
    )
    bare = content[content.index(b"\xff\xfb", 200) :]
    if mode == "CONSTANT":
        assert len(read(bare, 44100)) >= len(loud_start)
    else:
        with pytest.raises(FmllrError, match="variable bit rate"):
            read(bare)


@pytest.mark.parametrize(("format", "subtype"), LOSSLESS + LOSSY)
@pytest.mark.parametrize("kept", [0.002, 0.6, 0.97])
def test_truncated_file_is_refused(read, format, subtype, kept):
    content = encoded(chord(16000, 3), 16000, format, subtype)
    with pytest.raises(FmllrError, match=r"歌\.wav: .*damaged"):
        read(content[: int(kept * len(content))])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (encoded(np.zeros(0)), "no samples"),
        (encoded(np.zeros((0, 2)), 44100), "no samples"),
        (encoded(np.zeros(0), subtype="PCM_16") + bytes(999), "never finished"),
        (encoded(np.r_[0, np.nan]), "NaN"),
        (encoded(32768 * chord()), "full scale is 1"),
        (encoded(chord(), 100), "rate of 100 Hz"),
        (encoded(np.zeros((4, 100))), "100 channels"),
        (b"\0\0\0\x20ftypM4A " + bytes(99), "M4A"),
        (b"\x1aE\xdf\xa3" + bytes(99), "WebM"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ((1000 * chord()).astype("<i2").tobytes(), "raw samples need a header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_file_is_named_with_its_cause(read, content, cause):
    with pytest.raises(FmllrError, match=rf"歌\.wav: .*{cause}"):
        read(content)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FmllrError, match="No such file"):
        read_audio(tmp_path / "absent.wav", 16000)
    with pytest.raises(FmllrError, match="not a file"):
        read_audio(tmp_path, 16000)


def test_overlong_recording_is_refused_from_its_header(read):
    content = bytearray(encoded(chord(), 16000, "FLAC", "PCM_16"))
    content[22:26] = struct.pack(">I", 16000 * limits.AUDIO_SECONDS + 1)
    with pytest.raises(FmllrError, match="longer than the limit"):
        read(content)


def test_memory_follows_the_result(read):
    content = encoded(np.zeros((96000 * 40, 2), np.int16), 96000, "FLAC", "PCM_16")
    tracemalloc.start()
    samples = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * samples.nbytes + 6e6


def test_written_wav_is_rounded_and_never_wraps(tmp_path):
    write_wav(tmp_path / "a.wav", np.array([0, 0.5, -0.6 / 32768, 1, -1, 7, -7], np.float32), 22050)
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getparams()[:4] == (1, 2, 22050, 7)
        assert struct.unpack("<7h", file.readframes(7)) == (
            0,
            16384,
            -1,
            32767,
            -32768,
            32767,
            -32768,
        )


def test_nan_is_not_written(tmp_path):
    with pytest.raises(FmllrError, match="NaN"):
        write_wav(tmp_path / "a.wav", np.array([0, np.nan]), 16000)
    assert not list(tmp_path.iterdir())


@given(
    st.sampled_from(LOSSLESS + LOSSY),
    st.lists(
        st.tuples(st.integers(0, 80) | st.integers(0, 4000), st.binary(min_size=1, max_size=4)),
        max_size=4,
    ),
    st.none() | st.integers(0, 4000),
)
def test_fuzz_audio(read, form, edits, end):
    content = bytearray(encoded(chord()[7000:9000], 16000, *form))
    for place, patch in edits:
        content[place : place + len(patch)] = patch
    try:
        samples = read(content[:end])
    except FmllrError as error:
        assert "歌.wav: " in str(error) and "\n" not in str(error)
    else:
        assert len(samples) and np.isfinite(samples).all()


def test_a_rate_below_the_analysis_earns_a_warning(tmp_path, caplog):
    write_wav(tmp_path / "a.wav", 0.1 * np.sin(np.arange(800)), 8000)
    read_audio(tmp_path / "a.wav", 8000)
    assert not caplog.messages
    read_audio(tmp_path / "a.wav", 16000)
    assert "8000 Hz leaves the top of a 16000 Hz analysis empty" in caplog.text
