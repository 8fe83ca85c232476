"""One voice as several singers: their slight differences, and their sum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import PEAK

MOST_CENTS, MOST_DELAY, MOST_WARP = 6.0, 0.02, 0.012  # seconds; of the all-pass constant


class Singer(NamedTuple):
    """How one differs from the voice itself."""

    cents: float = 0.0
    delay: float = 0.0
    warp: float = 0.0  # moves the formants, as a longer or shorter throat does

    def features(self, given: Features, analysis: Analysis) -> Features:
        mgc = given.mgc
        if self.warp:
            mgc = with_formants_moved(mgc, analysis, np.full(len(mgc), self.warp)).astype(
                np.float32
            )
        return Features(mgc, given.f0 * np.float32(2 ** (self.cents / 1200)), given.bap)

    def delayed(self, samples: Array, rate: int) -> Array:
        """At the same length; a fade ends what is cut."""
        if not (count := min(round(self.delay * rate), len(samples) // 2)):
            return samples
        moved = np.r_[np.zeros(count, np.float32), samples[:-count]]
        moved[-count:] *= np.linspace(1, 0, count)
        return moved


def singers(count: int, seed: int) -> list[Singer]:
    """Each trait is spread evenly over them, in an order of its own."""
    if count == 1:
        return [Singer()]
    random = np.random.default_rng(seed)
    cents, delays, warps = (random.permutation(np.linspace(-1, 1, count)) for _ in range(3))
    traits = MOST_CENTS * cents, MOST_DELAY * (delays + 1) / 2, MOST_WARP * warps
    return [Singer(*each) for each in np.transpose(traits).tolist()]


def mixing_gain(parts: Sequence[Array]) -> np.float32:
    """The factor on each that keeps their sum as loud as one, and within ±PEAK."""
    peak = float(np.abs(np.sum(parts, axis=0)).max(initial=1e-9))
    return np.float32(min(len(parts) ** -0.5, PEAK / peak))
