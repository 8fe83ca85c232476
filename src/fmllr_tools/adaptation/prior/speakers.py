"""The prior's mean: the base moved in the few ways in which whole speakers differ.

Those are a warping of frequency and the base's eigenvoices. They have so few weights that seconds
of audio settle them, and unlike a regression they keep the contrast between states.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fmllr_tools.adaptation.prior.parts import Part, Parts
from fmllr_tools.adaptation.prior.regression import SAMPLE_FRAMES
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.voice import Eigenvoices

WARPS = 3  # sines that bend the frequency axis, about one for each of the first formants
WARP_DEVIATION = 0.15  # radians of the mel axis, for the first sine; the kth has a kth of it
FEWEST_COEFFICIENTS = 8  # of a spectrum that has formants to move
STEPS = 4  # of Gauss-Newton; the warp is nearly linear in its weights
MOST_STATES = 400  # an even sample of the better heard; so few weights need no more
STATE_SAMPLES = 6.0  # the most that one state counts for, as it also differs in its own way
BINS = 512  # of the frequency axis, several for each cepstral coefficient


def speaker_means(
    base: Stream,
    eigenvoices: Eigenvoices | None,
    folds: Sequence[SufficientStatistics],
    parts: Parts,
) -> Array:
    """Move the base's (S, D) means towards the speaker by frequency warping and eigenvoices.

    The MAP means are T(w) μ_s + Σ_k z_k m_s′V_k, where T(w) warps each window's mel-cepstrum. Their
    mean change over the frames heard is taken off, and left to the regression that follows. If the
    move does not help on held-out folds, the base's own means are returned.
    """
    means, width = base.means[:, 0].astype(float), base.means.shape[2]
    is_cepstral = width % WINDOWS == 0 and width >= WINDOWS * FEWEST_COEFFICIENTS
    warps = WARPS * (is_cepstral and Part.FREQUENCY_WARPING in parts)
    if eigenvoices is None or Part.EIGENVOICES not in parts:
        eigenvoices = Eigenvoices(np.zeros((len(means), 0)), np.zeros((0, 0, width)))
    space = _SpeakerSpace(means, base.variances, warps, *eigenvoices)
    heard = [_Heard(fold.counts[:, 0], fold.cross[:, 0]) for fold in folds]
    total = _Heard(*(np.sum(arrays, axis=0) for arrays in zip(*heard, strict=True)))
    if not (space.warps or len(space.matrices)) or (total.counts > 0.1).sum() < 2:
        return means
    weights = space.fit(total, np.zeros(space.warps + len(space.matrices)), STEPS)
    if len(heard) > 1:
        others = [_Heard(total.counts - f.counts, total.sums - f.sums) for f in heard]
        fits = (space.fit(other, weights, 1) for other in others)
        if sum(map(space.gain, heard, fits)) <= 0:
            return means
    moved = space.moved(slice(None), weights)[0]
    return moved - np.average(moved - means, axis=0, weights=total.counts)


class _Heard(NamedTuple):
    counts: Array  # (S,) frames
    sums: Array  # (S, D) Σ γ x


@dataclass(frozen=True, eq=False)
class _SpeakerSpace:
    """Describes a speaker by the weights (w, z), each with the prior N(0, 1)."""

    means: Array
    variances: Array
    warps: int
    regressors: Array
    matrices: Array

    def moved(self, states: Array | slice, weights: Array) -> tuple[Array, Array]:
        """Return (states, D) means, and their (warps, states, D) derivatives by w."""
        means, slopes = self.means[states], np.zeros((0, *self.means[states].shape))
        if self.warps:
            rows = means.reshape(-1, means.shape[1] // WINDOWS)
            matrix, by_weight = warping(rows.shape[1], weights[: self.warps])
            slopes = (rows @ by_weight).reshape(-1, *means.shape)
            means = (rows @ matrix).reshape(means.shape)
        mixed = np.tensordot(weights[self.warps :], self.matrices, 1)
        return means + self.regressors[states] @ mixed, slopes

    def fit(self, heard: _Heard, weights: Array, steps: int) -> Array:
        """Find the MAP weights by Gauss-Newton steps from `weights`."""
        states, observed, whitened = self._problem(heard)
        directions = whitened(self.regressors[states] @ self.matrices)
        for _ in range(steps if self.warps else 1):
            means, slopes = self.moved(states, weights)
            design = np.concatenate([whitened(slopes), directions]).reshape(len(weights), -1)
            targets = whitened(observed - means).ravel() + weights @ design
            weights = np.linalg.solve(design @ design.T + np.eye(len(weights)), design @ targets)
        return weights

    def gain(self, heard: _Heard, weights: Array) -> float:
        """Return how much the weights lower the squared error of the base."""
        states, observed, whitened = self._problem(heard)
        before, after = self.means[states], self.moved(states, weights)[0]
        return float((whitened(observed - before) ** 2 - whitened(observed - after) ** 2).sum())

    def _problem(self, heard: _Heard) -> tuple[Array, Array, Callable[[Array], Array]]:
        """Return the states heard, their mean frames, and a map that whitens an error."""
        states = np.flatnonzero(heard.counts > 0.1)
        if len(states) > MOST_STATES:
            firmer = np.sort(
                np.argsort(-heard.counts, kind="stable")[: max(len(states) // 2, MOST_STATES)]
            )
            states = firmer[np.arange(MOST_STATES) * len(firmer) // MOST_STATES]
        samples = heard.counts[states, None] / SAMPLE_FRAMES
        precisions = samples / (1 + samples / STATE_SAMPLES) / self.variances[states]
        shares = precisions / (precisions.sum(axis=0) + 1e-30)

        def whitened(errors: Array) -> Array:
            return np.sqrt(precisions) * (errors - (shares * errors).sum(axis=-2, keepdims=True))

        return states, heard.sums[states] / heard.counts[states, None], whitened


def warping(size: int, weights: Array) -> tuple[Array, Array]:
    """Return the (n, n) warping matrix T, and its (K, n, n) derivatives by the (K,) weights w.

    c T is the cepstrum of log H(β + Σ_k w_k σ_k sin kβ), where β is the mel axis, from 0 to π.
    """
    axis, analysis = _grid(size)
    orders, numbers = np.arange(size)[:, None], np.arange(1, len(weights) + 1)[:, None]
    sines = WARP_DEVIATION / numbers * np.sin(numbers * axis)
    phases = orders * (axis + weights @ sines)
    return np.cos(phases) @ analysis, (-orders * np.sin(phases) * sines[:, None]) @ analysis


@lru_cache(maxsize=4)
def _grid(size: int) -> tuple[Array, Array]:
    """Return (BINS,) points of the axis, and their (BINS, n) cosine transform to a cepstrum."""
    axis = (np.arange(BINS) + 0.5) * np.pi / BINS
    return axis, np.cos(np.outer(axis, np.arange(size))) * np.r_[1, np.full(size - 1, 2)] / BINS
