"""Variances and voicing weights, adapted after the means."""

import numpy as np

from fmllr_tools.adaptation.regression_classes import ClassTree
from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import Sums

LEAST_SCALE = 0.1  # a transform that meets its few frames exactly leaves no residual
FEWEST_SAMPLES = 10.0
VOICING_PRIOR_FRAMES = 10.0
STATE_PRIOR_SAMPLES = 10.0
GLOBAL_PRIOR_SAMPLES = 20.0


def scaled_variances(variances: Array, sums: Sums, means: Array, tree: ClassTree, classes: Array) -> Array:
    """(S, D) by maximum likelihood: a class scales dimension i by Σ γ (x − ξ′H)² / σ² over Σ γ."""
    ratios, counts, scaled = sums.residuals(means) / variances, sums.counts, variances.astype(float)
    for node in np.unique(classes).tolist():
        members = tree.members(node)
        if (count := counts[members, 0].sum()) >= FEWEST_SAMPLES:
            scaled[classes == node] *= np.maximum(ratios[members].sum(axis=0) / count, LEAST_SCALE)
    return scaled


def shrunk_variances(variances: Array, residuals: Array, counts: Array, sample_frames: float) -> Array:
    """(S, D): each state's own, shrunk to the base's times a common scale, which is shrunk to 1.

    The scale is a mean of logs, so that a few wild states, such as the rests of songs, do not set it.
    """
    residuals, counts = residuals / sample_frames, counts / sample_frames
    own = (residuals / variances + 1) / (counts + 1)
    scale = np.exp((counts * np.log(own)).sum(axis=0) / (counts.sum(axis=0) + GLOBAL_PRIOR_SAMPLES))
    return (residuals + STATE_PRIOR_SAMPLES * scale * variances) / (counts + STATE_PRIOR_SAMPLES)


def adapted_voicing(voiced: Array, sums: Sums) -> Array:
    return (sums.counts + VOICING_PRIOR_FRAMES * voiced) / (sums.occupancy[:, None] + VOICING_PRIOR_FRAMES)
