"""Reads the articulations of a MusicXML note, and the directions written over it."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fmllr_tools.formats.scores.directions import Kind, dynamic_mark, parse_direction_words
from fmllr_tools.formats.scores.score import Mark, clean_lyric

_ARTICULATIONS = {
    "staccato": Mark.STACCATO,
    "spiccato": Mark.STACCATISSIMO,
    "staccatissimo": Mark.STACCATISSIMO,
    "tenuto": Mark.TENUTO,
    "detached-legato": Mark.STACCATO | Mark.TENUTO,
    "accent": Mark.ACCENT,
    "stress": Mark.ACCENT,
    "strong-accent": Mark.STRONG_ACCENT,
    "breath-mark": Mark.BREATH,
    "caesura": Mark.BREATH,
}
_GROUPS = ("articulations", "ornaments", "technical")
# These are read elsewhere, or tell nothing about the sound.
_NO_MARK = {
    *("tied", "tuplet", "slur", "fermata", "dynamics", "footnote", "level", "accidental-mark"),
    *("metronome", "segno", "coda", "rehearsal", "octave-shift", "bracket", "image", "eyeglasses"),
    "dashes",
}
_WEDGES: dict[str | None, tuple[Kind, float]] = {
    "crescendo": ("swell", 1),
    "diminuendo": ("swell", -1),
    "stop": ("swell stop", 0),
}
_PEDAL: dict[str | None, tuple[int, ...]] = {"start": (1,), "stop": (0,), "change": (0, 1)}


def passes_of(element: Element) -> frozenset[int]:
    """Return the passes through a repeat that an element applies to. An empty set means all."""
    return numbers_in(element.get("time-only", ""))


def numbers_in(text: str) -> frozenset[int]:
    """Parse a list of numbers such as `1, 2, 3`, which editors also write `1-3` or `1.–3.`."""
    spans = re.findall(r"(\d{1,4})(?:\.?\s*[-–—]\s*(\d{1,2})(?!\d))?", text)
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1))


def note_marks(note: Element, ignored: set[str]) -> Mark:
    """Return the marks on a note, except slurs, which span several notes.

    The names of marks that are not performed are added to `ignored`.
    """
    marks = Mark.NONE
    for notation in note.iterfind("notations/*"):
        for sign in notation if notation.tag in _GROUPS else [notation]:
            if sign.tag in ("glissando", "slide"):
                marks |= Mark.GLISSANDO if sign.get("type") == "start" else Mark.NONE
            elif sign.tag in _ARTICULATIONS:
                marks |= _ARTICULATIONS[sign.tag]
            elif sign.tag not in _NO_MARK:
                ignored.add(sign.tag[:30])
    return marks


def directions_in(
    element: Element, ignored: set[str], read_elsewhere: re.Pattern[str]
) -> Iterator[tuple[Kind, float]]:
    """Yield the (kind, value) of each direction in a <direction> or <note> element.

    Words that `read_elsewhere` matches are skipped, since the caller reads them. The names of
    directions that are not performed are added to `ignored`.
    """
    for mark in (mark for dynamics in element.iter("dynamics") for mark in dynamics):
        name = clean_lyric(mark.text or "") if mark.tag == "other-dynamics" else mark.tag
        yield from _or_ignored(dynamic_mark(name) or parse_direction_words(name), name, ignored)
    for sign in element.iterfind("direction-type/*"):
        if sign.tag == "words":
            if (text := clean_lyric(sign.text or "")) and not read_elsewhere.search(text.lower()):
                yield from _or_ignored(parse_direction_words(text), text, ignored)
        elif sign.tag == "wedge":
            if sign.get("type") in _WEDGES:
                yield _WEDGES[sign.get("type")]
        elif sign.tag == "pedal":
            yield from (("pedal", place) for place in _PEDAL.get(sign.get("type"), ()))
        elif sign.tag == "dashes" and sign.get("type") == "stop":
            yield "pace stop", 0
        elif sign.tag not in _NO_MARK:
            ignored.add(sign.tag[:30])
    if element.find(".//swing") is not None and element.find(".//swing/straight") is None:
        ignored.add("swing")


def _or_ignored(
    found: list[tuple[Kind, float]], text: str, ignored: set[str]
) -> list[tuple[Kind, float]]:
    if not found and any(map(str.isalpha, text)):
        ignored.add(f"'{text[:30]}'")
    return found
