"""Reads scores with lyrics from MusicXML, MIDI, UST and USTX files."""

import importlib
import logging
from dataclasses import replace
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.scores.arrangement import Arrangement, in_turn, with_count_in
from fmllr_tools.formats.scores.passages import passage, whole_stanza
from fmllr_tools.formats.scores.score import Mark, Score, ScoreNote, ScoreOptions, has_letters
from fmllr_tools.formats.scores.writer import write_musicxml

__all__ = [
    "SCORE_SUFFIXES",
    "Arrangement",
    "Mark",
    "Score",
    "ScoreNote",
    "ScoreOptions",
    "has_letters",
    "is_score",
    "read_arrangement",
    "read_lines",
    "read_score",
    "write_musicxml",
]

log = logging.getLogger(__name__)

# The module NAME has the function parse_NAME. Only the one that is needed is imported.
_PARSERS = {
    **dict.fromkeys((".musicxml", ".xml", ".mxl"), "musicxml"),
    **dict.fromkeys((".mid", ".midi", ".kar"), "midi"),
    ".ust": "ust",
    ".ustx": "ustx",
}
SCORE_SUFFIXES = tuple(_PARSERS)
# Programs' own files, which only they can read, and what to export from each.
_PROJECTS = {
    **dict.fromkeys((".mscz", ".mscx"), "MusicXML from MuseScore (File > Export)"),
    **dict.fromkeys((".mus", ".musx"), "MusicXML from Finale"),
    **dict.fromkeys((".cap", ".capx"), "MusicXML from capella"),
    **dict.fromkeys((".gp", ".gp5", ".gpx"), "MusicXML from Guitar Pro"),
    **dict.fromkeys((".svp", ".vsq", ".vsqx", ".vpr", ".ccs"), "MusicXML, UST or MIDI with lyrics"),
    **dict.fromkeys((".abc", ".ly", ".nwc", ".mei", ".krn"), "MusicXML, or MIDI with lyrics"),
    ".sib": "MusicXML from Sibelius",
    ".dorico": "MusicXML from Dorico",
}

_AS_WRITTEN = ScoreOptions()


def is_score(path: Path) -> bool:
    """Whether a file is named as a score. One that must be exported first is refused."""
    if export := _PROJECTS.get(path.suffix.lower()):
        raise FmllrError(f"{path}: this kind of score cannot be read. Export it as {export}.")
    return path.suffix.lower() in _PARSERS


def read_score(
    path: Path, options: ScoreOptions = _AS_WRITTEN, language: str | None = None
) -> Score:
    """Read one melody and its lyrics from a score file. `language` hints at legacy encodings."""
    score, *others = read_lines(path, options, language)
    if others:
        raise FmllrError(f"{path}: has {len(others) + 1} sung lines. Choose one part, not all.")
    return score


def read_lines(
    path: Path, options: ScoreOptions = _AS_WRITTEN, language: str | None = None
) -> list[Score]:
    """Read a `Score` for each chosen line. Unlike in `read_score`, the part may be "all"."""
    return list(read_arrangement(path, options, language).lines)


def read_arrangement(
    path: Path, options: ScoreOptions = _AS_WRITTEN, language: str | None = None
) -> Arrangement:
    """Read the chosen lines, verses and bars of a score, with its accompaniment if asked for."""
    stanzas = _stanzas(path, options, language)
    if options.bars is not None:
        stanzas = [passage(stanza, options.bars) for stanza in stanzas]
    music = in_turn(list(map(whole_stanza, stanzas))) if len(stanzas) > 1 else stanzas[0]
    resting = tuple(line for line in music.lines if not line.sung().notes)
    if resting:
        cause = f"{path}: no note in bars {options.bars} for {listing(x.name for x in resting)}."
        if len(resting) == len(music.lines):
            raise FmllrError(f"{cause} Choose other bars or parts.")
        log.warning("%s", cause)
        lines = tuple(line for line in music.lines if line not in resting)
        music = replace(music, lines=lines, resting=resting)
    return with_count_in(music) if options.count_in else music


def _stanzas(path: Path, options: ScoreOptions, language: str | None) -> list[Arrangement]:
    if not is_score(path):
        raise FmllrError(
            f"{path}: not a kind of score that can be read. "
            f"Export it as one of {listing(SCORE_SUFFIXES)}."
        )
    content = read_bytes(path, limits.SCORE_BYTES)
    if not content.strip():
        raise FmllrError(f"{path}: the file is empty. Export the score again.")
    name = "midi" if content.startswith(b"MThd") else _PARSERS[path.suffix.lower()]
    parse = getattr(importlib.import_module(f"{__name__}.{name}"), f"parse_{name}")
    return parse(content, str(path), options, language)
