"""The clock that all parts share: from quarter notes to seconds."""

import logging
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.arrangement import PlayedBar
from fmllr_tools.formats.scores.metres import BarSpan
from fmllr_tools.formats.scores.score import SAME_BEAT, Curve

log = logging.getLogger(__name__)

DEFAULT_TEMPO = 120.0  # quarter notes a minute, which is also MIDI's default
SLOWEST, FASTEST = 1.0, 2000.0  # quarter notes a minute; a tempo outside these is a mistake
FERMATA_SHARE = 0.75  # a fermata adds this share of its note's length,
FERMATA_SECONDS = 2.0  # but no more than this, so that a long note does not drag
STEPS_A_CHANGE = 32  # steps of constant tempo that stand in for one gradual change


class TempoChange(NamedTuple):
    """A ritardando or an accelerando.

    Between the beats `start` and `end`, the factor on the tempo moves linearly from `first` to
    `last`.
    """

    start: float
    end: float
    first: float
    last: float


@dataclass(frozen=True)
class Timing:
    """The timing that all parts share, with times in quarter notes.

    tempos: (beat, quarter notes a minute).
    beats: the length of the piece.
    fermatas: the (start, end) of each held note.
    bars: as they are played. Without them, the piece is in common time.
    """

    tempos: Sequence[tuple[float, float]]
    beats: float
    changes: Sequence[TempoChange] = ()
    fermatas: Sequence[tuple[float, float]] = ()
    bars: Sequence[BarSpan] = ()


class Clock:
    """Converts beats to seconds, following the tempos, gradual changes and fermatas."""

    def __init__(self, source: str, timing: Timing, first_note: float, opening: float | None):
        by_beat = dict(sorted(timing.tempos, key=lambda mark: mark[0]))
        for tempo in by_beat.values():
            if not SLOWEST <= tempo <= FASTEST:
                raise FmllrError(
                    f"{source}: a tempo of {tempo:g} cannot be sung. "
                    f"Give {SLOWEST:g} to {FASTEST:g} quarter notes a minute."
                )
        early = [tempo for beat, tempo in by_beat.items() if beat <= first_note + SAME_BEAT]
        if not early and opening is None:
            log.warning(
                "%s: no opening tempo; taking %g. Set one with --tempo.", source, DEFAULT_TEMPO
            )
        by_beat = {0.0: early[0] if early else DEFAULT_TEMPO} | by_beat
        scale = 1.0 if opening is None else opening / (early[-1] if early else DEFAULT_TEMPO)
        steps = {
            change.start + (change.end - change.start) * step / STEPS_A_CHANGE
            for change in timing.changes
            for step in range(STEPS_A_CHANGE + 1)
        }
        marked = list(by_beat)
        self._beats = sorted({*marked, *steps, *(b for span in timing.fermatas for b in span)})
        self._paces = [  # seconds a quarter note
            60 / (by_beat[marked[max(bisect_right(marked, beat) - 1, 0)]] * scale)
            for beat in self._beats
        ]
        for start, end, first, last in timing.changes:
            for k in self._between(start, end):
                share = ((self._beats[k] + self._beats[k + 1]) / 2 - start) / (end - start)
                self._paces[k] /= first + (last - first) * share
        self._unheld_paces = list(self._paces)
        for start, end in _merge_fermatas(timing.fermatas):
            for k in self._between(start, end):
                most = FERMATA_SECONDS / (end - start)
                self._paces[k] += min(FERMATA_SHARE * self._paces[k], most)
        spans = (
            (end - start) * pace
            for (start, end), pace in zip(pairwise(self._beats), self._paces, strict=False)
        )
        self._times = list(accumulate(spans, initial=0.0))

    def seconds(self, beat: float) -> float:
        """Return the time of a beat."""
        mark = self._mark_before(beat)
        return round(self._times[mark] + (beat - self._beats[mark]) * self._paces[mark], 9)

    def curve(self, points: Curve) -> Curve:
        """Convert a curve's times."""
        return tuple((self.seconds(beat), value) for beat, value in points)

    def bar(self, span: BarSpan) -> PlayedBar:
        """Convert a bar's times, and find its beat."""
        beats, pace = (
            span.metre.beats,
            self._unheld_paces[self._mark_before(span.start + SAME_BEAT)],
        )
        quarters = span.metre.quarters / beats
        times = self.seconds(span.start), self.seconds(span.end)
        return PlayedBar(span.number, *times, quarters * pace, beats, span.missing / quarters)

    def _mark_before(self, beat: float) -> int:
        return max(bisect_right(self._beats, beat) - 1, 0)

    def _between(self, start: float, end: float) -> range:
        first, last = (bisect_left(self._beats, beat - SAME_BEAT / 1000) for beat in (start, end))
        return range(first, min(last, len(self._beats) - 1))


def _merge_fermatas(fermatas: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Merge overlapping fermatas into the time that they share.

    The parts' fermatas may start at different times.
    """
    spans: list[tuple[float, float]] = []
    for start, end in sorted(span for span in fermatas if span[1] - span[0] > SAME_BEAT):
        if spans and start < spans[-1][1] - SAME_BEAT:
            end = min(end, spans.pop()[1])
        spans.append((start, end))
    return spans
