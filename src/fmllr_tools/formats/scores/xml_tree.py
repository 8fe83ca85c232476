"""Parses a plain or compressed MusicXML file, within size limits and expanding no entities."""

import io
import zipfile
import zlib
from xml.etree.ElementTree import Element

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.score import check_note_count
from fmllr_tools.formats.xml_files import BoundedBuilder, decode_markup, parse_xml, zip_member

_CONTAINER = "META-INF/container.xml"


def read_tree(content: bytes, source: str, language: str | None) -> Element:
    """Return the root element of a MusicXML file, unpacking it first if it is an .mxl."""
    return _parse(
        _unpack(content, source) if content.startswith(b"PK") else content, source, language
    )


class _ScoreBuilder(BoundedBuilder):
    """Also raises as soon as there are too many notes."""

    _notes = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:  # type: ignore[override]
        self._notes += tag == "note"
        check_note_count(self.source, self._notes)
        return super().start(tag, attributes)


def _parse(content: bytes, source: str, language: str | None) -> Element:
    builder = _ScoreBuilder(source, "Export the score again as MusicXML.", "Export the vocal part.")
    return parse_xml(decode_markup(content, source, language), builder)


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
    return zip_member(archive, name, source, limits.SCORE_BYTES)
