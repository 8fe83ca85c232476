"""Adapts the variances and voiced weights, once the means have been adapted."""

import numpy as np

from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

# The smallest factor on a variance. A transform that fits its few frames exactly leaves no
# residual, which would make the variance zero.
LEAST_SCALE = 0.1
# A class with less occupancy (frames, or phones for durations) is too small to estimate a variance
# from, and keeps the base's.
FEWEST_SAMPLES = 10.0
# Frames that the base's voiced weight counts as, so that a few frames cannot flip a state's
# voicing.
VOICING_PRIOR_FRAMES = 10.0
# Independent samples that the scaled base variance counts as, which steadies rarely heard states.
STATE_PRIOR_SAMPLES = 10.0
# Independent samples that pull the scale common to all states towards 1 when there is little data.
GLOBAL_PRIOR_SAMPLES = 20.0


def mllr_variances(
    variances: Array,
    stats: SufficientStatistics,
    means: Array,
    tree: RegressionTree,
    classes: Array,
) -> Array:
    """Scale the variances by MLLR's diagonal variance transform (speaker paper, eqs. 7 and 8).

    A class multiplies variance i by Σ γ (x_i − ξ′H_i)² / σ_i², over Σ γ.
    variances: (S, D) of the base. means: (S, L, D) adapted. classes: (S,) nodes of the tree.
    Returns (S, D).
    """
    ratios, counts, scaled = (
        stats.residuals(means) / variances,
        stats.counts,
        variances.astype(float),
    )
    for node in np.unique(classes).tolist():
        members = tree.members(node)
        if (count := counts[members, 0].sum()) >= FEWEST_SAMPLES:
            scaled[classes == node] *= np.maximum(ratios[members].sum(axis=0) / count, LEAST_SCALE)
    return scaled


def map_variances(variances: Array, residuals: Array, counts: Array, sample_frames: float) -> Array:
    """Return each state's MAP variance (r + τ a σ²) / (n + τ), with τ = STATE_PRIOR_SAMPLES.

    The scale a is common to all states and shrunk to 1. It is a mean of logs, so that a few wild
    states, such as the rests of songs, do not set it.
    variances: (S, D) σ² of the base. residuals: (S, D) Σ γ (x − mean)². counts: (S, D) Σ γ.
    Dividing the residuals and counts by `sample_frames`, the frames that make one independent
    sample, gives r and n. Returns (S, D).
    """
    residuals, counts = residuals / sample_frames, counts / sample_frames
    own_scales = (residuals / variances + 1) / (counts + 1)
    log_scale = (counts * np.log(own_scales)).sum(axis=0) / (
        counts.sum(axis=0) + GLOBAL_PRIOR_SAMPLES
    )
    prior = STATE_PRIOR_SAMPLES * np.exp(log_scale) * variances
    return (residuals + prior) / (counts + STATE_PRIOR_SAMPLES)


def map_voiced_weights(voiced: Array, stats: SufficientStatistics) -> Array:
    """Return the MAP voiced weights (Σ γ of voiced frames + τ w) / (Σ γ + τ), with τ in frames.

    voiced: (S, 3) w of the base, for each window of log F0. Returns the same shape.
    """
    tau = VOICING_PRIOR_FRAMES
    return (stats.counts + tau * voiced) / (stats.occupancy[:, None] + tau)
