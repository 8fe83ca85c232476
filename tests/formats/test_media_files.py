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
