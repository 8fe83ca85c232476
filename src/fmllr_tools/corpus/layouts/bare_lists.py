"""Reads lists without a header, such as LJSpeech's, Piper's, StyleTTS2's and GPT-SoVITS's.

The recordings show how the fields are parted and which field names them. `field_roles` tells the
text and the speaker from the rest.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from fmllr_tools.corpus.layouts import headed_lists
from fmllr_tools.corpus.layouts.field_roles import find_roles, has_words, spells_out
from fmllr_tools.corpus.layouts.tree import AUDIO_SUFFIXES, FileTree
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import BAR, Row, column_name, parse_fields, parse_table
from fmllr_tools.formats.text import numbered_lines

log = logging.getLogger(__name__)

Record = tuple[int, list[str]]  # a line's number and its fields

_DELIMITERS = (BAR, "\t", ";", ",")
# These part only the name from the text, which may hold more of them: JSUT's `ID:TEXT`, and
# Kaldi's `ID TEXT`.
_NAME_ENDS = (":", " ")
_LINES_SEARCHED = 2000  # for recordings, of which a copy of a corpus may have only some
_ROWS_COMPARED = 200  # a sample that is enough to tell what each field holds
_HEADING = re.compile(r"[^\W\d][^\d.!?。]{0,29}")  # a name of a column, unlike an id or a sentence


def find_delimiter(text: str, tree: FileTree) -> str | None:
    """Return what parts the fields of a list of recordings, or None if the text is no such list.

    It is the mark that sets a recording's name apart on the most lines.
    """
    lines = [line.strip() for line in text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]]
    lines = [line for line in lines if line and not line.startswith("#")]

    def count(mark: str) -> int:
        parted = (line.split(mark) for line in lines if mark in line)
        searched = 1 if mark in _NAME_ENDS else None
        return sum(any(_is_recording(f, tree) for f in fields[:searched]) for fields in parted)

    counts = {mark: count(mark) for mark in _DELIMITERS}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    if lines and re.match(r"[^|\t]{1,300}\|", lines[0]):
        return BAR  # a list whose recordings are all missing
    # Any prose has spaces and colons, so most of its lines must start with a recording.
    return next((mark for mark in _NAME_ENDS if 2 * count(mark) > len(lines)), None)


def read_rows(text: str, path: Path, delimiter: str, tree: FileTree) -> Iterator[Row]:
    """Yield the rows of a list. Raise an error unless it is evident which field is the text."""
    records = _records(text, path, delimiter, tree)
    width = _commonest_width(records)
    audio = _audio_field(records, width, tree)
    if _is_header(records, audio, tree):
        yield from _under_header(text, path, delimiter, records[0], audio)
        return
    usual = (fields for _, fields in records if len(fields) == width and _width(fields) > 1)
    columns = list(zip(*islice(usual, _ROWS_COMPARED), strict=True))
    try:
        roles = find_roles(columns, audio, has_bars=delimiter == BAR)
    except FmllrError as error:
        example = f"audio{delimiter if delimiter in _DELIMITERS else BAR}text"
        raise FmllrError(
            f"{path}:{records[0][0]}: {error} "
            f"Add a first line that names the columns, like {example!r}."
        ) from None
    layout = BAR.join(role.upper() or "unused" for role in roles)
    if any(
        role not in ("audio", "text") and any(c) for role, c in zip(roles, columns, strict=True)
    ):
        log.info(
            "%s: read as %s. A first line that names the columns overrides this.", path, layout
        )
    for line, fields in records:
        yield _row(line, fields, roles, layout)


def _records(text: str, path: Path, delimiter: str, tree: FileTree) -> list[Record]:
    """Split a list into fields, without its comments and the title above its first row."""
    if delimiter in _NAME_ENDS:
        lines = numbered_lines(text, str(path))
        records = [(n, [f.strip() for f in line.strip().split(delimiter, 1)]) for n, line in lines]
    else:
        records = parse_fields(text, path, delimiter)
    kept: list[Record] = []
    for line, fields in records:
        is_remark = fields[0].startswith("#") or (not kept and _width(fields) == 1)
        if not is_remark or _is_recording(fields[0], tree):
            kept.append((line, fields))
    if not kept:
        raise FmllrError(f"{path}: lists no recording. Write each on a line, like FILE|TEXT.")
    return kept


def _is_recording(field: str, tree: FileTree) -> bool:
    name = field.strip(' "')
    return (name.lower().endswith(AUDIO_SUFFIXES) and " " not in name) or tree.has_recording(name)


def _width(fields: Sequence[str]) -> int:
    """Count the fields up to the last that is filled."""
    return max((place for place, field in enumerate(fields, 1) if field.strip()), default=0)


def _commonest_width(records: Sequence[Record]) -> int:
    """Return the number of fields that most rows have, not counting rows with only a name."""
    counts = Counter(len(fields) for _, fields in records if _width(fields) > 1)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def _audio_field(records: Sequence[Record], width: int, tree: FileTree) -> int:
    """Return the place of the field that names recordings most often, and at best as files."""

    def evidence(place: int) -> tuple[int, int]:
        cells = [fields[place] for _, fields in records[:_LINES_SEARCHED] if place < len(fields)]
        files = sum(cell.lower().endswith(AUDIO_SUFFIXES) for cell in cells)
        return sum(map(tree.has_recording, cells)), files

    return max(range(width), key=evidence)


def _is_header(records: Sequence[Record], audio: int, tree: FileTree) -> bool:
    """Whether the first row holds names of columns, such as `Datei;Text`, and no recording."""
    names = records[0][1]
    return (
        len(records) > 1
        and audio < len(names)
        and not _is_recording(names[audio], tree)
        and all(_HEADING.fullmatch(name) for name in names[audio:] if name)
    )


def _under_header(
    text: str, path: Path, delimiter: str, header: Record, audio: int
) -> Iterator[Row]:
    """Read a list whose header has an unknown name for the recordings or the text.

    Prose under another name than a text's may be a prompt or a remark, so it is not taken.
    """
    line, names = header[0], [column_name(name) for name in header[1]]
    if delimiter in _NAME_ENDS or not headed_lists.names_text(names):
        raise headed_lists.unnamed_column(path, names, "text")
    start = sum(len(above) + 1 for above in text.split("\n", line)[: line - 1])
    return headed_lists.read_rows(parse_table(text, path, delimiter, start), path, names[audio])


def _row(line: int, fields: list[str], roles: Sequence[str], layout: str) -> Row:
    """Name the fields of one row. Of several texts, the last that is filled is taken."""
    extra = [field for field in fields[len(roles) :] if field.strip()]
    if len(fields) == 2 and roles[0] == "audio" and has_words(fields[1]):
        roles = ["audio", "text"]  # the other fields are optional
    elif len(extra) == 1 and roles[-1] == "text" and spells_out([fields[len(roles) - 1]], extra):
        fields, extra = [*fields[: len(roles) - 1], *extra], []
    filled = zip(roles, map(str.strip, fields), strict=False)
    cells = {"text": ""} | {role: field for role, field in filled if role and field}
    fault = (
        f"{len(fields)} fields, where the list has {layout}. "
        "Correct the row, and put quotes around a text that holds the mark between fields."
    )
    return Row(line, cells, fault if extra or len(fields) < 2 else None)
