"""Reads lists that name their columns, and gives those columns the names of our table.

They are Hugging Face's and Coqui's metadata, Common Voice's tables, NeMo's manifests, DiffSinger's
transcriptions, and the spreadsheets that people keep.
"""

import json
import logging
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.tables import BAR, Row, Table, column_name, parse_number, possible_headers
from fmllr_tools.formats.text import numbered_lines

log = logging.getLogger(__name__)

# What other corpora call our columns, in order of preference, and without spaces, `_` or `-`.
_FILE_HEADINGS = (
    *("audio", "filename", "file", "path", "filepath", "audiofile", "audiofilename", "audiopath"),
    *("audiofilepath", "wav", "wavfile", "wavfilename", "wavpath"),
)
_ID_HEADINGS = ("id", "fileid", "audioid", "utteranceid", "uttid", "recording", "clip", "name")
_TEXT_HEADINGS = (
    *("rawtext", "normalizedtext", "textnormalized", "normalizedtranscription"),
    *("normalizedtranscript", "text", "sentence", "transcription", "transcript", "originaltext"),
    "lyrics",
)
_SPEAKER_HEADINGS = ("speaker", "speakername", "speakerid", "spk", "spkid", "clientid")
_OUR_TRANSCRIPTS = {"text", "phones", "labels", "score"}
_DIFFSINGER = {
    "name": "audio",
    "ph_seq": "phones",
    "ph_dur": "phones:seconds",
    "note_seq": "score:notes",
    "note_dur": "score:seconds",
}
_CLIENT_LETTERS = 16  # of Common Voice's 128, which are enough to tell its speakers apart


@dataclass(frozen=True)
class Header:
    """The line of a list that names its columns."""

    start: int  # the line's offset in the text
    delimiter: str
    names: Sequence[str]

    @property
    def is_our_own(self) -> bool:
        """Whether this heads a corpus table, of which no column needs another name."""
        names = set(self.names)
        renames_audio = not names & {"audio", "mgc"} and _among(names, _FILE_HEADINGS)
        renames_text = not names & _OUR_TRANSCRIPTS and _among(names, _TEXT_HEADINGS)
        return "id" in names and self.delimiter != BAR and not (renames_audio or renames_text)


def find_header(text: str) -> Header | None:
    """Return the first line that names an `id`, or both the recordings and their transcripts."""
    for start, splits in possible_headers(text):
        for delimiter, names in splits.items():
            has_words = names_text(names) or {*_OUR_TRANSCRIPTS, "ph_seq"} & set(names)
            is_header = "id" in names or (has_words and _audio_columns(names))
            if is_header and sum(map(bool, names)) > 1:
                return Header(start, delimiter, names)
    return None


def names_text(names: Collection[str]) -> bool:
    """Whether one of a header's names says that its column holds what was said."""
    return bool(_among(names, _TEXT_HEADINGS))


def read_rows(table: Table, path: Path, audio: str | None = None) -> Iterator[Row]:
    """Yield the rows with our names for the recording, the text and the speaker.

    Other columns are kept as they are. `audio` names the recordings' column, if it is known.
    """
    if {"name", "ph_seq"} <= set(table.header):
        yield from _diffsinger(table, path)
        return
    texts, speakers = _among(table.header, _TEXT_HEADINGS), _among(table.header, _SPEAKER_HEADINGS)
    audio = audio or next(iter(_audio_columns(table.header)), None)
    if not audio or not (texts or _OUR_TRANSCRIPTS & set(table.header)):
        raise unnamed_column(path, table.header, "text" if audio else "audio")
    is_common_voice = "client_id" in table.header  # its other columns are about votes and prompts
    others = [] if is_common_voice else [n for n in table.header if n not in (audio, *texts)]
    for row in table.rows:
        cells = {name: row.cells[name] for name in others if name not in speakers[:1]}
        cells["audio"] = row.cells[audio].strip()
        cells["text"] = next(filter(str.strip, (row.cells[name] for name in texts)), "")
        if speakers:
            name = row.cells[speakers[0]]
            cells["speaker"] = name[:_CLIENT_LETTERS] if is_common_voice else name
        if audio == "audio_filepath":
            cells |= _nemo_span(row)
        yield Row(row.line, cells, row.fault)


def unnamed_column(path: Path, names: Collection[str], wanted: str) -> FmllrError:
    """Return the error for a header that does not show which column is `audio` or `text`."""
    content = {"audio": "the recordings", "text": "what was said"}[wanted]
    return FmllrError(
        f"{path}: no column is known to hold {content} "
        f"(found {listing(repr(name[:30]) for name in names if name)}). Name that one '{wanted}'."
    )


def json_table(text: str, path: Path) -> Table:
    """Parse JSON Lines, or one JSON array of objects, as a table. Nested values are dropped."""
    is_array = text.lstrip().startswith("[")
    rows = []
    for first, source in [(1, text)] if is_array else numbered_lines(text, str(path)):
        line, cause = first, "it is no object"
        try:
            parsed = json.loads(source, parse_int=str, parse_float=str)
            items = parsed if is_array else [parsed]
            if all(isinstance(item, dict) for item in items):
                rows += [Row(line + k, _json_cells(item)) for k, item in enumerate(items)]
                continue
        except (json.JSONDecodeError, RecursionError) as error:
            line, cause = first + getattr(error, "lineno", 1) - 1, getattr(error, "msg", "too deep")
        raise FmllrError(
            f"{path}:{line}: not a row in JSON ({cause}). "
            'Write each on a line, like {"file_name": "a.wav", "text": "Good morning."}'
        )
    header = tuple(dict.fromkeys(name for row in rows for name in row.cells))
    return Table(header, [Row(row.line, dict.fromkeys(header, "") | row.cells) for row in rows])


def _json_cells(item: dict[str, object]) -> dict[str, str]:
    """Return an object's plain values. Hugging Face writes a recording as {"path": ...}."""
    values = {k: v.get("path") if isinstance(v, dict) else v for k, v in item.items()}
    return {
        column_name(_encodable(name)): _encodable(value)
        for name, value in values.items()
        if isinstance(value, str)
    }


def _encodable(text: str) -> str:
    """Compose a JSON string, whose escapes may hold decomposed letters or half a character."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def _audio_columns(names: Collection[str]) -> list[str]:
    return _among(names, (*_FILE_HEADINGS, *_ID_HEADINGS))


def _among(names: Collection[str], headings: Sequence[str]) -> list[str]:
    """Return the names that are spellings of these headings, in the headings' order."""
    spelled = {
        re.sub("[ _-]", "", name).replace("normalised", "normalized"): name for name in names
    }
    return [spelled[heading] for heading in headings if heading in spelled]


def _nemo_span(row: Row) -> dict[str, str]:
    """Return `start` and `end` for a row of a NeMo manifest that has an `offset`."""
    start, seconds = (parse_number(row.cells.get(name, "")) for name in ("offset", "duration"))
    if start is None:
        return {}
    return {"start": f"{start:.3f}", "end": f"{start + seconds:.3f}" if seconds else ""}


def _diffsinger(table: Table, path: Path) -> Iterator[Row]:
    phones = {phone for row in table.rows for phone in row.cells["ph_seq"].split()}
    languages = sorted({phone.partition("/")[0] for phone in phones if "/" in phone})
    if len(languages) > 1:
        log.warning(
            "%s: has phones of several languages (%s). Those of one name count as one phone.",
            *(path, listing(languages)),
        )
    for row in table.rows:
        cells = {_DIFFSINGER[name]: cell for name, cell in row.cells.items() if name in _DIFFSINGER}
        yield Row(row.line, cells, row.fault)
