"""Estimates and removes the differences between speakers, for speaker-adaptive training (SAT).

Speaker r's mean of a state is the average voice's mean plus a shift W_r m. The vector m holds a 1
and the leading principal components of the state's monophone. Since m does not change when the
trees do, trees and variances are learnt from what is left once the shifts are subtracted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.alignment.expectation import SCORED_STREAMS
from fmllr_tools.arrays import Array
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.training.utterances import TrainingUtterance

# W_r m by stream: (speakers, phones, STATES or 1, D).
Shifts = Mapping[str, Array]
# Σ γ / σ² and Σ γ (x − μ) / σ², by stream and speaker: (2, monophone states, D).
Residuals = dict[tuple[str, int], Array]

# Principal components in m. Keeping only the leading ones limits the parameters per speaker.
COMPONENTS = 16
# The ridge penalty, in frames of data. It shrinks the shifts of a speaker who has little data.
RIDGE_FRAMES = 20.0


def regressors(monophones: Stream) -> Array:
    """Return the (phones, STATES, 1 + components) vectors m, from a monophone model's spectrum.

    The first component has unit variance, and the others keep their sizes relative to the first.
    """
    means = monophones.means[:, 0] / np.sqrt(monophones.variances.mean(axis=0))
    centred = (means - means.mean(axis=0)).astype(float)
    axes, singular, _ = np.linalg.svd(centred, full_matrices=False)
    components = (axes * singular)[:, :COMPONENTS] * np.sqrt(len(means)) / max(singular[0], 1e-12)
    rows = np.c_[np.ones(len(means)), components]
    return rows.reshape(STATES, len(means) // STATES, -1).swapaxes(0, 1)


def no_shifts(streams: Mapping[str, Stream], speakers: int, phones: int) -> Shifts:
    """Return shifts of zero for every stream, speaker and monophone state."""
    return {
        name: np.zeros(
            (speakers, phones, 1 if name == "dur" else STATES, stream.variances.shape[1])
        )
        for name, stream in streams.items()
    }


def shifts_along(shifts: Array, item: TrainingUtterance) -> Array:
    """Return the speaker's shift for each state of the utterance, shaped (states, D)."""
    return shifts[item.speaker, item.phones].reshape(-1, shifts.shape[-1])


def as_spoken(
    streams: Mapping[str, Stream], shifts: Shifts, item: TrainingUtterance
) -> tuple[Mapping[str, Stream], Leaves]:
    """Return the streams that alignment uses, shifted to the utterance's speaker.

    The second result is the utterance's leaves, as indices into the returned streams.
    """
    if not shifts:
        return streams, item.leaves
    spoken, own_leaves = {}, {}
    for name in (*SCORED_STREAMS, "dur"):
        leaves = item.leaves[name].ravel()
        stream = streams[name].of_states(leaves)
        means = stream.means + shifts_along(shifts[name], item)[:, None]
        spoken[name] = replace(stream, means=means)
        own_leaves[name] = np.arange(len(leaves)).reshape(item.leaves[name].shape)
    return spoken, own_leaves


def unshifted(stats: SufficientStatistics, shifts: Array) -> SufficientStatistics:
    """Return the statistics of x − b, for (S, D) shifts b: B − n b, and c − 2 b B + n b²."""
    cross = stats.cross[:, 0] - stats.counts * shifts
    squares = stats.squares - shifts * (stats.cross[:, 0] + cross)
    return SufficientStatistics(stats.occupancy, stats.controls, cross[:, None], squares)


def residuals_of(
    name: str,
    batch: Sequence[TrainingUtterance],
    stats: SufficientStatistics,
    stream: Stream,
    leaves: Array,
    phones: int,
) -> Residuals:
    """Sum what the average voice leaves unexplained, by speaker and monophone state.

    stats: a row for each state of each utterance, in order. leaves: the tied state of each row.
    phones: the number of phones in the voice.
    """
    states = batch[0].leaves[name].shape[1]
    spoken = np.concatenate([item.phones for item in batch])
    units = (spoken[:, None] * states + np.arange(states)).ravel()
    speakers = np.repeat(
        [item.speaker for item in batch], [item.leaves[name].size for item in batch]
    )
    errors = stats.cross[:, 0] - stats.counts * stream.means[leaves, 0]
    moments = np.stack([stats.counts, errors], axis=1) / stream.variances[leaves, None]
    residuals = {}
    for speaker in np.unique(speakers).tolist():
        total = np.zeros((phones * states, *moments.shape[1:]))
        np.add.at(total, units[speakers == speaker], moments[speakers == speaker])
        residuals[name, speaker] = total.swapaxes(0, 1)
    return residuals


def add_residuals(first: Residuals, second: Residuals) -> Residuals:
    """Return the sum of two sets of residuals. A missing entry counts as zero."""
    return first | {key: moments + first.get(key, 0) for key, moments in second.items()}


def fitted_shifts(
    residuals: Residuals, inputs: Array, streams: Mapping[str, Stream], speakers: int
) -> Shifts:
    """Return each speaker's shifts W_r m, minus their mean so that the voice stays the average.

    Row i of W_r is the ridge regression (Σ γ m m′ / σ_i² + λ)⁻¹ Σ γ m (x_i − μ_i) / σ_i², which is
    MLLR's (speaker paper, eq. 6) with m for the extended mean. λ is worth RIDGE_FRAMES.
    inputs: (phones, STATES, components) vectors m, as `regressors` gives them.
    """
    shifts = {}
    for name, stream in streams.items():
        units = inputs.mean(axis=1, keepdims=True) if name == "dur" else inputs
        rows = units.reshape(-1, units.shape[2])
        ridge = np.diag(np.r_[1e-6, np.full(rows.shape[1] - 1, RIDGE_FRAMES)])
        penalty = ridge / np.median(stream.variances, axis=0)[:, None, None]
        weights, errors = np.stack(
            [residuals[name, speaker] for speaker in range(speakers)], axis=1
        )
        grams = np.einsum("rud,ua,ub->rdab", weights, rows, rows, optimize=True) + penalty
        targets = np.einsum("rud,ua->rda", errors, rows)
        solved = np.linalg.solve(grams, targets[..., None])[..., 0]
        shifts[name] = np.einsum("pja,rda->rpjd", units, solved - solved.mean(axis=0))
    return shifts
