"""Samples to features."""

import numpy as np
import pyworld

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis


def analyse(samples: Array, analysis: Analysis) -> Features:
    """Features of mono samples at the analysis's rate, as float32."""
    x, rate = samples.astype(float), analysis.sample_rate
    f0 = track_pitch(x, analysis).astype(float)
    times = np.arange(len(f0)) * analysis.frame_shift
    power = pyworld.cheaptrick(x, f0, times, rate) + 1e-11
    mgc = np.log(power) / 2 @ mel_cepstrum_basis(analysis.coefficients, analysis.alpha, power.shape[1])
    bap = np.zeros((len(f0), 0))
    if analysis.bands:
        bap = pyworld.code_aperiodicity(pyworld.d4c(x, f0, times, rate, threshold=0.0), rate)
    return Features(mgc.astype("f4"), f0.astype("f4"), bap.astype("f4"))
