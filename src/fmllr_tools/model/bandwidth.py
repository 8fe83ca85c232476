"""A voice carried over to another analysis: a narrower band, another warping or another number of
mel-cepstra.
"""

import math
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis, response_basis
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.voice import WINDOWS, Stream

_BINS = 4097
_LEAST_SHARE = (
    0.25  # of the least variance that there was; coefficients that the voice lacks would get none
)


def converted(spectrum: Stream, old: Analysis, new: Analysis) -> Stream:
    """The spectrum stream under another analysis.

    The log spectrum is linear in the mel-cepstrum, so means convert exactly: c_new = c_old M, with
    M (old coefficients, new coefficients), for each window. Variances convert as if uncorrelated,
    σ²_new = σ²_old M², and so does the global variance.
    """
    if not math.isclose(old.shift_ms, new.shift_ms) or new.sample_rate > old.sample_rate:
        raise FmllrError(
            f"cannot be converted to {new.sample_rate} Hz and a shift of {new.shift_ms:g} ms. "
            f"In --config, set shift_ms = {old.shift_ms:.12g} and sample_rate to at most "
            f"{old.sample_rate}."
        )
    matrix = _conversion(old, new)

    def convert_variances(variances: Array) -> Array:
        return np.maximum(
            variances @ matrix**2, _LEAST_SHARE * variances.min(axis=-1, keepdims=True)
        )

    means = np.concatenate(
        [part @ matrix for part in np.split(spectrum.means, WINDOWS, axis=-1)], axis=-1
    )
    means[:, 0, 0] += math.log(new.sample_rate / old.sample_rate) / 2  # the same power in each Hz
    variances = np.concatenate(
        [convert_variances(part) for part in np.split(spectrum.variances, WINDOWS, axis=-1)],
        axis=-1,
    )
    global_statistics = dict(spectrum.global_statistics)
    if (entry := global_statistics.get("global_variance")) is not None:
        global_statistics["global_variance"] = np.r_[entry[0], convert_variances(entry[1:])]
    return replace(spectrum, means=means, variances=variances, global_statistics=global_statistics)


def _conversion(old: Analysis, new: Analysis) -> Array:
    """(old coefficients, new coefficients)."""
    old_hertz, new_hertz = (
        np.linspace(0, analysis.sample_rate / 2, _BINS) for analysis in (old, new)
    )
    cosines = response_basis(old.coefficients, old.alpha, _BINS).real
    in_band = np.array([np.interp(new_hertz, old_hertz, row) for row in cosines])
    return in_band @ mel_cepstrum_basis(new.coefficients, new.alpha, _BINS)
