"""The last step of every score reader: converts beats to seconds and performs the marks."""

import logging
import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.lines import top_line
from fmllr_tools.formats.scores.score import (
    SAME_BEAT,
    Curve,
    Mark,
    Score,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    read_hyphens,
    without_breaths,
)

log = logging.getLogger(__name__)

DEFAULT_TEMPO = 120.0  # quarter notes a minute, which is also MIDI's default
SLOWEST, FASTEST = 1.0, 2000.0  # quarter notes a minute; a tempo outside these is a mistake
SHORTEST_REST = 0.02  # seconds; a shorter gap is only what rounded tuplets leave
FERMATA_SHARE = 0.75  # a fermata adds this share of its note's length,
FERMATA_SECONDS = 2.0  # but no more than this, so that a long note does not drag
BREATH_SHARE = 0.35  # a breath mark takes this share of the note before it,
BREATH_SECONDS = 0.28  # but no more than a quick breath needs
# The share of a note's written length that sounds. Portato is staccato with a slur or tenuto.
STACCATO, STACCATISSIMO, PORTATO = 0.5, 0.35, 0.75
SHORTEST_SOUND = 0.09  # seconds that a shortened note keeps, to leave room for its syllable
SLUR_SECONDS = 0.07  # a slur glides for this long on each side of the beat
GLISSANDO_SHARE = 0.6  # a glissando slides over this last share of the note that it leaves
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
    """

    tempos: Sequence[tuple[float, float]]
    beats: float
    changes: Sequence[TempoChange] = ()
    fermatas: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Line:
    """One melody before it is performed: like a `Score`, but timed in quarter notes.

    `ignored` names the marks that are written in the line but are not performed.
    """

    name: str
    notes: Sequence[ScoreNote]
    language: str | None = None
    loudness: Curve = ()
    deviation: Curve = ()
    ignored: Collection[str] = ()


def perform(
    source: str, lines: Sequence[Line], timing: Timing, options: ScoreOptions
) -> list[Score]:
    """Turn each line that has notes into a score timed in seconds. All share one clock."""
    check_note_count(source, max((len(line.notes) for line in lines), default=0))
    melodies = [(line, without_breaths(read_hyphens(top_line(line.notes)))) for line in lines]
    melodies = [(line, notes) for line, notes in melodies if notes]
    if not melodies:
        raise FmllrError(
            f"{source}: holds no notes to sing. Check the file and the choice of part."
        )
    timing = timing if options.marks else Timing(timing.tempos, timing.beats)
    clock = _Clock(source, timing, min(notes[0].start for _, notes in melodies), options.tempo)
    seconds = clock.seconds(max(timing.beats, *(notes[-1].end for _, notes in melodies)))
    if not seconds <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: lasts {seconds:.0f} s, over the limit of {limits.AUDIO_SECONDS} s. "
            "Check its tempo or split it."
        )
    if options.marks and (ignored := sorted({name for line in lines for name in line.ignored})):
        log.warning("%s: not performed: %s.", source, listing(ignored, 30))
    scores = []
    for line, melody in melodies:
        notes = _in_seconds(source, melody, clock, options.transpose)
        score = Score(source, tuple(map(_unmarked, notes)), seconds, line.name, line.language)
        if options.marks:
            score = replace(
                score,
                notes=tuple(_articulated(notes)),
                loudness=clock.curve(line.loudness),
                deviation=clock.curve(line.deviation),
            )
        scores.append(score)
    return scores


def eased(points: Sequence[tuple[float, float]], shapes: Sequence[str]) -> Curve:
    """Join points with curves, approximated by straight pieces.

    `shapes` has the shape of each stretch: "line", "in" (starts slowly) or "out" (ends slowly). Any
    other shape, or none, is an S curve.
    """
    curve = list(points[:1])
    for number, ((start, first), (end, last)) in enumerate(pairwise(points)):
        shape = shapes[number] if number < len(shapes) else ""
        for step in range(1, 12) if shape != "line" and first != last else ():
            angle = math.pi / 2 * step / 12
            share = {"in": 1 - math.cos(angle), "out": math.sin(angle)}.get(
                shape, math.sin(angle) ** 2
            )
            curve.append((start + (end - start) * step / 12, first + (last - first) * share))
        curve.append((end, last))
    return tuple(curve)


def _in_seconds(
    source: str, melody: Iterable[ScoreNote], clock: "_Clock", semitones: float
) -> list[ScoreNote]:
    """Convert the notes' times to seconds, and transpose them by `semitones`."""
    timed: list[ScoreNote] = []
    for note in melody:
        pitch = note.pitch + semitones
        if not 0 <= pitch <= 127:
            raise FmllrError(
                f"{source}: {note.bar}: pitch {pitch:g} is outside the MIDI range of 0 to 127. "
                "Check the note and the transposition."
            )
        start = clock.seconds(note.start)
        if timed and start - timed[-1].end < SHORTEST_REST:
            timed[-1] = replace(timed[-1], end=start)
        timed.append(replace(note, start=start, end=clock.seconds(note.end), pitch=pitch))
    return timed


def _unmarked(note: ScoreNote) -> ScoreNote:
    """Remove a note's expression, keeping only the marks that are about its lyric."""
    of_words = note.marks & (Mark.HOLDS | Mark.MAY_JOIN)
    return replace(note, marks=of_words, gain=0.0, bend=(), vibrato=None)


def _articulated(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Apply articulation: staccatos and breaths shorten a note; slurs and glissandos bend it."""
    made = list(notes)
    for index, (note, following) in enumerate(pairwise([*notes, None])):
        assert note is not None
        length = note.end - note.start
        gap = following.start - note.end if following else math.inf
        sounding = length * _sounding_share(note.marks)
        if Mark.BREATH in note.marks:
            sounding = min(sounding, length + gap - min(BREATH_SHARE * length, BREATH_SECONDS))
        sounding = max(sounding, SHORTEST_SOUND)
        if length - sounding >= SHORTEST_REST:
            marks = note.marks if gap else note.marks | Mark.SHORTENED
            made[index] = replace(made[index], end=round(note.start + sounding, 9), marks=marks)
        elif following and not gap and not following.bend and following.pitch != note.pitch:
            made[index + 1] = replace(following, bend=_bend_into(note, following))
    return made


def _sounding_share(marks: Mark) -> float:
    if Mark.STACCATISSIMO in marks:
        return STACCATISSIMO
    if Mark.STACCATO in marks:
        return PORTATO if marks & (Mark.SLUR | Mark.TENUTO) else STACCATO
    return 1.0


def _bend_into(note: ScoreNote, following: ScoreNote) -> Curve:
    """Return the pitch bend with which a slur or glissando leads into `following`."""
    interval, length = note.pitch - following.pitch, note.end - note.start
    if Mark.GLISSANDO in note.marks:
        return (-GLISSANDO_SHARE * length, interval), (0.0, 0.0)
    if Mark.SLUR in note.marks:
        reach = min(SLUR_SECONDS, length / 4, (following.end - following.start) / 4)
        return eased([(-reach, interval), (reach, 0.0)], ())
    return ()


class _Clock:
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
        mark = max(bisect_right(self._beats, beat) - 1, 0)
        return round(self._times[mark] + (beat - self._beats[mark]) * self._paces[mark], 9)

    def curve(self, points: Curve) -> Curve:
        return tuple((self.seconds(beat), value) for beat, value in points)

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
