"""Finds the recordings in the files and folders that a user names, with their transcripts."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from fmllr_tools.corpus.data import INDEX
from fmllr_tools.corpus.layouts.listings import read_listing
from fmllr_tools.corpus.layouts.sidecars import read_sidecars
from fmllr_tools.corpus.layouts.tree import AUDIO_SUFFIXES, FileTree, is_audio, name_key
from fmllr_tools.corpus.table import AUTO_SCORE, TRANSCRIPTS, corpus_rows
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import utf8_name
from fmllr_tools.formats.subtitles import Cue
from fmllr_tools.formats.tables import SPREADSHEET_SUFFIXES, Row, Table, read_table
from fmllr_tools.formats.text import read_text

log = logging.getLogger(__name__)

LIST_SUFFIXES = (".csv", ".tsv", ".psv", ".list", ".lst", ".jsonl", ".data")
# Most files with these suffixes are no lists, so one counts only if it names a recording.
_OTHER_SUFFIXES = (".txt", ".json")
_LIST_NAME = re.compile(r"(?i)wav\.scp|metadata.*\.(txt|json)|.*\.trans\.txt")
# Common Voice's rejected clips, LibriTTS's whole books, and what an earlier run left out.
_NOT_A_LIST = re.compile(r"invalidated\.tsv|.*\.(book|left-out)\.tsv")
_SEARCHED = 2**17  # characters, about a thousand rows, in which a list must name a recording
_VCTK_NAME = re.compile(r"([ps][0-9]+)_[0-9]+(_mic[12])?")
_CHAPTER_NAME = re.compile(r"([0-9]+)[-_]([0-9]+)[-_][0-9]{4,6}")
_LIBRITTS_NAME = re.compile(r"([0-9]{1,5})_[0-9]+_[0-9]{6}_[0-9]{6}")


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
        table = read_listing(source, tree, language) or _own_table(source, tree, language)
        yield from _listed_entries(source, table)


def _in_folder(folder: Path, language: str | None, own_files: set[Path]) -> Iterator[Entry]:
    """Yield the entries of a folder, each from the surest source that has its transcript.

    First come the lists whose header or layout shows what they are, and then sidecar files. Any
    other list might hold only remarks, so it serves just the recordings that still have no text.
    """
    tree = FileTree(folder)
    candidates = _possible_lists(tree, own_files)
    lists, doubtful = dict[Path, list[Entry]](), []
    for path in filter(_is_named_as_list, candidates):
        with _warning_if_unreadable():
            if table := _evident_list(path, tree, language):
                lists[path] = _usable_entries(path, table)
            else:
                doubtful.append(path)
    listed = _take_keys(chain.from_iterable(lists.values()))
    others = {
        key: _unlisted_entry(path, tree, language)
        for path in _recordings(tree)
        if (key := _take_key(path)) not in listed
    }
    wordless = {key for key, entry in others.items() if not entry.has_words and not entry.fault}
    if wordless:
        doubtful += [p for p in candidates if not _is_named_as_list(p) and _lists_any(p, tree)]
        for path in doubtful:
            with _warning_if_unreadable():
                table = read_listing(path, tree, language) or _own_table(path, tree, language)
                entries = _usable_entries(path, table)
                if _take_keys(entries) & wordless:
                    lists[path] = [e for e in entries if e.fault or _take_key(e.audio) in wordless]
        listed = _take_keys(chain.from_iterable(lists.values()))
    elif doubtful and (others or listed):
        names = listing((path.name for path in doubtful), 3)
        log.info("Every recording has its text from another file, so these are not read: %s", names)
    left_out = wordless - listed if lists else set()
    if left_out:
        log.warning(
            "%d recordings are not in %s, and are left out: %s.",
            len(left_out),
            listing(map(str, lists), 2),
            listing((entry.audio.name for key, entry in others.items() if key in left_out), 3),
        )
    yield from chain.from_iterable(lists.values())
    yield from (entry for key, entry in others.items() if key not in listed and key not in left_out)


@contextmanager
def _warning_if_unreadable() -> Iterator[None]:
    try:
        yield
    except FmllrError as error:
        log.warning("a list is not used. %s", error)


def _possible_lists(tree: FileTree, own_files: set[Path]) -> list[Path]:
    """Return the files that may be lists of recordings.

    Of Common Voice's tables only `validated.tsv` is taken. The others repeat it, or list the clips
    that were rejected.
    """
    closed = {path.parent for path in tree.files if path.name in (INDEX, "validated.tsv")}
    own_names = {path.name for path in own_files}
    return [
        path
        for path in tree.files
        if (_is_named_as_list(path) or path.suffix.lower() in _OTHER_SUFFIXES)
        and not _NOT_A_LIST.fullmatch(path.name)
        and (path.name == "validated.tsv" or path.parent not in closed)
        and not (path.name in own_names and path.resolve() in own_files)
    ]


def _is_named_as_list(path: Path) -> bool:
    suffixes = (*LIST_SUFFIXES, *SPREADSHEET_SUFFIXES)  # so that a workbook is named as unreadable
    return path.suffix.lower() in suffixes or bool(_LIST_NAME.fullmatch(path.name))


def _lists_any(path: Path, tree: FileTree) -> bool:
    """Whether a file that is no sidecar has a line that starts with a recording, or names one."""
    if tree.has_recording(path.stem) or tree.has_recording(Path(path.stem).stem):
        return False
    try:
        text = read_text(path)
    except FmllrError:
        return True  # the reader may do better with the language, and otherwise names the cause
    names = re.findall(r'(?m)^[ ("]*([^\s|,;:"]+)|([^\s|,;:"]{1,255}\.\w{3,4})\b', text[:_SEARCHED])
    return any(tree.has_recording(first or file) for first, file in names)


def _evident_list(path: Path, tree: FileTree, language: str | None) -> Table | None:
    """Read a file that shows itself to be a list of transcripts. Return None for any other."""
    if table := read_listing(path, tree, language, bars_only=True):
        return table
    try:
        table = _own_table(path, tree, language)
    except FmllrError:
        return None
    return table if set(table.header) & set(TRANSCRIPTS) else None


def _usable_entries(path: Path, table: Table) -> list[Entry]:
    """Return the entries of a list in a folder. Raise if it gives no recording a transcript."""
    entries = list(_listed_entries(path, table))
    if path.name == "wav.scp" or any(entry.has_words and not entry.fault for entry in entries):
        return entries
    faults = (entry.fault for entry in entries if entry.fault and entry.has_words)
    raise FmllrError(next(faults, f"{path}: has no texts. Put them in a column named 'text'."))


def _take_keys(entries: Iterable[Entry]) -> set[tuple[Path, str]]:
    return {_take_key(entry.audio) for entry in entries if entry.cells.get("audio")}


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


def _own_table(path: Path, tree: FileTree, language: str | None) -> Table:
    """Read a corpus table. If it has no `audio`, its ids name the recordings."""
    table = read_table(path, "id", language)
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
        if "speaker" not in cells and "audio" in row.files:
            cells |= _librivox_reader(row.files["audio"])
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
    cells |= _librivox_reader(audio)
    if speaker := _VCTK_NAME.fullmatch(audio.stem):
        cells |= {"id": audio.stem.removesuffix(speaker[2] or ""), "speaker": speaker[1]}
    try:
        sidecars = read_sidecars(audio, tree, language)
    except FmllrError as error:
        return Entry(cells, fault=str(error))
    return Entry(cells | sidecars.cells, sidecars.cues)


def _librivox_reader(audio: Path) -> dict[str, str]:
    """Return the `speaker` cell of a recording from LibriTTS, LibriSpeech or MLS, and else none.

    They name a recording READER_CHAPTER_NUMBER, and keep it in the folder READER/CHAPTER.
    """
    if named := _LIBRITTS_NAME.fullmatch(audio.stem):
        return {"speaker": named[1]}
    named = _CHAPTER_NAME.fullmatch(audio.stem)
    return {"speaker": named[1]} if named and named.groups() == audio.parts[-3:-1] else {}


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
