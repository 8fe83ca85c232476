"""Reads phones and notes that are listed with their lengths in table cells, as in DiffSinger."""

import re
from collections.abc import Mapping
from itertools import accumulate, pairwise

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.frontend.script import Note

_NOTE = re.compile(r"([A-Ga-g])([#♯b♭]?)(-?[0-9])(?:/[^+-]+)?([+-][0-9]{1,3}(?:\.[0-9]+)?)?")
_STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}


def listed_phones(columns: Mapping[str, str]) -> list[Segment] | None:
    """Return timed phones from the cells `phones` and `phones:seconds`; None without lengths."""
    if not columns.get("phones:seconds"):
        return None
    return [Segment(*item) for item in _timed(columns, "phones", "phones:seconds")]


def listed_notes(columns: Mapping[str, str]) -> list[Note] | None:
    """Return the notes in the cells `score:notes` and `score:seconds`, or None if there are none.

    A note is written like C#4, or C#4+20 with an offset in cents, or as `rest`.
    """
    if not columns.get("score:notes"):
        return None
    notes = []
    for name, start, end in _timed(columns, "score:notes", "score:seconds"):
        if found := _NOTE.fullmatch(name):
            pitch = 12 * (int(found[3]) + 1) + _STEPS[found[1].upper()] + _ACCIDENTALS[found[2]]
            notes.append(Note(start, end, pitch + float(found[4] or 0) / 100))
        elif name.lower() != "rest":
            raise FmllrError(f"'{name[:20]}' is no note. Write it like C#4, or rest.")
    if not notes:
        raise FmllrError("its notes are all rests. Give the notes, or the score `auto`.")
    return notes


def _timed(columns: Mapping[str, str], names: str, lengths: str) -> list[tuple[str, float, float]]:
    """Return (item, start, end) from a column of names and a column of lengths in seconds."""
    items, cells = (columns.get(name, "").split() for name in (names, lengths))
    seconds = [
        number for cell in cells if (number := parse_number(cell)) is not None and number >= 0
    ]
    if not len(items) == len(cells) == len(seconds):
        raise FmllrError(
            f"has {len(items)} {names}, but {len(seconds)} usable {lengths}. "
            "Give each a length in seconds."
        )
    spans = pairwise(round(time, 7) for time in accumulate(seconds, initial=0.0))
    return [(item, *span) for item, span in zip(items, spans, strict=True)]
