"""The sufficient statistics of a stream. Training and every adaptation method use the same ones."""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.kernels import kernel
from fmllr_tools.model.observations import Observed


@dataclass(frozen=True, eq=False)
class Occupancy:
    """γ as a sparse matrix: entry k gives `weight[k]` of frame `frame[k]` to the utterance's state `state[k]`."""

    state: Array
    frame: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class Sums:
    """Occupancy-weighted sums for S states, L controls and D dimensions in P parts (see `Observed`)."""

    occupancy: Array  # (S,)          Σ γ, voiced or not
    controls: Array  # (S, P, L, L)  A = Σ γ ξ ξ′
    cross: Array  # (S, L, D)     B = Σ γ ξ x′
    squares: Array  # (S, D)        c = Σ γ x²

    @classmethod
    def zeros(cls, states: int, length: int, width: int, parts: int = 1) -> "Sums":
        shapes = [(), (parts, length, length), (length, width), (width,)]
        return cls(*(np.zeros((states, *shape)) for shape in shapes))

    @classmethod
    def for_stream(cls, name: str, states: int, length: int, width: int) -> "Sums":
        return cls.zeros(states, length, width, width if name == "lf0" else 1)

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        return self.occupancy, self.controls, self.cross, self.squares

    @property
    def counts(self) -> Array:
        """(S, D): the occupancy that each dimension was present for."""
        return np.repeat(self.controls[:, :, 0, 0], self.squares.shape[1] // self.controls.shape[1], axis=1)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(ours + theirs for ours, theirs in zip(self.arrays, other.arrays, strict=True)))

    def add(self, leaves: Array, occupancy: Occupancy, observed: Observed, controls: Array) -> None:
        """Add one utterance in place. `leaves` (N,) ties its states; `controls` is (T, L)."""
        frames = len(observed.values)
        if (
            controls.shape != (frames, self.cross.shape[1])
            or observed.values.shape[1] != self.cross.shape[2]
            or observed.present.shape != (frames, self.controls.shape[1])
            or leaves.max() >= len(self.occupancy)
            or occupancy.frame.max() >= frames
        ):
            raise ValueError("the utterance does not fit the sums")
        entries = leaves[occupancy.state], occupancy.frame, occupancy.weight
        _add(*entries, observed.values, observed.present, controls, *self.arrays)

    def add_durations(self, leaves: Array, moments: Array, controls: Array) -> None:
        """Add one utterance's state lengths: `moments` (phones, STATES, 3) holds Σ γ (1, d, d²)."""
        visits = moments[:, 0, 0]
        lengths = (moments[:, :, 1] / np.maximum(visits, 1e-30)[:, None]).astype(np.float32)
        phones = np.arange(len(leaves))
        observed = Observed(lengths, np.ones((len(leaves), 1), np.bool_))
        self.add(leaves, Occupancy(phones, phones, np.ascontiguousarray(visits)), observed, controls)
        np.add.at(self.squares, leaves, moments[:, :, 2] - visits[:, None] * lengths.astype(float) ** 2)

    def parts(self) -> list[tuple[slice, "Sums"]]:
        """Each part's dimensions, and its sums with P = 1."""
        width = self.squares.shape[1] // self.controls.shape[1]
        spans = [slice(start, start + width) for start in range(0, self.squares.shape[1], width)]
        return [
            (
                span,
                Sums(
                    self.controls[:, p, 0, 0], self.controls[:, p : p + 1], self.cross[..., span], self.squares[:, span]
                ),
            )
            for p, span in enumerate(spans)
        ]

    def pooled(self, groups: Array, count: int) -> "Sums":
        """The sums of `count` states, where state s has become `groups[s]`."""
        if groups.shape != self.occupancy.shape or groups.min() < 0 or groups.max() >= count:
            raise ValueError("the groups do not fit the sums")
        pooled = (_pool(array.reshape(len(groups), -1), groups, count) for array in self.arrays)
        return Sums(*(new.reshape(count, *old.shape[1:]) for new, old in zip(pooled, self.arrays, strict=True)))

    def mapped(self, matrix: Array) -> "Sums":
        """The sums that the control vectors `matrix @ ξ` would have given."""
        return Sums(self.occupancy, matrix @ self.controls @ matrix.T, matrix @ self.cross, self.squares)

    def residuals(self, means: Array) -> Array:
        """(S, D): Σ γ (x − ξ′H)² for (S, L, D) means H."""
        means = means.astype(float)
        fitted = np.concatenate([part.controls[:, 0] @ means[..., span] for span, part in self.parts()], axis=2)
        return np.maximum(self.squares + (means * (fitted - 2 * self.cross)).sum(axis=1), 0)

    def log_likelihood(self, means: Array, variances: Array) -> float:
        return float(-0.5 * (self.residuals(means) / variances + self.counts * np.log(2 * np.pi * variances)).sum())


@kernel
def _add(
    leaves: Array,
    frames: Array,
    weights: Array,
    values: Array,
    present: Array,
    vectors: Array,
    occupancy: Array,
    controls: Array,
    cross: Array,
    squares: Array,
) -> None:
    length, width = cross.shape[1], values.shape[1] // present.shape[1]
    for k in range(len(leaves)):
        s, t, weight = leaves[k], frames[k], weights[k]
        occupancy[s] += weight
        for part in range(present.shape[1]):
            if not present[t, part]:
                continue
            first = part * width
            x, total = values[t, first : first + width], squares[s, first : first + width]
            for i in range(width):
                total[i] += weight * x[i] * x[i]
            for a in range(length):
                scaled = weight * vectors[t, a]
                if scaled == 0:
                    continue
                for b in range(length):
                    controls[s, part, a, b] += scaled * vectors[t, b]
                total = cross[s, a, first : first + width]
                for i in range(width):
                    total[i] += scaled * x[i]


@kernel
def _pool(rows: Array, groups: Array, count: int) -> Array:
    totals = np.zeros((count, rows.shape[1]))
    for row in range(len(rows)):
        total = totals[groups[row]]
        for i in range(rows.shape[1]):
            total[i] += rows[row, i]
    return totals
