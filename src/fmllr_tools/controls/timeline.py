"""The built-in controls: what a script and its phone times say about each moment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.score.tuning import hertz
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.trees import Tying

PLACE_DIMENSIONS = 8
FADE_SECONDS = 0.04
HOLD_SECONDS = 0.75


@dataclass(frozen=True, eq=False)
class Timeline:
    """Moments of an utterance at which controls are read: every frame, or the middle of every phone."""

    script: Script
    tying: Tying
    frame_shift: float
    edges: Array  # (phones + 1,) frames
    phone: Array  # (moments,) the phone of each
    time: Array  # (moments,) frames

    @classmethod
    def of_frames(cls, script: Script, tying: Tying, frame_shift: float, edges: Array) -> "Timeline":
        phone = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        return cls(script, tying, frame_shift, edges, phone, np.arange(len(phone)) + 0.5)

    @classmethod
    def of_phones(cls, script: Script, tying: Tying, frame_shift: float, edges: Array | None = None) -> "Timeline":
        """Without `edges`, only the controls that are known before timing mean anything."""
        edges = np.arange(len(script.phones) + 1) if edges is None else edges
        return cls(script, tying, frame_shift, edges, np.arange(len(edges) - 1), (edges[:-1] + edges[1:]) / 2)

    def since(self, starts: Array) -> Array:
        """Seconds since the frame that `starts` gives for each moment."""
        return (self.time - starts) * self.frame_shift

    def position(self, span: tuple[Array, Array]) -> Array:
        return np.clip((self.time - span[0]) / np.maximum(span[1] - span[0], 1), 0, 1)

    def held_position(self, span: tuple[Array, Array]) -> Array:
        """As `position`, but the middle of a long span stays at one half, so that a held note does not drift."""
        reach = np.clip((span[1] - span[0]) / 2, 0.5, HOLD_SECONDS / self.frame_shift)
        return (np.clip((self.time - span[0]) / reach, 0, 1) + 1 - np.clip((span[1] - self.time) / reach, 0, 1)) / 2

    @cached_property
    def progress(self) -> Array:
        """0 to 1 along the utterance, counted in phones so that it is known before timing."""
        return (self.phone + self.position(self.phone_span)) / len(self.script.phones)

    @cached_property
    def pauses(self) -> Array:
        return np.array([phone.is_pause for phone in self.script.phones])

    @cached_property
    def phone_span(self) -> tuple[Array, Array]:
        return self.edges[self.phone], self.edges[self.phone + 1]

    @cached_property
    def phrase_span(self) -> tuple[Array, Array]:
        """The run of phones between pauses, or the pause itself."""
        firsts = np.flatnonzero(np.r_[True, self.pauses[1:] != self.pauses[:-1], True])
        run = np.searchsorted(firsts, self.phone, "right") - 1
        return self.edges[firsts[run]], self.edges[firsts[run + 1]]

    @cached_property
    def note(self) -> Array:
        """The note of each moment. A pause borrows from its nearer side, so that controls do not jump."""
        notes = np.array([-1 if phone.note is None else phone.note for phone in self.script.phones])
        sung = np.flatnonzero(notes >= 0)
        before = sung[np.maximum(np.searchsorted(sung, self.phone, "right") - 1, 0)]
        after = sung[np.minimum(np.searchsorted(sung, self.phone), len(sung) - 1)]
        return notes[np.where(self.position(self.phone_span) < 0.5, before, after)]

    @cached_property
    def note_spans(self) -> Array:
        """(notes, 2) frames as sung: from the start of each note's nucleus to the end of its last phone."""
        spans = np.zeros((len(self.script.notes), 2))
        for index, phone in enumerate(self.script.phones):
            if phone.note is not None:
                spans[phone.note, 1] = self.edges[index + 1]
                if phone.nucleus:
                    spans[phone.note, 0] = self.edges[index]
        return spans

    @cached_property
    def note_span(self) -> tuple[Array, Array]:
        return self.note_spans[self.note, 0], self.note_spans[self.note, 1]

    @cached_property
    def note_hertz(self) -> Array:
        return hertz(np.array([note.pitch for note in self.script.notes])[self.note])

    @cached_property
    def note_frames(self) -> Array:
        seconds = np.array([note.end - note.start for note in self.script.notes])
        return np.maximum(seconds / self.frame_shift, 1)[self.note]

    @cached_property
    def intervals(self) -> Array:
        """(notes + 1,) semitones into each note; 0 at either end and across a pause."""
        steps = np.r_[0, np.diff([note.pitch for note in self.script.notes]), 0]
        for pause, phone in zip(self.pauses, self.script.phones[1:], strict=False):
            if pause and phone.note is not None:
                steps[phone.note] = 0
        return steps

    def place(self, offset: int) -> Array:
        """(moments, PLACE_DIMENSIONS): where the phone `offset` away lies in acoustic space."""
        nowhere = [0.0] * PLACE_DIMENSIONS
        names = (self.tying.phone_map.get(phone.name, phone.name) for phone in self.script.phones)
        places = np.array([nowhere, *(self.tying.places.get(name, nowhere) for name in names), nowhere])
        return places[self.phone + 1 + offset]


@dataclass(frozen=True)
class BuiltIn:
    read: Callable[[Timeline], Array]
    knots: Sequence[float] = field(default=())
    needs_notes: bool = False
    needs_timing: bool = True
    width: int = 1


def _of_score(read: Callable[[Timeline], Array], knots: Sequence[float]) -> BuiltIn:
    return BuiltIn(read, knots, needs_notes=True, needs_timing=False)


def _place(offset: int) -> BuiltIn:
    return BuiltIn(lambda t: t.place(offset), needs_timing=False, width=PLACE_DIMENSIONS)


_QUARTERS = (0, 0.25, 0.5, 0.75, 1)
_FRAMES = (4, 8, 16, 32, 64, 128, 256)
_SEMITONES = (-12, -5, -2, 0, 2, 5, 12)
_SECONDS = (0, 0.03, 0.07, 0.15, 0.4)
_PHRASE_SECONDS = (0, 0.15, 0.5, 1.5)

BUILT_INS: Mapping[str, BuiltIn] = {
    "pitch": _of_score(lambda t: t.note_hertz, [round(27.5 * 2 ** (third / 3), 1) for third in range(22)]),
    "duration": _of_score(lambda t: t.note_frames, (16, 32, 64, 128, 256, 512)),
    "interval_in": _of_score(lambda t: t.intervals[t.note], _SEMITONES),
    "interval_out": _of_score(lambda t: t.intervals[t.note + 1], _SEMITONES),
    "note_position": BuiltIn(lambda t: t.held_position(t.note_span), _QUARTERS, needs_notes=True),
    "note_time": BuiltIn(lambda t: t.since(t.note_span[0]), (-0.12, -0.05, *_SECONDS), needs_notes=True),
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
    "previous_phone": _place(-1),
    "this_phone": _place(0),
    "next_phone": _place(1),
}
