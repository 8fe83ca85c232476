"""Adapts observed states by MAP, and spreads the change by vector field smoothing (VFS)."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

# The occupancy, in frames, from which a state counts as heard. Less is only stray posterior mass.
HEARD_FRAMES = 0.5


def map_vfs_means(
    means: Array,
    variances: Array,
    stats: SufficientStatistics,
    *,
    tau: float,
    neighbours: int,
    smoothing: float,
) -> Array:
    """Adapt the means by MAP/VFS, the speaker paper's baseline. The paper gives no equation.

    A heard state's transfer vector is v = (Σ γ x − μ Σ γ) / (τ + Σ γ). Every state moves by the
    mean of its `neighbours` nearest ones, weighted by exp(−d² / smoothing). d² is the squared
    distance between two means in deviations, averaged over the dimensions.

    means, variances: (S, D) of the base. tau: frames. Returns (S, 1, D).
    """
    counts = stats.controls[:, 0, 0, 0]
    heard = np.flatnonzero(counts >= HEARD_FRAMES)
    if not len(heard):
        return means[:, None]
    frames = counts[heard, None]
    transfers = (stats.cross[heard, 0] - frames * means[heard]) / (tau + frames)
    units = np.sqrt(variances.mean(axis=0, dtype=float) * means.shape[1])
    points = (means - means.mean(axis=0)) / units
    norms = (points**2).sum(axis=1)
    distances = norms[:, None] - 2 * points @ points[heard].T + norms[heard]
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :neighbours]
    near = np.take_along_axis(distances, nearest, axis=1)
    weights = np.exp((near[:, :1] - near) / smoothing)
    weights /= weights.sum(axis=1, keepdims=True)
    return (means + np.einsum("sk,skd->sd", weights, transfers[nearest]))[:, None]
