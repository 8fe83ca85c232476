"""The files that a table, a source folder or a data folder stands for, for a `FileGuard`.

The guard runs these generators only when an output exists already. None of them raises on
faulty input, which the run's own reader then reports.
"""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fmllr_tools.corpus.data import INDEX, TABLE, Data, read_data
from fmllr_tools.corpus.layouts.sidecars import SUBTITLE_SUFFIXES
from fmllr_tools.corpus.layouts.sources import LIST_SUFFIXES
from fmllr_tools.corpus.layouts.tree import FileTree, is_audio
from fmllr_tools.corpus.store import STORE
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import FileGuard, Kind, KindAndPath
from fmllr_tools.formats.scores import SCORE_SUFFIXES
from fmllr_tools.formats.tables import read_table
from fmllr_tools.formats.text import read_text
from fmllr_tools.preparation.left_out import HEADER as LEFT_OUT_HEADER
from fmllr_tools.progress import quietly

_LABEL_SUFFIXES = (".lab", ".rec", ".textgrid", ".txt")
_LIST_SUFFIXES = (*LIST_SUFFIXES, ".scp")
_SIDECAR_SUFFIXES = (*_LABEL_SUFFIXES, *SUBTITLE_SUFFIXES, *SCORE_SUFFIXES)
_KALDI_FILES = ("text", "segments", "utt2spk")
_HEADER_BYTES = 4096  # more than the header line of any table that we write


def declare_data_folder(guard: FileGuard, folder: Path) -> None:
    """Tell the guard that a data folder will be written or brought up to date."""
    guard.writes_into(Kind.DATA, folder, [INDEX, TABLE])


def files_of_folder(folder: Path, kind: Kind) -> Iterator[KindAndPath]:
    """Yield the files of a data folder, or else the folder's label files as being of `kind`."""
    with suppress(FmllrError, OSError):
        if (folder / INDEX).is_file():
            yield from _files_of_data(folder)
        if kind is not Kind.DATA:
            labels = (path for path in folder.iterdir() if path.suffix.lower() in _LABEL_SUFFIXES)
            yield from ((kind, path) for path in labels)


def files_of_table(table: Path, encoding: str | None = None) -> Iterator[KindAndPath]:
    """Yield the recordings, texts, labels, scores and curves that a table or list names."""
    if not os.path.isfile(table):  # noqa: PTH113 (a pipe can be read only once)
        return
    if table.name == "wav.scp":
        yield from ((Kind.CORPUS, table.with_name(name)) for name in _KALDI_FILES)
    found: list[KindAndPath] = []
    with suppress(FmllrError, OSError), quietly():
        for row in read_corpus_table(table, encoding=encoding):
            found += [
                (Kind.RECORDING if column == "audio" else Kind.CORPUS, path)
                for column, path in row.files.items()
            ]
    # A cell may name a text file, which the rows above hold only as its text. And a table that
    # `prepare` is to complete has no transcripts, so it gives no rows above.
    with suppress(FmllrError, OSError), quietly():
        for written in read_table(table, encoding=encoding).rows:
            cells = (written.cells.get(name, "").strip() for name in ("audio", "text"))
            found += [(Kind.CORPUS, table.parent / cell) for cell in cells if cell]
    yield from found


def files_of_source(source: Path) -> Iterator[KindAndPath]:
    """Yield the files that `prepare` may read for a recording, a folder or a corpus's list.

    Tables that an earlier run left in a folder have their own kinds, so a rerun may replace them.
    """
    with suppress(FmllrError, OSError):
        if source.is_dir():
            for path in FileTree(source).files:
                if kind := _kind_in_source_folder(path):
                    yield kind, path
                    if kind is Kind.TABLE or path.suffix.lower() in _LIST_SUFFIXES:
                        yield from files_of_table(path)
        elif is_audio(source):
            # A sidecar's name may lack the last word of the recording's, as in `a_mic1.wav`.
            stem = source.stem.rpartition("_")[0] or source.stem
            for path in FileTree(source.parent, deep=False).files:
                is_sidecar = path.suffix.lower() in _SIDECAR_SUFFIXES
                if is_sidecar and path.name.casefold().startswith(stem.casefold()):
                    yield _kind_in_source_folder(path) or Kind.CORPUS, path
        else:
            yield from files_of_table(source)
            yield from ((Kind.RECORDING, p) for p in FileTree.around(source).files if is_audio(p))


def transcripts_among(paths: list[Path], data: Data) -> Iterator[KindAndPath]:
    """Yield those of the paths that hold the text of an utterance.

    A data folder keeps the texts, but not the names of the files that they were read from.
    """
    texts = {" ".join(u.columns.get("text", "").split()) for u in data.utterances} - {""}
    for path in paths:
        with suppress(FmllrError, OSError):
            text = read_text(path, data.front_end.language) if texts and path.is_file() else ""
            if " ".join(text.split()) in texts:
                yield Kind.CORPUS, path


def _files_of_data(folder: Path) -> Iterator[KindAndPath]:
    """Yield a data folder's own files, and those of the corpus that it was made from."""
    own = [folder / INDEX, folder / TABLE, *(folder / STORE).glob("*")]
    yield from ((Kind.DATA, path) for path in own)
    data = read_data(folder)
    recordings = [Path(u.audio) for u in data.utterances if u.audio]
    yield from ((Kind.RECORDING, path) for path in recordings)
    for table in _possible_tables(data, recordings):
        yield Kind.CORPUS, table
        yield from files_of_table(table)


def _possible_tables(data: Data, recordings: list[Path]) -> set[Path]:
    """Return the tables that a data folder may have been made from.

    The folder records the command that made it, but not where that ran. So the table's name is
    tried here, and in each folder above the data and above its first recording.
    """
    words = []
    with suppress(ValueError):
        words = shlex.split(data.command)
    name = words[2] if len(words) > 2 else TABLE  # fmllr extract-features TABLE
    places = [Path.cwd(), *data.folder.resolve().parents]
    if recordings:
        places += recordings[0].parents
    tables = {(place / name).resolve() for place in places if (place / name).is_file()}
    return {table for table in tables if not _is_copy_in_data_folder(table)}


def _is_copy_in_data_folder(path: Path) -> bool:
    return path.name == TABLE and path.with_name(INDEX).exists()


def _kind_in_source_folder(path: Path) -> Kind | None:
    """Return what a file under a source folder is, or None if `prepare` has no use for it."""
    if is_audio(path):
        return Kind.RECORDING
    if path.name in _KALDI_FILES and path.with_name("wav.scp").exists():
        return Kind.CORPUS
    if path.suffix.lower() not in (*_SIDECAR_SUFFIXES, *_LIST_SUFFIXES):
        return None
    if not path.is_file() or _is_copy_in_data_folder(path):
        return None
    try:
        with path.open("rb") as file:
            line = file.readline(_HEADER_BYTES).decode("utf-8-sig", errors="replace")
    except OSError:
        return Kind.CORPUS
    if not line:  # an empty file has nothing to lose
        return None
    names = tuple(name.strip('"') for name in line.strip().replace(",", "\t").split("\t"))
    if names == LEFT_OUT_HEADER:
        return Kind.LEFT_OUT
    return Kind.TABLE if names[0] == "id" and {"audio", "mgc"} & set(names) else Kind.CORPUS
