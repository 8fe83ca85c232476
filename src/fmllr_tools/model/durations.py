"""State durations in whole frames: free, or fitted into phones of known length."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.frontend.script import Script
from fmllr_tools.kernels import kernel, require_fit
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.trees import Leaves
from fmllr_tools.model.voice import Model

# Bounds on a state's mean duration, in frames, since a transform may extrapolate to anything.
SHORTEST_MEAN, LONGEST_MEAN = 0.5, 600.0
# Frames². A state that always lasted the same in training must still be able to stretch.
DURATION_VARIANCE_FLOOR = 0.5


def duration_gaussians(stream: Stream, leaves: Array, vectors: Array) -> tuple[Array, Array]:
    """Compute each state's duration distribution p(d) = N(d; m, σ²) (style paper, eq. 2).

    leaves: (phones, 1) of the duration stream. vectors: (phones, L) control vectors.
    Returns (phones, STATES) means in frames, and variances in frames².
    """
    means = np.clip(stream.means_at(leaves[:, 0], vectors), SHORTEST_MEAN, LONGEST_MEAN)
    return means, stream.variances[leaves[:, 0]].astype(float)


def controlled_durations(
    model: Model, leaves: Leaves, phones: Timeline, control_values: ControlValues
) -> tuple[Array, Array]:
    """Compute `duration_gaussians`, with the controls read in the middle of each phone."""
    stream = model.streams["dur"]
    return duration_gaussians(
        stream, leaves["dur"], stream.controls.evaluate(phones, control_values)
    )


def free_durations(means: Array) -> Array:
    """Round (phones, STATES) mean durations to whole frames, at least one for each state."""
    return np.maximum(np.floor(means + 0.5), 1).astype(np.int64)


def fitted_durations(means: Array, variances: Array, totals: Array) -> Array:
    """Find the likeliest state durations that add up to each phone's given length.

    d_j = m_j + ρ σ_j², with ρ = (total − Σ m) / Σ σ². Rounding then gives or takes single frames
    where that costs least. Only a phone of fewer frames than states has empty ones.

    means, variances: (phones, STATES), in frames and frames². totals: (phones,) frames.
    Returns (phones, STATES) whole frames.
    """
    require_fit(
        "durations and totals",
        means.ndim == 2 and means.shape == variances.shape and totals.shape == means.shape[:1],
        (totals >= 0).all() and np.isfinite(means).all() and (variances > 0).all(),
    )
    rhos = (totals - means.sum(axis=1)) / variances.sum(axis=1)
    return _fit(means, variances, totals.astype(np.int64), rhos)


def labelled_edges(script: Script, frame_shift: float) -> Array:
    """Convert the phone times of a timed script to (phones + 1,) boundaries in frames."""
    seconds = np.array([0.0, *(phone.end or 0.0 for phone in script.phones)])
    nearest = np.floor(seconds / frame_shift + 0.5 + 1e-6)
    return np.maximum.accumulate(nearest).astype(np.int64)


def phone_edges(durations: Array) -> Array:
    """Sum (phones, STATES) durations into (phones + 1,) phone boundaries, both in frames."""
    return np.r_[0, np.cumsum(durations.sum(axis=1))]


@kernel
def _fit(means: Array, variances: Array, totals: Array, rhos: Array) -> Array:
    durations = np.zeros(means.shape, np.int64)
    states = means.shape[1]
    for p in range(len(totals)):
        mean, variance, duration = means[p], variances[p], durations[p]
        least = 1 if totals[p] >= states else 0
        rho, missing = rhos[p], totals[p]
        for j in range(states):
            duration[j] = max(int(mean[j] + rho * variance[j] + 0.5), 1) if least else 1
            missing -= duration[j]
        while missing:
            change, best, cheapest = 1 if missing > 0 else -1, 0, np.inf
            for j in range(states):
                changed = duration[j] + change
                cost = abs(rho - (changed - mean[j]) / variance[j]) if least else mean[j]
                if changed >= least and cost < cheapest:
                    best, cheapest = j, cost
            duration[best] += change
            missing -= change
    return durations
