"""Grows one decision tree by minimum description length."""

import math
from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.kernels import kernel, require_fit
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.training.gaussians import GlobalGaussian

# Rows that are summed at once in float32. They fit the processor's cache, and round little.
BLOCK_ROWS = 512
# A child with this many rows gets its totals by subtracting its sibling's from its parent's. With
# fewer rows, summing them is as cheap, and does not inherit the parent's rounding errors.
FEWEST_ROWS_TO_SUBTRACT = 128


@dataclass(frozen=True, eq=False)
class ClusteringProblem:
    """Holds the data and settings for growing one tree over N contexts with Q questions."""

    rows: Array  # (N, 1 + P + 2 D) float32, see `as_rows`
    answers: Array  # (N, ⌈Q / 8⌉) packed bits
    questions: int
    parts: int
    floors: Array  # (D,) in units of the overall variance
    least_occupancy: float
    penalty_factor: float
    first_question: int | None = None  # asked at the root, whatever it gains


@dataclass(frozen=True, eq=False)
class Tree:
    """Holds a grown decision tree and the statistics of its leaves."""

    nodes: Array  # (N, 3) as in `Forest`; the root is node 0 or, without nodes, leaf 0
    totals: Array  # (leaves, columns) each leaf's rows, summed


def as_rows(stats: SufficientStatistics, whole: GlobalGaussian) -> Array:
    """Return statistics as (S, 1 + P + 2 D) float32 rows: occupancy, part counts, Σ γ z, Σ γ z².

    z = (x − μ) / σ is standardised by the global Gaussian, so that float32 is enough.
    """
    cross = stats.cross[:, 0] - stats.counts * whole.means
    squares = stats.squares - whole.means * (stats.cross[:, 0] + cross)
    columns = stats.occupancy[:, None], stats.controls[:, :, 0, 0], cross / np.sqrt(whole.variances)
    return np.hstack([*columns, squares / whole.variances], dtype=np.float32)


def as_statistics(rows: Array, whole: GlobalGaussian) -> SufficientStatistics:
    """Convert rows back into statistics. This is the inverse of `as_rows`."""
    width = len(whole.means)
    counts = rows[:, 1 : -2 * width]
    centred = rows[:, -2 * width : -width] * np.sqrt(whole.variances)
    cross = centred + np.repeat(counts, width // counts.shape[1], axis=1) * whole.means
    squares = rows[:, -width:] * whole.variances + whole.means * (cross + centred)
    return SufficientStatistics(rows[:, 0], counts[:, :, None, None], cross[:, None], squares)


def grow(problem: ClusteringProblem) -> Tree:
    """Grow a tree that clusters contexts under the minimum description length (MDL) criterion.

    A node is split by its best question while, in nats,
    L(yes) + L(no) − L(node) > penalty_factor × parameters / 2 × log Γ,
    where L = −½ Σ_i n log σ_i² is the log likelihood of a node's data under its own Gaussian, and Γ
    the occupancy of the root. After Shinoda and Watanabe, "MDL-based context-dependent subword
    modeling for speech recognition".
    """
    rows, width = problem.rows, len(problem.floors)
    require_fit(
        "the rows, answers and floors",
        rows.ndim == 2 and rows.shape[1] == 1 + problem.parts + 2 * width,
        problem.answers.shape == (len(rows), math.ceil(problem.questions / 8)),
        problem.answers.dtype == np.uint8,
    )
    parameters = 2 * width + (problem.parts if problem.parts > 1 else 0)
    threshold = (
        problem.penalty_factor * parameters / 2 * np.log(max(rows[:, 0].sum(dtype=float), 2))
    )
    nodes: list[list[int]] = []
    totals: list[Array] = []
    everything, asked = np.arange(len(rows)), np.arange(problem.questions)
    pending = [(everything, asked, _totals_if_yes(problem, everything, asked), [0, 0, 0], 0)]
    while pending:
        members, asked, if_yes, parent, side = pending.pop()
        total = rows[members].sum(axis=0, dtype=float)
        gains = _gains(if_yes, total, problem.parts, problem.floors, problem.least_occupancy)
        # Questions that make the same split differ only by rounding, so take the first listed.
        best = int(np.argmax(gains > gains.max() - 1e-2)) if len(gains) else 0
        if problem.first_question is not None and not nodes:
            best = problem.first_question
        elif not len(gains) or gains[best] <= threshold:
            parent[side] = ~len(totals)
            totals.append(total)
            continue
        question = int(asked[best])
        parent[side] = len(nodes)
        nodes.append([question, 0, 0])
        byte, bit = divmod(question, 8)
        yes = (problem.answers[members, byte] >> (7 - bit) & 1).astype(bool)
        alive = np.isfinite(gains)  # a side that is too small here only gets smaller below
        asked, sides = asked[alive], [(members[~yes], 1), (members[yes], 2)]
        (small, small_side), (large, large_side) = sorted(sides, key=lambda side: len(side[0]))
        of_small = _totals_if_yes(problem, small, asked)
        subtract = len(large) >= FEWEST_ROWS_TO_SUBTRACT
        of_large = if_yes[alive] - of_small if subtract else _totals_if_yes(problem, large, asked)
        pending += [
            (large, asked, of_large, nodes[-1], large_side),
            (small, asked, of_small, nodes[-1], small_side),
        ]
    return Tree(np.array(nodes, np.int64).reshape(-1, 3), np.array(totals))


def _totals_if_yes(problem: ClusteringProblem, members: Array, asked: Array) -> Array:
    """Return the (asked, columns) sums of the member rows that answer each question with yes."""
    place_of = np.full((problem.answers.shape[1], 8), -1)
    place_of.flat[asked] = np.arange(len(asked))
    totals = np.zeros((len(asked), problem.rows.shape[1]))
    for start in range(0, len(members), BLOCK_ROWS):
        block = members[start : start + BLOCK_ROWS]
        answers = np.ascontiguousarray(problem.answers[block].T)
        _add_if_yes(answers, problem.rows[block], place_of, totals)
    return totals


@kernel
def _add_if_yes(answers: Array, rows: Array, place_of: Array, totals: Array) -> None:
    """Add each row to the totals of the questions that it answers with yes.

    Questions are taken eight at a time. Rows that answer those alike are summed first, so a row
    costs one addition and not eight.

    answers: (bytes, N) packed. place_of: (bytes, 8), each question's row of `totals`, or −1.
    """
    columns = rows.shape[1]
    sums = np.empty((256, columns), np.float32)
    is_met, met = np.zeros(256, np.bool_), np.empty(256, np.int64)
    for byte in range(len(answers)):
        mask, count = 0, 0
        for bit in range(8):
            if place_of[byte, bit] >= 0:
                mask |= 128 >> bit
        for n in range(len(rows) if mask else 0):
            pattern = answers[byte, n] & mask
            if pattern == 0:
                continue
            if is_met[pattern]:
                for i in range(columns):
                    sums[pattern, i] += rows[n, i]
            else:
                is_met[pattern], met[count] = True, pattern
                count += 1
                for i in range(columns):
                    sums[pattern, i] = rows[n, i]
        for k in range(count):
            pattern = met[k]
            is_met[pattern] = False
            for bit in range(8):
                if pattern & (128 >> bit):
                    place = place_of[byte, bit]
                    for i in range(columns):
                        totals[place, i] += sums[pattern, i]


@kernel
def _gains(if_yes: Array, total: Array, parts: int, floors: Array, least_occupancy: float) -> Array:
    gains, if_no = np.full(len(if_yes), -np.inf), np.empty(len(total))
    whole = _log_likelihood(total, parts, floors)
    for k in range(len(if_yes)):
        yes = if_yes[k]
        if yes[0] >= least_occupancy and total[0] - yes[0] >= least_occupancy:
            for i in range(len(total)):
                if_no[i] = total[i] - yes[i]
            gains[k] = (
                _log_likelihood(yes, parts, floors) + _log_likelihood(if_no, parts, floors) - whole
            )
    return gains


@kernel
def _log_likelihood(row: Array, parts: int, floors: Array) -> float:
    """Return the log likelihood of a row's data under its own Gaussian and space weights.

    Terms that no split changes are left out.
    """
    width, result = len(floors), 0.0
    for part in range(parts):
        count = row[1 + part]
        if count < 1e-2:
            continue
        first, last = part * width // parts, (part + 1) * width // parts
        # Take one log per product of 64 variances. A longer product could overflow.
        for start in range(first, last, 64):
            stop, product = min(start + 64, last), 1.0
            totals, squares = (
                row[1 + parts + start : 1 + parts + stop],
                row[1 + parts + width + start :],
            )
            least = floors[start:stop]
            for i in range(len(totals)):
                variance = (squares[i] - totals[i] * totals[i] / count) / count
                product *= variance if variance > least[i] else least[i]
            result -= 0.5 * count * np.log(product)
        absent = row[0] - count
        if parts > 1 and absent > 1e-2:
            result += count * np.log(count / row[0]) + absent * np.log(absent / row[0])
    return result
