"""F0 tracking."""

import numpy as np
import pyworld

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.settings import Analysis


def track_pitch(samples: Array, analysis: Analysis) -> Array:
    """F0 in Hz for each frame, 0 where unvoiced."""
    x = np.r_[samples.astype(float), np.zeros(400)]
    f0, times = pyworld.dio(x, analysis.sample_rate, analysis.f0_min, analysis.f0_max, frame_period=analysis.shift_ms)
    return pyworld.stonemask(x, f0, times, analysis.sample_rate)[: analysis.frame_count(len(samples))].astype("f4")
