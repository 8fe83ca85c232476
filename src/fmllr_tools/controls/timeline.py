"""Where each point of an utterance stands in its phone, note and phrase."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.score.tuning import hertz
from fmllr_tools.frontend.script import Script

EMBEDDING_DIMENSIONS = 8  # of a phone; few, as each adds a column to the control vector
# `held_position` moves only within this time of either end of a span, so that the middle of a long
# note stays steady.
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
        """Make a timeline with a point in the middle of each frame.

        edges: (phones + 1,) boundaries in frames.
        """
        phone = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        return cls(script, frame_shift, edges, phone, np.arange(len(phone)) + 0.5, embeddings)

    def by_phone(self) -> "Timeline":
        """Make a timeline of the same utterance with a point in the middle of each phone."""
        return self.of_phones(self.script, self.frame_shift, self.edges, self.embeddings)

    @classmethod
    def of_phones(
        cls, script: Script, frame_shift: float, edges: Array, embeddings: Embeddings | None = None
    ) -> "Timeline":
        """Make a timeline with a point in the middle of each phone.

        edges: (phones + 1,) boundaries in frames.
        """
        middles = (edges[:-1] + edges[1:]) / 2
        return cls(script, frame_shift, edges, np.arange(len(middles)), middles, embeddings)

    def part(self, points: slice) -> "Timeline":
        """Keep only these points. They still know their places in the whole utterance."""
        return replace(self, phone=self.phone[points], time=self.time[points])

    def since(self, starts: Array) -> Array:
        """Return the (points,) seconds since the frame that `starts` gives for each point."""
        return (self.time - starts) * self.frame_shift

    def position(self, span: Span) -> Array:
        """Return each point's position in its span, from 0 at the start to 1 at the end."""
        start, end = span
        return np.clip((self.time - start) / np.maximum(end - start, 1), 0, 1)

    def held_position(self, span: Span) -> Array:
        """Return positions as `position` does, but pausing at ½ in the middle of a long span.

        This keeps the sound of a held note from drifting.
        """
        start, end = span
        reach = np.clip((end - start) / 2, 0.5, HOLD_SECONDS / self.frame_shift)
        from_start = np.clip((self.time - start) / reach, 0, 1)
        to_end = np.clip((end - self.time) / reach, 0, 1)
        return (from_start + 1 - to_end) / 2

    @cached_property
    def progress(self) -> Array:
        """Each point's progress through the utterance, from 0 to 1.

        It is counted in phones, so it does not depend on their durations.
        """
        return (self.phone + self._within_phone) / len(self.script.phones)

    @cached_property
    def _within_phone(self) -> Array:
        """Each point's position in its phone. It is ½ if labels give the phone no frame."""
        start, end = self.phone_span
        return np.where(end > start, self.position(self.phone_span), 0.5)

    @cached_property
    def pauses(self) -> Array:
        """Whether each phone is a pause, as (phones,) booleans."""
        return np.array([phone.is_pause for phone in self.script.phones])

    @cached_property
    def spoken(self) -> Array:
        """Whether each point lies outside the pauses, as (points,) booleans."""
        return ~self.pauses[self.phone]

    @cached_property
    def phone_span(self) -> Span:
        """The start and end of each point's phone, in frames."""
        return self.edges[self.phone], self.edges[self.phone + 1]

    @cached_property
    def phrase_span(self) -> Span:
        """The start and end of each point's phrase: the phones between pauses, or a pause."""
        firsts = np.flatnonzero(np.r_[True, self.pauses[1:] != self.pauses[:-1], True])
        run = np.searchsorted(firsts, self.phone, "right") - 1
        return self.edges[firsts[run]], self.edges[firsts[run + 1]]

    @cached_property
    def note(self) -> Array:
        """The index of each point's note, as (points,).

        A point in a pause takes the note on its nearer side, so that controls do not jump.
        """
        notes = np.array([-1 if phone.note is None else phone.note for phone in self.script.phones])
        sung = np.flatnonzero(notes >= 0)
        before = sung[np.maximum(np.searchsorted(sung, self.phone, "right") - 1, 0)]
        after = sung[np.minimum(np.searchsorted(sung, self.phone), len(sung) - 1)]
        return notes[np.where(self._within_phone < 0.5, before, after)]

    @cached_property
    def note_span(self) -> Span:
        """Each point's note as sung: from the start of its nucleus to the end of its last phone."""
        spans = np.zeros((len(self.script.notes), 2))
        for index, phone in enumerate(self.script.phones):
            if phone.note is not None:
                spans[phone.note, 1] = self.edges[index + 1]
                if phone.nucleus:
                    spans[phone.note, 0] = self.edges[index]
        return spans[self.note, 0], spans[self.note, 1]

    @cached_property
    def note_hertz(self) -> Array:
        """The written pitch of each point's note, as (points,) Hz."""
        return hertz(np.array([note.pitch for note in self.script.notes])[self.note])

    @cached_property
    def note_frames(self) -> Array:
        """The written length of each point's note, as (points,) frames."""
        seconds = np.array([note.end - note.start for note in self.script.notes])
        return np.maximum(seconds / self.frame_shift, 1)[self.note]

    @cached_property
    def intervals(self) -> Array:
        """The step into each note, as (notes + 1,) semitones; 0 at both ends and after a pause."""
        steps = np.r_[0, np.diff([note.pitch for note in self.script.notes]), 0]
        for pause, phone in zip(self.pauses, self.script.phones[1:], strict=False):
            if pause and phone.note is not None:
                steps[phone.note] = 0
        return steps

    def embedding(self, offset: int) -> Array:
        """Look up the embedding of the phone that lies `offset` phones from each point's own.

        Returns (points, EMBEDDING_DIMENSIONS), with zeros where there is no such phone or
        embedding.
        """
        known, zeros = self.embeddings or {}, [0.0] * EMBEDDING_DIMENSIONS
        rows = [known.get(phone.name, zeros) for phone in self.script.phones]
        return np.array([zeros, *rows, zeros])[self.phone + 1 + offset]
