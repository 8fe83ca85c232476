"""MIDI note numbers and Hertz, in equal temperament with A at 440 Hz."""

from typing import TypeVar

import numpy as np

from fmllr_tools.arrays import Array

Pitch = TypeVar("Pitch", float, Array)


def semitones(f0: Array) -> Array:
    """MIDI numbers 69 + 12 log₂(F0 / 440), of F0 in Hz and of any shape; NaN where it is 0."""
    return 69 + 12 * np.log2(np.where(f0 > 0, f0, np.nan) / 440)


def hertz(pitch: Pitch) -> Pitch:
    """440 × 2^((pitch − 69) / 12), of a MIDI number or an array of them."""
    return 440 * 2 ** ((pitch - 69) / 12)
