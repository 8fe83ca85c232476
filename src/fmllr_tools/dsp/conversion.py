"""Converts features from one analysis to another: another rate, warping or order."""

import functools
import math
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis, response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis

BINS = 4097  # points at which a spectrum is sampled; many, so that interpolation loses little
# Spacing of the all-pass constants that get an exact conversion. Each costs a matrix, and one step
# moves the formants by only about 2%.
WARP_STEP = 0.01


@functools.lru_cache(maxsize=8)
def cepstrum_conversion(
    old: Analysis, new: Analysis, edge: float = math.inf
) -> tuple[Array, Array]:
    """Compute M and b of the map c_new = c_old M + b between two analyses' mel-cepstra.

    M is (old coefficients, new coefficients), and b is in nepers. The map is exact, since the log
    spectrum is linear in the mel-cepstrum. Above `edge` Hz, and above the old Nyquist frequency,
    the spectrum stays level. b keeps the power per Hz unchanged.
    """
    old_hertz, new_hertz = (np.linspace(0, a.sample_rate / 2, BINS) for a in (old, new))
    cosines = response_basis(old.coefficients, old.alpha, BINS).real
    in_band = np.array([np.interp(np.minimum(new_hertz, edge), old_hertz, row) for row in cosines])
    gain = np.eye(new.coefficients)[0] * math.log(new.sample_rate / old.sample_rate) / 2
    return in_band @ mel_cepstrum_basis(new.coefficients, new.alpha, BINS), gain


def with_formants_moved(mgc: Array, analysis: Analysis, warps: Array) -> Array:
    """Move each frame's formants, by reading it as if its all-pass constant were α + warp.

    A warp of −0.01 raises the formants by about 2%. Frames are interpolated between exact
    conversions at multiples of WARP_STEP.

    mgc: (T, coefficients), as is the result. warps: (T,).
    """

    def moved(rows: slice) -> Array:
        places, frames = warps[rows] / WARP_STEP, mgc[rows]
        total = np.zeros_like(frames)
        for step in range(math.floor(places.min()), math.ceil(places.max()) + 1):
            shares = 1 - np.abs(places - step)
            near = shares > 0
            read_as = replace(analysis, alpha=max(analysis.alpha + step * WARP_STEP, 0))
            total[near] += shares[near, None] * (frames[near] @ _warping(read_as, analysis))
        return total

    return by_blocks(moved, len(mgc))


@functools.lru_cache(maxsize=64)
def _warping(old: Analysis, new: Analysis) -> Array:
    return np.eye(old.coefficients) if old == new else cepstrum_conversion(old, new)[0]


def narrowed(features: Features, old: Analysis, new: Analysis) -> Features:
    """Convert features to an analysis with the same frame shift and the same or a lower rate."""
    matrix, gain = cepstrum_conversion(old, new)
    mgc = (features.mgc @ matrix + gain).astype(np.float32)
    return Features(mgc, features.f0, np.ascontiguousarray(features.bap[:, : new.bands]))


def presented_as(features: Features, old: Analysis, new: Analysis) -> Features:
    """Convert features to any analysis, by the nearest frame. Bands that they lack are noise."""
    count = round(len(features.f0) * old.frame_shift / new.frame_shift)
    frames = np.linspace(0, len(features.f0) - 1, count).round().astype(int)
    bap = np.pad(features.bap[frames], ((0, 0), (0, max(new.bands - old.bands, 0))))
    return narrowed(Features(features.mgc[frames], features.f0[frames], bap), old, new)
