"""The strengths of the prior, and their choice by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.adaptation.prior.ridge import Ridge
from fmllr_tools.arrays import Array

# Safe values: the log of each weight's prior variance, in units of the noise of one independent sample.
SAFE_STATES = -2.5  # a change that depends on the state alone
SAFE_TERM = -4.0  # one that depends on a term and the state
SAFE_LEVELS = -3.0  # the same for a text column
SAFE_COMMON = 1.0  # added where all states change alike
SAFE_COMMON_LEVELS = 3.0
SAFE_OWN = -1.0  # added for the slope on the dimension's own mean
SHIFT_VARIANCE = 4.0  # of the constant that moves every state
DOUBT = 0.25  # how readily the logs leave the safe values; small, since a few folds are easily overfitted

STEPS = 5
FIRST_STEP = 0.6
PASSES_A_STEP = 7  # with fewer, the gradient's sign is unsure


@dataclass(frozen=True, eq=False)
class Strengths:
    """Weight (r, l, i) has the log prior variance by_term[terms[l]] · feature_traits[r] + by_dimension · traits[i]."""

    feature_traits: Array  # (R + 1, 4): 1, fineness, is the constant, is the own mean
    terms: Array  # (L,)
    by_term: Array  # (terms, 4)
    by_dimension: Array  # (traits,)
    sample_frames: float  # frames that count as one independent sample

    @classmethod
    def safe(cls, features: int, terms: Array, is_level: Array, traits: int, sample_frames: float) -> "Strengths":
        """For this many features, the constant first and the broadest last, and then the own mean."""
        feature_traits = np.zeros((features + 1, 4))
        feature_traits[:, 0] = feature_traits[0, 2] = feature_traits[-1, 3] = 1
        feature_traits[1:-1, 1] = np.log(np.arange(features - 1, 0, -1) / 20) / 2
        by_term = np.tile([SAFE_TERM, 0, SAFE_COMMON, SAFE_OWN], (len(is_level) + 1, 1))
        by_term[1:][is_level] = SAFE_LEVELS, 0, SAFE_COMMON_LEVELS, SAFE_OWN
        by_term[0, 0] = SAFE_STATES
        return cls(feature_traits, terms, by_term, np.zeros(traits), sample_frames)

    def precisions(self, dimension_traits: Array) -> Array:
        logs = (self.feature_traits @ self.by_term[self.terms].T)[:, :, None] + dimension_traits @ self.by_dimension
        logs[0, 0] = np.log(SHIFT_VARIANCE)
        return (self.sample_frames * np.exp(-logs)).astype(np.float32)


def cross_validated(safe: Strengths, held_out: Ridge, dimension_traits: Array) -> tuple[Strengths, Array]:
    """The strengths that best predict each fold from the others, and those (F, S, L, D) predictions.

    The gradient of the held-out error by all strengths costs one more solve. Steps follow its sign (Rprop).
    """
    controls, cross = held_out.controls, held_out.cross
    training = replace(held_out, controls=controls.sum(axis=0) - controls, cross=cross.sum(axis=0) - cross)
    centre = np.r_[safe.by_term.ravel(), safe.by_dimension]
    values, steps, signs = centre.copy(), np.full(len(centre), FIRST_STEP), np.zeros(len(centre))
    strengths, weights, adjoint, preconditioner = safe, None, None, np.zeros(0)
    for number in range(STEPS + 1):
        precisions = strengths.precisions(dimension_traits)
        if number % 2 == 0:
            preconditioner = training.preconditioner(precisions)
        passes = PASSES_A_STEP * (2 if number == 0 else 1)
        weights = training.solve(precisions, preconditioner, training.targets, weights, passes, 1e-2)
        changes = training.changes(weights)
        if number == STEPS:
            break
        errors = training.gathered(controls @ changes - cross)
        adjoint = training.solve(precisions, preconditioner, errors, adjoint, passes, 1e-2)
        slopes = (adjoint * weights).sum(axis=0) * precisions / safe.sample_frames
        slopes[0, 0] = 0
        by_term = np.zeros_like(safe.by_term)
        np.add.at(by_term, safe.terms, slopes.sum(axis=2).T @ safe.feature_traits)
        gradient = np.r_[by_term.ravel(), slopes.sum(axis=(0, 1)) @ dimension_traits] + (values - centre) / DOUBT**2
        agreement, signs = signs * np.sign(gradient), np.sign(gradient)
        steps *= np.select([agreement > 0, agreement < 0], [1.2, 0.5], 1)
        values -= signs * steps
        by_term, by_dimension = np.split(values.copy(), [safe.by_term.size])
        strengths = replace(safe, by_term=by_term.reshape(safe.by_term.shape), by_dimension=by_dimension)
    return strengths, changes
