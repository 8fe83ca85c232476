"""The M step of training: a Gaussian from each state's sums."""

from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.durations import DURATION_VARIANCE_FLOOR
from fmllr_tools.model.sufficient_statistics import Sums
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Stream

VARIANCE_FLOOR = 0.01  # of the overall variance
SMALLEST_VARIANCE = 1e-8
LEAST_COUNT = 1e-3


@dataclass(frozen=True, eq=False)
class Overall:
    """(D,) each: a stream's Gaussian over all the data, and the floor of its states' variances."""

    means: Array
    variances: Array
    floors: Array

    @classmethod
    def around(cls, means: Array, variances: Array) -> "Overall":
        variances = np.maximum(variances, SMALLEST_VARIANCE)
        return cls(means, variances, VARIANCE_FLOOR * variances)

    @classmethod
    def of(cls, sums: Sums) -> "Overall":
        counts = np.maximum(sums.counts[0], LEAST_COUNT)
        means = sums.cross[0, 0] / counts
        return cls.around(means, sums.squares[0] / counts - means**2)

    @classmethod
    def of_durations(cls, frames: float) -> "Overall":
        return cls(np.full(STATES, frames), np.full(STATES, frames**2 + 1), np.full(STATES, DURATION_VARIANCE_FLOOR))

    def stream(self, states: int, like: Stream) -> Stream:
        voiced = None if like.voiced is None else np.full((states, len(self.means)), 0.5)
        means, variances = np.tile(self.means, (states, 1, 1)), np.tile(self.variances, (states, 1))
        return replace(like, means=means, variances=variances, voiced=voiced)


def reestimated(stream: Stream, sums: Sums, floors: Array) -> Stream:
    """What has no data keeps its values."""
    seen, counts = sums.counts > LEAST_COUNT, np.maximum(sums.counts, LEAST_COUNT)
    means = np.where(seen, sums.cross[:, 0] / counts, stream.means[:, 0])
    variances = np.where(seen, np.maximum(sums.squares / counts - means**2, floors), stream.variances)
    voiced, occupancy = stream.voiced, sums.occupancy[:, None]
    if voiced is not None:
        voiced = np.where(occupancy > LEAST_COUNT, sums.counts / np.maximum(occupancy, LEAST_COUNT), voiced)
    return replace(stream, means=means[:, None], variances=variances, voiced=voiced)
