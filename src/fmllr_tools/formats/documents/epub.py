"""Reads an EPUB 2 or 3: a zip of XHTML pages, with their order and a table of contents."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents.document import Document, chapters_at
from fmllr_tools.formats.documents.html import PageReader
from fmllr_tools.formats.xml_files import BoundedBuilder, decode_markup, parse_xml, zip_member

_REMEDY = "Export or download the book again."
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError, ValueError


def read_epub(path: Path) -> Document:
    """Read the pages in their order, and cut them into the chapters of the table of contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _Book(archive, str(path)).document()
    except _DAMAGE as error:
        raise FmllrError(f"{path}: not an EPUB, or a damaged one ({error}). {_REMEDY}") from None
    except OSError as error:
        raise FmllrError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


class _Book:
    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self._archive, self._source, self._unpacked = archive, source, 0
        self._names = {name.casefold(): name for name in archive.namelist()}

    def document(self) -> Document:
        root = self._tree("META-INF/container.xml").find(".//rootfile")
        place = "" if root is None else root.get("full-path", "")
        package = self._tree(place)
        items = {item.get("id"): item for item in package.iter("item")}
        linear = (ref.get("idref") for ref in package.iter("itemref") if ref.get("linear") != "no")
        pages = [items[name] for name in dict.fromkeys(linear) if name in items]
        reader, places = PageReader(), dict[tuple[str, str], int]()
        for page in pages:
            if "html" in page.get("media-type", "html") and not _is_navigation(page):
                name, first = _target(place, page.get("href", ""))[0], len(reader.writer.passages)
                self._check_readable(name)
                reader.anchors = {"": first}
                reader.read(self._text(name))
                places |= {(name, anchor): index for anchor, index in reader.anchors.items()}
        starts = {
            places.get(target, places[target[0], ""]): title
            for target, title in reversed(list(self._contents(place, package)))
            if (target[0], "") in places and title
        }
        title, author = (_words(package.find(f"metadata//{tag}")) for tag in ("title", "creator"))
        starts = starts if len(starts) > 1 else reader.chapter_starts()
        chapters = chapters_at(reader.writer.passages, starts, title)
        return Document(self._source, chapters, title, author, ignored=[*reader.ignored])

    def _contents(self, place: str, package: Element) -> Iterator[tuple[tuple[str, str], str]]:
        """Yield the target and title of each entry, from EPUB 3's page or else EPUB 2's NCX."""
        for item in sorted(package.iter("item"), key=_is_navigation, reverse=True):
            name = _target(place, item.get("href", ""))[0]
            if name.casefold() not in self._names:
                continue
            if _is_navigation(item):
                (links := _Contents()).feed(re.sub(r"<!\[", "<!x", self._text(name)))
                yield from ((_target(name, to), " ".join(text.split())) for to, text in links.found)
                return
            if item.get("media-type") == "application/x-dtbncx+xml":
                for point in self._tree(name).iter("navPoint"):
                    if (content := point.find("content")) is not None:
                        yield _target(name, content.get("src", "")), _words(point.find("navLabel"))
                return

    def _check_readable(self, name: str) -> None:
        listed = "META-INF/encryption.xml"
        if listed.casefold() in self._names:
            locked = (each.get("URI", "") for each in self._tree(listed).iter("CipherReference"))
            if name in map(unquote, locked):
                raise FmllrError(f"{self._source}: is locked by DRM. Use a copy that has none.")

    def _tree(self, name: str) -> Element:
        return parse_xml(self._text(name), BoundedBuilder(f"{self._source}: {name}", _REMEDY))

    def _text(self, name: str) -> str:
        if name.casefold() not in self._names:
            raise FmllrError(f"{self._source}: lacks its file '{name[:200]}'. {_REMEDY}")
        stored = self._names[name.casefold()]
        self._unpacked += self._archive.getinfo(stored).file_size
        most = limits.DOCUMENT_BYTES
        if self._unpacked > most:
            raise FmllrError(f"{self._source}: has over {most // 2**20} MB of text. Split it.")
        content = zip_member(self._archive, stored, self._source, most)
        return decode_markup(content, f"{self._source}: {name}", None)


class _Contents(HTMLParser):
    """Collects the links of the `nav` that is the table of contents."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[list[str]] = []
        self._is_listing = self._is_linking = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag == "nav":
            self._is_listing = "toc" in given.get("epub:type", "toc").split()
        elif tag == "a" and self._is_listing:
            self.found.append([given.get("href", ""), ""])
            self._is_linking = True

    def handle_endtag(self, tag: str) -> None:
        self._is_linking &= tag != "a"
        self._is_listing &= tag != "nav"

    def handle_data(self, data: str) -> None:
        if self._is_linking:
            self.found[-1][1] += data


def _is_navigation(item: Element) -> bool:
    return "nav" in item.get("properties", "").split()


def _target(base: str, link: str) -> tuple[str, str]:
    """Resolve a link in the file `base` to a file of the archive, and an anchor in that."""
    file, _, anchor = link.partition("#")
    name = posixpath.join(posixpath.dirname(base), unquote(file)) if file else base
    return posixpath.normpath(name), unquote(anchor)


def _words(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())
