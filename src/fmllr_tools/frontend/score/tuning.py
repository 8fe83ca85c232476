"""Converts between MIDI note numbers and Hertz, in equal temperament with A at 440 Hz."""

from typing import TypeVar

import numpy as np

from fmllr_tools.arrays import Array

Pitch = TypeVar("Pitch", float, Array)


def semitones(f0: Array) -> Array:
    """Convert F0 in Hz, of any shape, to MIDI numbers: 69 + 12 log₂(F0 / 440), or NaN for 0."""
    return 69 + 12 * np.log2(np.where(f0 > 0, f0, np.nan) / 440)


def hertz(pitch: Pitch) -> Pitch:
    """Convert a MIDI number, or an array of them, to Hz: 440 × 2^((pitch − 69) / 12)."""
    return 440 * 2 ** ((pitch - 69) / 12)
