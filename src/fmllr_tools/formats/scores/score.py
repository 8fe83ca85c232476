"""What every score reader returns, and the small steps that they share."""

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from itertools import pairwise
from typing import Literal, NamedTuple

from fmllr_tools import limits
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.errors import FmllrError

Syllabic = Literal["single", "begin", "middle", "end"]
Curve = tuple[tuple[float, float], ...]  # times and values, with straight lines between

STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}  # semitones above C
# The length of each type of note, in quarter notes.
QUARTERS = {
    "long": 16,
    "breve": 8,
    "whole": 4,
    "half": 2,
    "quarter": 1,
    "eighth": 0.5,
    "16th": 0.25,
    "32nd": 0.125,
}
SAME_BEAT = 1e-6  # quarter notes; times that are closer than this differ only by rounding
ALL = "all"  # as a part or a verse
_HYPHENS = "-‐‑"
_ELISIONS = dict.fromkeys(range(0xE550, 0xE553), " ")  # the ties of music fonts, after SMuFL
_BREATH = re.compile(r"[(\[]?br\d?[)\]]?|[(\[]breath[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class ScoreOptions:
    """What to sing of a score, and how.

    part: a name, a number from 1, or "all"; or a list of these.
    voice: of that part (in MIDI, a channel from 1).
    verse: sung on every pass through a repeat; without it each pass takes the next verse. "all"
        goes through the piece as often as its verses need.
    transpose: semitones. tempo: quarter notes a minute at the opening; later changes scale with it.
    marks: whether dynamics, articulation, bends and the like are performed.
    bars: such as "9-16", "9-" or "9". accompaniment: whether the parts without words are played.
    count_in: whether a bar of clicks comes first.
    """

    part: str | Sequence[str] | None = None
    voice: str | None = None
    verse: int | Literal["all"] | None = None
    transpose: float = 0.0
    tempo: float | None = None
    marks: bool = True
    bars: str | None = None
    accompaniment: bool = False
    count_in: bool = False

    def __post_init__(self) -> None:
        check_options(transpose=self.transpose)
        check_given(verse=None if self.verse == ALL else self.verse, tempo=self.tempo)
        if self.bars is not None:
            bar_range(self.bars)
        if not isinstance(self.part, str | None):
            object.__setattr__(self, "part", tuple(map(str, self.part)) or None)

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts that are named."""
        return (self.part,) if isinstance(self.part, str) else tuple(self.part or ())

    @property
    def one_verse(self) -> int | None:
        """The verse that is named, if it is a single one."""
        return None if isinstance(self.verse, str) else self.verse


def bar_range(text: str) -> tuple[int | None, int | None]:
    """Read the first and last bar of `9-16`, `9-`, `-16` or `9`. An end that is open is None."""
    found = re.fullmatch(r"\s*(\d{1,6})?\s*([-–—:]|\.\.)?\s*(\d{1,6})?\s*", str(text))
    if found and (found[2] or not found[3]) and (found[1] or found[3]):
        ends = found[1], found[3] if found[2] else found[1]
        first, last = (None if end is None else int(end) for end in ends)
        if first is None or last is None or first <= last:
            return first, last
    raise FmllrError(f"--bars {text}: not a range of bars. Write it like 9-16, 9- or 9.")


class Mark(Flag):
    """The marks on a note. A slur, a glissando and a breath lead on to the next note."""

    NONE = 0
    STACCATO = auto()
    STACCATISSIMO = auto()
    TENUTO = auto()
    ACCENT = auto()
    STRONG_ACCENT = auto()
    BREATH = auto()
    SLUR = auto()
    GLISSANDO = auto()
    SHORTENED = auto()  # the rest after the note comes from a staccato or breath mark
    HOLDS = auto()  # the note takes no new syllable, even if the word has one left
    MAY_JOIN = auto()  # the file does not tell whether its word goes on
    UNSUNG = auto()  # it lies outside the passage, and only helps to pronounce the words


_ACCENTS_DB = {Mark.ACCENT: 4.0, Mark.STRONG_ACCENT: 6.5}  # about one and two dynamic marks


class Vibrato(NamedTuple):
    """A note's vibrato, in UTAU's terms.

    The fades are shares of the vibrato's length, and the drift is a share of its depth.
    """

    share: float  # of the note, up to its end
    period: float  # seconds
    depth: float  # semitones each way
    fade_in: float = 0.0
    fade_out: float = 0.0
    phase: float = 0.0  # periods
    drift: float = 0.0


@dataclass(frozen=True)
class ScoreNote:
    """A sounding note. Times are seconds in a `Score`, and quarter notes on the way to one.

    lyric: empty where the note carries on the syllable before it.
    syllabic: the lyric's place in its word. bar: where a message should send the user.
    phones: those that the file gives for the lyric. gain: dB.
    bend: semitones from the note's pitch, at seconds from its start; it may start before it.
    """

    start: float
    end: float
    pitch: float  # MIDI number
    lyric: str = ""
    syllabic: Syllabic = "single"
    bar: str = ""
    marks: Mark = Mark.NONE
    phones: tuple[str, ...] = ()
    gain: float = 0.0
    bend: Curve = ()
    vibrato: Vibrato | None = None

    @property
    def accent_db(self) -> float:
        """How much louder an accent makes the note's start."""
        return max((db for mark, db in _ACCENTS_DB.items() if mark in self.marks), default=0.0)


@dataclass(frozen=True)
class Score:
    """One melody, repeats written out and ties merged. The gaps between its notes are rests.

    name: of its part. language: of its lyrics, if the file tells it.
    loudness: dB from mezzo-forte. deviation: semitones added to all that is sung.
    aliases: its part's name, number and id. gain: dB, as the file's mixer has it.
    verses: the numbers of those that are written for it, in a format that has them.
    """

    source: str
    notes: tuple[ScoreNote, ...]
    seconds: float
    name: str = ""
    language: str | None = None
    loudness: Curve = ()
    deviation: Curve = ()
    aliases: tuple[str, ...] = ()
    gain: float = 0.0
    verses: tuple[int, ...] = ()

    def sung(self) -> "Score":
        """Return the score without the notes that lie outside its passage."""
        return replace(self, notes=tuple(n for n in self.notes if Mark.UNSUNG not in n.marks))

    def later(self, seconds: float) -> "Score":
        """Return the score after so much silence."""

        def moved(time: float) -> float:
            return round(time + seconds, 9)  # so that notes that met still meet

        return replace(
            self,
            notes=tuple(replace(n, start=moved(n.start), end=moved(n.end)) for n in self.notes),
            seconds=moved(self.seconds),
            loudness=tuple((moved(time), value) for time, value in self.loudness),
            deviation=tuple((moved(time), value) for time, value in self.deviation),
        )

    def faster(self, speed: float) -> "Score":
        """Return the score played `speed` times as fast."""

        def curve(points: Curve) -> Curve:
            return tuple((time / speed, value) for time, value in points)

        notes = tuple(
            replace(note, start=note.start / speed, end=note.end / speed, bend=curve(note.bend))
            for note in self.notes
        )
        return replace(
            self,
            notes=notes,
            seconds=self.seconds / speed,
            loudness=curve(self.loudness),
            deviation=curve(self.deviation),
        )


def curve_at(curve: Curve, time: float) -> float:
    """Read a curve, which is level beyond its ends, or 0 if empty. A step counts from its time."""
    after = bisect_right(curve, time, key=lambda point: point[0])
    if not 0 < after < len(curve):
        return curve[-1 if after else 0][1] if curve else 0.0
    (start, first), (end, last) = curve[after - 1 : after + 1]
    return first + (last - first) * (time - start) / (end - start)


def check_note_count(source: str, count: int) -> None:
    """Refuse a score that has more notes than the limit."""
    if count > limits.NOTES:
        raise FmllrError(f"{source}: more than the limit of {limits.NOTES} notes. Split the score.")


def check_one_verse(source: str, options: ScoreOptions) -> None:
    """Refuse any verse but the first, for a format that holds one line of lyrics."""
    if options.one_verse not in (None, 1):
        raise FmllrError(
            f"{source}: has no verse {options.verse}; this format holds one line of lyrics. "
            "Drop --verse."
        )


def parse_number(text: str | None, what: str, where: str) -> float:
    """Parse a number with a decimal point or comma, or raise an error naming `what` and `where`."""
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
    """Return text as composed Unicode on one line, without control or invisible characters."""
    kept = (
        letter
        for letter in text.translate(_ELISIONS)
        if letter.isspace() or unicodedata.category(letter) not in ("Cc", "Cf")
    )
    return " ".join(unicodedata.normalize("NFC", "".join(kept)).split())


def has_letters(lyric: str) -> bool:
    """Whether there is more to sing than a long-vowel mark, a dash or a sign."""
    return any(letter.isalnum() and letter not in "ーｰ" for letter in lyric)


def syllabic_mark(joins_previous: bool, joins_next: bool) -> Syllabic:
    """Return a syllable's place in its word, given which of its neighbours it joins."""
    if joins_previous:
        return "middle" if joins_next else "end"
    return "begin" if joins_next else "single"


def read_hyphens(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Turn hyphens typed after or before a syllable ("twin-", "kle") into syllabic marks."""
    marked = list(notes)
    worded = [index for index, note in enumerate(notes) if has_letters(note.lyric)]
    joins = [False]
    for before, after in pairwise(notes[index] for index in worded):
        by_mark = before.syllabic in ("begin", "middle") and after.syllabic != "begin"
        by_hyphen = _has_no_kana(before.lyric) and (
            before.lyric[-1] in _HYPHENS or after.lyric[0] in _HYPHENS
        )
        joins.append(by_mark or by_hyphen)
    joins.append(False)
    for place, index in enumerate(worded):
        lyric = notes[index].lyric
        bare = lyric.strip(_HYPHENS + " ") if _has_no_kana(lyric) else lyric
        marked[index] = replace(
            notes[index], lyric=bare, syllabic=syllabic_mark(joins[place], joins[place + 1])
        )
    return marked


def without_breaths(notes: Iterable[ScoreNote]) -> list[ScoreNote]:
    """Drop the notes with a lyric such as `br`, which is how singing databases write a breath."""
    return [n for n in notes if not (n.syllabic == "single" and _BREATH.fullmatch(n.lyric))]


def decibels(share: float) -> float:
    """Convert a ratio of amplitudes to dB, limited to the range from −40 to +12."""
    return 20 * math.log10(min(max(share, 0.01), 4))


def _has_no_kana(lyric: str) -> bool:
    """Whether a lyric has no kana. After kana, a hyphen is a long-vowel mark and not a join."""
    return not any(
        "\u3040" <= letter <= "\u30ff" or "\uff66" <= letter <= "\uff9f" for letter in lyric
    )
