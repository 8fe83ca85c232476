"""The papers' maximum-likelihood transforms.

For dimension i of a class, G w = k with G = Σ_s (m m′ ⊗ A_s) / σ² and k = Σ_s (m ⊗ B_s) / σ². That is a weighted
least-squares problem whose design, m′ ⊗ √A_s, is the same for every dimension with the same m. So one SVD finds
the directions with evidence, and what is left to solve for each dimension is small and well conditioned.
"""

from functools import cache

import numpy as np

from fmllr_tools import limits
from fmllr_tools.adaptation.regression_classes import ClassTree
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.sufficient_statistics import Sums

LEAST_EVIDENCE = 1e-4  # frames
RANK_TOLERANCE = 1e-6  # of the largest singular value
MOST_DOUBT = 4.0  # variance of an unheard mean's estimate, over its state's own variance
FIRM_EVIDENCE = 8.0  # frames


def transformed_means(
    means: Array, variances: Array, sums: Sums, tree: ClassTree, classes: Array, blocks: int, basis: Array
) -> Array:
    """(S, L, D) by (factored) MLLR. Directions without evidence keep the base mean.

    The D dimensions fall in `blocks` equal blocks, each regressed on its own means: 1 is full and D diagonal.
    `classes` gives each state's node of the tree, and `basis` is as `standard_basis` makes it.
    """
    adapted = np.zeros_like(sums.cross)
    adapted[:, 0] = means
    scaled = (means / np.maximum(means.std(axis=0, dtype=float), 1e-9)).reshape(len(means), blocks, -1).swapaxes(0, 1)
    if len(basis) * (scaled.shape[2] + 1) > limits.TRANSFORM_UNKNOWNS:
        raise FmllrError(
            f"--prior none: {len(basis)} controls make rows of more than {limits.TRANSFORM_UNKNOWNS} unknowns. "
            "Use fewer controls, --structure diagonal or --prior auto."
        )
    regression = _Regression(sums, variances, basis)
    for node in np.unique(classes).tolist():
        members = tree.members(node)
        weights = regression.counts[members] + 1e-12
        inputs = scaled[:, members] - np.average(scaled[:, members], axis=1, weights=weights)[:, None]
        inputs = np.concatenate([inputs, np.ones((*inputs.shape[:2], 1))], axis=2)
        users = classes[members] == node
        adapted[members[users]] += regression.change(members, inputs, means[members, None])[users]
    return adapted


def regressed_means(means: Array, variances: Array, sums: Sums, tree: ClassTree, classes: Array, basis: Array) -> Array:
    """(S, L, D) by multiple regression. Directions without evidence keep the parent's matrix."""
    regression = _Regression(sums, variances, basis)

    @cache
    def matrix(node: int) -> Array:
        if node < 0:
            return np.outer(np.eye(sums.cross.shape[1])[0], means.mean(axis=0))
        members, above = tree.members(node), matrix(int(tree.parents[node]))
        return above + regression.change(members, np.ones((1, len(members), 1)), above[None])[0]

    return np.array([matrix(node) for node in classes.tolist()])


def standard_basis(controls: Controls, sums: Sums) -> Array:
    """(L', L) to centred controls of unit variance. A text column stands in for the constant that its levels add to."""
    moments = sums.controls[:, 0].sum(axis=0)
    moments = moments / max(moments[0, 0], 1e-30)
    spreads = np.sqrt(np.maximum(np.diag(moments) - moments[0] ** 2, 0))
    varies = spreads > 1e-6 * np.maximum(np.abs(moments[0]), 1e-6)
    identity = np.eye(len(moments))
    basis = (identity - np.outer(moments[0], identity[0])) / np.where(varies, spreads, np.inf)[:, None]
    levels = next(
        (at for term, at in zip(controls.terms, controls.slices, strict=True) if term.is_one_hot), slice(0, 1)
    )
    basis[levels], varies[levels] = identity[levels], True
    return basis[varies]


class _Regression:
    """Each state's sums as up to L' rows of a least-squares problem."""

    def __init__(self, sums: Sums, variances: Array, basis: Array) -> None:
        self.sums, self.basis, self.precisions = sums, basis, 1 / variances.astype(float)
        self.counts = sums.controls[:, 0, 0, 0]
        values, vectors = np.linalg.eigh(basis @ sums.controls[:, 0] @ basis.T)
        self.has_row = values > np.maximum(LEAST_EVIDENCE, 1e-10 * values[:, -1:])
        roots = np.sqrt(np.where(self.has_row, values, 1))[:, :, None]
        self.rows = roots * vectors.swapaxes(1, 2)
        self.values, self.vectors = values, vectors
        self.to_targets = vectors.swapaxes(1, 2) / roots @ basis

    def change(self, members: Array, inputs: Array, start: Array) -> Array:
        """(N, L, D) to add to the means `start`: the least change that is likeliest, from (blocks, N, M) inputs."""
        sums, (blocks, _, size) = self.sums, inputs.shape
        state, row = np.nonzero(self.has_row[members])
        if not len(state):
            return np.zeros((len(members), *sums.cross.shape[1:]))
        residual = sums.cross[members] - sums.controls[members, 0, :, : start.shape[1]] @ start
        targets, weights = (
            values.reshape(len(state), blocks, -1).swapaxes(0, 1)
            for values in ((self.to_targets[members] @ residual)[state, row], self.precisions[members[state]])
        )
        design = (inputs[:, state, :, None] * self.rows[members[state], row][:, None]).reshape(blocks, len(state), -1)
        left, singular, right = np.linalg.svd(design, full_matrices=False)
        kept = singular > RANK_TOLERANCE * singular[:, :1]
        rank = kept.sum(axis=1).max()
        left, singular, right, kept = left[..., :rank], singular[:, :rank], right[:, :rank], kept[:, :rank]
        if rank == len(state) and kept.all():  # every row is met exactly, so the weights do not matter
            solved = left.swapaxes(1, 2) @ targets
        else:
            left, solved = left * kept[:, None], np.empty((blocks, rank, targets.shape[2]))
            for i in range(targets.shape[2]):
                root = np.sqrt(weights[..., i, None])
                weighted = left * root
                gram = weighted.swapaxes(1, 2) @ weighted + np.eye(rank) * ~kept[:, None]
                solved[..., i] = np.linalg.solve(gram, weighted.swapaxes(1, 2) @ (root * targets[..., i, None]))[..., 0]
        inverse = (right / np.where(kept, singular, np.inf)[..., None]).swapaxes(1, 2)

        def changes(coordinates: Array) -> Array:
            by_state = inputs @ (inverse @ coordinates).reshape(blocks, size, -1)
            return by_state.reshape(blocks, len(members), len(self.basis), -1)

        change = changes(solved)
        if size > 1:
            # A line through two close means is steep, and would throw a state that was never heard far off.
            # Where the fit is that unsure of a state, the directions without firm evidence keep the base mean.
            state, row = np.nonzero(self.values[members] < 1 / MOST_DOUBT)
            unheard = self.vectors[members[state], :, row]
            reach = (inputs[:, state, :, None] * unheard[:, None]).reshape(
                blocks, len(state), len(inverse[0])
            ) @ inverse
            is_unsure = (reach**2).sum(axis=2, keepdims=True) > MOST_DOUBT
            shaky = is_unsure * (reach @ (solved * (singular**2 < FIRM_EVIDENCE)[..., None]))
            np.subtract.at(change.swapaxes(0, 1), state, (unheard[:, :, None] * shaky[:, :, None]).swapaxes(0, 1))
        return self.basis.T @ change.transpose(1, 2, 0, 3).reshape(len(members), len(self.basis), -1)
