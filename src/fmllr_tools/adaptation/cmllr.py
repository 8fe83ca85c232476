"""Implements constrained MLLR, in which one matrix moves both a class's means and variances.

After Gales, "Maximum likelihood linear transformations for HMM-based speech recognition", 1998.
"""

import numpy as np

from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

# Frames of the base's own Gaussians added to each class, so that no class is singular.
SMOOTHING_FRAMES = 5.0
# The most passes over a matrix's rows, which bounds the time if the solver converges slowly.
SWEEPS = 40
# The solver has converged when a sweep moves no element by this much, in standardised units.
LEAST_STEP = 1e-5


def cmllr(
    means: Array,
    variances: Array,
    stats: SufficientStatistics,
    scatter: Array | None,
    tree: RegressionTree,
    classes: Array,
    blocks: int,
) -> tuple[Array, Array]:
    """Adapt the means and variances by constrained MLLR.

    Each class gets the A and b that maximise Σ γ (log |A| + log N(A x + b; μ, σ²)). They are
    applied to the voice as μ̂ = A⁻¹ (μ − b) and σ̂² = diag(A⁻¹ σ² A⁻¹′).

    means, variances: (S, D) of the base. classes: (S,) each state's node of the tree.
    scatter: (S, blocks, n, n) of Σ γ x x′, for the n = D / blocks dimensions of a block. If None, a
    state's dimensions are taken to be uncorrelated.
    Returns the (S, 1, D) means and the (S, D) variances.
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
    """Return the (S, blocks, n + 1, n + 1) moments Σ γ ζ ζ′, where ζ = (x, 1).

    `within` is each state's scatter about its own mean.
    """
    extended = np.concatenate([means, np.ones((*means.shape[:2], 1))], axis=2)
    moments = counts[:, None, None, None] * extended[..., None] * extended[..., None, :]
    moments[..., :-1, :-1] += within
    return moments


def _solve(grams: Array, targets: Array, frames: Array) -> Array:
    """Solve for the (N, n, n + 1) matrices W = (A, b), row by row: w_i = (α p_i + k_i) G_i⁻¹.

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
            cofactors = inverses[:, :, i].copy()  # up to a factor, which α absorbs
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
