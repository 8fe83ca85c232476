"""Ridge regression of each state's change on (state features ⊗ controls), by conjugate gradients.

The change of state s is Δ_s = Σ_r Φ[s, r] W_r. A diagonal transform adds z_s ∘ W_R, where z_s holds
one more feature for each dimension. The unknowns W number in the millions, but a product with their
normal matrix is three matrix products.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array


@dataclass(frozen=True, eq=False)
class Ridge:
    """Holds F regression problems over S states, R features, L controls and D dimensions.

    The arrays are float32, in units of the noise, so every frame counts alike. Coefficients have
    the shape (F, R, L, D); with a diagonal, its row comes last and counts in R.
    """

    features: Array  # (S, features) Φ
    diagonal: Array | None  # (S, D) z
    controls: Array  # (F, S, L, L) A = Σ γ ψ ψ′
    cross: Array  # (F, S, L, D) B = Σ γ ψ (x − μ)′

    @property
    def rows(self) -> int:
        """Count the rows R of the coefficients."""
        return int(self.features.shape[1]) + (self.diagonal is not None)

    def leaving_each_out(self) -> "Ridge":
        """Return the problems in which number f has the data of all the problems but f."""
        return replace(
            self,
            controls=self.controls.sum(axis=0) - self.controls,
            cross=self.cross.sum(axis=0) - self.cross,
        )

    def changes(self, coefficients: Array) -> Array:
        """Return the (F, S, L, D) changes Δ that the coefficients W give."""
        (problems, _, *shape), features = coefficients.shape, self.features.shape[1]
        shared = self.features @ coefficients[:, :features].reshape(problems, features, -1)
        changes = shared.reshape(problems, -1, *shape)
        if self.diagonal is not None:
            changes += self.diagonal[:, None] * coefficients[:, -1:]
        return changes

    def gathered(self, by_state: Array) -> Array:
        """Apply the transpose of `changes`, from (F, S, L, D) to (F, R, L, D)."""
        problems, states, *shape = by_state.shape
        shared = self.features.T @ by_state.reshape(problems, states, -1)
        shared = shared.reshape(problems, -1, *shape)
        if self.diagonal is None:
            return shared
        diagonal = np.einsum("fsld,sd->fld", by_state, self.diagonal)
        return np.concatenate([shared, diagonal[:, None]], axis=1)

    def gain(self, changes: Array) -> float:
        """Return Σ 2 Δ′B − Δ′AΔ, the fall in squared error that (F, S, L, D) changes bring."""
        return float((changes * (2 * self.cross - self.controls @ changes)).sum(dtype=float))

    def best_share(self, changes: Array) -> float:
        """Return Σ Δ′B / Σ Δ′AΔ, kept from 0 to 1: the factor on the changes that gains most."""
        size = (changes * (self.controls @ changes)).sum(dtype=float)
        return float(np.clip((changes * self.cross).sum(dtype=float) / max(size, 1e-30), 0, 1))

    def after(self, changes: Array) -> "Ridge":
        """Return the problems of explaining what these changes leave unexplained."""
        return replace(self, cross=self.cross - self.controls @ changes)

    @cached_property
    def targets(self) -> Array:
        """Return Φ′B, the (F, R, L, D) right side of the normal equations."""
        return self.gathered(self.cross)

    @cached_property
    def _blocks(self) -> Array:
        """Return the normal matrix's (R, L, L) diagonal blocks, averaged over the problems."""
        squares = self.features**2
        if self.diagonal is not None:
            squares = np.c_[squares, (self.diagonal**2).mean(axis=1)]
        controls = self.controls.mean(axis=0)
        return (squares.T @ controls.reshape(len(controls), -1)).reshape(-1, *controls.shape[1:])

    def preconditioner(self, precisions: Array) -> Array:
        """Return the (R, L, L) block Jacobi inverse, for (R, L, D) precisions averaged over D."""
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
        """Solve (Φ′AΦ + diag(λ)) W = targets for W, each dimension and problem apart.

        precisions: (R, L, D), the prior's λ. targets, start and the result: (F, R, L, D).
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
