"""The default estimator: a low-rank kernel ridge regression of the states' changes.

docs/method.md gives the whole equation, under "The prior".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fmllr_tools.adaptation.prior.covariance import control_basis, state_features
from fmllr_tools.adaptation.prior.parts import Part, Parts
from fmllr_tools.adaptation.prior.ridge import Ridge
from fmllr_tools.adaptation.prior.weights import PriorWeights, cross_validated
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.adaptation.variance_transform import map_variances
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

SAMPLE_FRAMES = 8.0  # neighbouring frames are so alike that this many count as one sample
# Cross-validation looks at so many static, delta and delta-delta dimensions, which saves time.
PILOT_DIMENSIONS = (5, 2, 1)
# The prior weights τ, in samples, that are tried for each state's own offset. The last means none.
OFFSET_WEIGHTS = (2.0, 5.0, 12.0, 30.0, 75.0, 200.0, 1e6)
DEFAULT_OFFSET_WEIGHT = 75.0  # cautious, as it holds where there is too little data to validate
# The number of kernel features grows with the data and with the voice, within bounds on the time.
SAMPLES_A_FEATURE, STATES_A_FEATURE = 30, 6
FEWEST_FEATURES, MOST_FEATURES = 96, 320
ROUGH_FEATURES = 40  # enough for a pass that only realigns
PILOT_FEATURES = 64  # the broadest, which choose the prior weights as well as all do
# Conjugate gradients stop after so many passes, or when the residual has shrunk by this factor.
# Going on no longer changes the held-out error.
MOST_PASSES, TOLERANCE = 16, 1e-2


@dataclass(frozen=True, eq=False)
class Prior:
    """Describes what one stream's changes may depend on."""

    parts: Parts
    tree: RegressionTree
    points: Array  # (S, D) base means, in deviations
    is_duration: bool
    is_rough: bool  # for a pass that only realigns: a few features and the default weights will do
    is_average: bool = False  # a voice of many speakers, which lacks the detail of any
    is_diagonal: bool = False  # each dimension's change follows its own base mean

    @property
    def sample_frames(self) -> float:
        """Return how many observations count as one independent sample."""
        return 1.0 if self.is_duration else SAMPLE_FRAMES


@dataclass(frozen=True, eq=False)
class _Choice:
    weights: PriorWeights
    offset_weight: float = DEFAULT_OFFSET_WEIGHT
    gain: float | None = None  # the share of the held-out error that the whole change removes
    shares: tuple[float, float] = (1, 1)  # that are kept, of the common shift and of the rest


def posterior_means(
    means: Array, variances: Array, statistics: StreamStatistics, prior: Prior
) -> tuple[Array, dict[str, Any]]:
    """Return the MAP estimate H_s = (μ_s, 0, …) + Δ_s, and a summary of what was chosen.

    Δ_s = Σ_r φ_r(s) W_r + b_s is the singing paper's eq. 9 with kernel features φ in place of the
    base means, and a Gaussian prior on W and on the state's offset b. A change that would
    raise the error of held-out folds is scaled down to the size that suits them best.

    means, variances: (S, D) of the base. Returns (S, L, D), in the stream's units.
    """
    adapted = np.zeros_like(statistics.total.cross)
    adapted[:, 0] = means
    parts = statistics.total.parts()
    span, stats = parts[0]
    first = _Regression(means[:, span], variances[:, span], stats, statistics.controls, prior)
    first_parts = (statistics.folds[fold].parts()[0][1] for fold in sorted(statistics.folds))
    folds = [fold for fold in first_parts if fold.occupancy.sum() > 1]
    can_validate = len(folds) > 1 and Part.CROSS_VALIDATION in prior.parts and not prior.is_rough
    choice = first.choose(folds) if can_validate else _Choice(first.default_weights())
    for number, (span, stats) in enumerate(parts):
        # The deltas of log F0 have their own counts, but take the first part's prior.
        regression = first.for_part(means[:, span], variances[:, span], stats) if number else first
        adapted[..., span] += regression.solve(choice)
    return adapted, _summary(choice, len(folds), statistics.controls, prior)


def _summary(choice: _Choice, folds: int, controls: Controls, prior: Prior) -> dict[str, Any]:
    """Describe the choice for files and `inspect`, which call the prior weights `strengths`."""
    names, weights = ["states", *map(str, controls.terms)], np.exp(-choice.weights.by_term)
    by_name = {name: float(f"{weight:.2g}") for name, weight in zip(names, weights, strict=True)}
    if Part.OFFSETS in prior.parts:
        by_name["offsets"] = choice.offset_weight
    summary: dict[str, Any] = {}
    if choice.gain is not None:
        summary = {"folds": folds, "held_out_gain_percent": round(100 * choice.gain, 1)}
    if choice.shares != (1, 1):
        percents = (round(100 * share) for share in choice.shares)
        summary["kept_percent"] = dict(zip(("shift", "rest"), percents, strict=True))
    return summary | {"strengths": by_name}


@dataclass(frozen=True, eq=False)
class _Regression:
    """Sets up and solves the regression of one part of a stream, in units of its noise."""

    means: Array  # (S, D)
    variances: Array  # (S, D)
    stats: SufficientStatistics
    controls: Controls
    prior: Prior
    like: "_Regression | None" = None  # whose features and control basis it takes

    def for_part(
        self, means: Array, variances: Array, stats: SufficientStatistics
    ) -> "_Regression":
        return replace(self, means=means, variances=variances, stats=stats, like=self)

    @cached_property
    def noise(self) -> tuple[Array, Array]:
        """Return (S,) and (D,) factors of the data's variance about each state's own mean."""
        counts, sample_frames = self.stats.counts, self.prior.sample_frames
        explained = self.stats.cross[:, 0] ** 2 / np.maximum(counts, 1e-9)
        scatter = np.maximum(self.stats.squares - explained, 0)
        freedom = np.maximum(counts - sample_frames, 0)  # the state's own mean takes one sample
        scatter *= freedom / np.maximum(counts - 1, 1)
        variances = map_variances(self.variances, scatter, freedom, sample_frames)
        by_dimension = np.exp(np.average(np.log(variances), axis=0, weights=counts[:, 0] + 1e-9))
        return (variances / by_dimension).mean(axis=1), by_dimension

    @cached_property
    def features(self) -> Array:
        """Return the (S, R) features Φ: a constant, then the kernel's."""
        if self.like:
            return self.like.features
        prior, occupancy = self.prior, self.stats.occupancy
        samples = occupancy.sum() / prior.sample_frames
        wanted = max(samples / SAMPLES_A_FEATURE, len(occupancy) / STATES_A_FEATURE)
        rank = int(np.clip(wanted, FEWEST_FEATURES, MOST_FEATURES))
        weights = occupancy if prior.is_duration else occupancy / self.noise[0]
        features = state_features(
            prior.tree,
            prior.points,
            weights,
            ROUGH_FEATURES if prior.is_rough else rank,
            prior.parts,
        )
        features = np.c_[np.ones(len(features)), features]
        if prior.is_duration:  # a pause changes by more frames than a stop does
            features *= np.sqrt(self.noise[0])[:, None]
        return features.astype(np.float32)

    @cached_property
    def diagonal(self) -> Array | None:
        """Return the (S, D) standardised base means z, if the transform is diagonal."""
        if not self.prior.is_diagonal:
            return None
        counts = self.stats.occupancy + 1e-9
        centre = 0 if self.prior.is_duration else np.average(self.means, axis=0, weights=counts)
        centred = self.means - centre
        deviations = np.sqrt(
            np.average(centred**2 / self.noise[0][:, None], axis=0, weights=counts)
        )
        # Heard states that happen to be alike must not make the slope steep for the others.
        deviations = np.maximum(deviations, 0.5 * self.means.std(axis=0))
        return (centred / np.maximum(deviations, 1e-9)).astype(np.float32)

    @cached_property
    def basis(self) -> tuple[Array, Array]:
        """Return the map to centred controls, and each row's term: see `control_basis`."""
        if self.like:
            return self.like.basis
        moments = self.stats.controls[:, 0].sum(axis=0)
        return control_basis(self.controls, moments / moments[0, 0], self.prior.parts)

    @cached_property
    def windows(self) -> Array:
        """Return the dimensions' numbers, laid out as (windows, coefficients)."""
        width = self.means.shape[1]
        return np.arange(width).reshape(1 if width % WINDOWS else WINDOWS, -1)

    @cached_property
    def traits(self) -> Array:
        """Return (D, 2) traits q: whether a dimension is a delta, and the log of its order."""
        window, coefficient = np.indices(self.windows.shape).reshape(2, -1)
        height = np.log(coefficient + 2) * (not self.prior.is_duration)
        return np.c_[window > 0, height - height.mean()] * (
            Part.DIMENSION_WEIGHTS in self.prior.parts
        )

    @cached_property
    def heard(self) -> Array:
        return np.flatnonzero(self.stats.occupancy > 1e-2)

    def default_weights(self) -> PriorWeights:
        sizes = (
            self.features.shape[1] + self.prior.is_diagonal,
            self.basis[1],
            [term.is_one_hot for term in self.controls.terms],
            self.traits.shape[1],
        )
        return PriorWeights.default(*sizes, self.prior.sample_frames, self.prior.is_average)

    def choose(self, folds: Sequence[SufficientStatistics]) -> _Choice:
        """Choose the prior weights by cross-validation on a few features and dimensions."""
        pilot = self._pilot_dimensions()
        held_out = self._ridge(folds, pilot)
        default, (constant, others) = self.default_weights(), np.hsplit(held_out.features, [1])
        held_out = replace(held_out, features=np.c_[constant, others[:, -PILOT_FEATURES:]])
        few = replace(default, features=held_out.rows)
        weights, changes = cross_validated(few, held_out, self.traits[pilot])
        weights = replace(weights, features=default.features)
        training = held_out.leaving_each_out()
        gains = {
            weight: held_out.gain(changes + self._offsets(training, changes, weight))
            for weight in OFFSET_WEIGHTS
        }
        best = max(gains, key=gains.__getitem__)
        choice = _Choice(weights, best, gains[best] / self._error_of_base(pilot))
        return choice if gains[best] >= 0 else self._checked(choice, folds)

    def solve(self, choice: _Choice) -> Array:
        """Return the (S, L, D) changes Δ, in the stream's units and for the original controls."""
        if not len(self.heard):
            return np.zeros_like(self.stats.cross)
        ridge = self._ridge([self.stats], np.arange(self.means.shape[1]))
        coefficients = self._coefficients(ridge, choice)
        on_all_states = replace(ridge, features=self.features, diagonal=self.diagonal)
        changes = on_all_states.changes(coefficients)
        changes[:, self.heard] += self._offsets(ridge, changes[:, self.heard], choice.offset_weight)
        if choice.shares != (1, 1):
            shift = _common_shift(self.features, coefficients)
            changes = choice.shares[0] * shift + choice.shares[1] * (changes - shift)
        return self.basis[0].T @ changes[0] * np.sqrt(self.noise[1])

    def _checked(self, choice: _Choice, folds: Sequence[SufficientStatistics]) -> _Choice:
        """Validate the choice on every dimension, since the pilot may miss a change of level.

        If the gain is still negative, the shift that is common to all states is judged apart from
        the rest, since a few takes that cannot teach a melody may well tell the speaker's pitch.
        """
        dimensions = np.arange(self.means.shape[1])
        held_out = self._ridge(folds, dimensions)
        training = held_out.leaving_each_out()
        coefficients = self._coefficients(training, choice)
        changes = training.changes(coefficients)
        changes += self._offsets(training, changes, choice.offset_weight)
        gain = held_out.gain(changes) / self._error_of_base(dimensions)
        if gain >= 0:
            return replace(choice, gain=gain)
        shift = _common_shift(training.features, coefficients)
        of_shift = 1.0 if held_out.gain(shift) >= 0 else held_out.best_share(shift)
        of_rest = held_out.after(of_shift * shift).best_share(changes - shift)
        return replace(choice, gain=gain, shares=(of_shift, of_rest))

    def _coefficients(self, ridge: Ridge, choice: _Choice) -> Array:
        precisions = choice.weights.precisions(self.traits)
        return ridge.solve(
            precisions,
            ridge.preconditioner(precisions),
            ridge.targets,
            None,
            MOST_PASSES,
            TOLERANCE,
        )

    def _error_of_base(self, dimensions: Array) -> float:
        errors = self.stats.of_columns([0]).residuals(self.means[:, None]) / np.outer(*self.noise)
        return max(float(errors[:, dimensions].sum()), 1e-9)

    def _pilot_dimensions(self) -> Array:
        chosen = []
        for dimensions, count in zip(self.windows, PILOT_DIMENSIONS, strict=False):
            middles = np.linspace(0, len(dimensions), 2 * count + 1)[1::2]
            chosen.append(dimensions[middles.astype(int)])
        return np.unique(np.concatenate(chosen))

    def _ridge(self, folds: Sequence[SufficientStatistics], dimensions: Array) -> Ridge:
        """Set up a problem for each fold, over the states that were heard."""
        states, basis = self.heard, self.basis[0]
        precisions = 1 / self.noise[0][states, None, None]
        base_means, deviations = (
            self.means[states][:, None, dimensions],
            np.sqrt(self.noise[1][dimensions]),
        )
        controls = np.empty((len(folds), len(states), len(basis), len(basis)), np.float32)
        cross = np.empty((*controls.shape[:3], len(dimensions)), np.float32)
        for fold, stats in enumerate(folds):
            mapped = basis @ stats.controls[states, 0]
            sums = (
                stats.cross
                if len(dimensions) == stats.cross.shape[2]
                else stats.cross[..., dimensions]
            )
            unexplained = basis @ sums[states]
            unexplained -= mapped[:, :, :1] * base_means
            np.multiply(unexplained, precisions / deviations, out=cross[fold], casting="same_kind")
            both_sides = (mapped.reshape(-1, basis.shape[1]) @ basis.T).reshape(controls.shape[1:])
            np.multiply(both_sides, precisions, out=controls[fold], casting="same_kind")
        return Ridge(
            self.features[states],
            None if self.diagonal is None else self.diagonal[np.ix_(states, dimensions)],
            controls,
            cross,
        )

    def _offsets(self, ridge: Ridge, changes: Array, weight: float) -> Array:
        """Return the MAP shifts b_s = Σ γ (residual) / (Σ γ + τ), where τ is `weight` samples."""
        offsets = np.zeros_like(changes)
        if Part.OFFSETS in self.prior.parts:
            unexplained = ridge.cross[:, :, :1] - ridge.controls[:, :, :1] @ changes
            tau = weight * self.prior.sample_frames / self.noise[0][self.heard, None, None]
            offsets[:, :, :1] = unexplained / (ridge.controls[:, :, :1, :1] + tau)
        return offsets


def _common_shift(features: Array, coefficients: Array) -> Array:
    """Return the part of the (F, S, L, D) changes that the constant feature and control give."""
    problems, _, *shape = coefficients.shape
    shift = np.zeros((problems, len(features), *shape), np.float32)
    shift[:, :, 0] = features[:, :1] * coefficients[:, :1, 0]
    return shift
