"""Reads the files in which other corpora list their recordings.

The layouts are those of LJSpeech, Piper, Festvox, LibriSpeech, Common Voice, Kaldi and DiffSinger.
"""

import logging
import re
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from pathlib import Path, PurePosixPath

from fmllr_tools.corpus.layouts.tree import FileTree, is_audio
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import Row, Table, column_name, read_table
from fmllr_tools.formats.text import numbered_lines, read_text

log = logging.getLogger(__name__)

_PROMPT = re.compile(r'\s*\(\s*(\S+)\s+"(.*)"\s*\)\s*')
_PIPE_HEADINGS = {
    **dict.fromkeys(
        ("id", "file", "filename", "file_name", "audio", "audio_file", "path"), "audio"
    ),
    **dict.fromkeys(("text", "transcript", "transcription", "sentence"), "text"),
    **dict.fromkeys(("normalized_text", "normalized_transcription"), "text"),
    **dict.fromkeys(("speaker", "speaker_name", "speaker_id"), "speaker"),
}
_LINES_COMPARED = 50  # a sample that is enough to tell a column of speakers from one of text

Reader = Callable[[Path, str], Iterator[Row]]


def read_listing(
    path: Path, tree: FileTree, language: str | None = None, encoding: str | None = None
) -> Table | None:
    """Read another corpus's list as a corpus table, or return None if its layout is unknown.

    The `audio` cell is the recording's path or, if `tree` lacks the recording, the name that the
    list gives it.
    """
    try:
        text = read_text(path, language, encoding=encoding)
    except FmllrError:
        return None  # the caller then reads it as a table, and reports the error
    reader = _reader(path, text.lstrip().partition("\n")[0])
    if reader is None:
        return None
    rows = list(reader(path, text))
    header = tuple(dict.fromkeys(["id", "audio", *(name for row in rows for name in row.cells)]))
    return Table(header, [_with_audio_path(row, header, path, tree) for row in rows])


def _reader(path: Path, first_line: str) -> Reader | None:
    """Choose the reader for a list by its file name and first line."""
    names = {column_name(name).strip('"') for name in re.split("[\t,;]", first_line)}
    if path.name == "wav.scp":
        return _kaldi
    if path.name.endswith(".trans.txt"):
        return _librispeech
    if "id" in names:
        return None
    if names >= {"name", "ph_seq"}:
        return _diffsinger
    if names >= {"path", "sentence"}:
        return _common_voice
    if _PROMPT.fullmatch(first_line):
        return _festvox
    return _pipe_separated if re.match(r"[^|\t]{1,300}\|", first_line) else None


def _with_audio_path(row: Row, header: tuple[str, ...], path: Path, tree: FileTree) -> Row:
    """Return the row with all columns, an id, and the path of its recording if that is found."""
    name = row.cells.get("audio", "")
    written = PurePosixPath(name.replace("\\", "/"))
    identifier = written.stem if is_audio(Path(written.name)) else written.name
    found = tree.recording(name, path) if name else None
    cells = dict.fromkeys(header, "") | {"id": identifier} | row.cells
    return Row(row.line, cells | {"audio": str(found or name)}, row.fault)


def _pipe_separated(path: Path, text: str) -> Iterator[Row]:
    """Read `id|text`, LJSpeech's `id|text|spelled-out text` or Piper's `id|speaker|text`.

    Quotes are part of the text: LJSpeech has some that never close.
    """
    lines = [
        (n, [c.strip() for c in line.split("|")]) for n, line in numbered_lines(text, str(path))
    ]
    names = [_PIPE_HEADINGS.get(column_name(cell), "") for cell in lines[0][1]]
    if {"audio", "text"} <= set(names):
        del lines[0]
    else:
        triples = [cells for _, cells in lines[:_LINES_COMPARED] if len(cells) == 3]
        middle = "speaker" if _names_speakers(triples) else "text"
        names = ["audio", middle, "text"] if triples else ["audio", "text"]
    for number, cells in lines:
        used = ["audio", "text"] if len(cells) == 2 and names[1:] == ["speaker", "text"] else names
        fault = f"{len(cells)} fields between bars. Write ID|TEXT or ID|SPEAKER|TEXT."
        filled = {name: cell for name, cell in zip(used, cells, strict=False) if name and cell}
        yield Row(number, {"text": ""} | filled, None if 2 <= len(cells) <= len(used) else fault)


def _names_speakers(triples: list[list[str]]) -> bool:
    """Whether the middle fields name speakers: most are short and unlike the text after them."""
    named = [
        last != ""
        and len(middle.split()) <= 3
        and not middle.endswith((".", "?", "!", "。"))
        and SequenceMatcher(None, middle.lower(), last.lower()[:200]).ratio() < 0.6
        for _, middle, last in triples
    ]
    return 2 * sum(named) > len(named)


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


def _common_voice(path: Path, text: str) -> Iterator[Row]:
    for row in read_table(path, "path").rows:
        cells = {"audio": row.cells["path"], "text": row.cells["sentence"]}
        yield Row(row.line, cells | {"speaker": row.cells.get("client_id", "")[:16]}, row.fault)


def _diffsinger(path: Path, text: str) -> Iterator[Row]:
    ours = {"name": "audio", "ph_seq": "phones", "ph_dur": "phones:seconds"}
    ours |= {"note_seq": "score:notes", "note_dur": "score:seconds"}
    for row in read_table(path, "name").rows:
        cells = {ours[name]: cell for name, cell in row.cells.items() if name in ours}
        yield Row(row.line, cells, row.fault)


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
