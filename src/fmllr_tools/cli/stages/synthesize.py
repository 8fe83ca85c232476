"""The command `fmllr synthesize`."""

import logging
import sys
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import (
    STANDARD_STREAM,
    GuardedCommand,
    Input,
    Output,
    declare_features,
    guard,
)
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.synthesis.options import Synthesis
    from fmllr_tools.synthesis.outputs import Writer

log = logging.getLogger(__name__)

_SCORE_OPTIONS = ("part", "voice", "verse", "transpose", "tempo", "marks")


@click.command("synthesize", cls=GuardedCommand)
@click.argument("model", type=options.MODEL)
@click.argument("source", type=Input(Kind.SOURCE), required=False)
@options.output(
    Output(Kind.SOUND, "either", allow_dash=True),
    "Audio file to write: .wav, .flac, .mp3, .ogg, .opus, .m4a or .m4b, or - for WAV on standard "
    "output. For a data folder, or a file for each part, a folder.",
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
    **choices: Any,
) -> None:
    """Sing a score, or say a text, labels or a data folder.

    SOURCE is MusicXML, MIDI, UST, USTX, a label file, a .txt file, a data folder, or - for a text
    on standard input.

    \b
    Examples:
      fmllr synthesize singer.model tune.musicxml -o tune.wav
      fmllr synthesize builtin:en chorale.mxl --part all -o choir.wav
      fmllr synthesize builtin:en book.txt --loudness -18 -o book.m4b
      fmllr synthesize actor.model --text "Good morning." --set emotion=sadness -o sad.wav
    """
    from fmllr_tools import limits
    from fmllr_tools.formats.files import file_name, filling
    from fmllr_tools.formats.scores import ScoreOptions
    from fmllr_tools.formats.text import decode_text
    from fmllr_tools.model.storage import read_model
    from fmllr_tools.synthesis import outputs
    from fmllr_tools.synthesis.options import Synthesis
    from fmllr_tools.synthesis.rendering import synthesize_pieces

    if (source is None) == (text is None):
        raise FmllrError(
            "give one thing to synthesize: a file or data folder after the model, or --text."
        )
    voice = read_model(model)
    score = ScoreOptions(**{name: choices.pop(name) for name in _SCORE_OPTIONS})
    synthesis = Synthesis(**choices)
    if text == "-" or source == STANDARD_STREAM:
        guard().reads(Kind.SOURCE, Path("/dev/stdin"))  # which may be redirected from a file
        text = decode_text(
            sys.stdin.buffer.read(limits.TEXT_FILE_BYTES),
            "standard input",
            synthesis.language or voice.front_end.language,
        )
    if text is None and source and source.is_dir():
        if labels:
            raise FmllrError("--labels is for one text or score, not a data folder. Give one.")
        if output == STANDARD_STREAM:
            raise FmllrError("-o -: a data folder gives a file for each utterance. Name a folder.")
        data = selection.read(source)
        ids = [utterance.id for utterance in data.utterances]
        guard().writes_into(Kind.SOUND, output, (f"{file_name(name)}.wav" for name in ids))
        if parameters:
            declare_features(Kind.FEATURES, parameters, ids)
        with (
            filling(parameters) if parameters else nullcontext() as features,
            filling(output) as folder,
        ):
            outputs.synthesize_data(voice, data, synthesis, folder, features, score)
    else:
        selection.refuse()
        file = source if text is None else None
        synthesis, sound_writer = _sound_writer(
            output, synthesis, voice.analysis.sample_rate, score.part
        )
        pieces = synthesize_pieces(voice, file or text or "", synthesis, score)
        with ExitStack() as files:
            writers = []
            if parameters:
                name = (file or output).stem
                declare_features(Kind.FEATURES, parameters, [name])
                writers.append(files.enter_context(outputs.parameters_writer(parameters, name)))
            if labels:
                writers.append(files.enter_context(outputs.labels_writer(labels)))
            writers.append(files.enter_context(sound_writer))
            for piece in pieces:
                for write in writers:
                    write(piece)
    if output != STANDARD_STREAM:
        log.info("Wrote %s", output)


def _sound_writer(
    output: Path, synthesis: "Synthesis", voice_rate: int, part: str | None
) -> tuple["Synthesis", AbstractContextManager["Writer"]]:
    """Choose the writer that the output's name asks for, and a rate and peak that suit it."""
    from fmllr_tools.formats.audio.encoding import format_named_by
    from fmllr_tools.synthesis import outputs

    if output == STANDARD_STREAM:
        if sys.stdout.isatty():
            raise FmllrError("-o -: a terminal cannot show sound. Pipe it to a player or a file.")
        return synthesis, outputs.stream_writer(sys.stdout.buffer, synthesis.rate or voice_rate)
    if (part or "").lower() == "all" and (output.is_dir() or not output.suffix):
        # The parts' names are not known yet, so any WAV file there may be replaced.
        guard().writes_into(Kind.SOUND, output, (path.name for path in output.glob("*.wav")))
        return synthesis, outputs.parts_writer(output)
    guard().writes(Kind.SOUND, output)
    kind = format_named_by(output)
    rate = kind.nearest_rate(synthesis.rate or voice_rate)
    if synthesis.rate not in (None, rate):
        raise FmllrError(
            f"--rate {synthesis.rate}: {output.suffix} cannot hold it. "
            f"Choose from: {listing(map(str, kind.rates))}."
        )
    peak = synthesis.peak or min(synthesis.peak_db, kind.peak_db)
    return replace(synthesis, rate=rate, peak=peak), outputs.file_writer(output, kind, rate)
