"""State lengths in whole frames: free, or fitted into phones of known length."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import Knobs
from fmllr_tools.frontend.script import Script
from fmllr_tools.kernels import kernel
from fmllr_tools.model.trees import Leaves
from fmllr_tools.model.voice import Model

SHORTEST_MEAN, LONGEST_MEAN = 0.5, 600.0  # frames; a transform may extrapolate to anything
DURATION_VARIANCE_FLOOR = 0.5  # frames²


def state_durations(model: Model, script: Script, leaves: Leaves, knobs: Knobs) -> tuple[Array, Array]:
    """(phones, STATES) means and variances, in frames."""
    stream, phones = model.streams["dur"], leaves["dur"][:, 0]
    controls = stream.controls.evaluate(Timeline.of_phones(script, model.tying, model.analysis.frame_shift), knobs)
    means = np.clip(stream.means_at(phones, controls), SHORTEST_MEAN, LONGEST_MEAN)
    return means, stream.variances[phones].astype(float)


def free_lengths(means: Array) -> Array:
    return np.maximum(np.floor(means + 0.5), 1).astype(np.int64)


def fitted_lengths(means: Array, variances: Array, totals: Array) -> Array:
    """(phones, STATES) lengths near m + ρσ² that add up to `totals`. Only too short a phone has empty states."""
    if means.shape != variances.shape or totals.shape != means.shape[:1] or (totals < 0).any():
        raise ValueError("durations and totals do not fit")
    return _fit(means, variances, totals.astype(np.int64))


def labelled_edges(script: Script, frame_shift: float) -> Array:
    """(phones + 1,) boundaries of a timed script, in frames."""
    seconds = [0.0, *(phone.end or 0.0 for phone in script.phones)]
    return np.maximum.accumulate(np.floor(np.array(seconds) / frame_shift + 0.5 + 1e-6)).astype(np.int64)


@kernel
def _fit(means: Array, variances: Array, totals: Array) -> Array:
    lengths = np.zeros(means.shape, np.int64)
    states = means.shape[1]
    for p in range(len(totals)):
        mean, variance, length = means[p], variances[p], lengths[p]
        least = 1 if totals[p] >= states else 0
        rho = (totals[p] - mean.sum()) / variance.sum()
        for j in range(states):
            length[j] = max(int(mean[j] + rho * variance[j] + 0.5), 1) if least else 1
        missing = totals[p] - length.sum()
        while missing:
            change, best, cheapest = 1 if missing > 0 else -1, 0, np.inf
            for j in range(states):
                cost = abs(rho - (length[j] + change - mean[j]) / variance[j]) if least else mean[j]
                if length[j] + change >= least and cost < cheapest:
                    best, cheapest = j, cost
            length[best] += change
            missing -= change
    return lengths
