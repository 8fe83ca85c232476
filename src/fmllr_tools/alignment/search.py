"""Finds phones without time labels, by a beam-pruned HMM forward-backward with optional pauses.

The search is cheap at any width of band, so it serves the flat start and places the HSMM's band.
"""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.alignment.lattice import NEGLIGIBLE_WEIGHT, Posterior
from fmllr_tools.arrays import Array
from fmllr_tools.kernels import are_indices, kernel, require_fit
from fmllr_tools.model.sufficient_statistics import Occupancy
from fmllr_tools.model.trees import STATES

# Frames scored at once, which bounds the memory of intermediate arrays.
BLOCK_FRAMES = 4096
# The most that one frame's scaled score may trail the best, so no frame can rule a path out.
WORST_FRAME_NATS = 30.0
# The least probability of a voiced or an unvoiced frame, which allows for pitch tracking errors.
UNVOICED_ERROR = 0.02
# Settings tried in turn, cheapest first, until a path reaches the end. Each is (beam in nats, most
# states alive, whether to keep only paths that can still finish).
ATTEMPTS = ((100.0, 400, False), (300.0, 1000, False), (600.0, 1500, True))


@dataclass(frozen=True, eq=False)
class Chain:
    """Describes the N states of an utterance, in order, for `search`."""

    columns: Array  # (N,) each state's column in the matrix of frame scores
    voiced: Array  # (N,) probability of a voiced frame
    lengths: Array  # (N,) mean frames
    presence: Array  # (phones,) prior probability of each phone; no two in a row are below 1


def frame_scores(values: Array, means: Array, variances: Array) -> Array:
    """Return the log likelihood of every frame under every Gaussian, as (T, U) float32 nats.

    log N(x_t; μ_u, σ_u²) = Σ_i (x μ / σ² − ½ x² / σ²) + a constant, computed as a matrix product.
    values: (T, D) frames. means, variances: (U, D).
    """
    centre = means.mean(axis=0)
    means, precisions = means - centre, 1 / variances.astype(float)
    constants = -0.5 * (means**2 * precisions + np.log(2 * np.pi / precisions)).sum(axis=1)
    weights = np.c_[means * precisions, -0.5 * precisions, constants].T.astype(np.float32)
    scores = np.empty((len(values), len(means)), np.float32)
    for start in range(0, len(values), BLOCK_FRAMES):
        block = values[start : start + BLOCK_FRAMES] - centre.astype(np.float32)
        terms = np.hstack([block, block**2, np.ones((len(block), 1), np.float32)], dtype=np.float32)
        np.matmul(terms, weights, out=scores[start : start + BLOCK_FRAMES])
    return scores


def search(
    chain: Chain, scores: Array, voiced: Array, scale: float
) -> tuple[Posterior, bool] | None:
    """Return an HMM's posteriors and whether the end had to be forced, or None if no path fits.

    α_j(t) = (α_j(t−1) stay_j + α_j−1(t−1) step_j + α_j−6(t−1) skip_j) b_j(x_t)^scale, where a state
    of mean length m stays with 1 − 1/m, and a skip passes over an optional phone. A pass that loses
    the last state is tried again with a wider beam.

    scores: (T, U) log likelihoods in nats, as `frame_scores` gives them. voiced: (T,) of bool.
    """
    states = len(chain.columns)
    require_fit(
        "the chain and the scores",
        chain.columns.shape
        == chain.voiced.shape
        == chain.lengths.shape
        == (STATES * len(chain.presence),),
        scores.ndim == 2 and are_indices(chain.columns, scores.shape[-1]),
        voiced.shape == scores.shape[:1] and voiced.dtype == np.bool_,
    )
    weights = np.clip(chain.voiced.astype(float), UNVOICED_ERROR, 1 - UNVOICED_ERROR)
    voicing = np.log(np.stack([1 - weights, weights]))
    # One more state stands for the end. `step[j]` enters j from j − 1, `skip[j]` from before an
    # optional phone.
    stay = np.r_[1 - 1 / np.maximum(chain.lengths, 1.05), 0]
    leave = np.r_[1, 1 - stay[:-1]]
    step, skip = leave.copy(), np.zeros(states + 1)
    step[:-1:STATES] *= chain.presence
    skip[STATES::STATES] = leave[:-1:STATES] * (1 - chain.presence)
    needed = np.cumsum(np.repeat(chain.presence == 1, STATES)[::-1])[::-1]
    needed = np.maximum(needed, STATES - np.arange(states) % STATES)
    emissions = scores, chain.columns, voicing, voiced.astype(np.int64), scale
    for beam, width, force in ATTEMPTS:
        total, forward, first, low = _forward(
            *emissions, stay, step, skip, needed * force, np.exp(-beam), width
        )
        if np.isfinite(total):
            state, frame, weight, entries = _backward(forward, first, low, stay, step, skip)
            visits = np.repeat(entries[:-1:STATES], STATES)
            frames = np.bincount(state, weight, states)
            moments = np.stack([visits, frames, frames**2 / np.maximum(visits, 1e-30)], axis=1)
            occupancy = Occupancy(state, frame, weight)
            return Posterior(total / scale, occupancy, moments.reshape(-1, STATES, 3)), force
    return None


@kernel
def _forward(
    scores: Array,
    columns: Array,
    voicing: Array,
    voiced: Array,
    scale: float,
    stay: Array,
    step: Array,
    skip: Array,
    needed: Array,
    beam: float,
    width: int,
) -> tuple[float, Array, Array, Array]:
    """Return the total log score, the flat array of log α, and its indices `first` and `low`.

    The values for frame t start at `first[t]`, and cover the live states from state `low[t]` on.
    """
    frames, states = len(scores), len(columns)
    forward = np.empty(64 * frames + width, np.float32)
    first, low = np.zeros(frames + 1, np.int64), np.zeros(frames, np.int64)
    pad = STATES + 1  # state j lies at j + pad, and the start at pad - 1
    alpha, reached, fit = np.zeros(states + 2 * pad), np.zeros(states + 1), np.zeros(states)
    alpha[pad - 1], lowest, highest, total = 1.0, -1, -1, 0.0
    for t in range(frames):
        begin, end, best = max(lowest, 0), min(highest + pad + 1, states), -np.inf
        for j in range(begin, end):
            reached[j] = (
                alpha[j + pad] * stay[j] + alpha[j + pad - 1] * step[j] + alpha[j] * skip[j]
            )
            if needed[j] > frames - t:
                reached[j] = 0
            fit[j] = scale * (scores[t, columns[j]] + voicing[voiced[t], j])
            best = max(best, fit[j])
        alpha[pad - 1], peak = 0.0, 0.0
        for j in range(begin, end):
            alpha[j + pad] = reached[j] * np.exp(max(fit[j] - best, -WORST_FRAME_NATS))
            peak = max(peak, alpha[j + pad])
        if peak == 0:
            return -np.inf, forward, first, low
        total += best + np.log(peak)
        lowest, highest = begin, end - 1
        for j in range(begin, end):
            alpha[j + pad] = alpha[j + pad] / peak if alpha[j + pad] > peak * beam else 0.0
        while alpha[lowest + pad] == 0 or alpha[highest + pad] == 0 or highest - lowest >= width:
            if alpha[lowest + pad] <= alpha[highest + pad]:
                alpha[lowest + pad] = 0
                lowest += 1
            else:
                alpha[highest + pad] = 0
                highest -= 1
        low[t], first[t + 1] = lowest, first[t] + highest - lowest + 1
        if first[t + 1] > len(forward):
            grown = np.empty(len(forward) * 3 // 2 + width, np.float32)
            for k in range(first[t]):
                grown[k] = forward[k]
            forward = grown
        for j in range(lowest, highest + 1):
            forward[first[t] + j - lowest] = np.log(alpha[j + pad])
    return (
        total + np.log(alpha[states + pad - 1] * step[states] + alpha[states] * skip[states]),
        forward,
        first,
        low,
    )


@kernel
def _backward(
    forward: Array, first: Array, low: Array, stay: Array, step: Array, skip: Array
) -> tuple[Array, Array, Array, Array]:
    """Propagate γ back frame by frame. Return sparse γ, and how often each state is entered."""
    states, pad = len(stay) - 1, STATES + 1
    state, frame, weight = [0], [0], [0.0]  # placeholders that give the lists their types
    later, now, entries = np.zeros(states + 1), np.zeros(states + 1), np.zeros(states + 1)
    later[states], lowest, highest = 1.0, states, states
    shares, moves = np.empty(3), (0, 1, pad)
    for t in range(len(low) - 1, -1, -1):
        for j in range(lowest, highest + 1):
            if later[j] > 0:
                for k in range(3):
                    position = j - moves[k] - low[t]
                    move = stay[j] if k == 0 else step[j] if k == 1 else skip[j]
                    alive = 0 <= position < first[t + 1] - first[t]
                    shares[k] = (
                        move * np.exp(np.float64(forward[first[t] + position])) if alive else 0.0
                    )
                total = shares[0] + shares[1] + shares[2]
                for k in range(3):
                    if shares[k] > 0:
                        now[j - moves[k]] += later[j] * (shares[k] / total)
                entries[j] += later[j] * ((shares[1] + shares[2]) / total)
                later[j] = 0
        begin, end, lowest, highest = max(lowest - pad, 0), highest + 1, states, 0
        kept = 0.0  # renormalise after pruning, or a long song loses whole frames
        for j in range(begin, end):
            kept += now[j] * (now[j] > NEGLIGIBLE_WEIGHT)
        for j in range(begin, end):
            if now[j] > NEGLIGIBLE_WEIGHT:
                later[j], lowest, highest = now[j] / kept, min(lowest, j), j
                state.append(j)
                frame.append(t)
                weight.append(later[j])
            now[j] = 0
    return np.array(state)[1:], np.array(frame)[1:], np.array(weight)[1:], entries + later
