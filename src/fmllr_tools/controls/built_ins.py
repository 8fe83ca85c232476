"""The built-in controls, which are computed from a script and its phone times.

They need no column in the corpus table.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import EMBEDDING_DIMENSIONS, Timeline

# Time constant of `phone_onset` and `phone_offset`. It is short, because a neighbouring phone
# colours mostly the frames next to it.
FADE_SECONDS = 0.04


@dataclass(frozen=True)
class BuiltIn:
    """A built-in control: how to compute its values, and what it needs.

    `read` gives (points,) or (points, width) values. `knots` are the default knots of
    `spline:NAME`, in the same unit. Stored voices rely on both, so neither may change once it is
    released.
    """

    read: Callable[[Timeline], Array]
    knots: Sequence[float] = field(default=())
    needs_notes: bool = False
    needs_timing: bool = True
    width: int = 1


def _of_score(read: Callable[[Timeline], Array], knots: Sequence[float]) -> BuiltIn:
    return BuiltIn(read, knots, needs_notes=True, needs_timing=False)


def _embedding(offset: int) -> BuiltIn:
    return BuiltIn(lambda t: t.embedding(offset), needs_timing=False, width=EMBEDDING_DIMENSIONS)


# Spline knots. They lie closest together where the sound changes fastest: in short phones, at small
# intervals and near a boundary.
_QUARTERS = (0, 0.25, 0.5, 0.75, 1)  # for values from 0 to 1
_FRAMES = (4, 8, 16, 32, 64, 128, 256)  # for the length of a phone
_SEMITONES = (-12, -5, -2, 0, 2, 5, 12)  # for the interval between two notes
_SECONDS = (0, 0.03, 0.07, 0.15, 0.4)  # for the time from the edge of a phone or note
_PHRASE_SECONDS = (0, 0.15, 0.5, 1.5)  # for the time from the edge of a phrase
_HERTZ = [round(27.5 * 2 ** (third / 3), 1) for third in range(22)]  # three an octave, A0 to A7

BUILT_INS: Mapping[str, BuiltIn] = {
    "pitch": _of_score(lambda t: t.note_hertz, _HERTZ),
    "duration": _of_score(lambda t: t.note_frames, (16, 32, 64, 128, 256, 512)),
    "interval_in": _of_score(lambda t: t.intervals[t.note], _SEMITONES),
    "interval_out": _of_score(lambda t: t.intervals[t.note + 1], _SEMITONES),
    "note_position": BuiltIn(lambda t: t.held_position(t.note_span), _QUARTERS, needs_notes=True),
    "note_time": BuiltIn(
        lambda t: t.since(t.note_span[0]), (-0.12, -0.05, *_SECONDS), needs_notes=True
    ),
    "note_left": BuiltIn(lambda t: -t.since(t.note_span[1]), _SECONDS, needs_notes=True),
    "phone_position": BuiltIn(lambda t: t.held_position(t.phone_span), _QUARTERS),
    "phone_length": BuiltIn(lambda t: np.maximum(t.phone_span[1] - t.phone_span[0], 1), _FRAMES),
    "phone_time": BuiltIn(lambda t: t.since(t.phone_span[0]), _SECONDS),
    "phone_left": BuiltIn(lambda t: -t.since(t.phone_span[1]), _SECONDS),
    "phone_onset": BuiltIn(lambda t: np.exp(-t.since(t.phone_span[0]) / FADE_SECONDS), _QUARTERS),
    "phone_offset": BuiltIn(lambda t: np.exp(t.since(t.phone_span[1]) / FADE_SECONDS), _QUARTERS),
    "phrase_position": BuiltIn(lambda t: t.position(t.phrase_span), _QUARTERS),
    "phrase_time": BuiltIn(lambda t: t.since(t.phrase_span[0]), _PHRASE_SECONDS),
    "phrase_left": BuiltIn(lambda t: -t.since(t.phrase_span[1]), _PHRASE_SECONDS),
    "previous_phone": _embedding(-1),
    "this_phone": _embedding(0),
    "next_phone": _embedding(1),
}
