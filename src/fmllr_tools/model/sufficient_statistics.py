"""The sufficient statistics of a stream. Training and every adaptation method use the same ones."""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.kernels import are_indices, kernel, require_fit
from fmllr_tools.model.observations import Observations


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The state occupancy γ_t(j) = P(state j at frame t | X) (singing paper, eq. 5), kept sparse.

    Entry k gives `weight[k]` of frame `frame[k]` to the utterance's state `state[k]`.
    """

    state: Array  # (K,)
    frame: Array  # (K,)
    weight: Array  # (K,)


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Totals over frames for S states, L controls and D dimensions in P parts (see `Observations`).

    They give the likelihood of any means H_s, so no estimator needs the frames. A and B are the
    totals in the singing paper's eqs. 7 and 11, before the base means and variances enter.
    """

    occupancy: Array  # (S,)          Σ γ, voiced or not
    controls: Array  # (S, P, L, L)  A = Σ γ ξ ξ′
    cross: Array  # (S, L, D)     B = Σ γ ξ x′
    squares: Array  # (S, D)        c = Σ γ x²

    @classmethod
    def zeros(cls, states: int, length: int, width: int, parts: int = 1) -> "SufficientStatistics":
        """Make empty statistics with S = `states`, L = `length`, D = `width` and P = `parts`."""
        shapes = [(), (parts, length, length), (length, width), (width,)]
        return cls(*(np.zeros((states, *shape)) for shape in shapes))

    @classmethod
    def for_stream(cls, name: str, states: int, length: int, width: int) -> "SufficientStatistics":
        """Make empty statistics for the named stream. Log F0 gets a part for each dimension."""
        return cls.zeros(states, length, width, width if name == "lf0" else 1)

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """The four arrays, in the order of the fields."""
        return self.occupancy, self.controls, self.cross, self.squares

    @property
    def part_width(self) -> int:
        """The number of dimensions in each part, D / P."""
        return self.squares.shape[1] // self.controls.shape[1]

    @property
    def counts(self) -> Array:
        """The (S, D) occupancy, counting only the frames in which each dimension was present."""
        return np.repeat(self.controls[:, :, 0, 0], self.part_width, axis=1)

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        pairs = zip(self.arrays, other.arrays, strict=True)
        return SufficientStatistics(*(ours + theirs for ours, theirs in pairs))

    def add(
        self, leaves: Array, occupancy: Occupancy, observations: Observations, vectors: Array
    ) -> None:
        """Add one utterance's γ ξ ξ′, γ ξ x′ and γ x², in place.

        leaves: (N,) the row, from 0 to S − 1, that each of its states adds to.
        observations: (T, D) frames x. vectors: (T, L) control vectors ξ.
        """
        frames, (states, length, width) = len(observations.values), self.cross.shape
        require_fit(
            "the utterance and the statistics",
            vectors.shape == (frames, length) and observations.values.shape == (frames, width),
            observations.present.shape == (frames, self.controls.shape[1]),
            occupancy.state.shape == occupancy.frame.shape == occupancy.weight.shape,
            are_indices(leaves, states) and are_indices(occupancy.frame, frames),
            are_indices(occupancy.state, len(leaves)),
        )
        entries = leaves[occupancy.state], occupancy.frame, occupancy.weight
        _add(*entries, observations.values, observations.present, vectors, *self.arrays)

    def add_durations(self, leaves: Array, moments: Array, vectors: Array) -> None:
        """Add one utterance's state durations d in place, treating each phone as one frame.

        The totals are those of the style paper's eq. 7.
        leaves: (phones,) rows. vectors: (phones, L).
        moments: (phones, STATES, 3), Σ γ (1, d, d²) over each state's possible d, in frames.
        """
        visits = np.ascontiguousarray(moments[:, 0, 0])
        expected = (moments[:, :, 1] / np.maximum(visits, 1e-30)[:, None]).astype(np.float32)
        phones = np.arange(len(leaves))
        self.add(
            leaves, Occupancy(phones, phones, visits), Observations.complete(expected), vectors
        )
        posterior_variances = moments[:, :, 2] - visits[:, None] * expected.astype(float) ** 2
        np.add.at(self.squares, leaves, posterior_variances)

    def parts(self) -> list[tuple[slice, "SufficientStatistics"]]:
        """Split the statistics by part, giving each part's dimensions and statistics (P = 1)."""
        found = []
        for part in range(self.controls.shape[1]):
            span = slice(part * self.part_width, (part + 1) * self.part_width)
            controls = self.controls[:, part : part + 1]
            arrays = controls[:, 0, 0, 0], controls, self.cross[..., span], self.squares[:, span]
            found.append((span, SufficientStatistics(*arrays)))
        return found

    def pooled(self, groups: Array, count: int) -> "SufficientStatistics":
        """Sum the states into `count` groups, where state s belongs to group `groups[s]`."""
        require_fit(
            "the groups and the states",
            groups.shape == self.occupancy.shape,
            are_indices(groups, count),
        )

        def pool(array: Array) -> Array:
            return _pool(array.reshape(len(groups), -1), groups, count).reshape(
                count, *array.shape[1:]
            )

        return SufficientStatistics(*map(pool, self.arrays))

    def mapped(self, matrix: Array) -> "SufficientStatistics":
        """Return the statistics for the control vectors M ξ, given an (L', L) matrix M.

        A becomes M A M′, and B becomes M B.
        """
        controls = matrix @ self.controls @ matrix.T
        return SufficientStatistics(self.occupancy, controls, matrix @ self.cross, self.squares)

    def of_columns(self, columns: Array | list[int]) -> "SufficientStatistics":
        """Keep only these columns of the control vector. The constant must come first."""
        controls = self.controls[:, :, columns][..., columns]
        return SufficientStatistics(self.occupancy, controls, self.cross[:, columns], self.squares)

    def less(self, means: Array) -> "SufficientStatistics":
        """Return the statistics of the residuals x − ξ′H, for (S, L, D) matrices H.

        B becomes B − A H, and c becomes the sum that `residuals` describes.
        """
        cross = self.cross - self._fitted(means.astype(float, copy=False))
        squares = self.squares - np.einsum("sld,sld->sd", means, self.cross + cross)
        return SufficientStatistics(self.occupancy, self.controls, cross, np.maximum(squares, 0))

    def _fitted(self, means: Array) -> Array:
        """Compute A H, as (S, L, D)."""
        by_part = [part.controls[:, 0] @ means[..., span] for span, part in self.parts()]
        return np.concatenate(by_part, axis=2) if len(by_part) > 1 else by_part[0]

    def residuals(self, means: Array) -> Array:
        """Sum the squared errors Σ γ (x − ξ′H)² = c − 2 H′B + H′AH, by state and dimension.

        means: (S, L, D) matrices H. Returns (S, D), in the stream's units squared.
        """
        return self.less(means).squares

    def log_likelihood(self, means: Array, variances: Array) -> float:
        """Compute EM's auxiliary function Q = −½ Σ γ ((x − ξ′H)² / σ² + log 2πσ²), in nats.

        It is the singing paper's objective in eq. 10, with the term of the variances.
        means: (S, L, D). variances: (S, D).
        """
        distances = self.residuals(means) / variances
        return float(-0.5 * (distances + self.counts * np.log(2 * np.pi * variances)).sum())


def add_scatter(
    scatter: Array, leaves: Array, occupancy: Occupancy, observations: Observations
) -> None:
    """Add one utterance's γ x x′ of each window to the (S, windows, n, n) totals, in place."""
    rows = leaves[occupancy.state]
    order = np.argsort(rows, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
        frames = observations.values[occupancy.frame[entries]].astype(float)
        windows = frames.reshape(len(entries), scatter.shape[1], -1).swapaxes(0, 1)
        scatter[rows[entries[0]]] += windows.mT @ (occupancy.weight[entries, None] * windows)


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
