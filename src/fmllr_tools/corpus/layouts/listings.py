"""Reads the files in which other corpora list their recordings.

This module tells the kinds of list apart, and reads those of Festvox, LibriSpeech and Kaldi. Lists
that name their columns are read by `headed_lists`, and the others by `bare_lists`.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from fmllr_tools.corpus.layouts import bare_lists, headed_lists
from fmllr_tools.corpus.layouts.tree import FileTree, is_audio
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import BAR, Row, Table, parse_table
from fmllr_tools.formats.text import numbered_lines, read_text

log = logging.getLogger(__name__)

_PROMPT = re.compile(r'\s*\(\s*(\S+)\s+"(.*)"\s*\)\s*')
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


def read_listing(
    path: Path,
    tree: FileTree,
    language: str | None = None,
    encoding: str | None = None,
    *,
    bars_only: bool = False,
) -> Table | None:
    """Read another corpus's list as a corpus table. Return None for our own tables and other files.

    The `audio` cell is the recording's path or, if `tree` lacks the recording, the name that the
    list gives it. With `bars_only`, a list without a header counts only if bars part its fields.
    """
    try:
        text = read_text(path, language, encoding=encoding)
    except FmllrError:
        return None  # the caller then reads it as a table, and reports the error
    found = _rows(path, text, tree, bars_only)
    if found is None:
        return None
    rows = list(found)
    header = tuple(dict.fromkeys(["id", "audio", *(name for row in rows for name in row.cells)]))
    return Table(header, [_with_audio_path(row, header, path, tree) for row in rows])


def _rows(path: Path, text: str, tree: FileTree, bars_only: bool) -> Iterable[Row] | None:
    """Choose the reader for a list by its file name and content, and return the rows."""
    if path.name == "wav.scp":
        return _kaldi(path, text)
    if path.name.endswith(".trans.txt"):
        return _librispeech(path, text)
    if _PROMPT.fullmatch(text.lstrip().partition("\n")[0]):
        return _festvox(path, text)
    if _JSON.match(text):
        return headed_lists.read_rows(headed_lists.json_table(text, path), path)
    if header := headed_lists.find_header(text):
        if header.is_our_own:
            return None
        return headed_lists.read_rows(parse_table(text, path, header.delimiter, header.start), path)
    delimiter = bare_lists.find_delimiter(text, tree)
    if delimiter is None or (bars_only and delimiter != BAR):
        return None
    return bare_lists.read_rows(text, path, delimiter, tree)


def _with_audio_path(row: Row, header: tuple[str, ...], path: Path, tree: FileTree) -> Row:
    """Return the row with all columns, an id, and the path of its recording if that is found."""
    name = row.cells.get("audio", "")
    written = PurePosixPath(name.replace("\\", "/"))
    identifier = written.stem if is_audio(Path(written.name)) else written.name
    found = tree.recording(name, path) if name else None
    cells = dict.fromkeys(header, "") | {"id": identifier} | row.cells
    return Row(row.line, cells | {"audio": str(found or name)}, row.fault)


def _festvox(path: Path, text: str) -> Iterator[Row]:
    for number, line in numbered_lines(text, str(path)):
        if prompt := _PROMPT.fullmatch(line):
            yield Row(number, {"audio": prompt[1], "text": re.sub(r"\\(.)", r"\1", prompt[2])})
        elif not line.lstrip().startswith(";"):
            yield Row(number, {}, 'not a prompt. Write it like ( take01 "Good morning." )')


def _librispeech(path: Path, text: str) -> Iterator[Row]:
    for number, name, words in _keyed_lines(path, text):
        yield Row(
            number,
            {"audio": name, "text": _lower_if_all_capitals(words), "speaker": name.split("-")[0]},
        )


def _kaldi(path: Path, text: str) -> Iterator[Row]:
    """Read Kaldi's `wav.scp`, with the `text`, `segments` and `utt2spk` beside it."""

    def beside(name: str) -> dict[str, str]:
        file = path.with_name(name)
        lines = _keyed_lines(file, read_text(file)) if file.is_file() else ()
        return {key: rest for _, key, rest in lines}

    recordings = {key: (n, _kaldi_file(rest, path)) for n, key, rest in _keyed_lines(path, text)}
    texts, speakers = beside("text"), beside("utt2spk")
    for name, segment in (beside("segments") or {key: key for key in recordings}).items():
        recording, *times = segment.split() or [""]
        number, file = recordings.get(recording, (0, ""))
        cells = {"id": name, "audio": file, "text": _lower_if_all_capitals(texts.get(name, ""))}
        if times:  # an end of -1 means the end of the recording
            cells |= {"start": times[0], "end": "" if times[-1].startswith("-") else times[-1]}
        if speakers:
            cells["speaker"] = speakers.get(name, "")
        fault = f"wav.scp names no audio file for '{recording}'. Give its path; no command is run."
        yield Row(number, cells, None if file else fault)


def _kaldi_file(entry: str, path: Path) -> str:
    """Return the audio file of a `wav.scp` entry. If it is a command, only the name is taken.

    Kaldi's relative paths start at the recipe's folder, some way above `wav.scp`.
    """
    if entry.endswith("|"):
        log.warning("%s: its commands are not run; the files that they name are read.", path)
        words = [word.strip("\"'") for word in re.findall(r"\"[^\"]*\"|'[^']*'|[^\s|]+", entry)]
        entry = next((word for word in words if is_audio(Path(word))), "")
    places = (folder / entry for folder in path.absolute().parents)
    return next((str(place) for place in places if len(entry) < 255 and place.is_file()), entry)


def _keyed_lines(path: Path, text: str) -> Iterator[tuple[int, str, str]]:
    for number, line in numbered_lines(text, str(path)):
        key, *rest = line.split(None, 1)
        yield number, key, "".join(rest).strip()


def _lower_if_all_capitals(text: str) -> str:
    """Lower the case of text that is all in capitals, as in speech recognition corpora.

    The front end might otherwise spell the words out.
    """
    return text.lower() if text.isupper() else text
