"""Finds the recordings in the files and folders that a user names, with their transcripts."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from fmllr_tools.corpus.data import INDEX
from fmllr_tools.corpus.layouts.listings import read_listing
from fmllr_tools.corpus.layouts.sidecars import read_sidecars
from fmllr_tools.corpus.layouts.tree import AUDIO_SUFFIXES, FileTree, is_audio, name_key
from fmllr_tools.corpus.table import AUTO_SCORE, TRANSCRIPTS, corpus_rows
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import utf8_name
from fmllr_tools.formats.subtitles import Cue
from fmllr_tools.formats.tables import Row, Table, read_table

log = logging.getLogger(__name__)

_LISTING = re.compile(r"(?i)wav\.scp|metadata.*\.txt|.*\.(csv|tsv|data|trans\.txt)")
_SPEAKER_PREFIX = re.compile(r"([ps][0-9]+)_[0-9]+(_mic[12])?")  # VCTK's


@dataclass(frozen=True)
class Entry:
    """A recording, or a span of one. Its cells are those of a corpus table, with absolute paths."""

    cells: dict[str, str]
    cues: list[Cue] = field(default_factory=list)
    fault: str | None = None
    is_absent: bool = False  # a list names it, but this copy of the corpus lacks it
    span: tuple[float, float] | None = None

    @property
    def audio(self) -> Path:
        """The path of the recording."""
        return Path(self.cells["audio"])

    @property
    def has_words(self) -> bool:
        """Whether the entry has a transcript: subtitles, text, phones, labels or a score."""
        return bool(self.cues) or any(
            self.cells.get(name, "") not in ("", AUTO_SCORE) for name in TRANSCRIPTS
        )


def read_sources(
    sources: Sequence[Path], language: str | None, own_files: Sequence[Path] = ()
) -> list[Entry]:
    """Return the entries of all sources, without duplicates and with unique ids.

    own_files: tables that this program wrote, which must not be taken for lists of the corpus.
    """
    entries: dict[tuple[object, ...], Entry] = {}
    for source in sources:
        found = list(_entries(source, language, {path.resolve() for path in own_files}))
        if not found:
            raise FmllrError(
                f"{source}: holds no recording. Name audio files "
                f"({listing(AUDIO_SUFFIXES, 8)}), their folder or a corpus's list."
            )
        for entry in found:
            place = (entry.cells.get(name, "") for name in ("audio", "mgc", "start", "end"))
            entries.setdefault((*place, entry.fault), entry)
    return _with_distinct_ids(list(entries.values()))


def _entries(source: Path, language: str | None, own_files: set[Path]) -> Iterator[Entry]:
    if not source.exists():
        raise FmllrError(f"{source}: no such file or folder. Check the path.")
    if source.is_dir():
        yield from _in_folder(source, language, own_files)
    elif is_audio(source):
        yield _unlisted_entry(source.absolute(), FileTree(source.parent, deep=False), language)
    else:
        tree = FileTree.around(source)
        yield from _listed_entries(source, _table(source, tree, language))


def _in_folder(folder: Path, language: str | None, own_files: set[Path]) -> Iterator[Entry]:
    """Yield the entries of a folder's lists, then those of the recordings that no list names.

    An unlisted recording gets its transcript from its sidecar files.
    """
    tree = FileTree(folder)
    listed, lists = set[tuple[Path, str]](), []
    for path in _lists(tree, own_files):
        try:
            entries = list(_listed_entries(path, _table(path, tree, language)))
        except FmllrError as error:
            log.debug("not a list of recordings: %s", error)
            continue
        if any(entry.has_words and not entry.fault for entry in entries) or path.name == "wav.scp":
            lists.append(str(path))
            listed |= {_take_key(entry.audio) for entry in entries if entry.cells.get("audio")}
            yield from entries
    others = [
        _unlisted_entry(path, tree, language)
        for path in _recordings(tree)
        if _take_key(path) not in listed
    ]
    unlisted = [entry for entry in others if lists and not entry.has_words and not entry.fault]
    if unlisted:
        log.warning(
            "%d recordings are not in %s, and are left out: %s.",
            *(len(unlisted), listing(lists, 2), listing((e.audio.name for e in unlisted), 3)),
        )
    yield from (entry for entry in others if not unlisted or entry.has_words or entry.fault)


def _lists(tree: FileTree, own_files: set[Path]) -> list[Path]:
    """Return the files that may be lists of recordings.

    Of Common Voice's tables only `validated.tsv` is taken. The others repeat it, or list the clips
    that were rejected.
    """
    return [
        path
        for path in tree.files
        if _LISTING.fullmatch(path.name)
        and path.resolve() not in own_files
        and not path.with_name(INDEX).exists()
        and (path.name == "validated.tsv" or not path.with_name("validated.tsv").exists())
        and path.name != "invalidated.tsv"
    ]


def _recordings(tree: FileTree) -> list[Path]:
    """Return one file for each take, preferring the best format and VCTK's first microphone."""
    best: dict[tuple[Path, str], Path] = {}
    audio = list(filter(is_audio, tree.files))
    for path in sorted(audio, key=lambda path: AUDIO_SUFFIXES.index(path.suffix.lower())):
        best.setdefault(_take_key(path), path)
    return sorted(best.values())


def _take_key(path: Path) -> tuple[Path, str]:
    """Return a key that all files of one take share, whatever their format or microphone."""
    return path.parent.resolve(), name_key(re.sub("_mic[12]$", "", path.stem))


def _table(path: Path, tree: FileTree, language: str | None) -> Table:
    """Read a list of recordings as a table. If it has no `audio`, its ids name the recordings."""
    table = read_listing(path, tree, language) or read_table(path, "id", language)
    if {"audio", "mgc"} & set(table.header):
        return table
    rows = []
    for row in table.rows:
        name = row.cells["id"].strip()
        audio = str(tree.recording(name, path) or name)
        rows.append(Row(row.line, row.cells | {"audio": audio}, row.fault))
    return Table((*table.header, "audio"), rows)


def _listed_entries(path: Path, table: Table) -> Iterator[Entry]:
    """Yield an entry for each row of a list."""
    # Ids need not differ yet: two speakers' folders may hold the same names.
    numbered = [replace(row, cells=row.cells | {"id": str(k)}) for k, row in enumerate(table.rows)]
    found = corpus_rows(replace(table, rows=numbered), path, needs_words=False)
    for written, row in zip(table.rows, found, strict=True):
        cells = {**row.columns, **{name: str(file) for name, file in row.files.items()}}
        cells["id"] = written.cells["id"].strip() or Path(cells.get("audio", "")).stem
        if row.finds_notes:
            cells["score"] = AUTO_SCORE
        fault = f"{path}:{written.line}: {' Also, '.join(row.faults)}" if row.faults else None
        is_absent = (
            not written.fault and bool(written.cells.get("audio")) and "audio" not in row.files
        )
        yield Entry(cells, [], fault, is_absent, row.span)


def _unlisted_entry(audio: Path, tree: FileTree, language: str | None) -> Entry:
    """Make the entry of a recording that no list names, from its sidecar files."""
    cells = {"id": " ".join(utf8_name(audio.stem).split()), "audio": str(audio)}
    if speaker := _SPEAKER_PREFIX.fullmatch(audio.stem):
        cells |= {"id": audio.stem.removesuffix(speaker[2] or ""), "speaker": speaker[1]}
    try:
        sidecars = read_sidecars(audio, tree, language)
    except FmllrError as error:
        return Entry(cells, fault=str(error))
    return Entry(cells | sidecars.cells, sidecars.cues)


def _with_distinct_ids(entries: list[Entry]) -> list[Entry]:
    """Make the ids unique, by adding the names of the folders that differ, or else a number."""
    places: dict[str, list[set[str]]] = {}
    folders = [Path(entry.cells.get("audio", "")).parent.parts for entry in entries]
    for entry, parts in zip(entries, folders, strict=True):
        places.setdefault(name_key(entry.cells["id"]), []).append(set(parts))
    shared = {key: set.intersection(*some) for key, some in places.items()}
    used, named = Counter[str](), []
    for entry, parts in zip(entries, folders, strict=True):
        own = [utf8_name(part) for part in parts if part not in shared[name_key(entry.cells["id"])]]
        name = base = "-".join([*own, entry.cells["id"]])
        while used[name_key(name)]:
            used[name_key(base)] += 1
            name = f"{base}-{used[name_key(base)]}"
        used[name_key(name)] += 1
        named.append(replace(entry, cells=entry.cells | {"id": name}))
    return named
