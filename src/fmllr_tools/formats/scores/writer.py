"""Writes a melody as MusicXML."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fmllr_tools.formats.files import write_bytes
from fmllr_tools.formats.scores.score import QUARTERS, STEPS

_DIVISIONS = 48  # of a quarter note: a multiple of 16 and of 3, so that triplets are exact too
_BAR = 4 * _DIVISIONS
_STEP_NAMES = {semitone: step for step, semitone in STEPS.items()}
_TYPES = {quarters * _DIVISIONS: name for name, quarters in QUARTERS.items()}


def write_musicxml(
    path: Path, notes: Iterable[tuple[int | None, float, str]], tempo: float
) -> None:
    """Write a melody in 4/4, tying notes across bar lines.

    Each note is (MIDI pitch or None for a rest, length in quarter notes, lyric).
    """
    root = Element("score-partwise", version="3.1")
    _add(SubElement(SubElement(root, "part-list"), "score-part", id="P1"), "part-name", "Voice")
    part = SubElement(root, "part", id="P1")
    measure = _first_measure(part, tempo)
    position, beats = 0, 0.0
    for pitch, length, lyric in notes:
        beats += length
        start, end = position, round(beats * _DIVISIONS)
        while position < end:
            if position == len(part) * _BAR:
                measure = SubElement(part, "measure", number=str(len(part) + 1))
            stop = min(end, len(part) * _BAR)
            ties = []
            if position > start:
                ties.append("stop")
            if stop < end:
                ties.append("start")
            _note(measure, pitch, stop - position, ties, lyric if position == start else "")
            position = stop
    indent(root)
    write_bytes(path, tostring(root, "UTF-8", xml_declaration=True) + b"\n")


def _add(parent: Element, tag: str, value: object) -> None:
    SubElement(parent, tag).text = str(value)


def _first_measure(part: Element, tempo: float) -> Element:
    measure = SubElement(part, "measure", number="1")
    attributes = SubElement(measure, "attributes")
    _add(attributes, "divisions", _DIVISIONS)
    time = SubElement(attributes, "time")
    _add(time, "beats", 4)
    _add(time, "beat-type", 4)
    SubElement(measure, "sound", tempo=str(tempo))
    return measure


def _note(measure: Element, pitch: int | None, duration: int, ties: list[str], lyric: str) -> None:
    note = SubElement(measure, "note")
    if pitch is None:
        SubElement(note, "rest")
        _add(note, "duration", duration)
        return
    sharp = int(pitch % 12 not in _STEP_NAMES)
    spelling = SubElement(note, "pitch")
    _add(spelling, "step", _STEP_NAMES[pitch % 12 - sharp])
    if sharp:
        _add(spelling, "alter", 1)
    _add(spelling, "octave", pitch // 12 - 1)
    _add(note, "duration", duration)
    note.extend([Element("tie", type=tie) for tie in ties])
    if duration in _TYPES:
        _add(note, "type", _TYPES[duration])
    if ties:
        SubElement(note, "notations").extend([Element("tied", type=tie) for tie in ties])
    if lyric:
        _add(SubElement(note, "lyric", number="1"), "text", lyric)
