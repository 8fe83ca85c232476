"""The one place where the bytes of a user's text file become a string."""

import unicodedata
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes


def read_text(path: Path, language: str | None = None) -> str:
    """The file's text in composed Unicode with \\n line ends. `language` hints at legacy encodings."""
    return decode_text(read_bytes(path, limits.TEXT_FILE_BYTES), str(path), language)


def decode_text(content: bytes, source: str, language: str | None = None) -> str:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise FmllrError(f"{source}: not UTF-8. Save it as UTF-8.") from None
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
