"""Reads and checks the corpus table that a user writes, and finds the files that it names."""

import difflib
import logging
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fmllr_tools.corpus.columns import TIMED_LISTS, VERBATIM, unify
from fmllr_tools.corpus.layouts.listings import read_listing
from fmllr_tools.corpus.layouts.tree import FileTree, name_key
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.subtitles import parse_time
from fmllr_tools.formats.tables import Table, read_table
from fmllr_tools.formats.text import read_text

log = logging.getLogger(__name__)

CURVE = "curve:"
AUTO_SCORE = "auto"
TRANSCRIBER = "transcriber"  # the column that names the model which wrote a text
TRANSCRIPTS = ("score", "labels", "phones", "text")
OWN_FEATURES = ("mgc", "lf0", "bap")
SCORE_OPTIONS = ("score:part", "score:voice", "score:verse", "score:transpose", "score:tempo")
_TEXT_FILE = re.compile(r"(?i)(?:[^\s]+|[^.?!]*[/\\][^/\\]+)\.(?:txt|lab)")
_FILES = ("audio", "labels", "score", *OWN_FEATURES)
_ID_BYTES = 200  # an id must fit in a file name, with a suffix
_DRIVE = re.compile(r"[A-Za-z]:[\\/]|\\\\")


@dataclass(frozen=True)
class CorpusRow:
    """One row of the corpus table.

    `files` has the path that was found for each cell that names a file. `faults` has the problems
    that show before any analysis.
    """

    place: str  # table, line and id, to start a message with
    columns: Mapping[str, str]
    files: Mapping[str, Path]
    faults: tuple[str, ...] = ()
    span: tuple[float, float] | None = None  # of the recording, in seconds
    finds_notes: bool = False  # its score is `auto`
    level_db: float | None = None  # that the sound is brought to, if it is to be cleaned

    @property
    def id(self) -> str:
        """The id of the utterance."""
        return self.columns["id"]


def read_corpus_table(
    path: Path, language: str | None = None, encoding: str | None = None
) -> list[CorpusRow]:
    """Read the rows of a corpus table, or of another corpus's list of its recordings."""
    listed = read_listing(path, FileTree.around(path), language, encoding)
    return corpus_rows(listed or read_table(path, "id", language, encoding=encoding), path)


def corpus_rows(table: Table, path: Path, needs_words: bool = True) -> list[CorpusRow]:
    """Check a table's rows, normalise their values and find their files.

    Files are looked for relative to `path`, the table's own file. Without `needs_words`, a row may
    lack its transcript.
    """
    _check_header(table.header, path, needs_words)
    if not table.rows:
        raise FmllrError(f"{path}: has no rows under its header. Write a row for each utterance.")
    file_columns = [name for name in table.header if is_file_column(name)]
    values = {name: [row.cells[name].strip() for row in table.rows] for name in table.header}
    columns = {
        name: [cell.replace("\xa0", " ") for cell in cells]
        if name in VERBATIM
        else unify(cells, f"{path}: column {name}")
        for name, cells in values.items()
        if name not in file_columns
    }
    finder, earlier = _FileFinder(path), dict[str, tuple[int, str]]()
    rows = []
    for index, row in enumerate(table.rows):
        identifier = columns["id"][index]
        named = {name: values[name][index] for name in file_columns if values[name][index]}
        filled = {name for name in values if values[name][index]}
        if finds_notes := named.get("score", "").lower() == AUTO_SCORE:
            filled.remove("score")
            del named["score"]
        if "text" in filled and _TEXT_FILE.fullmatch(values["text"][index]):
            named["text"] = values["text"][index]
        files = {name: finder.find(cell) for name, cell in named.items()}
        span, span_faults = _span(row.cells)
        faults = [row.fault] if row.fault else _row_faults(filled, needs_words) + span_faults
        if not row.fault:
            faults += _id_faults(identifier, earlier)
            faults += [
                finder.missing(name, named[name]) for name, file in files.items() if file is None
            ]
        earlier.setdefault(name_key(identifier), (row.line, identifier))
        place = f"{path}:{row.line}"
        if identifier:
            place += f": {' '.join(identifier.split())[:80]}"
        found = {name: file for name, file in files.items() if file}
        cells = {name: cells[index] for name, cells in columns.items()}
        if "text" in found:
            try:
                cells["text"] = " ".join(read_text(found.pop("text")).split())
            except FmllrError as error:
                faults.append(str(error))
        rows.append(CorpusRow(place, cells, found, tuple(faults), span, finds_notes))
    return rows


def is_file_column(name: str) -> bool:
    """Whether the cells of this column are paths of files."""
    return name in _FILES or name.startswith(CURVE)


def _span(cells: Mapping[str, str]) -> tuple[tuple[float, float] | None, list[str]]:
    """Return the row's (start, end) in its recording, if it gives one, and any faults in it."""
    first, last = (cells.get(name, "").strip() for name in ("start", "end"))
    if not first and not last:
        return None, []
    start, end = parse_time(first or "0"), parse_time(last) if last else math.inf
    if start is None or end is None:
        name, cell = ("start", first) if start is None else ("end", last)
        return None, [f"its {name} '{cell[:40]}' is no time. Write seconds, like 62.5 or 1:02.5."]
    if end <= start:
        return None, [f"its end, {end:g} s, is not after its start, {start:g} s. Correct them."]
    return (start, end), []


def _check_header(header: tuple[str, ...], path: Path, needs_words: bool) -> None:
    required: list[tuple[str, ...]] = [("audio", "mgc")]  # one column of each group
    if needs_words:
        required.append(TRANSCRIPTS)
    for needed in required:
        if not set(needed) & set(header):
            others = set(header) - {*_FILES, *VERBATIM}
            near = [
                (word, name)
                for name in needed
                for word in difflib.get_close_matches(name, sorted(others), 1)
            ]
            remedy = (
                f"Rename '{near[0][0]}' to '{near[0][1]}'." if near else "Add one, or rename yours."
            )
            raise FmllrError(f"{path}: has no column {' or '.join(needed)}. {remedy}")
    for name in header:
        if name.startswith("score:") and name not in (*SCORE_OPTIONS, *TIMED_LISTS):
            raise FmllrError(f"{path}: unknown column '{name}'. {suggest(name, SCORE_OPTIONS)}")
        if name.startswith(CURVE) and (name == CURVE or name.removeprefix(CURVE) in header):
            raise FmllrError(
                f"{path}: the column '{name}' needs a name of its own, such as {CURVE}loudness."
            )


def _row_faults(filled: set[str], needs_words: bool) -> list[str]:
    faults = []
    own = filled & set(OWN_FEATURES)
    if own and not own >= {"mgc", "lf0"}:
        faults.append("features of your own need both mgc and lf0. Fill in both, or only audio.")
    if not own and "audio" not in filled:
        faults.append("names no recording. Fill in audio, or mgc and lf0.")
    if needs_words and not filled & set(TRANSCRIPTS):
        faults.append("does not say what was said. Fill in text, phones, labels or score.")
    return faults


def _id_faults(identifier: str, earlier: Mapping[str, tuple[int, str]]) -> list[str]:
    if not identifier:
        return ["has no id. Give each row one."]
    if name_key(identifier) in earlier:  # on macOS and Windows, A.wav and a.wav are one file
        line, other = earlier[name_key(identifier)]
        but = " but for letter case" if other != identifier else ""
        return [f"line {line} has the same id{but}. Give each row its own."]
    if re.search(r"[\t\n]", identifier) or len(file_name(identifier).encode()) > _ID_BYTES:
        return [
            f"the id holds a tab or line break, or is over {_ID_BYTES} bytes long. "
            "Choose a plainer one."
        ]
    return []


class _FileFinder:
    """Finds the files that a table names, even if it was written on another system.

    Paths may differ from this system's in their slashes, letter case and composition of accents.
    """

    def __init__(self, table: Path) -> None:
        self.table, self.folder = table, table.absolute().parent
        self.names = cache(_names_by_spelling)
        self.warned = False

    def find(self, cell: str) -> Path | None:
        cell = cell.strip('"')  # Windows' "Copy as path" adds them
        if os.path.exists(self.folder / cell):  # noqa: PTH110 (pathlib's raises on a name that is too long)
            return self.folder / cell
        if not _DRIVE.match(cell):
            return self._walk(Path(os.path.expanduser(cell.replace("\\", "/"))))  # noqa: PTH111 (likewise)
        parts = re.split(r"[\\/]+", cell)
        found = next(
            filter(None, (self._walk(Path(*parts[start:])) for start in range(1, len(parts)))), None
        )
        if found and not self.warned:
            log.warning(
                "%s: took %s to mean %s, and other Windows paths likewise.", self.table, cell, found
            )
            self.warned = True
        return found

    def missing(self, column: str, cell: str) -> str:
        return (
            f"its {column} file '{cell[:300]}' is not found. "
            "Correct the path; it is relative to the table."
        )

    def _walk(self, relative: Path) -> Path | None:
        path = self.folder
        for part in relative.parts:
            is_there = os.path.exists(path / part)  # noqa: PTH110
            matches = [part] if is_there else self.names(path).get(name_key(part), [])
            if len(matches) != 1:
                return None
            path = path / matches[0]
        return path


def _names_by_spelling(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            names.setdefault(name_key(path.name), []).append(path.name)
    except (OSError, ValueError):
        pass
    return names
