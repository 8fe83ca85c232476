"""What the key and the answer files share: JSON with a kind and a format version."""

import json
from pathlib import Path
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.text import decode_text

VERSION = 1
KEY = "listening-key"
ANSWERS = "listening-answers"
DESKTOP_FILES = (".DS_Store", "Thumbs.db", "desktop.ini")  # that file managers leave in any folder

_NAMES = {KEY: "the key of a listening test", ANSWERS: "an answer file"}
_REMEDIES = {
    KEY: "Make the test again from the same inputs.",
    ANSWERS: "Ask the listener to save it again.",
}


def read_document(path: Path, kind: str) -> dict[str, Any]:
    """Read a key or an answer file as JSON, and check its kind and format version."""
    text = decode_text(read_bytes(path, limits.LISTENING_FILE_BYTES), str(path))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        if kind not in text:
            raise FmllrError(
                f"{path}: {'not ' + _NAMES[kind] if text.strip() else 'empty'}. Check the path."
            ) from None
        raise damaged(path, kind, "cut short, or no longer JSON") from None
    found = document.get("kind") if isinstance(document, dict) else None
    if found != kind:
        if found in (KEY, ANSWERS):
            raise FmllrError(
                f"{path}: {_NAMES[found]}, not {_NAMES[kind]}. "
                "Give the key first, then the answers."
            )
        raise FmllrError(f"{path}: not {_NAMES[kind]}. Check the path.")
    if document.get("version") != VERSION:
        raise FmllrError(
            f"{path}: not of format version {VERSION}. Score it with the fmllr that made the test."
        )
    return document


def damaged(path: Path, kind: str, cause: str) -> FmllrError:
    """Make the error for a damaged file, with the remedy that suits its kind."""
    return FmllrError(f"{path}: damaged ({cause}). {_REMEDIES[kind]}")


def is_plain(text: object) -> bool:
    """Whether this is one line of text that a terminal, a page and a figure can all show."""
    return isinstance(text, str) and not any(
        letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff"
        for letter in text
    )
