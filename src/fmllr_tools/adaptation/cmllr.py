"""Constrained MLLR: one matrix moves a class's means and its variances.

After Gales, "Maximum likelihood linear transformations for HMM-based speech recognition", 1998.
"""

import numpy as np

from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

SMOOTHING_FRAMES = 5.0  # of the base's own Gaussians in each class, so that none is singular
SWEEPS = 40
LEAST_STEP = 1e-5  # of any element of a matrix in a sweep, in standardised units


def cmllr(
    means: Array,
    variances: Array,
    stats: SufficientStatistics,
    scatter: Array | None,
    tree: RegressionTree,
    classes: Array,
    blocks: int,
) -> tuple[Array, Array]:
    """The A and b of each class that maximise Σ γ (log |A| + log N(A x + b; μ, σ²)).

    The voice takes them as μ̂ = A⁻¹ (μ − b) and σ̂² = diag(A⁻¹ σ² A⁻¹′).
    means, variances: (S, D) of the base. classes: (S,) each state's node of the tree.
    scatter: (S, blocks, n, n) of Σ γ x x′, for the n = D / blocks dimensions of a block. Without
    it, a state's dimensions are taken to be uncorrelated. Returns (S, 1, D) and (S, D).
    """
    states, size = len(means), means.shape[1] // blocks
    counts = stats.counts[:, 0]
    centre, scale = means.mean(axis=0), np.sqrt(variances.mean(axis=0), dtype=float)
    mu = ((means - centre) / scale).reshape(states, blocks, size)
    sigma = (variances / scale**2).reshape(states, blocks, size)
    sums = stats.cross[:, 0].reshape(mu.shape)
    heard_means = sums / np.maximum(counts, 1e-30)[:, None, None]
    between = sums[..., None] * heard_means[..., None, :]
    if scatter is None:
        within = np.maximum(stats.squares.reshape(mu.shape) - sums * heard_means, 0)
        within = within[..., None] * np.eye(size)
    else:
        within = scatter - between
    scales = scale.reshape(blocks, size)
    heard = _moments(
        counts,
        (heard_means - centre.reshape(scales.shape)) / scales,
        within / (scales[:, :, None] * scales[:, None]),
    )
    own = _moments(np.ones(states), mu, sigma[..., None] * np.eye(size))
    nodes, place = np.unique(classes, return_inverse=True)
    grams, targets, frames = [], [], []
    for members in map(tree.members, nodes.tolist()):
        moments = heard[members] + SMOOTHING_FRAMES / len(members) * own[members]
        precisions = 1 / sigma[members]
        grams.append(np.einsum("sbi,sbjk->bijk", precisions, moments, optimize=True))
        targets.append(np.einsum("sbi,sbj->bij", precisions * mu[members], moments[..., -1]))
        frames.append(moments[..., -1, -1].sum(axis=0))
    rows = _solve(*map(np.concatenate, (grams, targets, frames)))
    rows = rows.reshape(len(nodes), blocks, size, size + 1)
    inverses, shifts = np.linalg.inv(rows[..., :-1])[place], rows[..., -1][place]
    new_means = np.einsum("sbij,sbj->sbi", inverses, mu - shifts).reshape(states, -1)
    new_variances = np.einsum("sbij,sbj->sbi", inverses**2, sigma).reshape(states, -1)
    return (centre + scale * new_means)[:, None], scale**2 * new_variances


def _moments(counts: Array, means: Array, within: Array) -> Array:
    """(S, blocks, n + 1, n + 1) of Σ γ ζ ζ′ for ζ = (x, 1), from the scatter about each mean."""
    extended = np.concatenate([means, np.ones((*means.shape[:2], 1))], axis=2)
    moments = counts[:, None, None, None] * extended[..., None] * extended[..., None, :]
    moments[..., :-1, :-1] += within
    return moments


def _solve(grams: Array, targets: Array, frames: Array) -> Array:
    """(N, n, n + 1) matrices W = (A, b), a row at a time: w_i = (α p_i + k_i) G_i⁻¹.

    p_i is row i of A's cofactors, and α the positive root of α² p G⁻¹ p′ + α p G⁻¹ k′ = β.
    grams: (N, n, n + 1, n + 1) G_i. targets: (N, n, n + 1) k_i. frames: (N,) β.
    """
    count, size = targets.shape[:2]
    inverse_grams = np.linalg.inv(grams)
    free = np.einsum("nijk,nik->nij", inverse_grams, targets)
    rows = np.tile(np.eye(size, size + 1), (count, 1, 1))
    for _ in range(SWEEPS):
        before, inverses = rows.copy(), np.linalg.inv(rows[..., :-1])
        for i in range(size):
            cofactors = inverses[:, :, i].copy()  # up to a factor, which α takes up
            pull = np.einsum("njk,nk->nj", inverse_grams[:, i, :, :-1], cofactors)
            a, b = np.vecdot(pull[:, :-1], cofactors), np.vecdot(free[:, i, :-1], cofactors)
            alpha = 2 * frames / (b + np.sqrt(b**2 + 4 * a * frames))
            step = alpha[:, None] * pull + free[:, i] - rows[:, i]
            rows[:, i] += step
            through = np.einsum("nj,njk->nk", step[:, :-1], inverses)  # Sherman and Morrison
            inverses -= cofactors[:, :, None] * (through / (1 + through[:, i, None]))[:, None]
        if np.abs(rows - before).max() < LEAST_STEP:
            break
    return rows
