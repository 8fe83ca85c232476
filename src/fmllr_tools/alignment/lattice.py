"""Runs forward-backward and Viterbi with explicit durations, in a band of allowed boundaries.

State j of N lasts from boundary j to boundary j + 1, at least one frame. With the boundaries
confined to windows, time and memory are linear in the length of the utterance.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.kernels import are_indices, kernel, require_fit
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.sufficient_statistics import Occupancy
from fmllr_tools.model.trees import STATES

# A term this far below the best adds about 1e-11 of it to a sum, so it is skipped to save time.
NEGLIGIBLE_NATS = 25.0
# Posterior probabilities below this are dropped, which keeps the occupancies sparse.
NEGLIGIBLE_WEIGHT = 1e-8
# The least probability of a voiced or an unvoiced frame, so a voicing error rules no state out.
SMALLEST_SPACE_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Band:
    """Limits each state boundary k to the frames from `low[k]` to `high[k]`, both included."""

    low: Array  # (N + 1,)
    high: Array  # (N + 1,)

    def __post_init__(self) -> None:
        low, high = self.low, self.high
        require_fit(
            "the two sides of the band", low.ndim == 1 and low.shape == high.shape and len(low) > 1
        )
        require_fit(
            "the windows of the band",
            low[0] == high[0] == 0 and low[-1] == high[-1] and (low <= high).all(),
            (low[1:] > low[:-1]).all() and (high[1:] > high[:-1]).all(),
        )

    @classmethod
    def around(cls, edges: Array, slack: int) -> "Band":
        """Return the band that keeps phone boundaries within `slack` frames of `edges`.

        edges: (phones + 1,) frames. A boundary may lie further off where a phone has fewer frames
        than states.
        """
        frames, steps = int(edges[-1]), np.arange(STATES * (len(edges) - 1) + 1)
        require_fit("the states and the frames", frames >= steps[-1])
        # Measure each boundary as a delay from the earliest frame that it could take. Every state
        # then gets a frame as long as the delays never decrease.
        delays, spare = edges - steps[::STATES], frames - steps[-1]
        low = np.clip(np.minimum.accumulate(delays[::-1] - slack)[::-1], 0, spare)
        high = np.clip(np.maximum.accumulate(delays + slack), 0, spare)
        high[0], low[-1] = 0, spare
        phone_before, phone_after = steps // STATES, -(-steps // STATES)
        return cls(low[phone_before] + steps, high[phone_after] + steps)

    @property
    def states(self) -> int:
        """Return the number of states, N."""
        return len(self.low) - 1

    @cached_property
    def first_score(self) -> Array:
        """Return the (N + 1,) index at which each state's scores start in the flat array.

        State j has a score for each frame from `low[j]` up to, but not including, `high[j + 1]`.
        """
        return np.r_[0, np.cumsum(self.high[1:] - self.low[:-1])]

    @cached_property
    def first_boundary(self) -> Array:
        """Return the (N + 2,) index at which each boundary's window starts in the forward array."""
        return np.r_[0, np.cumsum(self.high - self.low + 1)]

    def no_scores(self) -> Array:
        """Return a flat array with a zero for each frame that each state may take."""
        return np.zeros(self.first_score[-1])

    def scores_within(self, narrower: "Band", scores: Array) -> Array:
        """Return the part of this band's scores that belongs to a narrower band inside it."""
        lengths = np.diff(narrower.first_score)
        starts = self.first_score[:-1] + narrower.low[:-1] - self.low[:-1]
        return scores[
            np.arange(lengths.sum()) + np.repeat(starts - narrower.first_score[:-1], lengths)
        ]

    def add_scores(
        self,
        scores: Array,
        stream: Stream,
        leaves: Array,
        observations: Observations,
        vectors: Array,
    ) -> None:
        """Add one stream's log b_j(x_t) = log N(x_t; ξ_t′H_j, σ_j²) to `scores`, in nats.

        That is the style paper's eq. 3 with a controlled mean. In a multi-space stream, each part
        gives log w_j + log N where it is present, and log(1 − w_j) where not.
        leaves: (N,) tied states. observations: (T, D). vectors: (T, L) control vectors ξ.
        """
        frames, (states, length, width) = int(self.high[-1]), stream.means.shape
        parts = width if isinstance(stream, PitchStream) else 1
        require_fit(
            "the observations and the band",
            observations.values.shape == (frames, width) and vectors.shape == (frames, length),
            observations.present.shape == (frames, parts)
            and scores.shape == (self.first_score[-1],),
            leaves.shape == (self.states,) and are_indices(leaves, states),
            stream.variances.shape == (states, width),
        )
        variances = stream.variances[leaves]
        constants = -0.5 * np.log(2 * np.pi * variances).reshape(len(leaves), parts, -1).sum(2)
        absent = np.zeros_like(constants)
        if isinstance(stream, PitchStream):
            weights = np.clip(
                stream.voiced[leaves], SMALLEST_SPACE_WEIGHT, 1 - SMALLEST_SPACE_WEIGHT
            )
            constants, absent = constants + np.log(weights), np.log(1 - weights)
        gaussians = leaves, stream.means, 1 / variances, constants, absent
        frame_data = observations.values, observations.present, vectors.astype(np.float32)
        _add_scores(scores, self.low, self.first_score, *gaussians, *frame_data)


@dataclass(frozen=True, eq=False)
class Durations:
    """Holds each state's p(d) = N(d; m, σ²) (style paper, eq. 2), with d in frames.

    Beyond `tail` deviations, log p(d) goes on as a straight line.
    """

    means: Array  # (N,)
    variances: Array  # (N,)
    tail: float = np.inf
    geometric: bool = False  # if True, p(d) is that of an HMM self-loop with the same mean


@dataclass(frozen=True, eq=False)
class Posterior:
    """Holds the result of an E step: the likelihood, state occupancies and duration moments."""

    log_likelihood: float  # of the utterance, in nats
    occupancy: Occupancy
    moments: Array  # (phones, STATES, 3): Σ γ (1, d, d²) over each state's durations d

    @property
    def edges(self) -> Array:
        """Return the (N + 1,) expected state boundaries, in whole frames."""
        return np.rint(np.r_[0, np.cumsum(self.moments[..., 1])]).astype(np.int64)

    def of_phones(self, chosen: Array) -> "Posterior":
        """Return a copy with weight only on the phones in `chosen`, a (phones,) array of bool."""
        whole, kept = self.occupancy, chosen[self.occupancy.state // STATES]
        occupancy = Occupancy(whole.state[kept], whole.frame[kept], whole.weight[kept])
        return replace(self, occupancy=occupancy, moments=self.moments * chosen[:, None, None])


def forward_backward(
    band: Band, scores: Array, durations: Durations, best_path: bool = False
) -> Posterior:
    """Return the HSMM's posteriors over all segmentations in the band, or the likeliest alone.

    The forward variable is α_j(t) = Σ_d α_j−1(t − d) p_j(d) Π b_j(x_u), over the d frames u before
    t. With `best_path`, the maximum stands for the sum (Viterbi).
    scores: log b_j(x_t) in nats, as `Band.add_scores` fills them.
    """
    lattice = _lattice(band, scores, durations)
    forward = _forward(*lattice, best_path)
    boundaries, moments = _backward(*lattice, forward, best_path)
    occupancy = Occupancy(
        *_occupancy(band.low, band.high, band.first_boundary, boundaries, len(scores))
    )
    if durations.geometric and not best_path:
        moments = _approximate_moments(occupancy.state, occupancy.weight, band.states)
    return Posterior(float(forward[-1]), occupancy, moments.reshape(-1, STATES, 3))


def log_likelihood(band: Band, scores: Array, durations: Durations) -> float:
    """Return log α_N(T) of `forward_backward`, in nats, by the forward pass alone."""
    return float(_forward(*_lattice(band, scores, durations), False)[-1])


def _lattice(
    band: Band, scores: Array, durations: Durations
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """Return the arguments that the forward and backward kernels share."""
    require_fit(
        "the scores, the durations and the band",
        scores.shape == (band.first_score[-1],),
        durations.means.shape == durations.variances.shape == (band.states,),
    )
    distributions = durations.means, durations.variances, durations.tail, durations.geometric
    tables, first_table = _duration_tables(band.low, band.high, *distributions)
    return band.low, band.high, band.first_boundary, scores, band.first_score, tables, first_table


@kernel
def _add_scores(
    scores: Array,
    low: Array,
    first_score: Array,
    leaves: Array,
    means: Array,
    precisions: Array,
    constants: Array,
    absent: Array,
    values: Array,
    present: Array,
    controls: Array,
) -> None:
    length, width, parts = means.shape[1], means.shape[2], present.shape[1]
    mean = np.empty(width, np.float32)
    for j in range(len(leaves)):
        matrix, precision = means[leaves[j]], precisions[j]
        for k in range(first_score[j + 1] - first_score[j]):
            t = low[j] + k
            if length > 1 or k == 0:
                for i in range(width):
                    mean[i] = matrix[0, i]
                for a in range(1, length):
                    control = controls[t, a]
                    if control != 0:
                        for i in range(width):
                            mean[i] += control * matrix[a, i]
            x = values[t]
            if parts == 1:
                distance = np.float32(0)
                for i in range(width):
                    distance += (x[i] - mean[i]) * (x[i] - mean[i]) * precision[i]
                scores[first_score[j] + k] += constants[j, 0] - 0.5 * distance
            else:  # multi-space: a part is one dimension
                for i in range(parts):
                    voiced = constants[j, i] - 0.5 * (x[i] - mean[i]) ** 2 * precision[i]
                    scores[first_score[j] + k] += voiced if present[t, i] else absent[j, i]


@kernel
def _duration_tables(
    low: Array, high: Array, means: Array, variances: Array, tail: float, geometric: bool
) -> tuple[Array, Array]:
    """Return a flat table and its offsets `first`: log p(d) of state j is at `first[j] + d`."""
    first = np.zeros(len(low), np.int64)
    for j in range(len(means)):
        first[j + 1] = first[j] + high[j + 1] - low[j] + 1
    tables = np.empty(first[-1])
    for j in range(len(means)):
        leave = 1 / max(means[j], 1.001)
        log_leave, log_stay = np.log(leave), np.log(1 - leave)
        constant, scale = -0.5 * np.log(2 * np.pi * variances[j]), 1 / np.sqrt(variances[j])
        for d in range(first[j + 1] - first[j]):
            z = abs(d - means[j]) * scale
            gaussian = constant - (0.5 * z * z if z <= tail else tail * (z - 0.5 * tail))
            tables[first[j] + d] = log_leave + (d - 1) * log_stay if geometric else gaussian
    return tables, first


@kernel
def _running_total(scores: Array, first: int, end: int) -> Array:
    totals = np.zeros(end - first + 1)
    for k in range(end - first):
        totals[k + 1] = totals[k] + scores[first + k]
    return totals


@kernel
def _forward(
    low: Array,
    high: Array,
    first_boundary: Array,
    scores: Array,
    first_score: Array,
    tables: Array,
    first_table: Array,
    best_path: bool,
) -> Array:
    """Return log P(frames before t, boundary k at t), at `first_boundary[k] + t - low[k]`."""
    forward = np.zeros(first_boundary[-1])
    terms = np.empty(high[-1] + 1)
    for j in range(len(low) - 1):
        totals = _running_total(scores, first_score[j], first_score[j + 1])
        entering, table = forward[first_boundary[j] :], tables[first_table[j] :]
        earliest = 0
        for end in range(low[j + 1] - low[j], high[j + 1] - low[j] + 1):
            stop, best = min(end, high[j] - low[j] + 1), -np.inf
            for start in range(earliest, stop):
                terms[start] = entering[start] - totals[start] + table[end - start]
                best = max(best, terms[start])
            # log p(d) is concave, so a start that is too early for this end is so for all later
            # ones.
            while terms[earliest] < best - NEGLIGIBLE_NATS:
                earliest += 1
            if not best_path:
                total = 0.0
                for start in range(earliest, stop):
                    if terms[start] > best - NEGLIGIBLE_NATS:
                        total += np.exp(terms[start] - best)
                best += np.log(total)
            forward[first_boundary[j + 1] + end + low[j] - low[j + 1]] = best + totals[end]
    return forward


@kernel
def _backward(
    low: Array,
    high: Array,
    first_boundary: Array,
    scores: Array,
    first_score: Array,
    tables: Array,
    first_table: Array,
    forward: Array,
    best_path: bool,
) -> tuple[Array, Array]:
    """Return the boundary posteriors and each state's duration moments.

    Each boundary's posterior is shared out over the previous boundary, so unlikely ends are
    skipped.
    """
    boundaries, moments = np.zeros(len(forward)), np.zeros((len(low) - 1, 3))
    boundaries[-1] = 1
    for j in range(len(low) - 2, -1, -1):
        totals = _running_total(scores, first_score[j], first_score[j + 1])
        entering, table = forward[first_boundary[j] :], tables[first_table[j] :]
        for end in range(low[j + 1] - low[j], high[j + 1] - low[j] + 1):
            position = first_boundary[j + 1] + end + low[j] - low[j + 1]
            if boundaries[position] < 1e-4 * NEGLIGIBLE_WEIGHT:
                continue
            for start in range(min(end, high[j] - low[j] + 1)):
                share = (
                    entering[start]
                    - totals[start]
                    + table[end - start]
                    + totals[end]
                    - forward[position]
                )
                if share < (-1e-6 if best_path else -NEGLIGIBLE_NATS):
                    continue
                weight = 1.0 if best_path else boundaries[position] * np.exp(share)
                boundaries[first_boundary[j] + start] += weight
                moments[j, 0] += weight
                moments[j, 1] += weight * (end - start)
                moments[j, 2] += weight * (end - start) ** 2
                if best_path:
                    break
    return boundaries, moments


@kernel
def _occupancy(
    low: Array, high: Array, first_boundary: Array, boundaries: Array, most: int
) -> tuple[Array, Array, Array]:
    """Return γ_t(j) = P(boundary j ≤ t) − P(boundary j + 1 ≤ t) as states, frames and weights."""
    states, frames, weights = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    count = 0
    for j in range(len(low) - 1):
        weight = 0.0
        for t in range(low[j], high[j + 1]):
            if t <= high[j]:
                weight += boundaries[first_boundary[j] + t - low[j]]
            if t >= low[j + 1]:
                weight -= boundaries[first_boundary[j + 1] + t - low[j + 1]]
            if weight > NEGLIGIBLE_WEIGHT:
                states[count], frames[count], weights[count] = j, t, weight
                count += 1
    return states[:count], frames[:count], weights[:count]


@kernel
def _approximate_moments(states: Array, weights: Array, count: int) -> Array:
    """Estimate duration moments from frame posteriors in the conventional way.

    A stay from frame a to frame b has the weight (1 − γ_a−1) Π γ_t (1 − γ_b+1).
    """
    moments = np.zeros((count, 3))
    for a in range(len(states)):
        j = states[a]
        run = 1 - weights[a - 1] if a > 0 and states[a - 1] == j else 1.0
        for b in range(a, len(states)):
            run *= weights[b]
            if states[b] != j or run < 1e-12:
                break
            weight = run * (
                max(1 - weights[b + 1], 0.0) if b + 1 < len(states) and states[b + 1] == j else 1.0
            )
            moments[j, 0] += weight
            moments[j, 1] += weight * (b - a + 1)
            moments[j, 2] += weight * (b - a + 1) ** 2
    for j in range(count):
        total = moments[j, 0]
        for power in range(3):
            moments[j, power] /= total
    return moments
