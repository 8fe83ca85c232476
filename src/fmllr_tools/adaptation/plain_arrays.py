"""Offers the estimator to callers who have plain arrays and no voice."""

import numpy as np

from fmllr_tools.adaptation.estimation import adapted_stream
from fmllr_tools.adaptation.folds import FOLDS
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics

# Plain arrays come with no context trees, so the states are clustered into this many classes.
TREE_CLASSES = 32
_DEFAULT = Estimation()


def estimate_means(
    frames: Array,
    states: Array,
    controls: Array,
    means: Array,
    variances: Array,
    options: Estimation = _DEFAULT,
) -> Array:
    """Estimate (S, L, D) matrices H: `controls[t] @ H[s]` is state s's adapted mean at frame t.

    With `Estimation(prior="none")`, this is the singing paper's eq. 11, or its eq. 7 if diagonal.
    The prior is cross-validated on folds of consecutive frames.

    frames: (T, D). states: (T,) the state of each frame.
    controls: (T, L), with ones in the first column. means, variances: (S, D) of the base.
    """
    frames, states, controls = (
        np.asarray(frames, np.float32),
        np.asarray(states),
        np.asarray(controls, float),
    )
    _check(frames, states, controls, np.asarray(means), np.asarray(variances))
    base, length = Stream(np.asarray(means)[:, None], variances), controls.shape[1]
    used = np.ascontiguousarray(controls if options.uses_controls else controls[:, :1])
    observations, folds = Observations.complete(np.ascontiguousarray(frames)), {}
    for fold, run in enumerate(np.array_split(np.arange(len(frames)), min(FOLDS, len(frames)))):
        folds[fold] = SufficientStatistics.zeros(len(base.means), used.shape[1], frames.shape[1])
        occupancy = Occupancy(states[run].astype(np.int64), run, np.ones(len(run)))
        folds[fold].add(np.arange(len(base.means)), occupancy, observations, used)
    terms = tuple(Term((Factor("linear", f"x{k}"),)) for k in range(1, used.shape[1]))
    tree = RegressionTree.of_means(base.means[:, 0], base.variances, TREE_CLASSES)
    adapted = adapted_stream(
        "mgc", base, tree, StreamStatistics(Controls(terms), folds), options, quick=False
    )
    return np.pad(adapted.means, ((0, 0), (0, length - used.shape[1]), (0, 0)))


def _check(frames: Array, states: Array, controls: Array, means: Array, variances: Array) -> None:
    arrays = frames, states, controls, means, variances
    fits = [array.ndim for array in arrays] == [2, 1, 2, 2, 2] and all(
        array.size for array in arrays
    )
    if not (
        fits
        and len(frames) == len(states) == len(controls)
        and variances.shape == (len(means), frames.shape[1])
    ):
        raise FmllrError(
            f"the shapes are {[a.shape for a in arrays]}. "
            "Give (T, D), (T,), (T, L), (S, D) and (S, D)."
        )
    if (
        means.shape != variances.shape
        or not all(np.isfinite(array).all() for array in arrays)
        or variances.min() <= 0
    ):
        raise FmllrError("give finite values, and a variance above 0 for each mean.")
    if (
        states.dtype.kind not in "iu"
        or states.min() < 0
        or states.max() >= len(means)
        or (controls[:, 0] != 1).any()
    ):
        raise FmllrError(
            "give states as whole numbers from 0 to S - 1, "
            "and controls whose first column is all ones."
        )
