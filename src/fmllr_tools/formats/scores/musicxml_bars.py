"""The bars of a MusicXML part as they are written: notes, directions and repeat signs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.directions import Direction
from fmllr_tools.formats.scores.metres import Metre
from fmllr_tools.formats.scores.musicxml_marks import (
    directions_in,
    note_marks,
    numbers_in,
    passes_of,
)
from fmllr_tools.formats.scores.repeats import Signs
from fmllr_tools.formats.scores.score import (
    QUARTERS,
    STEPS,
    Mark,
    Syllabic,
    clean_lyric,
    parse_number,
    syllabic_mark,
)

_JUMPS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")
_JUMPS_IN_WORDS = {
    "dacapo": r"(d\. ?c\.?|da capo),? ?((sin'? ?)?(al|alla|senza) .*|al\W*)?",
    "dalsegno": r"(d\. ?s\.?|dal segno),? ?((sin'? ?)?(al|alla|senza) .*|al\W*)?",
    "coda": r"[𝄌⊕ ]*coda\W*|𝄌",
    "segno": "𝄋",
    "tocoda": r"(to|al|alla) (coda\W*|[𝄌⊕])",
    "fine": r"fine\.?",
}
_NUMBER = r"\d{1,4}(?:[.,]\d+)?"
_TEMPO_IN_WORDS = re.compile(
    rf"(?:♩|\bq|\bbpm)\s*=\s*(?:ca?\.\s*)?({_NUMBER})|({_NUMBER})\s*bpm", re.IGNORECASE
)

_READ_WORDS = re.compile(
    "|".join([_TEMPO_IN_WORDS.pattern, *(f"^(?:{jump})$" for jump in _JUMPS_IN_WORDS.values())])
)
_VERSE_LABEL = re.compile(r"(?:\(?\d{1,2}\s*(?:[.)．）。,、&+:]|[-–](?=\s*\d))\s*)+(?!\d)")
XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


class Lyric(NamedTuple):
    """The syllable that one verse has under a note.

    `passes` has the passes through a repeat on which it is sung, if the score names them.
    """

    text: str
    syllabic: Syllabic
    passes: frozenset[int] = frozenset()
    language: str | None = None


Lyrics = dict[int, Lyric]  # by verse


@dataclass(frozen=True)
class WrittenNote:
    """A note as written in its bar.

    Times are quarter notes from the bar line. The pitch is the MIDI number that sounds, after any
    transposition.
    """

    start: float
    end: float
    pitch: float
    voice: str
    lyrics: Lyrics
    ties: frozenset[str]  # of "start" and "stop"
    marks: Mark = Mark.NONE
    graces: tuple[tuple[float, float], ...] = ()  # pitches, and written lengths; 0 with a slash
    passes: frozenset[int] = frozenset()


@dataclass
class Bar:
    """One bar of one part.

    Times are quarter notes from the bar line. `ignored` names the marks that are not performed.
    """

    label: str  # its number, as the score writes it
    metre: Metre = field(default_factory=Metre)
    length: float = 0.0
    notes: list[WrittenNote] = field(default_factory=list)
    directions: list[Direction] = field(default_factory=list)
    fermatas: list[tuple[float, float]] = field(default_factory=list)
    ignored: set[str] = field(default_factory=set)
    signs: Signs = field(default_factory=Signs)

    @property
    def name(self) -> str:
        """The bar's name in a message."""
        return f"bar {self.label}"


def read_bars(measures: Iterable[tuple[str, Element]], source: str) -> list[Bar]:
    """Read the bars of one part from each measure's number and element."""
    reader = _PartReader(source)
    return [reader.read(number, measure) for number, measure in measures]


class _PartReader:
    """Reads a part bar by bar, keeping the state that carries over, such as metre and slurs."""

    def __init__(self, source: str):
        self._source = self._where = source
        self._divisions: float | None = None
        self._metre = Metre()
        self._transposition = 0.0
        self._endings: frozenset[int] = frozenset()
        self._grace_lyrics: dict[str, Lyrics] = {}
        self._graces: dict[str, list[tuple[float, float]]] = {}
        self._slurs: dict[str, set[str]] = {}  # the numbers of the open slurs, by voice
        self._before, self._coming = Signs(), Signs()  # the signs of the previous and next bars
        self._verse_names: dict[str, int] = {}
        self._position = self._chord_start = 0.0

    def read(self, number: str, measure: Element) -> Bar:
        bar = Bar(clean_lyric(number), signs=self._coming)
        bar.signs.endings, self._coming = self._endings, Signs()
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
        bar.metre = self._metre
        bar.length, self._before = bar.length or self._metre.quarters, bar.signs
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
            self._metre = Metre(count, unit)
        if (transpose := attributes.find("transpose")) is not None:
            octaves = self._number(transpose, "octave-change", "0")
            self._transposition = self._number(transpose, "chromatic", "0") + 12 * octaves

    def _note(self, note: Element, bar: Bar) -> None:
        voice = clean_lyric(note.findtext("voice", "")) or "1"
        lyrics = self._lyrics(note)
        marks = note_marks(note, bar.ignored) | self._slur(note, voice)
        is_sounding = note.find("rest") is None and note.find("cue") is None
        if (grace := note.find("grace")) is not None:
            self._grace_lyrics.setdefault(voice, {}).update(lyrics)
            if is_sounding and note.find("pitch") is not None and note.find("chord") is None:
                length = QUARTERS.get(note.findtext("type", "").strip(), 0)
                found = self._pitch(note), 0 if grace.get("slash") == "yes" else length
                self._graces.setdefault(voice, []).append(found)
            return
        duration = self._duration(note)
        if note.find("chord") is None:
            self._chord_start = self._position
            self._position += duration
        start, graces = self._chord_start, tuple(self._graces.pop(voice, ()))
        found_in = directions_in(note, bar.ignored, _READ_WORDS)
        bar.directions += [Direction(start, kind, value) for kind, value in found_in]
        if note.find("notations/fermata") is not None:
            bar.fermatas.append((start, start + duration))
        if not is_sounding or (note.find("unpitched") is not None and not lyrics):
            return
        for verse, early in self._grace_lyrics.pop(voice, {}).items():
            own = lyrics.get(verse)
            lyrics[verse] = own._replace(text=early.text + own.text) if own else early
        ties = frozenset(tie.get("type", "") for tie in (*note.iter("tie"), *note.iter("tied")))
        bar.notes.append(
            WrittenNote(
                start,
                start + duration,
                self._pitch(note),
                voice,
                lyrics,
                ties,
                marks,
                graces,
                passes_of(note),
            )
        )

    def _slur(self, note: Element, voice: str) -> Mark:
        begun = self._slurs.setdefault(voice, set())
        for slur in sorted(note.iter("slur"), key=lambda slur: slur.get("type") == "start"):
            if slur.get("type") == "start":
                begun.add(slur.get("number", "1"))
            elif slur.get("type") != "continue":
                begun.discard(slur.get("number", "1"))
        if note.find("rest") is not None:  # a slur that is never closed ends at a rest
            begun.clear()
        return Mark.SLUR if begun else Mark.NONE

    def _pitch(self, note: Element) -> float:
        if note.find("unpitched") is not None:  # spoken, at the height of its place on the staff
            step = note.findtext("unpitched/display-step", "B").strip().upper()
            octave = self._number(note, "unpitched/display-octave", "3")
            return 12 * (octave + 1) + STEPS.get(step, 0)
        step = note.findtext("pitch/step", "").strip().upper()
        if step not in STEPS:
            raise FmllrError(
                f"{self._where}: a note has no pitch from A to G. Give it one, or make it a rest."
            )
        return self._transposition + (
            12 * (self._number(note, "pitch/octave") + 1)
            + STEPS[step]
            + self._number(note, "pitch/alter", "0")
        )

    def _lyrics(self, note: Element) -> Lyrics:
        lyrics: Lyrics = {}
        shared: Lyrics = {}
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
                label = _VERSE_LABEL.match(text)
                if label and not (text := text[label.end() :]):
                    continue
                language = next((e.get(XML_LANG) for e in lyric.iter() if e.get(XML_LANG)), None)
                found = Lyric(text, mark, passes_of(lyric), language)
                lyrics.setdefault(
                    self._verse(lyric.get("number") or lyric.get("name") or str(place)), found
                )
                if label and len(numbers := numbers_in(label[0])) > 1:  # as in "1.2.Sing"
                    shared |= dict.fromkeys(numbers, found)
        return shared | lyrics

    def _verse(self, name: str) -> int:
        """Return the number of a verse, which programs name "2", "part1verse2" or by a word."""
        if digits := re.search(r"(\d{1,4})\s*$", name):
            return int(digits[1])
        return self._verse_names.setdefault(name, len(self._verse_names) + 1)

    def _direction(self, direction: Element, bar: Bar) -> None:
        is_at_end = self._position > 0 and self._position >= self._metre.quarters - 1e-6
        self._jumps(direction, bar.signs, self._coming if is_at_end else bar.signs)
        found = list(directions_in(direction, bar.ignored, _READ_WORDS))
        if (tempo := self._tempo(direction)) is not None:
            found.append(("tempo", tempo))
        if not found:
            return
        position = self._position
        offset_paths = ["sound/offset", "offset[@sound='yes']"]
        if tempo is None:
            offset_paths.append("offset")
        for path in offset_paths:
            if direction.find(path) is not None:
                position += self._quarters(self._number(direction, path))
                break
        passes = frozenset().union(*map(passes_of, direction.iter("sound")))
        bar.directions += [Direction(max(position, 0.0), *each, passes) for each in found]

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

    def _jumps(self, element: Element, leaving: Signs, entering: Signs) -> None:
        """Record the jumps and jump targets that an element holds.

        A jump goes into `leaving`, the signs of the bar that ends here. A target (segno or coda)
        goes into `entering`, the signs of the bar that starts here.
        """
        found: dict[str, str] = {}
        for sound in element.iter("sound"):
            named = {name: sound.attrib[name] for name in _JUMPS if sound.get(name, "no") != "no"}
            found |= named
            leaving.jump_times |= dict.fromkeys(named, passes_of(sound))
            entering.opens_repeat |= sound.get("forward-repeat") == "yes"
        for words in element.iter("words"):
            for name, pattern in _JUMPS_IN_WORDS.items():
                if re.fullmatch(pattern, clean_lyric(words.text or "").lower()):
                    found.setdefault(name, "")
        is_exit = found.keys() & {"tocoda", "dacapo", "dalsegno"}
        for name in ("segno", "coda"):
            if name in element.attrib or (element.find(f".//{name}") is not None and not is_exit):
                found.setdefault(name, element.get(name, ""))
        if "tocoda" in found or ("tocoda" in leaving.jumps and not found.get("coda")):
            found.pop("coda", None)
        for name, title in found.items():
            signs = entering if name in ("segno", "coda") else leaving
            signs.jumps[name] = title or signs.jumps.get(name, "")

    def _barline(self, barline: Element, bar: Bar) -> None:
        """Record the repeat signs, endings and jumps of a bar line.

        Programs often leave out its location. It then counts as the right one only if it follows a
        note or rest.
        """
        is_left = barline.get("location", "right" if bar.length else "") == "left"
        is_right = barline.get("location", "right" if bar.length else "") == "right"
        leaving = self._before if is_left else bar.signs
        entering = self._coming if is_right else bar.signs
        self._jumps(barline, leaving, entering)
        for ending in barline.iterfind("ending"):
            if ending.get("type") == "start":
                numbers = numbers_in(ending.get("number", "")) or numbers_in(ending.text or "")
                self._endings = bar.signs.endings = numbers
            else:
                self._endings = frozenset()
        for repeat in barline.iterfind("repeat"):
            if repeat.get("direction") == "forward":
                entering.opens_repeat = True
                continue
            times = parse_number(repeat.get("times", "2"), "a repeat count", self._where)
            leaving.plays, leaving.is_counted = max(int(times), 1), "times" in repeat.attrib
            leaving.repeats_after_jump = repeat.get("after-jump") == "yes"
