"""Runs the M step of training, which fits a Gaussian to each state's sufficient statistics."""

from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.durations import DURATION_VARIANCE_FLOOR
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.trees import STATES

# A state's least variance, as a share of the overall variance, so that rare states do not overfit.
VARIANCE_FLOOR = 0.01
# The least overall variance, in squared feature units. Constant data would otherwise divide by 0.
SMALLEST_VARIANCE = 1e-8
# An occupancy below this (in frames, or visits for durations) counts as no data.
LEAST_COUNT = 1e-3


@dataclass(frozen=True, eq=False)
class GlobalGaussian:
    """Holds a stream's Gaussian over all the data, and its states' variance floors, each (D,)."""

    means: Array
    variances: Array
    floors: Array

    @classmethod
    def around(cls, means: Array, variances: Array) -> "GlobalGaussian":
        """Return a Gaussian with these (D,) means and variances, and floors in proportion."""
        variances = np.maximum(variances, SMALLEST_VARIANCE)
        return cls(means, variances, VARIANCE_FLOOR * variances)

    @classmethod
    def of(cls, stats: SufficientStatistics) -> "GlobalGaussian":
        """Return the Gaussian that fits the first row of the statistics."""
        counts = np.maximum(stats.counts[0], LEAST_COUNT)
        means = stats.cross[0, 0] / counts
        return cls.around(means, stats.squares[0] / counts - means**2)

    @classmethod
    def of_durations(cls, frames: float) -> "GlobalGaussian":
        """Return a broad Gaussian around a mean state duration of this many frames."""
        mean, variance, floor = frames, frames**2 + 1, DURATION_VARIANCE_FLOOR
        return cls(np.full(STATES, mean), np.full(STATES, variance), np.full(STATES, floor))

    def stream(self, states: int, like: Stream) -> Stream:
        """Return a stream of the same kind as `like` whose states all have this Gaussian."""
        if isinstance(like, PitchStream):
            like = replace(like, voiced=np.full((states, len(self.means)), 0.5))
        means, variances = np.tile(self.means, (states, 1, 1)), np.tile(self.variances, (states, 1))
        return replace(like, means=means, variances=variances)


def reestimated(stream: Stream, stats: SufficientStatistics, floors: Array) -> Stream:
    """Return the stream with maximum-likelihood Gaussians: μ = B / n and σ² = c / n − μ².

    Here n = Σ γ, B = Σ γ x and c = Σ γ x². A voiced weight is the share of the occupancy that is
    voiced. Parameters that have no data keep their values.

    stats: statistics of the stream's S states, with L = 1. floors: (D,) least variances.
    """
    seen, counts = stats.counts > LEAST_COUNT, np.maximum(stats.counts, LEAST_COUNT)
    means = np.where(seen, stats.cross[:, 0] / counts, stream.means[:, 0])
    variances = np.where(
        seen, np.maximum(stats.squares / counts - means**2, floors), stream.variances
    )
    if isinstance(stream, PitchStream):
        occupancy = stats.occupancy[:, None]
        shares = stats.counts / np.maximum(occupancy, LEAST_COUNT)
        stream = replace(stream, voiced=np.where(occupancy > LEAST_COUNT, shares, stream.voiced))
    return replace(stream, means=means[:, None], variances=variances)
