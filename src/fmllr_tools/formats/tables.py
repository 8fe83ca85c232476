"""Reads tables as spreadsheets, scripts and people save them, and writes TSV and CSV.

What is written is safe to open in a spreadsheet: no cell runs as a formula.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.text import check_line_count, read_text

HEADER_WITHIN_LINES = 50  # leaves room for a title and notes above the header
_SPACES = "  "  # stands for any run of two or more spaces
_DELIMITERS = ("\t", ",", ";", _SPACES)
BAR = "|"  # parts the fields of other corpora's lists, but not those of our tables
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DIGITS = str.maketrans("０１２３４５６７８９．，,＋－−", "0123456789...+--")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_EXCEL_TEXT = re.compile(r'="([^"]*)"')
SPREADSHEET_SUFFIXES = (".xlsx", ".xls", ".ods", ".numbers")


@dataclass(frozen=True)
class Row:
    """One row of a table, with its line number and its cells by column name.

    `fault` says why the cells cannot be trusted. It is recorded rather than raised, so that a
    caller can name all faulty rows at once.
    """

    line: int
    cells: dict[str, str]
    fault: str | None = None


@dataclass(frozen=True)
class Table:
    """The column names and rows of a table."""

    header: tuple[str, ...]  # lower case
    rows: list[Row]


def plain_digits(number: str) -> str:
    """Rewrite a number with ASCII digits and signs, and a decimal point in place of a comma."""
    return number.replace(",", ".") if number.isascii() else number.translate(_DIGITS)


def parse_number(word: str) -> float | None:
    """Parse a finite number with a decimal point or comma. Return None for anything else."""
    word = plain_digits(word)
    return float(word) if _NUMBER.fullmatch(word) and abs(float(word)) != float("inf") else None


def read_table(
    path: Path, key: str = "id", language: str | None = None, *, encoding: str | None = None
) -> Table:
    """Read a table whose columns are separated by tabs, commas, semicolons or runs of spaces.

    The header is the first line that has a column named `key`. Lines above it are skipped as a
    title.
    """
    if path.suffix.lower() in SPREADSHEET_SUFFIXES:
        raise FmllrError(
            f"{path}: a spreadsheet's own format cannot be read. Save it as CSV (UTF-8)."
        )
    text = read_text(path, language, encoding=encoding)
    return parse_table(text, path, *_find_header(text, key, path))


def parse_table(text: str, path: Path, delimiter: str, start: int) -> Table:
    """Parse the table whose header begins at the offset `start` of the text."""
    _check_text_size(text, path)
    records = _records(text, start, delimiter)
    header_line, names = next(records)
    names = [column_name(name) for name in names]
    header = tuple(name for name in names if name)
    if len(set(header)) < len(header):
        twice = Counter(header).most_common(1)[0][0]
        raise FmllrError(
            f"{path}:{header_line}: two columns are named '{twice}'. Rename or remove one."
        )
    width = max(index for index, name in enumerate(names) if name) + 1
    _check_size(width * text.count("\n", start), path)
    # Skip blank rows, and the repeated headers of tables that were concatenated.
    body = [
        (line, cells)
        for line, cells in records
        if "".join(cells).strip() and not _is_header(cells, names)
    ]
    # An extra empty cell is usually harmless. But if some rows leave the last column empty, it
    # can mean that an unquoted comma has pushed the row's cells to the right.
    may_shift = delimiter in ",;" and any(
        len(cells) == len(names) and not cells[width - 1] for _, cells in body
    )
    rows = []
    for line, cells in body:
        fault = None
        if "".join(cells[width:]).strip() or (
            may_shift and len(cells) > len(names) and cells[width - 1]
        ):
            fault = (
                f"{len(cells)} cells, but the header has {width}. "
                f"Quote cells that hold {delimiter!r}."
            )
        elif delimiter == _SPACES and len(cells) < width:
            fault = (
                f"{len(cells)} cells for {width} columns, and spaces do not show which is empty. "
                "Use tabs."
            )
        cells += [""] * (width - len(cells))
        rows.append(
            Row(line, {name: cell for name, cell in zip(names, cells, strict=False) if name}, fault)
        )
    return Table(header, rows)


def parse_fields(text: str, path: Path, delimiter: str) -> list[tuple[int, list[str]]]:
    """Parse a list that has no header into the line number and fields of each row that has any.

    Such lists are often typed, with no quotes around a sentence. So a comma or semicolon with a
    space after it is taken for punctuation, unless most lines have a space after their first one.
    """
    _check_text_size(text, path)
    lines = [line for line in text.split("\n") if delimiter in line]
    spaced = sum(line.partition(delimiter)[2].startswith(" ") for line in lines)
    is_tight = delimiter in ",;" and 2 * spaced < len(lines)
    whole = (line for line in lines if line.count('"') % 2 == 0)  # no cell goes on to the next line
    width = next(whole, delimiter).count(delimiter) + 1
    records = _records(text, 0, delimiter, width, is_tight)
    return [(line, cells) for line, cells in records if "".join(cells).strip()]


def possible_headers(
    text: str, delimiters: Sequence[str] = (*_DELIMITERS, BAR)
) -> Iterator[tuple[int, dict[str, list[str]]]]:
    """Yield the offset of each line that may be the header, and its names under each delimiter."""
    start = 0
    for line in text.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]:
        cells = {mark: _record(line, 0, mark)[0] for mark in delimiters}
        yield start, {mark: list(map(column_name, cells[mark])) for mark in delimiters}
        start += len(line) + 1


def _check_text_size(text: str, path: Path) -> None:
    check_line_count(text, str(path))
    _check_size(sum(map(text.count, (*_DELIMITERS[:-1], BAR))), path)


def _check_size(cells: int, path: Path) -> None:
    if cells > limits.TABLE_CELLS:
        raise FmllrError(
            f"{path}: more than {limits.TABLE_CELLS:,} cells. Split it, or remove unused columns."
        )


def _is_header(cells: list[str], names: list[str]) -> bool:
    return len(cells) == len(names) and all(
        column_name(cell) == name for cell, name in zip(cells, names, strict=True)
    )


def column_name(name: str) -> str:
    """Normalise a column's name: lower case, single spaces, and none around a colon."""
    return re.sub(" ?: ?", ":", " ".join(name.lower().split()))


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as CSV if the file's name ends in .csv, and otherwise as TSV."""
    write_text(path, format_table(header, rows, "," if path.suffix.lower() == ".csv" else "\t"))


def format_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = "\t"
) -> str:
    """Return the text of a table.

    A cell that a spreadsheet would run as a formula gets a leading apostrophe, which `read_table`
    removes.
    """
    return "".join(
        delimiter.join(_escape(cell, delimiter) for cell in row) + "\n" for row in [header, *rows]
    )


def _escape(value: object, delimiter: str) -> str:
    cell = "" if value is None else str(value)
    if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        cell = "'" + cell
    # A spreadsheet may split at a delimiter other than ours.
    if delimiter in cell or cell != cell.strip() or re.search(r'["\t\r\n]|[,;]\s*[=+\-@]', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _unescape(cell: str) -> str:
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    kept_as_text = _EXCEL_TEXT.fullmatch(cell)
    return kept_as_text[1] if kept_as_text else cell


def _find_header(text: str, key: str, path: Path) -> tuple[str, int]:
    """Return the table's delimiter, and the offset in the text at which the header starts."""
    widest, alone = list[str](), None
    for start, splits in possible_headers(text, _DELIMITERS):
        keyed = [mark for mark, names in splits.items() if key in names]
        if several := [mark for mark in keyed if sum(map(bool, splits[mark])) > 1]:
            return several[0], start
        if keyed and alone is None:
            alone = keyed[0], start
        widest = widest if len(widest) > 1 else max(splits.values(), key=len)
    if alone:
        return alone
    found = (
        f"found {listing(repr(name[:30]) for name in widest)}"
        if text.strip()
        else "the file is empty"
    )
    raise FmllrError(
        f"{path}: no header with a column '{key}' ({found}). "
        "Name the columns, parted by tabs, commas or semicolons."
    )


def _records(
    text: str, position: int, delimiter: str, width: int = 0, is_tight: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row from `position` on.

    width: the cells in a row, if the first row is not a header that shows it.
    is_tight: a delimiter with a space after it is part of its cell.
    """
    line = text.count("\n", 0, position) + 1
    while position < len(text):
        cells, end = _record(text, position, delimiter, is_tight)
        lines = text[position:end].removesuffix("\n").split("\n")
        if len(lines) > 1 and all(
            part.count(delimiter) >= width - 1 > 0 for part in (lines[0], lines[-1])
        ):
            # A quotation opens in one row and closes in a later one: these are rows, not one long
            # cell.
            cells, end = _record(lines[0], 0, delimiter, is_tight)[0], position + len(lines[0]) + 1
        yield line, cells
        width = width or len(cells)
        line += text.count("\n", position, end)
        position = end


@cache
def _cell_pattern(delimiter: str, is_tight: bool) -> re.Pattern[str]:
    if delimiter == _SPACES:
        return re.compile(
            r' *+(?:"((?:[^"]|"")*+)"|((?:[^ \n]| (?! ))*+))( {2,}+(?!\n|\Z)| *+(?:\n|\Z))'
        )
    mark = re.escape(delimiter)
    plain = rf"(?:[^{mark}\n]|{mark}(?= ))*+" if is_tight else rf"[^{mark}\n]*+"
    return re.compile(rf'(?: *+"((?:[^"]|"")*+)" *+|({plain}))({mark}|\n|\Z)')


def _record(
    text: str, position: int, delimiter: str, is_tight: bool = False
) -> tuple[list[str], int]:
    """Parse the row at `position`, and return its cells and the offset of its end.

    Unlike the `csv` module, this keeps quotes that do not enclose a whole cell.
    """
    cells, pattern = [], _cell_pattern(delimiter, is_tight)
    while match := pattern.match(text, position):
        quoted, plain, end = match.groups()
        cells.append(_unescape(plain.strip() if quoted is None else quoted.replace('""', '"')))
        position = match.end()
        if not end.startswith(delimiter) or end.endswith("\n"):
            break
    return cells, position
