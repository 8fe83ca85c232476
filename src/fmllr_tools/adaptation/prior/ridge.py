"""Ridge regression of each state's change on (state features ⊗ controls), by conjugate gradients.

The change of state s is H_s = Σ_r Φ[s, r] W_r + z_s ∘ W_own, where z_s holds one more feature for each dimension.
The unknowns W number in the millions, but a product with their normal matrix is three matrix products.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array


@dataclass(frozen=True, eq=False)
class Ridge:
    """F problems at once over S states, R + 1 features, L controls and D dimensions, all float32."""

    features: Array  # (S, R) Φ
    own: Array  # (S, D) z
    controls: Array  # (F, S, L, L) A
    cross: Array  # (F, S, L, D) B, of what the base mean leaves

    def changes(self, weights: Array) -> Array:
        """(F, S, L, D) from (F, R + 1, L, D)."""
        shared = self.features @ weights[:, :-1].reshape(len(weights), weights.shape[1] - 1, -1)
        changes = shared.reshape(len(weights), -1, *weights.shape[2:])
        changes += self.own[:, None] * weights[:, -1:]
        return changes

    def gathered(self, by_state: Array) -> Array:
        """The transpose of `changes`."""
        shared = self.features.T @ by_state.reshape(*by_state.shape[:2], -1)
        own = np.einsum("fsld,sd->fld", by_state, self.own)
        return np.concatenate([shared.reshape(len(by_state), -1, *by_state.shape[2:]), own[:, None]], axis=1)

    @cached_property
    def targets(self) -> Array:
        return self.gathered(self.cross)

    @cached_property
    def _blocks(self) -> Array:
        """(R + 1, L, L): the diagonal blocks of the normal matrix, averaged over the problems."""
        squares = np.c_[self.features**2, (self.own**2).mean(axis=1)]
        controls = self.controls.mean(axis=0)
        return (squares.T @ controls.reshape(len(controls), -1)).reshape(-1, *controls.shape[1:])

    def preconditioner(self, precisions: Array) -> Array:
        typical = np.exp(np.log(precisions).mean(axis=2))
        diagonal = typical + 1e-4 * np.einsum("rll->rl", self._blocks)  # keeps float32 blocks positive definite
        return np.linalg.inv(self._blocks + diagonal[:, :, None] * np.eye(diagonal.shape[1], dtype=np.float32))

    def solve(
        self,
        precisions: Array,
        preconditioner: Array,
        targets: Array,
        start: Array | None,
        passes: int,
        tolerance: float,
    ) -> Array:
        """W of (Φ′AΦ + diag(precisions)) W = targets, where the (R + 1, L, D) precisions are the prior's."""

        def product(weights: Array) -> Array:
            return self.gathered(self.controls @ self.changes(weights)) + precisions * weights

        def dot(first: Array, second: Array) -> Array:
            return np.einsum("frld,frld->fd", first, second)[:, None, None]

        weights = np.zeros_like(targets) if start is None else start.copy()
        residual = targets.copy() if start is None else targets - product(weights)
        direction = preconditioner @ residual
        size = dot(residual, direction)
        enough = tolerance**2 * size
        for _ in range(passes):
            image = product(direction)
            step = size / np.maximum(dot(direction, image), 1e-30)
            weights += step * direction
            residual -= step * image
            smoothed = preconditioner @ residual
            size, before = dot(residual, smoothed), size
            if (size <= enough).all():
                break
            direction = smoothed + size / np.maximum(before, 1e-30) * direction
        return weights
