"""Speaker-adaptive training. Speaker r's mean of a state is the average voice's plus W_r m.

m holds the leading principal components of the state's monophone, and a 1. It does not change when
the trees do, so trees and variances are learnt from what is left once the speakers are taken out.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.sufficient_statistics import Sums
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Stream
from fmllr_tools.training.items import Item

Shifts = Mapping[str, Array]  # by stream: (speakers, phones, STATES or 1, D)
Residuals = dict[
    tuple[str, int], Array
]  # by stream and speaker: (2, phones × states, D), Σ γ / σ² and Σ γ (x − μ) / σ²

COMPONENTS = 16
RIDGE_FRAMES = 20.0


def regressors(monophones: Stream) -> Array:
    """(phones, STATES, 1 + components) from the spectrum of a monophone model."""
    means = monophones.means[:, 0] / np.sqrt(monophones.variances.mean(axis=0))
    axes, spreads, _ = np.linalg.svd((means - means.mean(axis=0)).astype(float), full_matrices=False)
    components = (axes * spreads)[:, :COMPONENTS] * np.sqrt(len(means)) / max(spreads[0], 1e-12)
    return np.c_[np.ones(len(means)), components].reshape(STATES, len(means) // STATES, -1).swapaxes(0, 1)


def no_shifts(streams: Mapping[str, Stream], speakers: int, phones: int) -> Shifts:
    return {
        name: np.zeros((speakers, phones, 1 if name == "dur" else STATES, stream.variances.shape[1]))
        for name, stream in streams.items()
    }


def shifts_along(shifts: Array, item: Item) -> Array:
    """(states of the utterance, D)"""
    return shifts[item.speaker, item.phones].reshape(-1, shifts.shape[-1])


def unshifted(sums: Sums, shifts: Array) -> Sums:
    """The sums of x − shift, for (S, D) shifts."""
    cross = sums.cross[:, 0] - sums.counts * shifts
    return Sums(sums.occupancy, sums.controls, cross[:, None], sums.squares - shifts * (sums.cross[:, 0] + cross))


def residuals_of(name: str, batch: Sequence[Item], sums: Sums, stream: Stream, leaves: Array, phones: int) -> Residuals:
    """From the sums of each state of each utterance, whose tied states are `leaves`."""
    states = batch[0].leaves[name].shape[1]
    units = (np.concatenate([item.phones for item in batch])[:, None] * states + np.arange(states)).ravel()
    speakers = np.repeat([item.speaker for item in batch], [item.leaves[name].size for item in batch])
    moments = np.stack([sums.counts, sums.cross[:, 0] - sums.counts * stream.means[leaves, 0]], axis=1)
    moments /= stream.variances[leaves, None]
    residuals = {}
    for speaker in np.unique(speakers).tolist():
        total = np.zeros((phones * states, *moments.shape[1:]))
        np.add.at(total, units[speakers == speaker], moments[speakers == speaker])
        residuals[name, speaker] = total.swapaxes(0, 1)
    return residuals


def add_residuals(first: Residuals, second: Residuals) -> Residuals:
    return first | {key: moments + first.get(key, 0) for key, moments in second.items()}


def fitted_shifts(residuals: Residuals, inputs: Array, streams: Mapping[str, Stream], speakers: int) -> Shifts:
    """Each speaker's ridge regression, less the speakers' mean, so that the voice stays in their middle."""
    shifts = {}
    for name, stream in streams.items():
        units = inputs.mean(axis=1, keepdims=True) if name == "dur" else inputs
        rows = units.reshape(-1, units.shape[2])
        ridge = np.diag(np.r_[1e-6, np.full(rows.shape[1] - 1, RIDGE_FRAMES)])
        penalty = ridge / np.median(stream.variances, axis=0)[:, None, None]
        weights, targets = np.stack([residuals[name, speaker] for speaker in range(speakers)], axis=1)
        grams = np.einsum("rud,ua,ub->rdab", weights, rows, rows, optimize=True) + penalty
        solved = np.linalg.solve(grams, np.einsum("rud,ua->rda", targets, rows)[..., None])[..., 0]
        shifts[name] = np.einsum("pja,rda->rpjd", units, solved - solved.mean(axis=0))
    return shifts
