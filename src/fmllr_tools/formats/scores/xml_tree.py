"""Parses a plain or compressed MusicXML file, within size limits and expanding no entities."""

import codecs
import io
import re
import zipfile
import zlib
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.score import check_note_count
from fmllr_tools.formats.text import decode_text

_CONTAINER = "META-INF/container.xml"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']""")
_MOST_ELEMENTS = (
    20 * limits.NOTES
)  # bounds memory, while allowing for the elements within each note
_BLOCK = 2**16  # characters fed to the parser at a time


def read_tree(content: bytes, source: str, language: str | None) -> Element:
    """Return the root element of a MusicXML file, unpacking it first if it is an .mxl."""
    return _parse(
        _unpack(content, source) if content.startswith(b"PK") else content, source, language
    )


class _BoundedBuilder(TreeBuilder):
    """A tree builder that drops namespaces, and raises as soon as a limit is passed."""

    def __init__(self, source: str):
        super().__init__()
        self._source = source
        self._depth = self._elements = self._notes = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:  # type: ignore[override]
        self._depth += 1
        self._elements += 1
        self._notes += tag == "note"
        check_note_count(self._source, self._notes)
        if self._depth > limits.XML_DEPTH:
            raise FmllrError(
                f"{self._source}: nested deeper than {limits.XML_DEPTH} elements. Export it again."
            )
        if self._elements > _MOST_ELEMENTS:
            raise FmllrError(
                f"{self._source}: more than the limit of {_MOST_ELEMENTS} elements. "
                "Export the vocal part."
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def _parse(content: bytes, source: str, language: str | None) -> Element:
    text = _decode(content, source, language)
    body = text.lstrip()
    parser = DefusedXMLParser(target=_BoundedBuilder(source))
    try:
        for start in range(0, len(body), _BLOCK):
            parser.feed(body[start : start + _BLOCK])
        return parser.close()
    except DefusedXmlException:
        raise FmllrError(
            f"{source}: declares XML entities, which are not expanded. Export it without them."
        ) from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        raise FmllrError(
            f"{source}:{line}: not well-formed XML ({ErrorString(error.code)}). "
            "Export the score again as MusicXML."
        ) from None


def _decode(content: bytes, source: str, language: str | None) -> str:
    """Decode XML, trusting its declared encoding only if the bytes are not UTF-8.

    Text editors save a file as UTF-8 and leave its old declaration in place.
    """
    declared = _DECLARED.match(content)
    if declared and not _is_utf8(content):
        with suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode().lower().replace("windows-31j", "cp932")).name
            if not name.startswith("utf"):
                content = content.decode("cp932" if name == "shift_jis" else name).encode()
    return decode_text(content, source, language)


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _unpack(content: bytes, source: str) -> bytes:
    """Return the score inside an .mxl: the file its container names, or else its only XML file."""
    try:
        # Count the members before zipfile lists them all.
        if content.count(b"PK\x01\x02") > limits.ARCHIVE_MEMBERS:
            raise FmllrError(
                f"{source}: more than the limit of {limits.ARCHIVE_MEMBERS} members. "
                "Export it again."
            )
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            scores = []
            if _CONTAINER in names:
                container = _parse(
                    _member(archive, _CONTAINER, source), f"{source} ({_CONTAINER})", None
                )
                scores = [
                    path
                    for root in container.iter("rootfile")
                    if (path := root.get("full-path")) in names
                ][:1]
            scores = scores or [
                name
                for name in names
                if name.lower().endswith((".xml", ".musicxml"))
                and not name.startswith(("META-INF/", "__MACOSX/"))
            ]
            if len(scores) != 1:
                raise FmllrError(
                    f"{source}: the archive holds {len(scores)} MusicXML files, not one. "
                    "Export it again."
                )
            score = _member(archive, str(scores[0]), source)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        ValueError,
        RuntimeError,
        OverflowError,
    ) as error:
        cause = " ".join(str(error).split())[:80]
        raise FmllrError(
            f"{source}: a damaged or encrypted .mxl archive ({cause}). Export it again."
        ) from None
    if score.startswith(b"PK"):
        raise FmllrError(f"{source}: holds another archive in place of a score. Unpack it.")
    return score


def _member(archive: zipfile.ZipFile, name: str, source: str) -> bytes:
    member = archive.getinfo(name)
    if member.file_size > limits.SCORE_BYTES:
        raise FmllrError(
            f"{source}: unpacks to more than the limit of {limits.SCORE_BYTES // 2**20} MB. "
            "Split it."
        )
    # Other methods of compression unpack without a bound on size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FmllrError(
            f"{source}: not compressed with deflate, as .mxl requires. Export it again."
        )
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
