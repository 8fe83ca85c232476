"""Observation vectors: features with their deltas, and with log F0 absent where unvoiced."""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features


@dataclass(frozen=True, eq=False)
class Observations:
    """One stream's values over T frames, and where they are present.

    The D dimensions fall into P equal parts, and in each frame a part is either present or absent.
    P is 3 for log F0, whose static, delta and delta-delta are each multi-space, and otherwise 1.
    """

    values: Array  # (T, D) float32
    present: Array  # (T, P) bool

    @classmethod
    def complete(cls, values: Array) -> "Observations":
        """Wrap (T, D) float32 values that are present in every frame."""
        return cls(values, np.ones((len(values), 1), np.bool_))


def observe(features: Features) -> dict[str, Observations]:
    """Add deltas to the features, and return the observations of each stream.

    The streams are mgc (T, 3 coefficients), lf0 (T, 3) in log Hz, and bap (T, 3 bands) in dB. A
    delta of log F0 is present only where the frame and both its neighbours are voiced.
    """
    voiced = features.f0 > 0
    padded = np.r_[voiced[:1], voiced, voiced[-1:]]
    steady = padded[:-2] & voiced & padded[2:]
    present = np.stack([voiced, steady, steady], axis=1)
    log_f0 = np.log(np.where(voiced, features.f0, 1))
    return {
        "mgc": Observations.complete(with_deltas(features.mgc)),
        "lf0": Observations(with_deltas(log_f0[:, None]) * present, present),
        "bap": Observations.complete(with_deltas(features.bap)),
    }


def relative_to_notes(pitch: Observations, timeline: Timeline) -> Observations:
    """Normalise log F0 by the written pitch: log F0_t − log(the note's Hz).

    The timeline must have the same T frames. Speech has no notes, so the utterance's mean is
    subtracted instead. Deltas stay as they are.
    """
    values, voiced = pitch.values.copy(), pitch.present[:, 0]
    if voiced.any():
        if timeline.script.notes:
            values[voiced, 0] -= np.log(timeline.note_hertz[voiced])
        else:
            values[voiced, 0] -= values[voiced, 0].mean()
    return Observations(values, pitch.present)


def with_deltas(static: Array) -> Array:
    """Extend (T, D) statics to (T, 3 D) float32 rows (c, Δc, Δ²c), repeating the edge frames.

    Δc_t = (c_t+1 − c_t−1) / 2 (speaker paper, eq. 1) and Δ²c_t = c_t−1 − 2 c_t + c_t+1, which is
    HTS's window and narrower than that paper's eq. 2.
    """
    padded = np.concatenate([static[:1], static, static[-1:]]).astype(np.float32, copy=False)
    before, now, after = padded[:-2], padded[1:-1], padded[2:]
    return np.concatenate([now, 0.5 * (after - before), before + after - 2 * now], axis=1)
