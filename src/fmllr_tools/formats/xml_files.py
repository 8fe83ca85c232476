"""Parses XML and unpacks zipped files, within size limits and expanding no entities."""

import codecs
import re
import zipfile
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import decode_text

_DECLARED = re.compile(
    rb"""(?is)(?:\s*<\?xml[^>]{0,100}encoding|.{0,1024}?<meta[^>]{0,100}charset)"""
    rb"""\s*=\s*["']?([\w.-]{1,40})"""
)
_BLOCK = 2**16  # characters fed to the parser at a time


class BoundedBuilder(TreeBuilder):
    """A tree builder that drops namespaces from tags, and raises as soon as a limit is passed.

    remedy: what to do about a faulty file. too_long: what to do about one of too many elements.
    """

    def __init__(self, source: str, remedy: str, too_long: str = "Split it."):
        super().__init__()
        self.source, self.remedy, self._too_long = source, remedy, too_long
        self._depth = self._elements = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:  # type: ignore[override]
        """Open an element."""
        self._depth += 1
        self._elements += 1
        if self._depth > limits.XML_DEPTH:
            raise FmllrError(
                f"{self.source}: nested deeper than {limits.XML_DEPTH} elements. {self.remedy}"
            )
        if self._elements > limits.XML_ELEMENTS:
            raise FmllrError(
                f"{self.source}: more than the limit of {limits.XML_ELEMENTS} elements. "
                + self._too_long
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        """Close an element."""
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(text: str, builder: BoundedBuilder) -> Element:
    """Return the root element of an XML text."""
    body, parser = text.lstrip(), DefusedXMLParser(target=builder)
    try:
        for start in range(0, len(body), _BLOCK):
            parser.feed(body[start : start + _BLOCK])
        return parser.close()
    except DefusedXmlException:
        raise FmllrError(
            f"{builder.source}: declares XML entities, which are not expanded. "
            "Save it without them."
        ) from None
    except (ParseError, UnicodeError) as error:
        line = getattr(error, "position", (1,))[0] + text.count("\n", 0, len(text) - len(body))
        cause = ErrorString(error.code) if isinstance(error, ParseError) else "a broken character"
        raise FmllrError(
            f"{builder.source}:{line}: not well-formed XML ({cause}). {builder.remedy}"
        ) from None


def zip_member(archive: zipfile.ZipFile, name: str, source: str, most_bytes: int) -> bytes:
    """Unpack one file of an archive, unless it is too large."""
    member = archive.getinfo(name)
    if member.file_size > most_bytes:
        raise FmllrError(
            f"{source}: unpacks to more than the limit of {most_bytes // 2**20} MB. Split it."
        )
    # Other methods of compression unpack without a bound on size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FmllrError(
            f"{source}: not compressed with deflate, as its format requires. Export it again."
        )
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def decode_markup(content: bytes, source: str, language: str | None) -> str:
    """Decode XML or HTML, trusting its declared encoding only if the bytes are not UTF-8.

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
