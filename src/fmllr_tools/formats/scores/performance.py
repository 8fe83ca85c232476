"""The last step of every score reader: converts beats to seconds and performs the marks."""

import logging
import math
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.arrangement import (
    DRUMS,
    PIANO,
    Arrangement,
    Instrument,
    Stroke,
)
from fmllr_tools.formats.scores.clock import Clock, Timing
from fmllr_tools.formats.scores.lines import top_line
from fmllr_tools.formats.scores.metres import counted_bars
from fmllr_tools.formats.scores.score import (
    SAME_BEAT,
    Curve,
    Mark,
    Score,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    curve_at,
    read_hyphens,
    without_breaths,
)
from fmllr_tools.formats.scores.selection import distinct_names

log = logging.getLogger(__name__)

SHORTEST_REST = 0.02  # seconds; a shorter gap is only what rounded tuplets leave
BREATH_SHARE = 0.35  # a breath mark takes this share of the note before it,
BREATH_SECONDS = 0.28  # but no more than a quick breath needs
# The share of a note's written length that sounds. Portato is staccato with a slur or tenuto.
STACCATO, STACCATISSIMO, PORTATO = 0.5, 0.35, 0.75
SHORTEST_SOUND = 0.09  # seconds that a shortened note keeps, to leave room for its syllable
SLUR_SECONDS = 0.07  # a slur glides for this long on each side of the beat
GLISSANDO_SHARE = 0.6  # a glissando slides over this last share of the note that it leaves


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
    aliases: tuple[str, ...] = ()
    gain: float = 0.0
    verses: tuple[int, ...] = ()


@dataclass(frozen=True)
class PlayedLine:
    """A part of the accompaniment, chords and all, with General MIDI's number for its sound.

    pedal: each beat at which the sustaining pedal moves, and whether it goes down.
    """

    line: Line
    program: int = PIANO
    pedal: Sequence[tuple[float, bool]] = ()


def perform(
    source: str,
    lines: Sequence[Line],
    timing: Timing,
    options: ScoreOptions,
    played: Sequence[PlayedLine] = (),
) -> Arrangement:
    """Time each line that has notes in seconds, sung or played. All share one clock."""
    played = [each for each in played if each.line.notes]
    every = [*lines, *(each.line for each in played)]
    check_note_count(source, max((len(line.notes) for line in every), default=0))
    melodies = [(line, without_breaths(read_hyphens(top_line(line.notes)))) for line in lines]
    melodies = [(line, notes) for line, notes in melodies if notes]
    if not melodies:
        raise FmllrError(
            f"{source}: holds no notes to sing. Check the file and the choice of part."
        )
    timing = timing if options.marks else replace(timing, changes=(), fermatas=())
    clock = Clock(source, timing, min(notes[0].start for _, notes in melodies), options.tempo)
    ends = (note.end for each in played for note in each.line.notes)
    beats = max(timing.beats, *(notes[-1].end for _, notes in melodies), *ends)
    seconds = clock.seconds(beats)
    if not seconds <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: lasts {seconds:.0f} s, over the limit of {limits.AUDIO_SECONDS} s. "
            "Check its tempo or split it."
        )
    if options.marks and (ignored := sorted({name for line in every for name in line.ignored})):
        log.warning("%s: not performed: %s.", source, listing(ignored, 30))
    scores = []
    for line, melody in melodies:
        notes = _in_seconds(source, melody, clock, options.transpose)
        score = Score(
            source,
            tuple(map(_unmarked, notes)),
            seconds,
            line.name,
            line.language,
            aliases=line.aliases,
            gain=line.gain,
            verses=line.verses,
        )
        if options.marks:
            score = replace(
                score,
                notes=tuple(_articulated(notes)),
                loudness=clock.curve(line.loudness),
                deviation=clock.curve(line.deviation),
            )
        scores.append(score)
    names = distinct_names(
        [*(score.name for score in scores), *(each.line.name for each in played)]
    )
    instruments = (
        Instrument(name, _strokes(each, clock, options), each.program, each.line.aliases)
        for name, each in zip(names[len(scores) :], played, strict=True)
    )
    bars = map(clock.bar, timing.bars or counted_bars((), beats))
    return Arrangement(tuple(scores), tuple(instruments), tuple(bars))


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
    source: str, melody: Iterable[ScoreNote], clock: Clock, semitones: float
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


def _strokes(played: PlayedLine, clock: Clock, options: ScoreOptions) -> tuple[Stroke, ...]:
    """Time an instrument's notes, with their dynamics, articulation and pedal."""
    shift, strokes = 0.0 if played.program == DRUMS else options.transpose, []
    for note in sorted(played.line.notes, key=lambda note: note.start):
        start, end, gain = clock.seconds(note.start), clock.seconds(note.end), 0.0
        release = end
        if options.marks:
            release = end = start + (end - start) * _sounding_share(note.marks)
            if (lifted := _pedal_lifted(played.pedal, note.end)) is not None:
                release = clock.seconds(lifted)
            gain = (
                note.gain + note.accent_db + curve_at(played.line.loudness, note.start + SAME_BEAT)
            )
        strokes.append(Stroke(start, end, release, note.pitch + shift, gain))
    return tuple(strokes)


def _pedal_lifted(pedal: Sequence[tuple[float, bool]], beat: float) -> float | None:
    """Return when the pedal next goes up, if it is down just before this beat."""
    moves = bisect_left(pedal, beat - SAME_BEAT, key=lambda move: move[0])
    if not moves or not pedal[moves - 1][1]:
        return None
    return next((pedal[k][0] for k in range(moves, len(pedal)) if not pedal[k][1]), None)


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
