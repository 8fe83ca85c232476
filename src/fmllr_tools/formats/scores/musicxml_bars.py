"""The bars of a MusicXML part as they are written: notes, tempo marks and repeat signs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.repeats import Signs
from fmllr_tools.formats.scores.score import Syllabic, clean_lyric, parse_number, syllabic_mark

STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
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

_JUMPS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")
_JUMPS_IN_WORDS = {
    "dacapo": r"(d\. ?c\.?|da capo)( al \w+\.?)?",
    "dalsegno": r"(d\. ?s\.?|dal segno)( al \w+\.?)?",
    "tocoda": r"(to|al) coda\W*",
    "fine": r"fine\.?",
}
_NUMBER = r"\d{1,4}(?:[.,]\d+)?"
_TEMPO_IN_WORDS = re.compile(
    rf"(?:♩|\bq|\bbpm)\s*=\s*(?:ca?\.\s*)?({_NUMBER})|({_NUMBER})\s*bpm", re.IGNORECASE
)

Lyrics = dict[int, tuple[str, Syllabic]]  # by verse


@dataclass(frozen=True)
class WrittenNote:
    """Times are quarter notes from the bar line; the pitch is as it sounds."""

    start: float
    end: float
    pitch: float
    voice: str
    lyrics: Lyrics
    ties: frozenset[str]  # of "start" and "stop"


@dataclass
class Bar:
    name: str
    length: float = 0.0
    notes: list[WrittenNote] = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    signs: Signs = field(default_factory=Signs)


def read_bars(measures: Iterable[tuple[str, Element]], source: str) -> list[Bar]:
    """The bars of one part, from each measure's number and content."""
    reader = _PartReader(source)
    return [reader.read(number, measure) for number, measure in measures]


class _PartReader:
    """Holds what lasts from bar to bar."""

    def __init__(self, source: str):
        self._source = self._where = source
        self._divisions: float | None = None
        self._metre = 4.0
        self._transposition = 0.0
        self._endings: frozenset[int] = frozenset()
        self._grace_lyrics: dict[str, Lyrics] = {}
        self._verse_names: dict[str, int] = {}
        self._position = self._chord_start = 0.0

    def read(self, number: str, measure: Element) -> Bar:
        bar = Bar(f"bar {clean_lyric(number)}", signs=Signs(endings=self._endings))
        self._where = f"{self._source}: {bar.name}"
        self._position = self._chord_start = 0.0
        for element in measure:
            match element.tag:
                case "attributes":
                    self._attributes(element)
                case "note":
                    self._note(element, bar)
                case "backup":
                    self._position = max(self._position - self._duration(element), 0.0)
                case "forward":
                    self._position += self._duration(element)
                case "direction" | "sound":
                    self._direction(element, bar)
                case "barline":
                    self._barline(element, bar)
            bar.length = max(bar.length, self._position)
        bar.length = bar.length or self._metre
        return bar

    def _number(self, element: Element, path: str, default: str | None = None) -> float:
        return parse_number(element.findtext(path, default), f"<{path}>", self._where)

    def _quarters(self, divisions: float) -> float:
        if self._divisions is None:
            raise FmllrError(
                f"{self._where}: no <divisions> gives the unit of its durations. "
                "Export the score again."
            )
        return divisions / self._divisions

    def _duration(self, element: Element) -> float:
        duration = self._number(element, "duration")
        if duration < 0:
            raise FmllrError(f"{self._where}: <duration> is negative. Correct it.")
        return self._quarters(duration)

    def _attributes(self, attributes: Element) -> None:
        if attributes.find("divisions") is not None:
            self._divisions = self._number(attributes, "divisions")
            if self._divisions < 1e-3:
                raise FmllrError(f"{self._where}: <divisions> must be positive. Correct it.")
        if (beats := attributes.findtext("time/beats")) is not None:
            count = sum(parse_number(term, "<beats>", self._where) for term in beats.split("+"))
            unit = self._number(attributes, "time/beat-type")
            if count <= 0 or unit < 1:
                raise FmllrError(
                    f"{self._where}: {count:g}/{unit:g} is not a time signature. Correct it."
                )
            self._metre = 4 * count / unit
        if (transpose := attributes.find("transpose")) is not None:
            octaves = self._number(transpose, "octave-change", "0")
            self._transposition = self._number(transpose, "chromatic", "0") + 12 * octaves

    def _note(self, note: Element, bar: Bar) -> None:
        voice = clean_lyric(note.findtext("voice", "")) or "1"
        lyrics = self._lyrics(note)
        if (
            note.find("grace") is not None
        ):  # takes no time, but its syllable belongs to the main note
            self._grace_lyrics.setdefault(voice, {}).update(lyrics)
            return
        duration = self._duration(note)
        if note.find("chord") is None:
            self._chord_start = self._position
            self._position += duration
        if note.find("rest") is not None or note.find("cue") is not None:
            return
        if note.find("unpitched") is not None and not lyrics:
            return
        step = note.findtext("pitch/step", "").strip().upper()
        if step not in STEPS:
            raise FmllrError(
                f"{self._where}: a note has no pitch from A to G. Give it one, or make it a rest."
            )
        written = (
            12 * (self._number(note, "pitch/octave") + 1)
            + STEPS[step]
            + self._number(note, "pitch/alter", "0")
        )
        for verse, (text, syllabic) in self._grace_lyrics.pop(voice, {}).items():
            lyrics[verse] = (
                (text + lyrics[verse][0], lyrics[verse][1]) if verse in lyrics else (text, syllabic)
            )
        ties = frozenset(tie.get("type", "") for tie in (*note.iter("tie"), *note.iter("tied")))
        start = self._chord_start
        bar.notes.append(
            WrittenNote(start, start + duration, written + self._transposition, voice, lyrics, ties)
        )

    def _lyrics(self, note: Element) -> Lyrics:
        lyrics: Lyrics = {}
        for place, lyric in enumerate(note.iterfind("lyric"), 1):
            pieces = (
                " " if child.tag == "elision" else child.text or ""
                for child in lyric
                if child.tag in ("text", "elision")
            )
            if text := clean_lyric("".join(pieces)):
                marks = [(mark.text or "").strip().lower() for mark in lyric.iterfind("syllabic")]
                marks = marks or ["single"]  # an elision has one for each of its syllables
                mark = syllabic_mark(
                    marks[0] in ("middle", "end"), marks[-1] in ("begin", "middle")
                )
                lyrics.setdefault(self._verse(lyric.get("number") or str(place)), (text, mark))
        return lyrics

    def _verse(self, name: str) -> int:
        """Programs write "2", "part1verse2" or a word."""
        if digits := re.search(r"(\d{1,4})\s*$", name):
            return int(digits[1])
        return self._verse_names.setdefault(name, len(self._verse_names) + 1)

    def _direction(self, direction: Element, bar: Bar) -> None:
        self._jumps(direction, bar)
        if (tempo := self._tempo(direction)) is None:
            return
        position = self._position
        for path in ("sound/offset", "offset[@sound='yes']"):
            if direction.find(path) is not None:
                position += self._quarters(self._number(direction, path))
                break
        bar.tempos.append((max(position, 0.0), tempo))

    def _tempo(self, direction: Element) -> float | None:
        for sound in direction.iter("sound"):
            if "tempo" in sound.attrib and (
                tempo := parse_number(sound.get("tempo"), "the tempo", self._where)
            ):
                return tempo
        for metronome in direction.iter("metronome"):
            count = re.search(_NUMBER, metronome.findtext("per-minute", ""))
            unit = QUARTERS.get(metronome.findtext("beat-unit", "").strip())
            if count and unit:
                dotted = 2 - 0.5 ** len(metronome.findall("beat-unit-dot"))
                return parse_number(count[0], "the tempo", self._where) * unit * dotted
        if words := _TEMPO_IN_WORDS.search(
            " ".join(words.text or "" for words in direction.iter("words"))
        ):
            return parse_number(words[1] or words[2], "the tempo", self._where)
        return None

    def _jumps(self, element: Element, bar: Bar) -> None:
        for sound in element.iter("sound"):
            bar.signs.jumps.update(
                {name: sound.attrib[name] for name in _JUMPS if sound.get(name, "no") != "no"}
            )
        for words in element.iter("words"):
            for name, pattern in _JUMPS_IN_WORDS.items():
                if re.fullmatch(pattern, clean_lyric(words.text or "").lower()):
                    bar.signs.jumps.setdefault(name, "")
        for name in ("segno", "coda"):
            if element.find(f".//{name}") is not None and "tocoda" not in bar.signs.jumps:
                bar.signs.jumps.setdefault(name, "")

    def _barline(self, barline: Element, bar: Bar) -> None:
        self._jumps(barline, bar)
        for ending in barline.iterfind("ending"):
            if ending.get("type") == "start":
                self._endings = bar.signs.endings = frozenset(
                    map(int, re.findall(r"\d{1,4}", ending.get("number", "")))
                )
            else:
                self._endings = frozenset()
        for repeat in barline.iterfind("repeat"):
            if repeat.get("direction") == "forward":
                bar.signs.opens_repeat = True
            else:
                bar.signs.plays = max(
                    int(parse_number(repeat.get("times", "2"), "a repeat count", self._where)), 1
                )
