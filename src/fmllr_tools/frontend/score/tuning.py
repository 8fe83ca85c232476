"""MIDI note numbers and Hertz, in equal temperament with A at 440 Hz."""

from typing import TypeVar

import numpy as np

from fmllr_tools.arrays import Array

Pitch = TypeVar("Pitch", float, Array)


def semitones(f0: Array) -> Array:
    """MIDI numbers of F0 in Hz; NaN where it is unvoiced."""
    return 69 + 12 * np.log2(np.where(f0 > 0, f0, np.nan) / 440)


def hertz(pitch: Pitch) -> Pitch:
    return 440 * 2 ** ((pitch - 69) / 12)
