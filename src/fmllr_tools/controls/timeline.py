"""Where each point of an utterance stands in its phone, note and phrase."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.score.tuning import hertz
from fmllr_tools.frontend.script import Script

EMBEDDING_DIMENSIONS = 8
HOLD_SECONDS = 0.75

Embeddings = Mapping[str, Sequence[float]]  # by the name of a phone
Span = tuple[Array, Array]  # (points,) first frames and (points,) ends


@dataclass(frozen=True, eq=False)
class Timeline:
    """The points at which controls are read: every frame, or the middle of every phone."""

    script: Script
    frame_shift: float  # seconds
    edges: Array  # (phones + 1,) boundaries, in frames
    phone: Array  # (points,) the phone of each
    time: Array  # (points,) in frames
    embeddings: Embeddings | None = None

    @classmethod
    def of_frames(
        cls, script: Script, frame_shift: float, edges: Array, embeddings: Embeddings | None = None
    ) -> "Timeline":
        """A point in the middle of each frame, from (phones + 1,) boundaries in frames."""
        phone = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        return cls(script, frame_shift, edges, phone, np.arange(len(phone)) + 0.5, embeddings)

    def by_phone(self) -> "Timeline":
        """The same utterance with a point in the middle of each phone."""
        return self.of_phones(self.script, self.frame_shift, self.edges, self.embeddings)

    @classmethod
    def of_phones(
        cls, script: Script, frame_shift: float, edges: Array, embeddings: Embeddings | None = None
    ) -> "Timeline":
        """A point in the middle of each phone, from (phones + 1,) boundaries in frames."""
        middles = (edges[:-1] + edges[1:]) / 2
        return cls(script, frame_shift, edges, np.arange(len(middles)), middles, embeddings)

    def part(self, points: slice) -> "Timeline":
        """Keep only these points. They still know their places in the whole utterance."""
        return replace(self, phone=self.phone[points], time=self.time[points])

    def since(self, starts: Array) -> Array:
        """(points,) seconds since the frame that `starts` gives for each point."""
        return (self.time - starts) * self.frame_shift

    def position(self, span: Span) -> Array:
        """(points,) from 0 at the start of each point's span to 1 at its end."""
        start, end = span
        return np.clip((self.time - start) / np.maximum(end - start, 1), 0, 1)

    def held_position(self, span: Span) -> Array:
        """As `position`, but it rests at one half in a long span, so that a held note does not
        drift.
        """
        start, end = span
        reach = np.clip((end - start) / 2, 0.5, HOLD_SECONDS / self.frame_shift)
        from_start = np.clip((self.time - start) / reach, 0, 1)
        to_end = np.clip((end - self.time) / reach, 0, 1)
        return (from_start + 1 - to_end) / 2

    @cached_property
    def progress(self) -> Array:
        """(points,) from 0 to 1, counted in phones so as not to depend on their durations."""
        return (self.phone + self._within_phone) / len(self.script.phones)

    @cached_property
    def _within_phone(self) -> Array:
        """The middle of a phone is one half, even if labels give it no frame."""
        start, end = self.phone_span
        return np.where(end > start, self.position(self.phone_span), 0.5)

    @cached_property
    def pauses(self) -> Array:
        """(phones,) of bool."""
        return np.array([phone.is_pause for phone in self.script.phones])

    @cached_property
    def spoken(self) -> Array:
        """(points,) of bool: whether each point lies outside the pauses."""
        return ~self.pauses[self.phone]

    @cached_property
    def phone_span(self) -> Span:
        return self.edges[self.phone], self.edges[self.phone + 1]

    @cached_property
    def phrase_span(self) -> Span:
        """The run of phones between pauses, or the pause itself."""
        firsts = np.flatnonzero(np.r_[True, self.pauses[1:] != self.pauses[:-1], True])
        run = np.searchsorted(firsts, self.phone, "right") - 1
        return self.edges[firsts[run]], self.edges[firsts[run + 1]]

    @cached_property
    def note(self) -> Array:
        """(points,) indices of notes.

        A pause borrows from its nearer side, so controls do not jump.
        """
        notes = np.array([-1 if phone.note is None else phone.note for phone in self.script.phones])
        sung = np.flatnonzero(notes >= 0)
        before = sung[np.maximum(np.searchsorted(sung, self.phone, "right") - 1, 0)]
        after = sung[np.minimum(np.searchsorted(sung, self.phone), len(sung) - 1)]
        return notes[np.where(self._within_phone < 0.5, before, after)]

    @cached_property
    def note_span(self) -> Span:
        """As sung: from the start of the note's nucleus to the end of its last phone."""
        spans = np.zeros((len(self.script.notes), 2))
        for index, phone in enumerate(self.script.phones):
            if phone.note is not None:
                spans[phone.note, 1] = self.edges[index + 1]
                if phone.nucleus:
                    spans[phone.note, 0] = self.edges[index]
        return spans[self.note, 0], spans[self.note, 1]

    @cached_property
    def note_hertz(self) -> Array:
        """(points,) the written pitch, in Hz."""
        return hertz(np.array([note.pitch for note in self.script.notes])[self.note])

    @cached_property
    def note_frames(self) -> Array:
        """(points,) the written length, in frames."""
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

    def embedding(self, offset: int) -> Array:
        """(points, EMBEDDING_DIMENSIONS) of the phone `offset` away; zeros where there is none."""
        known, zeros = self.embeddings or {}, [0.0] * EMBEDDING_DIMENSIONS
        rows = [known.get(phone.name, zeros) for phone in self.script.phones]
        return np.array([zeros, *rows, zeros])[self.phone + 1 + offset]
