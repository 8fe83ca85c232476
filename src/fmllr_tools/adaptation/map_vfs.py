"""MAP estimates of the seen states, spread to all by vector field smoothing."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import Sums

SEEN_FRAMES = 0.5


def smoothed_means(
    means: Array, variances: Array, sums: Sums, *, tau: float, neighbours: int, smoothing: float
) -> Array:
    """(S, 1, D). A shift is the mean of the nearest seen states' MAP shifts, weighted by exp(−distance² / smoothing).

    Distances are in deviations, and squared distances are averaged over the dimensions.
    """
    counts = sums.controls[:, 0, 0, 0]
    seen = np.flatnonzero(counts >= SEEN_FRAMES)
    if not len(seen):
        return means[:, None]
    shifts = (sums.cross[seen, 0] - counts[seen, None] * means[seen]) / (tau + counts[seen, None])
    points = (means - means.mean(axis=0)) / np.sqrt(variances.mean(axis=0, dtype=float) * means.shape[1])
    distances = (points**2).sum(axis=1)[:, None] - 2 * points @ points[seen].T + (points[seen] ** 2).sum(axis=1)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :neighbours]
    near = np.take_along_axis(distances, nearest, axis=1)
    weights = np.exp((near[:, :1] - near) / smoothing)
    return (means + np.einsum("sk,skd->sd", weights / weights.sum(axis=1, keepdims=True), shifts[nearest]))[:, None]
