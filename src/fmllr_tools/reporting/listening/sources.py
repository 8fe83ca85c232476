"""Finds the audio of a test: each system's version of each sentence, in each style."""

import functools
import logging
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from fmllr_tools.corpus.columns import unify
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.labels import read_ids
from fmllr_tools.formats.tables import column_name, read_table
from fmllr_tools.reporting.listening.documents import is_plain
from fmllr_tools.reporting.listening.key import Clip

log = logging.getLogger(__name__)

STYLE_MARK = "{style}"
_AUDIO = (".wav", ".flac")


@dataclass(frozen=True)
class Sources:
    """Where a test's audio is, and which sentences and styles to take.

    A folder's name may hold {style}. A corpus table may stand for a folder of recordings.
    """

    systems: dict[str, Path]
    reference: Path | None = None
    styles: Sequence[str] = ()
    table: Path | None = None  # whose column `by` gives each sentence's style
    by: str = "style"
    ids: Path | None = None


def parse_systems(words: Sequence[str]) -> dict[str, Path]:
    """Parse `NAME=FOLDER` arguments into each system's folder."""
    systems: dict[str, Path] = {}
    for word in words:
        name, _, folder = unicodedata.normalize("NFC", word).partition("=")
        if not name.strip() or not folder:
            raise FmllrError(
                f"{word!r} is not NAME=FOLDER. Give each system a name, as in mllr=wav/mllr."
            )
        if name.strip() in systems:
            raise FmllrError(
                f"two systems are named {name!r}. "
                f"Rename one; for styles, put {STYLE_MARK} in a folder."
            )
        systems[name.strip()] = Path(word.partition("=")[2]).expanduser()
    return systems


def find_clips(sources: Sources) -> dict[Clip, Path]:
    """Find the audio file of every clip.

    The first system's folder decides which sentences there are. Every other folder must hold them
    too.
    """
    _check_style_marks(sources)
    files_in = functools.cache(_audio_files)
    leader = next(iter(sources.systems.values()))
    present = {
        name for style in sources.styles or [""] for name in files_in(_styled_path(leader, style))
    }
    wanted = set(read_ids(sources.ids, present)) if sources.ids else None
    style_of = _table_styles(sources.table, column_name(sources.by)) if sources.table else None
    folders: dict[str | None, Path] = dict(sources.systems.items())
    if sources.reference:
        folders[None] = sources.reference
    clips: dict[Clip, Path] = {}
    for style in _styles(sources, style_of, _choose(present, wanted)):
        places = {system: _styled_path(path, style) for system, path in folders.items()}
        held = {system: files_in(place) for system, place in places.items()}
        chosen = {system: _choose(files, wanted, style_of, style) for system, files in held.items()}
        first = next(iter(places))
        if not chosen[first]:
            raise FmllrError(
                f"{places[first]}: holds none of the chosen "
                f"sentences{f' in style {style!r}' if style else ''}. "
                "Check that its files are named by their ids."
            )
        for system, place in places.items():
            if missing := sorted(chosen[first] - chosen[system]):
                raise FmllrError(
                    f"{place}: lacks {listing(missing)}, which {places[first]} has. "
                    "Add them, or pick others with -S."
                )
            if (
                system is not None
                and place.is_dir()
                and (extra := sorted(chosen[system] - chosen[first]))
            ):
                log.warning(
                    "%s: leaving out %s, which %s lacks.", place, listing(extra, 4), places[first]
                )
            clips |= {
                Clip(system, style, name): held[system][name] for name in sorted(chosen[first])
            }
        if style_of is not None and (
            unknown := sorted(_choose(held[first], wanted) - set(style_of))
        ):
            raise FmllrError(
                f"{sources.table}: gives no {sources.by} for {listing(unknown)}. Add it, or use -S."
            )
    if wanted and (absent := sorted(wanted - {clip.sentence for clip in clips})):
        log.warning(
            "%s: leaving out %s, which no style of the first system has.",
            sources.ids,
            listing(absent),
        )
    return clips


def check_text(what: str, texts: Sequence[str]) -> None:
    """Refuse any text that is empty or holds a control character. `what` names it in the error."""
    for text in texts:
        if not is_plain(text) or not text.strip():
            raise FmllrError(
                f"the {what} {text!r} is empty or holds a control character. Use one line of text."
            )


def _check_style_marks(sources: Sources) -> None:
    marked = any(STYLE_MARK in str(folder) for folder in sources.systems.values())
    if not sources.styles and (marked or STYLE_MARK in str(sources.reference)):
        raise FmllrError(
            f"a folder's name holds {STYLE_MARK}, but no styles are given. Add --styles A,B."
        )
    if len(sources.styles) > 1 and not marked and sources.table is None:
        raise FmllrError(
            "nothing tells the styles apart. "
            f"Put {STYLE_MARK} in the folders' names, or add --table."
        )


def _styled_path(path: Path, style: str | None) -> Path:
    return Path(str(path).replace(STYLE_MARK, style or ""))


def _styles(
    sources: Sources, style_of: dict[str, str] | None, sentences: set[str]
) -> Sequence[str | None]:
    if style_of is None:
        return sources.styles or [None]
    for style in sources.styles:
        if style not in style_of.values():
            raise FmllrError(
                f"{sources.table}: no row has {sources.by} {style!r}. "
                f"{suggest(style, style_of.values())}"
            )
    found: list[str | None] = list(
        dict.fromkeys(style for name, style in style_of.items() if name in sentences)
    )
    return sources.styles or found or [None]


def _choose(
    names: Iterable[str],
    wanted: set[str] | None,
    style_of: dict[str, str] | None = None,
    style: str | None = None,
) -> set[str]:
    return {
        name
        for name in names
        if (wanted is None or name in wanted) and (not style_of or style_of.get(name) == style)
    }


def _audio_files(place: Path) -> dict[str, Path]:
    """List the audio files of a folder or corpus table, by sentence id.

    In a folder, the id is the file's name without its extension, and with the %XX escapes that
    `synthesize` writes decoded.
    """
    if place.is_file() and place.suffix.lower() in (".tsv", ".csv"):
        return _recordings(place)
    if not place.is_dir():
        raise FmllrError(
            f"{place}: not a folder. Give a folder of WAV or FLAC files, or a corpus table."
        )
    files: dict[str, Path] = {}
    for path in sorted(place.iterdir()):
        if path.suffix.lower() in _AUDIO and not path.name.startswith("."):
            other = files.setdefault(unicodedata.normalize("NFC", unquote(path.stem)), path)
            if other != path:
                raise FmllrError(
                    f"{place}: {other.name} and {path.name} are the same sentence. Remove one."
                )
    if not files:
        raise FmllrError(f"{place}: holds no WAV or FLAC file. Check the path.")
    return files


def _recordings(table: Path) -> dict[str, Path]:
    rows = read_corpus_table(table)
    if cut := next((row for row in rows if row.span), None):
        raise FmllrError(
            f"{cut.place}: is a part of a recording, but a listening test plays whole files. "
            "Save each sentence as a file of its own."
        )
    if faulty := [row for row in rows if row.faults]:
        log.warning(
            "Leaving out %d faulty rows, such as %s: %s",
            len(faulty),
            faulty[0].place,
            faulty[0].faults[0],
        )
    return {row.id: row.files["audio"] for row in rows if "audio" in row.files and not row.faults}


def _table_styles(path: Path, column: str) -> dict[str, str]:
    """Read each sentence's style, by id, from any table that has `id` and this column."""
    table = read_table(path)
    if column not in table.header:
        raise FmllrError(f"{path}: has no column {column!r}. {suggest(column, table.header)}")
    lines: dict[str, int] = {}
    for row in table.rows:
        first = lines.setdefault(row.cells["id"], row.line)
        if row.fault or first != row.line:
            raise FmllrError(
                f"{path}:{row.line}: {row.fault or f'the id of line {first} again. Rename one.'}"
            )
    styles = unify([row.cells[column] for row in table.rows], f"{path}: column {column}")
    return {name: style for name, style in zip(lines, styles, strict=True) if style}
