"""The command `fmllr synthesize`."""

import logging
import re
import sys
from pathlib import Path
from typing import Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import (
    STANDARD_STREAM,
    CastVoice,
    GuardedCommand,
    Input,
    Output,
    guard,
)
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)

_SCORE_OPTIONS = ("part", "voice", "verse", "transpose", "tempo", "marks", "bars", "count_in")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".numbers")  # the last four are refused


def _parse_cast(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> dict[str, Path]:
    cast: dict[str, Path] = {}
    for assignment in given:
        name, _, path = (part.strip() for part in assignment.partition("="))
        if not name or not path:
            raise FmllrError(f"--cast {assignment}: not NAME=VOICE. Write --cast anna=anna.model.")
        if cast.setdefault(name.casefold(), Path(path)) != Path(path):
            raise FmllrError(f"--cast {name}: given twice. Keep one.")
    return cast


def _parse_balance(
    _context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in given:
        name, _, number = (part.strip() for part in assignment.rpartition("="))
        found = re.fullmatch(r"([-+−]?\d*[.,]?\d+)\s*(db)?", number.lower())
        if not name or not found:
            example = "Alto=-6" if option.name == "gain" else "Alto=-0.5"
            raise FmllrError(
                f"--{option.name} {assignment}: not PART=NUMBER. Write it like {example}."
            )
        value = float(found[1].replace("−", "-").replace(",", "."))
        if values.setdefault(name.casefold(), value) != value:
            raise FmllrError(f"--{option.name} {name}: given twice. Keep one.")
    return values


@click.command("synthesize", cls=GuardedCommand)
@click.argument("model", type=options.MODEL)
@click.argument("source", type=Input(Kind.SOURCE), required=False)
@options.output(
    Output(Kind.SOUND, "either", allow_dash=True),
    "Audio file to write: .wav, .flac, .mp3, .ogg, .opus, .m4a or .m4b, or - for WAV on standard "
    "output. For a data folder or a table, or a file for each chapter or part, a folder.",
)
@click.option("--text", help="What to say; - reads it from standard input.")
@options.language
@options.lexicon
@click.option(
    "--speed", type=options.allowed("speed"), default=1.0, help="Times the voice's or score's pace."
)
@options.settings
@options.selection
@click.option(
    "--timing", type=options.allowed("timing"), help="[default: labels if they have times]"
)
@options.pitch
@click.option(
    "--vibrato",
    type=options.allowed("vibrato"),
    default=1.0,
    show_default=True,
    help="Times the singer's depth.",
)
@click.option(
    "--gv/--no-gv",
    default=True,
    show_default=True,
    help="Restore the global variance. Without it, nothing is refined either.",
)
@options.refine
@click.option(
    "--skip",
    type=options.allowed("skip"),
    multiple=True,
    metavar="STAGE",
    help="Leave this stage out. `fmllr inspect MODEL` lists a voice's stages.",
)
@click.option(
    "--loudness",
    type=options.allowed("loudness"),
    metavar="LUFS",
    help="Of the finished file, such as -16.  [default: the voice's own level]",
)
@click.option(
    "--peak",
    type=options.allowed("peak"),
    metavar="DB",
    help="Highest true peak, such as -3.  [default: what keeps the format under -1]",
)
@click.option(
    "--rate",
    type=options.allowed("rate"),
    metavar="HZ",
    help="Sample rate of the finished file.  [default: the voice's own]",
)
@click.option("--seed", type=options.allowed("seed"), default=0, help="Another gives another take.")
@click.option(
    "--vocoder", type=options.allowed("vocoder"), help="[default: the one that suits the analysis]"
)
@click.option(
    "--parameters",
    type=Output(Kind.FEATURES, "folder"),
    metavar="DIR",
    help="Also write ID.mgc, ID.lf0 and ID.bap as raw floats.",
)
@click.option(
    "--labels",
    type=Output(Kind.LABELS),
    metavar="FILE",
    help="Also write the full-context labels, which hts_engine needs for an exported voice.",
)
@click.option(
    "--timings",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the times of sentences, words and phones: .json, .srt, .vtt or .TextGrid. "
    "A format alone, such as srt, puts a file beside each sound.",
)
@click.option(
    "--cast",
    type=CastVoice(),
    multiple=True,
    callback=_parse_cast,
    metavar="NAME=VOICE",
    help="The voice for a score's part, or for a name in SSML or in a table. "
    "The name `dialogue` gets all quotations.",
)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["wav", "flac", "mp3", "ogg", "opus", "m4a"], case_sensitive=False),
    help="Of a folder's chapters, lines or parts.  [default: wav]",
)
@options.score_line
@click.option(
    "--transpose",
    type=options.allowed("transpose"),
    default=0.0,
    help="Semitones up, or down if negative.",
)
@click.option(
    "--tempo", type=options.allowed("tempo"), help="Quarter notes a minute at the opening."
)
@click.option(
    "--marks/--no-marks",
    default=True,
    show_default=True,
    help="Perform a score's dynamics, articulation, fermatas and bends.",
)
@click.option("--bars", metavar="FIRST-LAST", help="Only these bars, by the score's own numbers.")
@click.option(
    "--accompaniment/--no-accompaniment",
    default=None,
    help="Play the parts that have no words.  [default: only with --practice or --soundfont]",
)
@click.option(
    "--soundfont",
    type=Input(Kind.SOURCE),
    metavar="FILE",
    help="A .sf2 or .sf3 file to play them with, or builtin.  [default: an installed one]",
)
@click.option("--count-in", is_flag=True, help="Start with a bar of clicks.")
@click.option(
    "--gain",
    multiple=True,
    callback=_parse_balance,
    metavar="PART=DB",
    help="Make a part, or the accompaniment, louder or softer.",
)
@click.option(
    "--pan",
    multiple=True,
    callback=_parse_balance,
    metavar="PART=PLACE",
    help="Place a part from -1, left, to 1, right. The sound is then in stereo.",
)
@click.option(
    "--practice",
    is_flag=True,
    help="Write into the folder -o a track for each line, with the others soft, and the full mix.",
)
@options.parallel
@options.verbosity
def command(
    model: Path,
    source: Path | None,
    output: Path,
    text: str | None,
    selection: options.Selection,
    parameters: Path | None,
    labels: Path | None,
    cast: dict[str, Path],
    file_format: str | None,
    timings: Path | None,
    accompaniment: bool | None,
    practice: bool,
    **choices: Any,
) -> None:
    """Sing a score, or say a text, a book or a table of lines.

    SOURCE is MusicXML, MIDI, UST or USTX; a .txt, .md, .html, .epub or .ssml file; a .csv or .tsv
    table with a column `text`; a label file; a data folder; or - for a text on standard input.

    \b
    Examples:
      fmllr synthesize singer.model tune.musicxml -o tune.wav
      fmllr synthesize builtin:en chorale.mxl --part all -o choir.wav
      fmllr synthesize builtin:woman anthem.mxl --practice --bars 9-16 -o tracks
      fmllr synthesize builtin:en book.epub --loudness -18 -o book.m4b
      fmllr synthesize actor.model --text "Good morning." --set emotion=sadness -o sad.wav
    """
    from fmllr_tools import limits
    from fmllr_tools.cli.deliveries import Delivery
    from fmllr_tools.formats.scores import ScoreOptions
    from fmllr_tools.formats.text import decode_text
    from fmllr_tools.model.storage import read_model
    from fmllr_tools.synthesis.options import Synthesis

    if (source is None) == (text is None):
        raise FmllrError(
            "give one thing to synthesize: a file or data folder after the model, or --text."
        )
    voice = read_model(model)
    if practice and not choices["part"]:
        choices["part"] = "all"
    if accompaniment is None:
        accompaniment = practice or choices["soundfont"] is not None
    score = ScoreOptions(
        **{name: choices.pop(name) for name in _SCORE_OPTIONS}, accompaniment=accompaniment
    )
    synthesis = Synthesis(**choices, cast={name: read_model(path) for name, path in cast.items()})
    if text == "-" or source == STANDARD_STREAM:
        guard().reads(Kind.SOURCE, Path("/dev/stdin"))  # which may be redirected from a file
        text = decode_text(
            sys.stdin.buffer.read(limits.TEXT_FILE_BYTES),
            "standard input",
            synthesis.language or voice.front_end.language,
        )
    files = {"": model, **cast}
    delivery = Delivery(
        voice, synthesis, score, files, output, file_format, timings, parameters, labels
    )
    if practice:
        selection.refuse()
        delivery.of_practice(source)
    elif text is None and source and source.is_dir():
        delivery.of_data(source, selection)
    else:
        selection.refuse()
        if text is not None or source is None:
            delivery.of_one(text or "")
        elif source.suffix.lower() in _TABLE_SUFFIXES:
            delivery.of_table(source)
        else:
            delivery.of_file(source)
    if output != STANDARD_STREAM:
        log.info("Wrote %s", output)
