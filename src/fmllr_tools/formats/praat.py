"""Reads the values of a Praat object, whether it was saved as long text, short text or binary.

Like Praat itself, this ignores the names of the fields and the layout.
"""

import re
import struct
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.text import check_line_count, decode_text

CHRONOLOGICAL = "Praat chronological TextGrid text file"
INTERVAL_TIER = "IntervalTier"

_BINARY = b"ooBinaryFile"
_WIDE = 0xFFFF  # in place of a string's length: UTF-16 follows
_TOKEN = re.compile(
    r"""\"([^"]*+(?:""[^"]*+)*+)\"
    | ([-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)(?![^\s!"])
    | !.* | \[[^\]\["\n]*+\] | (") | [^\s="]++""",
    re.VERBOSE,
)


def is_praat_object(text: str) -> bool:
    """Whether the text starts like a file that Praat saved."""
    return "ooTextFile" in text[:200] or CHRONOLOGICAL in text[:200]


def read_annotation(path: Path, language: str | None = None) -> str:
    """Read a file as `read_text` does, but convert a binary TextGrid to Praat's text form."""
    content = read_bytes(path, limits.TEXT_FILE_BYTES)
    if content.startswith(_BINARY):
        try:
            content = _as_text(_Binary(content)).encode()
        except (struct.error, UnicodeError):
            raise damaged(str(path)) from None
    return decode_text(content, str(path), language)


def values(text: str, source: str) -> list[str | float]:
    """Return the quoted strings and free-standing numbers of a Praat file; the rest is comment."""
    check_line_count(text, source)
    found: list[str | float] = []
    for token in _TOKEN.finditer(text):
        if token[3] or len(found) > limits.TEXT_FILE_LINES:
            raise damaged(source)
        if token.lastindex:
            found.append(float(token[2]) if token[2] else token[1].replace('""', '"'))
    return found


def damaged(source: str) -> FmllrError:
    """Return the error for a damaged or empty TextGrid."""
    return FmllrError(
        f"{source}: a damaged or empty TextGrid. Save it again from Praat as a text file."
    )


class _Binary:
    """Reads the big-endian numbers and the strings of a binary Praat file in order."""

    def __init__(self, content: bytes) -> None:
        self.content, self.place = content, len(_BINARY)

    def take(self, code: str) -> tuple[float, ...]:
        found = struct.unpack_from(f">{code}", self.content, self.place)
        self.place += struct.calcsize(f">{code}")
        return found

    def string(self, length_code: str = "H") -> str:
        (length,) = self.take(length_code)
        if length != _WIDE:
            return "".join(chr(int(code)) for code in self.take(f"{length}B"))
        units: list[float] = []
        for _ in range(int(self.take("H")[0])):  # characters, of which some take two units
            units += self.take("H")
            if 0xD800 <= units[-1] < 0xDC00:  # the first half of a surrogate pair
                units += self.take("H")
        return struct.pack(f">{len(units)}H", *units).decode("utf-16-be")


def _as_text(file: _Binary) -> str:
    """Convert a binary TextGrid to text that `values` can read."""
    found: list[str | float] = ["ooTextFile", file.string("B"), *file.take("ddxI")]
    for _ in range(int(found[-1])):
        kind = file.string("B")
        found += [kind, file.string(), *file.take("ddI")]
        for _ in range(int(found[-1])):
            found += [*file.take("dd" if kind == INTERVAL_TIER else "d"), file.string()]
    return " ".join(
        '"' + value.replace('"', '""') + '"' if isinstance(value, str) else repr(value)
        for value in found
    )
