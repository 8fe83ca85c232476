"""Features to samples."""

import numpy as np
import pyworld

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis


def vocode(features: Features, analysis: Analysis, vocoder: str | None = None) -> Array:
    """round(T * hop) samples within [-1, 1]."""
    power = 10 ** (log_spectrum(features.mgc, analysis) / 10)
    noise = np.full_like(power, 0.01)
    if analysis.bands:
        noise = pyworld.decode_aperiodicity(np.array(features.bap, float, order="C"), analysis.sample_rate, 1024)
    x = pyworld.synthesize(features.f0.astype(float), power, noise, analysis.sample_rate, analysis.shift_ms)
    return np.resize(x / max(1, 1.02 * np.abs(x).max()), round(len(power) * analysis.hop))
