"""Reads scores with lyrics from MusicXML, MIDI, UST and USTX files."""

import importlib
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.scores.score import Mark, Score, ScoreNote, ScoreOptions, has_letters
from fmllr_tools.formats.scores.writer import write_musicxml

__all__ = [
    "SCORE_SUFFIXES",
    "Mark",
    "Score",
    "ScoreNote",
    "ScoreOptions",
    "has_letters",
    "read_lines",
    "read_score",
    "write_musicxml",
]

# The module NAME has the function parse_NAME. Only the one that is needed is imported.
_PARSERS = {
    **dict.fromkeys((".musicxml", ".xml", ".mxl"), "musicxml"),
    **dict.fromkeys((".mid", ".midi", ".kar"), "midi"),
    ".ust": "ust",
    ".ustx": "ustx",
}
SCORE_SUFFIXES = tuple(_PARSERS)

_AS_WRITTEN = ScoreOptions()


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
    if path.suffix.lower() not in _PARSERS:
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
