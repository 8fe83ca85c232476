"""The prior weights, and their choice by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.adaptation.prior.ridge import Ridge
from fmllr_tools.arrays import Array

# Logs of a coefficient's prior variance, in units of the noise of one independent sample.
DEFAULT_STATES = -2.5  # a change that depends on the state alone
AVERAGE_STATES = -0.5  # the same, from an average voice
DEFAULT_TERM = -4.0  # one that depends on a term too
DEFAULT_LEVELS = -2.5  # one that depends on a level, such as an emotion: nearly a voice of its own
SHIFT_VARIANCE = 4.0  # of a shift that moves every state
HYPERPRIOR_DEVIATION = 0.4  # of the logs from the defaults; a few folds are easily overfitted

STEPS = 4  # of the search; each costs two solves
FIRST_STEP = 0.6  # in log variance, so that the steps can reach a factor of 25 either way
PASSES_A_STEP = 5  # of conjugate gradients; with fewer, the gradient's sign is unsure


@dataclass(frozen=True, eq=False)
class PriorWeights:
    """Holds how strongly the prior pulls each coefficient towards zero.

    Coefficient (r, l, i) has the prior variance exp(by_term[terms[l]] + by_dimension · q_i), where
    q_i holds the traits of dimension i. The weight of a term, exp(−by_term), is the number of
    independent samples that its prior is worth, as τ is in MAP estimation.
    """

    features: int  # R, the constant first
    terms: Array  # (L,) the term of each control, the constant's being 0
    by_term: Array  # (terms,)
    by_dimension: Array  # (traits,)
    sample_frames: float  # frames that count as one independent sample

    @classmethod
    def default(
        cls,
        features: int,
        terms: Array,
        has_levels: Sequence[bool],
        traits: int,
        sample_frames: float,
        is_average: bool,
    ) -> "PriorWeights":
        """Return the weights that cross-validation starts from, and that hold without it.

        has_levels: for each term, whether it is the levels of one control.
        """
        by_term = np.r_[
            AVERAGE_STATES if is_average else DEFAULT_STATES,
            np.where(has_levels, DEFAULT_LEVELS, DEFAULT_TERM),
        ]
        return cls(features, terms, by_term, np.zeros(traits), sample_frames)

    def precisions(self, traits: Array) -> Array:
        """Return the (R, L, D) float32 ridge penalties λ in frames, from (D, traits) rows q."""
        by_control = self.by_term[self.terms, None] + traits @ self.by_dimension
        log_variances = np.tile(by_control, (self.features, 1, 1))
        log_variances[0, 0] = np.log(SHIFT_VARIANCE)
        return (self.sample_frames * np.exp(-log_variances)).astype(np.float32)


def cross_validated(
    default: PriorWeights, folds: Ridge, traits: Array
) -> tuple[PriorWeights, Array]:
    """Find the weights that best predict each fold from the others.

    Returns them and the (F, S, L, D) predictions. They minimise
    ½ (held-out squared error, in samples) + ½ ‖θ − θ_default‖² /
    HYPERPRIOR_DEVIATION² over the log variances θ. The error's gradient by a log variance is λ W ∘
    V, where V solves the normal equations for the held-out residual, so all of it costs one more
    solve. Steps follow the gradient's sign (Rprop).
    """
    training = folds.leaving_each_out()
    centre = np.r_[default.by_term, default.by_dimension]
    logs, steps, signs = centre.copy(), np.full(len(centre), FIRST_STEP), np.zeros(len(centre))
    weights, coefficients, adjoint, preconditioner = default, None, None, np.zeros(0)
    for number in range(STEPS + 1):
        precisions = weights.precisions(traits)
        if number % 2 == 0:
            preconditioner = training.preconditioner(precisions)
        passes = PASSES_A_STEP * (2 if number == 0 else 1)
        coefficients = training.solve(
            precisions, preconditioner, training.targets, coefficients, passes, 1e-2
        )
        changes = training.changes(coefficients)
        if number == STEPS:
            break
        errors = training.gathered(folds.controls @ changes - folds.cross)
        adjoint = training.solve(precisions, preconditioner, errors, adjoint, passes, 1e-2)
        slopes = (adjoint * coefficients).sum(axis=0) * precisions / default.sample_frames
        slopes[0, 0] = 0  # the shift has a fixed variance
        by_term = np.bincount(default.terms, slopes.sum(axis=(0, 2)), len(default.by_term))
        by_dimension = slopes.sum(axis=(0, 1)) @ traits
        gradient = np.r_[by_term, by_dimension] + (logs - centre) / HYPERPRIOR_DEVIATION**2
        agreement, signs = signs * np.sign(gradient), np.sign(gradient)
        steps *= np.select([agreement > 0, agreement < 0], [1.2, 0.5], 1)
        logs = logs - signs * steps
        weights = replace(default, by_term=logs[: len(by_term)], by_dimension=logs[len(by_term) :])
    return weights, changes
