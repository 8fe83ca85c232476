"""Estimates the textbook maximum-likelihood transforms that `--prior none` selects.

For dimension i of a class, G w = k with G = Σ_s (m m′ ⊗ A_s) / σ² and k = Σ_s (m ⊗ B_s) / σ², where
m is the extended mean. That is a weighted least-squares problem whose design, m′ ⊗ √A_s, is the
same for every dimension with the same m. So one SVD finds the directions with evidence, and what is
left to solve for each dimension is small and well conditioned.
"""

from functools import cache

import numpy as np

from fmllr_tools import limits
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

# Frames. A direction of a state's controls with less evidence is dropped as numerical noise.
LEAST_EVIDENCE = 1e-4
# Singular values below this share of the largest count as zero, which keeps the solution stable.
RANK_TOLERANCE = 1e-6
# Leverage is the variance of an unheard mean's estimate, divided by its state's own variance. Above
# this ratio the estimate is unreliable, so only directions with firm evidence may move it.
MOST_LEVERAGE = 4.0
# The frames of evidence from which a direction is firm enough to move a state of high leverage.
FIRM_EVIDENCE = 8.0


def mllr_means(
    means: Array,
    variances: Array,
    stats: SufficientStatistics,
    tree: RegressionTree,
    classes: Array,
    blocks: int,
    basis: Array,
) -> Array:
    """Adapt the means by factored MLLR: μ̂_i = Σ_j w_ij′ξ μ_j + v_i′ξ (singing paper, eq. 9).

    Full matrices follow that paper's eq. 11, and diagonal ones its eq. 7. With ξ = (1) the method
    is MLLR (speaker paper, eqs. 4 and 6) and, on durations, the style paper's eqs. 4 and 7.
    Directions without evidence keep the base mean.

    means, variances: (S, D) of the base. classes: (S,) each state's node of the tree.
    blocks: the number of groups that the D dimensions are split into. Each group is regressed on
    its own means, so 1 gives a full matrix and D a diagonal one.
    basis: (L', L), as `standard_basis` makes it. Returns (S, L, D) matrices H.
    """
    adapted = np.zeros_like(stats.cross)
    adapted[:, 0] = means
    standardised = means / np.maximum(means.std(axis=0, dtype=float), 1e-9)
    by_block = standardised.reshape(len(means), blocks, -1).swapaxes(0, 1)
    if len(basis) * (by_block.shape[2] + 1) > limits.TRANSFORM_UNKNOWNS:
        raise FmllrError(
            f"--prior none: {len(basis)} controls make rows of more than "
            f"{limits.TRANSFORM_UNKNOWNS} unknowns. "
            "Use fewer controls, --structure diagonal or --prior auto."
        )
    regression = _Regression(stats, variances, basis)
    for node in np.unique(classes).tolist():
        members = tree.members(node)
        weights = regression.counts[members] + 1e-12
        centre = np.average(by_block[:, members], axis=1, weights=weights)
        centred = by_block[:, members] - centre[:, None]
        extended = np.concatenate([centred, np.ones((*centred.shape[:2], 1))], axis=2)
        users = classes[members] == node
        adapted[members[users]] += regression.change(members, extended, means[members, None])[users]
    return adapted


def multiple_regression_means(
    means: Array,
    variances: Array,
    stats: SufficientStatistics,
    tree: RegressionTree,
    classes: Array,
    basis: Array,
) -> Array:
    """Fit the multiple-regression HSMM μ = H ξ, one H per class (expressive paper, eqs. 4 and 6).

    Directions without evidence keep the parent's matrix.
    The arguments and the (S, L, D) result are as in `mllr_means`.
    """
    regression = _Regression(stats, variances, basis)

    @cache
    def matrix(node: int) -> Array:
        if node < 0:
            return np.outer(np.eye(stats.cross.shape[1])[0], means.mean(axis=0))
        members, above = tree.members(node), matrix(int(tree.parents[node]))
        return above + regression.change(members, np.ones((1, len(members), 1)), above[None])[0]

    return np.array([matrix(node) for node in classes.tolist()])


def standard_basis(controls: Controls, stats: SufficientStatistics) -> Array:
    """Return the (L', L) matrix that maps ξ to centred controls of unit variance.

    Controls that never vary are dropped. If there is a text column, its one-hot levels replace the
    constant, since the levels add up to 1.
    """
    moments = stats.controls[:, 0].sum(axis=0)
    moments = moments / max(moments[0, 0], 1e-30)
    means, identity = moments[0], np.eye(len(moments))
    deviations = np.sqrt(np.maximum(np.diag(moments) - means**2, 0))
    varies = deviations > 1e-6 * np.maximum(np.abs(means), 1e-6)
    centring = identity - np.outer(means, identity[0])
    basis = centring / np.where(varies, deviations, np.inf)[:, None]
    terms = zip(controls.terms, controls.slices, strict=True)
    levels = next((columns for term, columns in terms if term.is_one_hot), slice(0, 1))
    basis[levels], varies[levels] = identity[levels], True
    return basis[varies]


class _Regression:
    """Turns each state's statistics into up to L' least-squares rows: the rows of √A_s."""

    def __init__(self, stats: SufficientStatistics, variances: Array, basis: Array) -> None:
        self.stats, self.basis, self.precisions = stats, basis, 1 / variances.astype(float)
        self.counts = stats.controls[:, 0, 0, 0]
        self.evidence, self.directions = np.linalg.eigh(basis @ stats.controls[:, 0] @ basis.T)
        self.has_row = self.evidence > np.maximum(LEAST_EVIDENCE, 1e-10 * self.evidence[:, -1:])
        roots = np.sqrt(np.where(self.has_row, self.evidence, 1))[:, :, None]
        self.rows = roots * self.directions.mT
        self.to_targets = self.directions.mT / roots @ basis

    def change(self, members: Array, inputs: Array, start: Array) -> Array:
        """Return the smallest change to the means `start` that maximises one class's likelihood.

        members: (N,) states. inputs: (blocks, N, M) their extended means. Returns (N, L, D).
        """
        stats, (blocks, _, size) = self.stats, inputs.shape
        state, row = np.nonzero(self.has_row[members])
        if not len(state):
            return np.zeros((len(members), *stats.cross.shape[1:]))

        def by_block(values: Array) -> Array:
            return values.reshape(len(state), blocks, -1).swapaxes(0, 1)

        residual = stats.cross[members] - stats.controls[members, 0, :, : start.shape[1]] @ start
        targets = by_block((self.to_targets[members] @ residual)[state, row])
        design = _kronecker_rows(inputs[:, state], self.rows[members[state], row])
        solved, singular, inverse = _least_squares(
            design, targets, by_block(self.precisions[members[state]])
        )
        matrices = (inverse @ solved).reshape(blocks, size, -1)
        change = (inputs @ matrices).reshape(blocks, len(members), len(self.basis), -1)
        if size > 1:
            weakly_supported = solved * (singular**2 < FIRM_EVIDENCE)[..., None]
            self._limit_extrapolation(change, members, inputs, inverse, weakly_supported)
        return self.basis.T @ change.transpose(1, 2, 0, 3).reshape(
            len(members), len(self.basis), -1
        )

    def _limit_extrapolation(
        self, change: Array, members: Array, inputs: Array, inverse: Array, weakly_supported: Array
    ) -> None:
        """Remove the weakly supported part of `change`, in place, for states of high leverage.

        A line fitted through two close means can be steep, and would move an unheard state far off.
        """
        state, row = np.nonzero(self.evidence[members] < 1 / MOST_LEVERAGE)
        unheard = self.directions[members[state], :, row]
        reach = _kronecker_rows(inputs[:, state], unheard) @ inverse
        leverage = (reach**2).sum(axis=2, keepdims=True)
        shaky = (leverage > MOST_LEVERAGE) * (reach @ weakly_supported)
        removed = unheard[:, :, None] * shaky[:, :, None]
        np.subtract.at(change.swapaxes(0, 1), state, removed.swapaxes(0, 1))


def _kronecker_rows(inputs: Array, controls: Array) -> Array:
    """Return the (blocks, N, M L) rows m ⊗ ξ of (blocks, N, M) inputs and (N, L) controls."""
    blocks, count, size = inputs.shape
    return (inputs[..., None] * controls[:, None]).reshape(blocks, count, size * controls.shape[1])


def _least_squares(design: Array, targets: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Solve weighted least squares through the SVD design = U Λ V′, and return c, Λ and V Λ⁻¹.

    design: (blocks, N, unknowns). targets, weights: (blocks, N, dimensions).
    c: (blocks, rank, dimensions) coordinates on U. The solution of least norm is V Λ⁻¹ c.
    """
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    kept = singular > RANK_TOLERANCE * singular[:, :1]
    rank = kept.sum(axis=1).max()
    left, singular, right, kept = (
        left[..., :rank],
        singular[:, :rank],
        right[:, :rank],
        kept[:, :rank],
    )
    if rank == design.shape[1] and kept.all():  # every row is met exactly, whatever the weights
        solved = left.mT @ targets
    else:
        left, solved = left * kept[:, None], np.empty((len(design), rank, targets.shape[2]))
        for i in range(targets.shape[2]):
            root = np.sqrt(weights[..., i, None])
            weighted = left * root
            gram = weighted.mT @ weighted + np.eye(rank) * ~kept[:, None]
            projected = weighted.mT @ (root * targets[..., i, None])
            solved[..., i] = np.linalg.solve(gram, projected)[..., 0]
    return solved, singular, (right / np.where(kept, singular, np.inf)[..., None]).mT
