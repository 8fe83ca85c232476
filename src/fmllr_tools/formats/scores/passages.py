"""Cuts a range of bars out of an arrangement, with all that is in force there."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.arrangement import Arrangement, PlayedBar, Stroke
from fmllr_tools.formats.scores.score import Curve, Mark, Score, ScoreNote, bar_range, curve_at

SLIVER = 0.01  # seconds; less of a note than this inside a passage is only rounding


def passage(music: Arrangement, bars: str) -> Arrangement:
    """Return these bars, from time 0.

    A line keeps its other notes, marked as unsung, so that its words sound as in the whole.
    """
    chosen = _stretch(music.bars, bars, music.lines[0].source)
    start, end = chosen[0].start, min(chosen[-1].end, music.seconds)
    instruments = (
        replace(each, strokes=_strokes_within(each.strokes, start, end))
        for each in music.instruments
    )
    lines = (_line_within(line, start, end) for line in music.lines)
    return Arrangement(tuple(lines), tuple(instruments), tuple(chosen)).later(-start)


def whole_stanza(music: Arrangement) -> Arrangement:
    """Give the curves points at both ends, so that none leans into the next stanza's."""
    return replace(music, lines=tuple(_line_within(x, 0.0, music.seconds) for x in music.lines))


def _stretch(played: Sequence[PlayedBar], bars: str, source: str) -> Sequence[PlayedBar]:
    """Find the first time that the music goes from the first bar to the last without leaving them.

    So a repeat that lies within the range is taken, and one that crosses its edge is not. If the
    music always leaves them, as from a first ending to a second, the bars between are kept.
    """
    numbers = [bar.number for bar in played]
    given_first, given_last = bar_range(bars)
    first = min(numbers) if given_first is None else given_first
    last = max(numbers) if given_last is None else given_last
    for number in (number for number in (first, last) if number not in numbers):
        raise FmllrError(
            f"{source}: plays no bar {number}. Give --bars from {min(numbers)} to {max(numbers)}."
        )
    for _, group in groupby(played, lambda bar: first <= bar.number <= last):
        run = list(group)
        own = [bar.number for bar in run]
        if first in own and last in own[own.index(first) :]:
            return run[own.index(first) : len(own) - own[::-1].index(last)]
    start = numbers.index(first)
    if last not in numbers[start:]:
        raise FmllrError(f"{source}: bar {last} is never played after bar {first}. Check --bars.")
    return played[start : numbers.index(last, start) + 1]


def _line_within(line: Score, start: float, end: float) -> Score:
    return replace(
        line,
        notes=tuple(_note_within(note, start, end) for note in line.notes),
        seconds=end,
        loudness=_curve_within(line.loudness, start, end),
        deviation=_curve_within(line.deviation, start, end),
    )


def _note_within(note: ScoreNote, start: float, end: float) -> ScoreNote:
    if start <= note.start and note.end <= end:
        return note
    if min(note.end, end) - max(note.start, start) < SLIVER:
        return replace(note, marks=note.marks | Mark.UNSUNG)
    if (late := start - note.start) > SLIVER:  # tied over the edge, so its attack is past
        bend = tuple((time - late, value) for time, value in note.bend)
        note = replace(note, bend=bend, marks=note.marks & ~(Mark.ACCENT | Mark.STRONG_ACCENT))
    return replace(note, start=max(note.start, start), end=min(note.end, end))


def _strokes_within(strokes: Sequence[Stroke], start: float, end: float) -> tuple[Stroke, ...]:
    """Keep the notes that are held inside. One that is tied over the start is struck there."""
    return tuple(
        Stroke(max(s.start, start), min(s.end, end), min(s.release, end), s.pitch, s.gain)
        for s in strokes
        if s.start < end - SLIVER and (s.start >= start or s.end > start + SLIVER)
    )


def _curve_within(curve: Curve, start: float, end: float) -> Curve:
    if not curve:
        return ()
    inside = (point for point in curve if start < point[0] < end)
    return (start, curve_at(curve, start)), *inside, (end, curve_at(curve, end - SLIVER / 100))
