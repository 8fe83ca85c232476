"""Ridge regression of each state's change on (state features ⊗ controls), by conjugate gradients.

The change of state s is Δ_s = Σ_r Φ[s, r] W_r + z_s ∘ W_R, where z_s holds one more feature for
each dimension. The unknowns W number in the millions, but a product with their normal matrix is
three matrix products.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array


@dataclass(frozen=True, eq=False)
class Ridge:
    """F problems at once over S states, R + 1 features, L controls and D dimensions, in float32.

    The statistics are in units of the noise, so every frame counts alike.
    """

    features: Array  # (S, R) Φ
    diagonal: Array  # (S, D) z
    controls: Array  # (F, S, L, L) A = Σ γ ψ ψ′
    cross: Array  # (F, S, L, D) B = Σ γ ψ (x − μ)′

    def leaving_each_out(self) -> "Ridge":
        """Problem f of the result has the data of all the problems but f."""
        return replace(
            self,
            controls=self.controls.sum(axis=0) - self.controls,
            cross=self.cross.sum(axis=0) - self.cross,
        )

    def changes(self, coefficients: Array) -> Array:
        """(F, S, L, D) changes Δ from (F, R + 1, L, D) coefficients W."""
        problems, features, *shape = coefficients.shape
        shared = self.features @ coefficients[:, :-1].reshape(problems, features - 1, -1)
        changes = shared.reshape(problems, -1, *shape)
        changes += self.diagonal[:, None] * coefficients[:, -1:]
        return changes

    def gathered(self, by_state: Array) -> Array:
        """The transpose of `changes`: (F, R + 1, L, D) from (F, S, L, D)."""
        problems, states, *shape = by_state.shape
        shared = self.features.T @ by_state.reshape(problems, states, -1)
        diagonal = np.einsum("fsld,sd->fld", by_state, self.diagonal)
        return np.concatenate([shared.reshape(problems, -1, *shape), diagonal[:, None]], axis=1)

    def gain(self, changes: Array) -> float:
        """Σ 2 Δ′B − Δ′AΔ: what (F, S, L, D) changes take off the squared error of all problems."""
        return float((changes * (2 * self.cross - self.controls @ changes)).sum(dtype=float))

    def best_share(self, changes: Array) -> float:
        """Σ Δ′B / Σ Δ′AΔ, kept from 0 to 1: the factor on the changes that gains most."""
        size = (changes * (self.controls @ changes)).sum(dtype=float)
        return float(np.clip((changes * self.cross).sum(dtype=float) / max(size, 1e-30), 0, 1))

    def after(self, changes: Array) -> "Ridge":
        """The problems of what these changes leave unexplained."""
        return replace(self, cross=self.cross - self.controls @ changes)

    @cached_property
    def targets(self) -> Array:
        """(F, R + 1, L, D): Φ′B, the right side of the normal equations."""
        return self.gathered(self.cross)

    @cached_property
    def _blocks(self) -> Array:
        """(R + 1, L, L): the diagonal blocks of the normal matrix, averaged over the problems."""
        squares = np.c_[self.features**2, (self.diagonal**2).mean(axis=1)]
        controls = self.controls.mean(axis=0)
        return (squares.T @ controls.reshape(len(controls), -1)).reshape(-1, *controls.shape[1:])

    def preconditioner(self, precisions: Array) -> Array:
        """(R + 1, L, L): block Jacobi, with the (R + 1, L, D) precisions averaged over D."""
        typical = np.exp(np.log(precisions).mean(axis=2))
        # The second term keeps float32 blocks positive definite.
        ridge = typical + 1e-4 * np.einsum("rll->rl", self._blocks)
        identity = np.eye(ridge.shape[1], dtype=np.float32)
        return np.linalg.inv(self._blocks + ridge[:, :, None] * identity)

    def solve(
        self,
        precisions: Array,
        preconditioner: Array,
        targets: Array,
        start: Array | None,
        passes: int,
        tolerance: float,
    ) -> Array:
        """The coefficients W of (Φ′AΦ + diag(λ)) W = targets, each dimension and problem apart.

        precisions: (R + 1, L, D), the prior's λ. targets, start and the result: (F, R + 1, L, D).
        It stops after `passes`, or once the residual has shrunk to `tolerance` of its first size.
        """

        def product(coefficients: Array) -> Array:
            return (
                self.gathered(self.controls @ self.changes(coefficients))
                + precisions * coefficients
            )

        def dot(first: Array, second: Array) -> Array:
            return np.einsum("frld,frld->fd", first, second)[:, None, None]

        coefficients = np.zeros_like(targets) if start is None else start.copy()
        residual = targets.copy() if start is None else targets - product(coefficients)
        direction = preconditioner @ residual
        size = dot(residual, direction)
        enough = tolerance**2 * size
        for _ in range(passes):
            image = product(direction)
            step = size / np.maximum(dot(direction, image), 1e-30)
            coefficients += step * direction
            residual -= step * image
            smoothed = preconditioner @ residual
            size, before = dot(residual, smoothed), size
            if (size <= enough).all():
                break
            direction = smoothed + size / np.maximum(before, 1e-30) * direction
        return coefficients
