"""What every score reader returns, and the step they share: from beats to one melody in seconds."""

import logging
import math
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal

from fmllr_tools import limits
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.errors import FmllrError, listing, suggest

log = logging.getLogger(__name__)

Syllabic = Literal["single", "begin", "middle", "end"]

DEFAULT_TEMPO = 120.0
_SLOWEST, _FASTEST = 1.0, 2000.0
_SAME_BEAT = 1e-6
_SHORTEST_REST = 0.02  # seconds; less is left by rounded tuplets
_HYPHENS = "-‐‑"


@dataclass(frozen=True)
class ScoreOptions:
    """Which line of a score to sing, and how.

    part: a name, or a number from 1. voice: a voice of that part (in MIDI, a channel from 1).
    verse: sung on every pass through a repeat; without it each pass takes the next verse.
    transpose: semitones. tempo: quarter notes a minute at the opening; later changes scale with it.
    """

    part: str | None = None
    voice: str | None = None
    verse: int | None = None
    transpose: float = 0.0
    tempo: float | None = None

    def __post_init__(self) -> None:
        check_options(transpose=self.transpose)
        check_given(verse=self.verse, tempo=self.tempo)


@dataclass(frozen=True)
class ScoreNote:
    """A sounding note. Times are seconds in a `Score`, and quarter notes on the way to one.

    lyric: empty where the note carries on the syllable before it.
    syllabic: the lyric's place in its word. bar: where a message should send the user.
    """

    start: float
    end: float
    pitch: float  # MIDI number
    lyric: str = ""
    syllabic: Syllabic = "single"
    bar: str = ""


@dataclass(frozen=True)
class Score:
    """One melody, repeats written out and ties merged. The gaps between its notes are rests."""

    source: str
    notes: tuple[ScoreNote, ...]
    seconds: float


def perform(
    source: str,
    notes: Sequence[ScoreNote],
    tempos: Iterable[tuple[float, float]],
    beats: float,
    options: ScoreOptions,
) -> Score:
    """The score of `notes`, which are timed in quarter notes, under (beat, tempo) marks."""
    check_note_count(source, len(notes))
    melody = _top_line(notes)
    if not melody:
        raise FmllrError(
            f"{source}: holds no notes to sing. Check the file and the choice of part."
        )
    clock = _Clock(source, tempos, melody[0].start, options.tempo)
    seconds = clock.seconds(max(beats, melody[-1].end))
    if not seconds <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: lasts {seconds:.0f} s, over the limit of {limits.AUDIO_SECONDS} s. "
            "Check its tempo or split it."
        )
    timed: list[ScoreNote] = []
    for note in melody:
        pitch = note.pitch + options.transpose
        if not 0 <= pitch <= 127:
            raise FmllrError(
                f"{source}: {note.bar}: pitch {pitch:g} is outside the MIDI range of 0 to 127. "
                "Check the note and the transposition."
            )
        start = clock.seconds(note.start)
        if timed and start - timed[-1].end < _SHORTEST_REST:
            timed[-1] = replace(timed[-1], end=start)
        timed.append(replace(note, start=start, end=clock.seconds(note.end), pitch=pitch))
    return Score(source, tuple(timed), seconds)


def check_note_count(source: str, count: int) -> None:
    if count > limits.NOTES:
        raise FmllrError(f"{source}: more than the limit of {limits.NOTES} notes. Split the score.")


def check_one_verse(source: str, options: ScoreOptions) -> None:
    if options.verse not in (None, 1):
        raise FmllrError(
            f"{source}: has no verse {options.verse}; this format holds one line of lyrics. "
            "Drop --verse."
        )


def parse_number(text: str | None, what: str, where: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise FmllrError(
            f"{where}: {what} is {(text or '').strip()[:40]!r}, not a usable number. Correct it."
        )
    return value


def clean_lyric(text: str) -> str:
    """Composed Unicode on one line, without control or invisible characters."""
    kept = (
        letter
        for letter in text
        if letter.isspace() or unicodedata.category(letter) not in ("Cc", "Cf")
    )
    return " ".join(unicodedata.normalize("NFC", "".join(kept)).split())


def has_letters(lyric: str) -> bool:
    """Whether there is more to sing than a long-vowel mark, a dash or a sign."""
    return any(letter.isalnum() and letter not in "ーｰ" for letter in lyric)


def syllabic_mark(joins_previous: bool, joins_next: bool) -> Syllabic:
    if joins_previous:
        return "middle" if joins_next else "end"
    return "begin" if joins_next else "single"


def read_hyphens(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Turns hyphens typed after or before a syllable ("twin-", "kle") into syllabic marks."""
    marked = list(notes)
    worded = [index for index, note in enumerate(notes) if has_letters(note.lyric)]
    joins = [False]
    for before, after in pairwise(notes[index] for index in worded):
        by_mark = before.syllabic in ("begin", "middle") and after.syllabic != "begin"
        by_hyphen = _is_spelled(before.lyric) and (
            before.lyric[-1] in _HYPHENS or after.lyric[0] in _HYPHENS
        )
        joins.append(by_mark or by_hyphen)
    joins.append(False)
    for place, index in enumerate(worded):
        lyric = notes[index].lyric
        bare = lyric.strip(_HYPHENS + " ") if _is_spelled(lyric) else lyric
        marked[index] = replace(
            notes[index], lyric=bare, syllabic=syllabic_mark(joins[place], joins[place + 1])
        )
    return marked


def choose_part(
    source: str, names: Sequence[str], lyric_counts: Sequence[int], wanted: str | None
) -> int:
    """The index of the part asked for by name or number, or else of the first with lyrics."""
    if wanted is None:
        sung = [index for index, count in enumerate(lyric_counts) if count] or list(
            range(len(names))
        )
        if len(sung) > 1:
            others = listing(names[index] for index in sung[1:])
            log.warning(
                "%s: singing the part '%s', not %s. Choose with --part.",
                source,
                names[sung[0]],
                others,
            )
        return sung[0]
    numbers = [str(index + 1) for index in range(len(names))]
    for spellings in (names, numbers):
        for index, name in enumerate(spellings):
            if name.casefold() == clean_lyric(wanted).casefold():
                return index
    raise FmllrError(f"{source}: has no part '{wanted}'. {suggest(wanted, names)}")


def choose_voice(
    source: str, voices: Mapping[str, Sequence[ScoreNote]], wanted: str | None
) -> list[ScoreNote]:
    """The voice that is asked for, or else the one with most lyrics.

    Melodies stray into other voices, so those add the syllables that they sing in its rests, and
    all their syllables if these are few and never start with one of its notes.
    """
    if wanted is not None:
        if wanted.strip() not in voices:
            raise FmllrError(
                f"{source}: the part has no voice '{wanted}'. "
                f"Choose from: {listing(sorted(voices))}."
            )
        return list(voices[wanted.strip()])
    if not voices:
        return []
    main = max(sorted(voices), key=lambda name: sum(bool(note.lyric) for note in voices[name]))
    line = _top_line(voices[main])
    starts = [note.start for note in line]
    chosen, left_out = list(voices[main]), []
    for name in sorted(set(voices) - {main}):
        sung = _sung_notes(voices[name])
        under = [bisect_right(starts, note.end - _SAME_BEAT) - 1 for note in sung]
        free = [
            note
            for note, i in zip(sung, under, strict=True)
            if i < 0 or line[i].end <= note.start + _SAME_BEAT
        ]
        strays = 4 * len(sung) <= len(line) and all(
            i < 0 or line[i].start < note.start - _SAME_BEAT
            for note, i in zip(sung, under, strict=True)
        )
        chosen += sung if strays else free
        if not strays and len(free) < len(sung):
            left_out.append(name)
    if left_out:
        log.warning(
            "%s: singing voice %s, not %s. Choose with --voice.", source, main, listing(left_out)
        )
    return sorted(chosen, key=lambda note: note.start)


def _sung_notes(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """The notes with a lyric, and those that carry one on."""
    sung: list[ScoreNote] = []
    for note in _top_line(notes):
        if note.lyric or (sung and sung[-1].end == note.start):
            sung.append(note)
    return sung


def _is_spelled(lyric: str) -> bool:
    """After kana a hyphen is a long-vowel mark, not a join."""
    return not any(
        "\u3040" <= letter <= "\u30ff" or "\uff66" <= letter <= "\uff9f" for letter in lyric
    )


def _top_line(notes: Iterable[ScoreNote]) -> list[ScoreNote]:
    """One note at a time: the top of a chord, with the chord's lyric, cut off by the next note."""
    line: list[ScoreNote] = []
    for note in sorted(notes, key=lambda note: note.start):
        if note.end - note.start <= _SAME_BEAT:
            continue
        if line and note.start - line[-1].start <= _SAME_BEAT:
            lower, top = sorted((line.pop(), note), key=lambda member: member.pitch)
            note = top if top.lyric else replace(top, lyric=lower.lyric, syllabic=lower.syllabic)
        if line and line[-1].end > note.start - _SAME_BEAT:
            line[-1] = replace(line[-1], end=note.start)
        line.append(note)
    return line


class _Clock:
    """Seconds at a beat."""

    def __init__(
        self,
        source: str,
        marks: Iterable[tuple[float, float]],
        first_note: float,
        opening: float | None,
    ):
        by_beat = dict(sorted(marks, key=lambda mark: mark[0]))
        for tempo in by_beat.values():
            if not _SLOWEST <= tempo <= _FASTEST:
                raise FmllrError(
                    f"{source}: a tempo of {tempo:g} cannot be sung. "
                    f"Give {_SLOWEST:g} to {_FASTEST:g} quarter notes a minute."
                )
        early = [tempo for beat, tempo in by_beat.items() if beat <= first_note + _SAME_BEAT]
        if not early and opening is None:
            log.warning(
                "%s: no opening tempo; taking %g. Set one with --tempo.", source, DEFAULT_TEMPO
            )
        by_beat = {0.0: early[0] if early else DEFAULT_TEMPO} | by_beat
        scale = 1.0 if opening is None else opening / (early[-1] if early else DEFAULT_TEMPO)
        self._beats = list(by_beat)
        self._paces = [60 / (tempo * scale) for tempo in by_beat.values()]
        spans = (
            (end - start) * pace
            for (start, end), pace in zip(pairwise(self._beats), self._paces, strict=False)
        )
        self._times = list(accumulate(spans, initial=0.0))

    def seconds(self, beat: float) -> float:
        mark = max(bisect_right(self._beats, beat) - 1, 0)
        return round(self._times[mark] + (beat - self._beats[mark]) * self._paces[mark], 9)
