"""Credits: whose work a voice was made from, and on what terms. Derived voices inherit them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import read_text

_FIRST_LINE = re.compile(r"(?i)\s*licen[cs]e:[ \t]*(\S.*)")


class Credit(NamedTuple):
    """The name of a licence, and the notice that must go with the voice."""

    licence: str
    notice: str


def read_credit(path: Path) -> Credit:
    """Read a text file that has `Licence: NAME` on its first line, and then the notice."""
    text = read_text(path)
    if not (first := _FIRST_LINE.match(text)):
        raise FmllrError(
            f"{path}:1: names no licence. Begin with a line like 'Licence: CC BY 4.0'."
        )
    return Credit(first[1].strip(), text[first.end() :].strip())


def stored_credits(header: Mapping[str, Any]) -> tuple[Credit, ...]:
    """Return the credits in a file's header, if it has any."""
    return tuple(Credit(str(licence), str(notice)) for licence, notice in header.get("credits", ()))


def format_credits(credits: Sequence[Credit]) -> str:
    """Write credits as text, each in the form that `read_credit` reads."""
    return "\n".join(f"Licence: {licence}\n\n{notice}\n" for licence, notice in credits)
