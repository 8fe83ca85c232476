"""The one place where the bytes of a user's text file become a string."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_JAPANESE = ("Shift_JIS", "EUC-JP")
_WESTERN = ("Windows-1252",)
_CENTRAL = ("Windows-1250", "ISO-8859-2")
_CODECS = {"Shift_JIS": "cp932"}  # Windows' superset, which is what people mean
_CODE_PAGES = {
    language: pages
    for pages, languages in {
        _CENTRAL: "pl pol cs ces sk slk hu hun sl slv hr hrv ro ron sq sqi",
        _WESTERN: "en eng de deu fr fra es spa it ita pt por nl nld sv swe da dan no nob fi fin ca "
        "cat "
        "id ind",
        ("GBK",): "zh cmn",
        ("CP949",): "ko kor",
        ("Windows-1251",): "ru rus uk ukr bg bul",
    }.items()
    for language in languages.split()
}

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_KANA = re.compile(r"(?<![A-Za-z])[ぁ-んァ-ヶ]|[ぁ-んァ-ヶ](?=[ぁ-んァ-ヶ])")
# Non-ASCII characters that touch no Latin letter, or three in a row. The ranges are negated, since
# one that spans Unicode would take milliseconds to compile at every start.
_APART_FROM_LATIN = re.compile(
    r"(?<![^\0-@\[-`{-\x7f])[^\0-\x7f]+(?![^\0-@\[-`{-\x7f])|[^\0-\x7f]{3}"
)
# What a wrong code page makes of letters: controls, long accented runs, symbols inside words.
_GARBLED = re.compile(
    r"[\x80-\x9f]|[À-ɏ]{6}|[ƒ¤¦¨¬¯¸ˇ˘˙˛˝]|[^\W\d_][£¥±¶¹¼¾¿][^\W\d_]|[^\W\d_]³[^\W\d_]|[a-z][±¶¼¿]|[ÃĂÂ][\xa0-\xbf]"
)
_INVISIBLE = re.compile("[\ufeff\u200b]")


def read_text(path: Path, language: str | None = None, *, encoding: str | None = None) -> str:
    """Read a text file as composed Unicode (NFC) with \\n line ends.

    `language` hints at legacy encodings.
    """
    return decode_text(
        read_bytes(path, limits.TEXT_FILE_BYTES), str(path), language, encoding=encoding
    )


def decode_text(
    content: bytes, source: str, language: str | None = None, *, encoding: str | None = None
) -> str:
    """Decode the bytes of a text file, as `read_text` does.

    `encoding` is used only if the bytes are not Unicode. Without it, such bytes are accepted only
    if exactly one legacy encoding gives sensible text.
    """
    text = _decode_unicode(content, source)
    if text is None:
        text = (
            _decode(content, encoding, source)
            if encoding
            else _decode_legacy(content, source, language)
        )
    if _CONTROL.search(text):
        raise FmllrError(f"{source}: not a text file. Check the path, or save it as UTF-8 text.")
    text = _INVISIBLE.sub("", text.removesuffix("\x1a"))
    return unicodedata.normalize("NFC", re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text)


def numbered_lines(text: str, source: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that is not blank."""
    check_line_count(text, source)
    return ((number, line) for number, line in enumerate(text.split("\n"), first) if line.strip())


def check_line_count(text: str, source: str) -> None:
    """Refuse a text that has too many lines.

    Once parsed, a short line takes a hundred times its size, so the limit on bytes alone does not
    bound memory.
    """
    if text.count("\n") > limits.TEXT_FILE_LINES:
        raise FmllrError(f"{source}: more than {limits.TEXT_FILE_LINES:,} lines. Split it.")


def _decode_unicode(content: bytes, source: str) -> str | None:
    """Decode UTF-8, UTF-16, UTF-32 or ISO-2022-JP. Return None for other encodings.

    Binary content gives a NUL character, which the caller refuses.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return _decode(content, encoding, source)
    if b"\0" in content:  # UTF-16 without a mark: the zeros are the high bytes of ASCII
        even, odd = content[0::2].count(0), content[1::2].count(0)
        wide = (
            _readings(content, ["utf-16-le" if odd > even else "utf-16-be"]) if even != odd else {}
        )
        # One stray zero in other text gives neither lines nor much ASCII.
        return next(
            (text for text in wide if "\n" in text or 4 * max(even, odd) >= len(text)), "\0"
        )
    return next(
        iter(_readings(content, ["iso2022_jp", "utf-8"] if b"\x1b$B" in content else ["utf-8"])),
        None,
    )


def _decode(content: bytes, encoding: str, source: str) -> str:
    try:
        return content.decode("cp932" if codecs.lookup(encoding).name == "shift_jis" else encoding)
    except LookupError:
        raise FmllrError(
            f"'{encoding}' is not an encoding. Use a name such as shift_jis or windows-1250."
        ) from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise FmllrError(
            f"{source}:{line}: not valid {encoding}, or cut short. Save it as UTF-8."
        ) from None


def _readings(content: bytes, encodings: Iterable[str]) -> dict[str, str]:
    """Map each distinct text that the bytes decode to onto the first encoding that gives it."""
    readings: dict[str, str] = {}
    for encoding in encodings:
        try:
            readings.setdefault(content.decode(_CODECS.get(encoding, encoding)), encoding)
        except UnicodeError:
            continue
    return readings


def _decode_legacy(content: bytes, source: str, language: str | None) -> str:
    """Decode text in a legacy code page, or raise if it has no single sensible reading."""
    line = _first_foreign_line(content)
    if _is_mostly_utf8(content):
        _decode(content, "UTF-8", source)  # raises, naming the damaged line
    code = re.split("[-_]", (language or "").lower())[0]
    japanese = _readings(content, _JAPANESE)
    with_kana = [text for text in japanese if _KANA.search(text)]
    if len(with_kana) == 1:
        return with_kana[0]
    if not with_kana:  # a Chinese system saves Japanese text as GBK
        for text in (text for text in _readings(content, ["GBK"]) if _KANA.search(text)):
            return text
    pages = _CODE_PAGES.get(code, _WESTERN + _CENTRAL[:1])
    readings = {
        text: name for text, name in _readings(content, pages).items() if not _GARBLED.search(text)
    }
    if code in ("ja", "jpn"):
        # A kanji inside a Latin word is more likely an accented letter and its neighbour.
        apart = {text: name for text, name in japanese.items() if _APART_FROM_LATIN.search(text)}
        readings = apart or readings | japanese
    elif code not in _CODE_PAGES:
        readings |= {
            text: name for text, name in japanese.items() if _APART_FROM_LATIN.search(text)
        }
        readings = {
            text: name
            for text, name in readings.items()
            if len(readings) > 1 or name not in _JAPANESE
        }
    if len(readings) == 1:
        return next(iter(readings))
    choices = (
        f"could be {' or '.join(readings.values())}" if readings else "its encoding is not clear"
    )
    raise FmllrError(f"{source}:{line}: not UTF-8, and {choices}. Save it as UTF-8.")


def _first_foreign_line(content: bytes) -> int:
    found = re.search(rb"[\x80-\xff]", content)
    return content.count(b"\n", 0, found.start() if found else 0) + 1


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether the bytes are UTF-8 apart from some damage or a pasted line.

    Such a file must not be read in a legacy code page.
    """
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid >= max(3, 2 * invalid)
