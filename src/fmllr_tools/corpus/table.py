"""The corpus table that a user writes, read into rows with their files found."""

import difflib
import logging
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fmllr_tools.corpus.columns import VERBATIM, unify
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import file_name, utf8_name
from fmllr_tools.formats.tables import read_table

log = logging.getLogger(__name__)

CURVE = "curve:"
TRANSCRIPTS = ("score", "labels", "phones", "text")
OWN_FEATURES = ("mgc", "lf0", "bap")
SCORE_OPTIONS = ("score:part", "score:voice", "score:verse", "score:transpose", "score:tempo")
_FILES = ("audio", "labels", "score", *OWN_FEATURES)
_ID_BYTES = 200  # an id must fit in a file name, with a suffix
_DRIVE = re.compile(r"[A-Za-z]:[\\/]|\\\\")


@dataclass(frozen=True)
class CorpusRow:
    """`files` has the cells that name files and are filled; `faults` has what is wrong at first
    sight.
    """

    place: str  # table, line and id, to start a message with
    columns: Mapping[str, str]
    files: Mapping[str, Path]
    faults: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return self.columns["id"]


def read_corpus_table(
    path: Path, language: str | None = None, encoding: str | None = None
) -> list[CorpusRow]:
    table = read_table(path, "id", language, encoding=encoding)
    _check_header(table.header, path)
    if not table.rows:
        raise FmllrError(f"{path}: has no rows under its header. Write a row for each utterance.")
    file_columns = [name for name in table.header if name in _FILES or name.startswith(CURVE)]
    values = {name: [row.cells[name].strip() for row in table.rows] for name in table.header}
    columns = {
        name: [cell.replace("\xa0", " ") for cell in cells]
        if name in VERBATIM
        else unify(cells, f"{path}: column {name}")
        for name, cells in values.items()
        if name not in file_columns
    }
    finder, earlier = _Finder(path), dict[str, tuple[int, str]]()
    rows = []
    for index, row in enumerate(table.rows):
        identifier = columns["id"][index]
        named = {name: values[name][index] for name in file_columns if values[name][index]}
        files = {name: finder.find(cell) for name, cell in named.items()}
        faults = (
            [row.fault]
            if row.fault
            else _row_faults({name for name in values if values[name][index]})
        )
        if not row.fault:
            faults += _id_faults(identifier, earlier)
            faults += [
                finder.missing(name, named[name]) for name, file in files.items() if file is None
            ]
        earlier.setdefault(_spelling(identifier), (row.line, identifier))
        place = f"{path}:{row.line}" + (
            f": {' '.join(identifier.split())[:80]}" if identifier else ""
        )
        found = {name: file for name, file in files.items() if file}
        rows.append(
            CorpusRow(
                place, {name: cells[index] for name, cells in columns.items()}, found, tuple(faults)
            )
        )
    return rows


def _check_header(header: tuple[str, ...], path: Path) -> None:
    for needed in (("audio", "mgc"), TRANSCRIPTS):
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
        if name.startswith("score:") and name not in SCORE_OPTIONS:
            raise FmllrError(f"{path}: unknown column '{name}'. {suggest(name, SCORE_OPTIONS)}")
        if name.startswith(CURVE) and (name == CURVE or name.removeprefix(CURVE) in header):
            raise FmllrError(
                f"{path}: the column '{name}' needs a name of its own, such as {CURVE}loudness."
            )


def _row_faults(filled: set[str]) -> list[str]:
    faults = []
    own = filled & set(OWN_FEATURES)
    if own and not own >= {"mgc", "lf0"}:
        faults.append("features of your own need both mgc and lf0. Fill in both, or only audio.")
    if not own and "audio" not in filled:
        faults.append("names no recording. Fill in audio, or mgc and lf0.")
    if not filled & set(TRANSCRIPTS):
        faults.append("does not say what was said. Fill in text, phones, labels or score.")
    return faults


def _id_faults(identifier: str, earlier: Mapping[str, tuple[int, str]]) -> list[str]:
    if not identifier:
        return ["has no id. Give each row one."]
    if _spelling(identifier) in earlier:  # on macOS and Windows, A.wav and a.wav are one file
        line, other = earlier[_spelling(identifier)]
        return [
            f"line {line} has the same id{' but for letter case' * (other != identifier)}. "
            "Give each row its own."
        ]
    if re.search(r"[\t\n]", identifier) or len(file_name(identifier).encode()) > _ID_BYTES:
        return [
            f"the id holds a tab or line break, or is over {_ID_BYTES} bytes long. "
            "Choose a plainer one."
        ]
    return []


class _Finder:
    """Finds files as the system that the table was written on would: with its slashes, case and
    accents.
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
            matches = [part] if is_there else self.names(path).get(_spelling(part), [])
            if len(matches) != 1:
                return None
            path = path / matches[0]
        return path


def _names_by_spelling(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            names.setdefault(_spelling(utf8_name(path.name)), []).append(path.name)
    except (OSError, ValueError):
        pass
    return names


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
