"""Features as the streams see them: with deltas, and with log F0 absent where unvoiced."""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features


@dataclass(frozen=True, eq=False)
class Observed:
    values: Array  # (T, D) float32
    present: Array  # (T, P) bool: the D dimensions fall in P equal parts, each there or not


def observe(features: Features) -> dict[str, Observed]:
    always = np.ones((len(features.f0), 1), np.bool_)
    voiced = features.f0 > 0
    padded = np.r_[voiced[:1], voiced, voiced[-1:]]
    steady = padded[:-2] & voiced & padded[2:]
    present = np.stack([voiced, steady, steady], axis=1)
    log_f0 = with_deltas(np.log(np.where(voiced, features.f0, 1))[:, None]) * present
    return {
        "mgc": Observed(with_deltas(features.mgc), always),
        "lf0": Observed(log_f0, present),
        "bap": Observed(with_deltas(features.bap), always),
    }


def relative_to_notes(pitch: Observed, timeline: Timeline) -> Observed:
    """Log F0 as an offset from the note or, in speech, from the utterance's mean. Deltas stay as they are."""
    values, voiced = pitch.values.copy(), pitch.present[:, 0]
    if voiced.any():
        values[voiced, 0] -= np.log(timeline.note_hertz[voiced]) if timeline.script.notes else values[voiced, 0].mean()
    return Observed(values, pitch.present)


def with_deltas(static: Array) -> Array:
    """(T, 3 D) float32 by the windows (1), (-0.5, 0, 0.5) and (1, -2, 1), with the edge frames repeated."""
    padded = np.concatenate([static[:1], static, static[-1:]]).astype(np.float32, copy=False)
    before, now, after = padded[:-2], padded[1:-1], padded[2:]
    return np.concatenate([now, 0.5 * (after - before), before + after - 2 * now], axis=1)
