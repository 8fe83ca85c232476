"""Encodes sounds and pictures as `data:` URLs, so that a page is one file."""

import base64
import io

import numpy as np
import soundfile
import soxr
from matplotlib.image import imsave

from fmllr_tools.arrays import Array
from fmllr_tools.reporting.spectrogram import DEPTH_DB

MP3_RATES = (16000, 22050, 24000, 32000, 44100, 48000)  # Hz; those that MPEG-1 and 2 allow


def data_address(content: bytes, media_type: str) -> str:
    """Encode a file's content as a `data:` URL."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def sound_address(samples: Array, sample_rate: int) -> str:
    """Encode samples as the `data:` URL of an MP3 file.

    Every browser plays MP3, and unlike Ogg it gives the same bytes on every run.
    """
    rate = next((rate for rate in MP3_RATES if rate >= sample_rate), MP3_RATES[-1])
    if rate != sample_rate:
        samples = soxr.resample(samples, sample_rate, rate)
    content = io.BytesIO()
    soundfile.write(content, np.clip(samples, -1, 1), rate, format="MP3", compression_level=0.3)
    return data_address(content.getvalue(), "audio/mpeg")


def spectrogram_address(decibels: Array, loudest: float) -> str:
    """Encode a (frames, bins) spectrogram as the `data:` URL of a JPEG picture.

    Low frequencies are at the bottom. `loudest` is the level in dB that gets the brightest colour.
    """
    content = io.BytesIO()
    shades = np.clip((decibels.T - loudest) / DEPTH_DB + 1, 0, 1)
    imsave(
        content,
        shades,
        0,
        1,
        "magma",
        "jpeg",
        "lower",
        pil_kwargs={"quality": 70, "optimize": True},
    )
    return data_address(content.getvalue(), "image/jpeg")
