"""The tree prior: a transform for every node of the tree, each shrunk towards its parent's, all solved at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fmllr_tools.adaptation.prior.covariance import control_basis, state_features
from fmllr_tools.adaptation.prior.ridge import Ridge
from fmllr_tools.adaptation.prior.weights import Strengths, cross_validated
from fmllr_tools.adaptation.regression_classes import ClassTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.adaptation.variance_transform import shrunk_variances
from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import Sums
from fmllr_tools.model.voice import WINDOWS

SAMPLE_FRAMES = 8.0  # neighbouring frames are so alike that this many count as one sample
PILOT_DIMENSIONS = (5, 2, 1)  # of each window, on which the strengths are chosen
OFFSET_SAMPLES = (2.0, 5.0, 12.0, 30.0, 75.0, 200.0, 1e6)
SAFE_OFFSET_SAMPLES = 75.0
SAMPLES_A_FEATURE = 30
FEATURES = {False: (96, 320), True: (40, 40)}  # fewest and most, by whether the estimate is rough
MOST_PASSES = 40


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What a stream's changes may depend on."""

    tree: ClassTree
    points: Array | None  # (S, M): states that lie close here change alike
    own_slopes: bool  # a dimension's change may follow its own mean
    state_offsets: bool
    is_duration: bool
    is_rough: bool  # a few features and safe strengths will do
    unchecked_share: float  # of the change, to keep where there is nothing to cross-validate on

    @property
    def sample_frames(self) -> float:
        return 1.0 if self.is_duration else SAMPLE_FRAMES


def shrunk_means(
    means: Array, variances: Array, statistics: StreamStatistics, beliefs: Beliefs
) -> tuple[Array, dict[str, Any]]:
    """(S, L, D) posterior means around the (S, D) `means`, and what was chosen."""
    adapted = np.zeros_like(statistics.total.cross)
    adapted[:, 0] = means
    parts, by_fold = statistics.total.parts(), [statistics.folds[fold].parts() for fold in sorted(statistics.folds)]
    first = _Problem(means[:, parts[0][0]], variances[:, parts[0][0]], parts[0][1], statistics, beliefs)
    folds = [some[0][1] for some in by_fold if some[0][1].occupancy.sum() > 1]
    strengths, offset_samples, summary = first.safe_strengths(), SAFE_OFFSET_SAMPLES, dict[str, Any]()
    if not beliefs.is_rough and len(folds) > 1:
        strengths, offset_samples, gain = first.choose(strengths, folds)
        summary = {"folds": len(folds), "held_out_gain_percent": round(100 * gain, 1)}
    for span, sums in parts:  # the deltas of log F0 have their own counts, but take the first part's prior
        problem = first if span == parts[0][0] else first.for_part(means[:, span], variances[:, span], sums)
        adapted[..., span] += (1 if summary else beliefs.unchecked_share) * problem.solve(strengths, offset_samples)
    names = ["states", *map(str, statistics.controls.terms)]
    chosen = {name: float(f"{np.exp(-row[0]):.2g}") for name, row in zip(names, strengths.by_term, strict=True)}
    return adapted, summary | {"strengths": chosen | {"offsets": offset_samples} if beliefs.state_offsets else chosen}


@dataclass(frozen=True, eq=False)
class _Problem:
    """One part of a stream, in units in which the noise is 1."""

    means: Array
    variances: Array
    sums: Sums
    statistics: StreamStatistics
    beliefs: Beliefs
    like: "_Problem | None" = None  # whose features and controls it takes

    def for_part(self, means: Array, variances: Array, sums: Sums) -> "_Problem":
        return replace(self, means=means, variances=variances, sums=sums, like=self)

    @cached_property
    def noise(self) -> tuple[Array, Array]:
        """(S,) and (D,), whose product is the variance of the data about each state's own mean."""
        counts = self.sums.counts
        scatter = np.maximum(self.sums.squares - self.sums.cross[:, 0] ** 2 / np.maximum(counts, 1e-9), 0)
        free = np.maximum(counts - self.beliefs.sample_frames, 0)
        scatter *= free / np.maximum(counts - 1, 1)
        variances = shrunk_variances(self.variances, scatter, free, self.beliefs.sample_frames)
        by_dimension = np.exp(np.average(np.log(variances), axis=0, weights=counts[:, 0] + 1e-9))
        return (variances / by_dimension).mean(axis=1), by_dimension

    @cached_property
    def features(self) -> Array:
        if self.like:
            return self.like.features
        weights = self.sums.occupancy / (1 if self.beliefs.is_duration else self.noise[0])
        samples = self.sums.occupancy.sum() / self.beliefs.sample_frames
        most = int(np.clip(samples / SAMPLES_A_FEATURE, *FEATURES[self.beliefs.is_rough]))
        features = state_features(self.beliefs.tree, self.beliefs.points, weights, most)
        features = np.c_[np.ones(len(features)), features]
        if self.beliefs.is_duration:  # a pause changes by more frames than a stop does
            features *= np.sqrt(self.noise[0])[:, None]
        return features.astype(np.float32)

    @cached_property
    def basis(self) -> tuple[Array, Array]:
        moments = self.sums.controls[:, 0].sum(axis=0)
        return self.like.basis if self.like else control_basis(self.statistics.controls, moments / moments[0, 0])

    @cached_property
    def own(self) -> Array:
        counts = self.sums.occupancy + 1e-9
        centred = self.means - (0 if self.beliefs.is_duration else np.average(self.means, axis=0, weights=counts))
        spreads = np.sqrt(np.average(centred**2 / self.noise[0][:, None], axis=0, weights=counts))
        # Seen states that happen to be alike must not make the slope steep for the others.
        spreads = np.maximum(spreads, 0.5 * self.means.std(axis=0))
        return (centred / np.maximum(spreads, 1e-9) * self.beliefs.own_slopes).astype(np.float32)

    @cached_property
    def windows(self) -> Array:
        """(windows, coefficients) dimension numbers."""
        width = self.means.shape[1]
        return np.arange(width).reshape(1 if width % WINDOWS else WINDOWS, -1)

    @cached_property
    def dimension_traits(self) -> Array:
        """(D, 2): is a delta, and how high a coefficient."""
        window, coefficient = np.indices(self.windows.shape).reshape(2, -1)
        height = np.log(coefficient + 2) * (not self.beliefs.is_duration)
        return np.c_[window > 0, height - height.mean()]

    def safe_strengths(self) -> Strengths:
        is_level = np.array([term.is_one_hot for term in self.statistics.controls.terms], bool)
        return Strengths.safe(self.features.shape[1], self.basis[1], is_level, 2, self.beliefs.sample_frames)

    def choose(self, safe: Strengths, folds: Sequence[Sums]) -> tuple[Strengths, float, float]:
        """The best strengths, that of the offsets, and the share of the held-out error that adapting removes."""
        spots = [
            np.linspace(0, len(row), 2 * n + 1)[1::2] for row, n in zip(self.windows, PILOT_DIMENSIONS, strict=False)
        ]
        pilot = np.unique(np.concatenate([row[at.astype(int)] for row, at in zip(self.windows, spots, strict=True)]))
        held_out = self._ridge(folds, self.seen, pilot)
        strengths, changes = cross_validated(safe, held_out, self.dimension_traits[pilot])
        controls, cross = held_out.controls, held_out.cross
        others = controls.sum(axis=0) - controls, cross.sum(axis=0) - cross
        gains = {}
        for samples in OFFSET_SAMPLES:
            moved = changes + self._offsets(*others, changes, samples, self.seen)
            gains[samples] = float((moved * (2 * cross - controls @ moved)).sum(dtype=float))
        best = max(gains, key=gains.__getitem__)
        errors = self.sums.residuals(np.eye(self.sums.cross.shape[1])[:, :1] * self.means[:, None])
        return strengths, best, gains[best] / max((errors / np.outer(*self.noise))[:, pilot].sum(), 1e-9)

    def solve(self, strengths: Strengths, offset_samples: float) -> Array:
        """(S, L, D) changes, for the original controls."""
        if not len(self.seen):
            return np.zeros_like(self.sums.cross)
        ridge = self._ridge([self.sums], self.seen, np.arange(self.means.shape[1]))
        precisions = strengths.precisions(self.dimension_traits)
        weights = ridge.solve(precisions, ridge.preconditioner(precisions), ridge.targets, None, MOST_PASSES, 2e-3)
        changes = replace(ridge, features=self.features, own=self.own).changes(weights)
        offsets = self._offsets(ridge.controls, ridge.cross, changes[:, self.seen], offset_samples, self.seen)
        changes[:, self.seen] += offsets
        return self.basis[0].T @ changes[0] * np.sqrt(self.noise[1])

    @cached_property
    def seen(self) -> Array:
        return np.flatnonzero(self.sums.occupancy > 1e-2)

    def _ridge(self, folds: Sequence[Sums], states: Array, dimensions: Array) -> Ridge:
        basis, weights = self.basis[0], 1 / self.noise[0][states, None, None]
        controls, cross = [], []
        for sums in folds:
            moments = sums.controls[states, 0]
            left = sums.cross[states][..., dimensions] - moments[:, :, :1] * self.means[states][:, None, dimensions]
            controls.append(weights * (basis @ moments @ basis.T))
            cross.append(weights * (basis @ left) / np.sqrt(self.noise[1][dimensions]))
        own = np.ascontiguousarray(self.own[states][:, dimensions])
        return Ridge(self.features[states], own, np.array(controls, np.float32), np.array(cross, np.float32))

    def _offsets(self, controls: Array, cross: Array, changes: Array, samples: float, states: Array) -> Array:
        """The last level of the tree: each state's own shift, shrunk towards none."""
        offsets = np.zeros_like(changes)
        if self.beliefs.state_offsets:
            left = cross[:, :, :1] - controls[:, :, :1] @ changes
            prior = samples * self.beliefs.sample_frames / self.noise[0][states, None, None]
            offsets[:, :, :1] = left / (controls[:, :, :1, :1] + prior)
        return offsets
