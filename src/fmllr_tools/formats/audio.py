"""Recordings in, WAV files out."""

import io
import wave
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import write_bytes


def read_audio(path: Path, sample_rate: int) -> Array:
    import soundfile
    import soxr

    try:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        raise FmllrError(f"{path}: cannot be read as audio. Check the path.") from None
    mono = samples.mean(axis=1) - samples.mean()
    return mono if rate == sample_rate else soxr.resample(mono, rate, sample_rate)


def write_wav(path: Path, samples: Array, sample_rate: int) -> None:
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, sample_rate, len(samples), "NONE", ""))
        file.writeframes(np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16).tobytes())
    write_bytes(path, content.getvalue())
