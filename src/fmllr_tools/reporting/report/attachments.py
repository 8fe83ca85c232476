"""Figures and tables that were made elsewhere, such as by a recipe, to show in a report."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes, utf8_name
from fmllr_tools.formats.tables import column_name, parse_number, read_table
from fmllr_tools.formats.text import read_text
from fmllr_tools.reporting.report.media import data_address

_IMAGES = {
    "image/png": re.compile(rb"\x89PNG.*IEND", re.DOTALL),
    "image/jpeg": re.compile(rb"\xff\xd8\xff.*\xff\xd9", re.DOTALL),
    "image/svg+xml": re.compile(rb"(\xef\xbb\xbf)?\s*(?=<)(?=.*<svg[\s>]).*</svg>", re.DOTALL),
}


@dataclass(frozen=True)
class AttachedFigure:
    """A picture to show in a report, embedded as a `data:` URL."""

    title: str
    address: str  # for an <img>, in which an SVG file's scripts never run


@dataclass(frozen=True)
class AttachedTable:
    """A table to show in a report. `is_numeric` tells which columns hold only numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]


def attach_figure(path: Path) -> AttachedFigure:
    """Read a PNG, JPEG or SVG file, refusing one that is cut short or of another format."""
    content = read_bytes(path, limits.REPORT_FIGURE_BYTES)
    for media_type, pattern in _IMAGES.items():
        if pattern.match(content):
            return AttachedFigure(_title(path), data_address(content, media_type))
    raise FmllrError(
        f"{path}: not a whole PNG, JPEG or SVG picture. Save the figure in one of these formats."
    )


def attach_table(path: Path) -> AttachedTable:
    """Read a TSV or CSV file whose first line names the columns."""
    titles = _titles(path)
    if not titles[0]:
        raise FmllrError(
            f"{path}: does not begin with the name of a column. "
            "Name every column in the first line."
        )
    table = read_table(path, column_name(titles[0]))
    if faulty := next((row for row in table.rows if row.fault), None):
        raise FmllrError(f"{path}:{faulty.line}: {faulty.fault}")
    if len(table.rows) * len(table.header) > limits.REPORT_TABLE_CELLS:
        raise FmllrError(
            f"{path}: more than {limits.REPORT_TABLE_CELLS:,} cells, too many for a page. "
            "Summarise it."
        )
    as_written = {column_name(title): title for title in titles}
    return AttachedTable(
        _title(path),
        [as_written.get(name, name) for name in table.header],
        [list(row.cells.values()) for row in table.rows],
        [all(_is_number(row.cells[name]) for row in table.rows) for name in table.header],
    )


def _titles(path: Path) -> list[str]:
    """Read the column names as they are written.

    `read_table` cannot do this: it needs one name to find the header by, and returns all names in
    lower case.
    """
    line = next((line for line in read_text(path).split("\n") if line.strip()), "")
    unquoted = re.sub('"[^"]*"', "", line)
    delimiter = next((mark for mark in "\t;" if mark in unquoted), ",")
    cells = next(
        csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
    ) or [""]
    return [re.sub(r"^'(?=[=+\-@])", "", cell.strip()) for cell in cells]


def _is_number(cell: str) -> bool:
    return cell in ("", "-") or parse_number(cell) is not None


def _title(path: Path) -> str:
    words = re.sub("[-_]+", " ", utf8_name(path.stem))
    return words[:1].upper() + words[1:]
