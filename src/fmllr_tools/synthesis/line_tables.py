"""A table of lines, as for a game, to a named file for each row."""

import logging
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unicodedata import normalize

from fmllr_tools.choices import BOUNDS
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.audio.encoding import FORMAT_OF_SUFFIX, audio_file
from fmllr_tools.formats.documents import parse_text
from fmllr_tools.formats.documents.dialogue import with_voice
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.tables import Row, parse_number, read_table
from fmllr_tools.formats.timings import write_timings
from fmllr_tools.frontend.text.marked_sentences import Sentence
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.settings import warn_of_idle_skips, with_set_controls
from fmllr_tools.synthesis.sound import finished, joined_sound
from fmllr_tools.synthesis.speaking import BATCH, Speakers
from fmllr_tools.synthesis.texts import Cast, TextReader, controls_of

log = logging.getLogger(__name__)

OWN_COLUMNS = ("id", "text", "voice", "language", "speed")
LONGEST_NAME = 200  # bytes; file systems take 255
FAULTS_LISTED = 20


@dataclass(frozen=True, eq=False)
class Line:
    """One row of the table, ready to be said."""

    stem: str  # of its files
    sentences: Sequence[Sentence]
    settings: dict[str, str]
    speed: float


def read_line_table(model: Model, path: Path, options: Synthesis) -> tuple[list[Line], Cast]:
    """Read every row, and name all the faulty ones at once. A `--set` overrides a column."""
    model = with_set_controls(model, options, is_sung=False)
    table = read_table(path, "text", options.language or model.front_end.language)
    if not table.rows:
        raise FmllrError(f"{path}: has no rows under its header. Add a line to say.")
    # In a line, quotation marks belong to whoever says it.
    reader = TextReader(model, options, casts_dialogue=False)
    voices = model, *options.cast.values()
    controls = set[str]().union(*map(controls_of, voices)) - {*OWN_COLUMNS, *BUILT_INS}
    if others := [name for name in table.header if name not in (*controls, *OWN_COLUMNS)]:
        log.warning(
            "%s: these columns are no controls, and are ignored: %s.", path, listing(others)
        )
    lines, faults, taken = [], [], dict[str, int]()
    for row, stem in zip(table.rows, _stems(table.rows), strict=True):
        source = f"{path}:{row.line}"
        try:
            if (
                earlier := taken.setdefault(normalize("NFC", stem).casefold(), row.line)
            ) != row.line:
                raise FmllrError(f"{source}: has the id of line {earlier}. Change one.")
            lines.append(_line(row, stem, source, controls, reader, options))
        except FmllrError as error:
            faults.append(str(error))
    if faults:
        more = [f"… and {len(faults) - FAULTS_LISTED} more."] * (len(faults) > FAULTS_LISTED)
        raise FmllrError("\n".join([*faults[:FAULTS_LISTED], *more]))
    reader.warn()
    return lines, reader.cast


def _stems(rows: Sequence[Row]) -> Iterator[str]:
    """Name each row's file by its id, less any audio suffix, or else by its number."""
    for number, row in enumerate(rows, 1):
        name = row.cells.get("id") or f"{number:0{max(len(str(len(rows))), 3)}}"
        stem, dot, suffix = name.rpartition(".")
        yield file_name(stem if stem and f"{dot}{suffix.lower()}" in FORMAT_OF_SUFFIX else name)


def _line(
    row: Row, stem: str, source: str, controls: set[str], reader: TextReader, options: Synthesis
) -> Line:
    cells, voice = row.cells, row.cells.get("voice") or None
    if row.fault:
        raise FmllrError(f"{source}: {row.fault}")
    if len(stem.encode()) > LONGEST_NAME:
        raise FmllrError(f"{source}: the id is too long for a file's name. Shorten it.")
    if voice and not reader.knows(voice):
        raise FmllrError(
            f"{source}: the cast has no '{voice}'. Give --cast {shlex.quote(voice)}=VOICE."
        )
    speed, bounds = parse_number(cells.get("speed") or "1"), BOUNDS["speed"]
    if speed is None or not bounds.low <= speed * options.speed <= (bounds.high or speed):
        raise FmllrError(f"{source}: bad speed. Give a number from {bounds.low} to {bounds.high}.")
    settings = {name: cell for name, cell in cells.items() if cell and name in controls}
    reader.lend(voice, settings.items(), source)
    document = with_voice(parse_text(cells["text"], source), voice)
    sentences = reader.read(document, cells.get("language")).sentences
    return Line(stem, sentences, settings | options.written_settings, speed * options.speed)


def write_lines(
    lines: Sequence[Line],
    cast: Cast,
    request: Request,
    folder: Path,
    suffix: str,
    timings_suffix: str | None,
) -> None:
    """Say the lines on all workers. Each is mastered by itself."""
    warn_of_idle_skips(Material.TEXT, request)
    task = partial(_write_line, Speakers.of(cast, request), folder, suffix, timings_suffix)
    for _ in map_in_batches(task, batches(lines, BATCH), "Synthesizing"):
        pass


def _write_line(
    speakers: Speakers, folder: Path, suffix: str, timings_suffix: str | None, line: Line
) -> None:
    options, values = speakers.request.options, ControlValues(line.settings, source=line.stem)
    request = replace(speakers.request, values=values, options=replace(options, speed=line.speed))
    own, rate = replace(speakers, request=request), speakers.rate
    pieces = [piece for placed in own.placed(line.sentences) for piece in own.said(placed)]
    sound = joined_sound(
        list(
            finished(pieces or own.pieces(()), rate, request.options.rate or rate, request.options)
        )
    )
    with audio_file(folder / f"{line.stem}{suffix}", FORMAT_OF_SUFFIX[suffix], rate) as encoder:
        encoder.write(sound.samples)
    if timings_suffix:
        path = folder / f"{line.stem}{timings_suffix}"
        write_timings(path, sound.timings, len(sound.samples) / rate)
