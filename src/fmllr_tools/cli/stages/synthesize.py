import logging
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from fmllr_tools.cli import options
from fmllr_tools.errors import FmllrError

log = logging.getLogger(__name__)

_SCORE_OPTIONS = ("part", "voice", "verse", "transpose", "tempo", "marks")


@click.command("synthesize")
@click.argument("model", type=options.PATH)
@click.argument("source", type=options.PATH, required=False)
@options.output("WAV file to write; for a data folder, or a file for each part, a folder.")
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
@click.option("--seed", type=options.allowed("seed"), default=0, help="Another gives another take.")
@click.option(
    "--vocoder", type=options.allowed("vocoder"), help="[default: the one that suits the analysis]"
)
@click.option(
    "--parameters",
    type=options.PATH,
    metavar="DIR",
    help="Also write ID.mgc, ID.lf0 and ID.bap as raw floats.",
)
@click.option(
    "--labels",
    type=options.PATH,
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
      fmllr synthesize actor.model --text "Good morning." --set emotion=sadness -o sad.wav
    """
    from fmllr_tools import limits
    from fmllr_tools.corpus.export import write_features
    from fmllr_tools.formats.files import file_name, filling, write_text
    from fmllr_tools.formats.scores import ScoreOptions
    from fmllr_tools.formats.text import decode_text
    from fmllr_tools.model.storage import read_model
    from fmllr_tools.synthesis.generation import Synthesis
    from fmllr_tools.synthesis.rendering import synthesize, synthesize_data

    if (source is None) == (text is None):
        raise FmllrError(
            "give one thing to synthesize: a file or data folder after the model, or --text."
        )
    voice = read_model(model)
    score = ScoreOptions(**{name: choices.pop(name) for name in _SCORE_OPTIONS})
    synthesis = Synthesis(**choices)
    if text == "-" or source == Path("-"):
        text = decode_text(
            sys.stdin.buffer.read(limits.TEXT_FILE_BYTES),
            "standard input",
            synthesis.language or voice.front_end.language,
        )
    with filling(parameters) if parameters else nullcontext() as trajectories:
        if text is None and source and source.is_dir():
            if labels:
                raise FmllrError("--labels is for one text or score, not a data folder. Give one.")
            with filling(output) as folder:
                synthesize_data(
                    voice, selection.read(source), synthesis, folder, trajectories, score
                )
        else:
            selection.refuse()
            sound = synthesize(
                voice, source if text is None and source else text or "", synthesis, score
            )
            if trajectories:
                name = source.stem if text is None and source else output.stem
                write_features(
                    trajectories, name, sound.features, "sptk", voice.analysis.frame_shift
                )
            if labels:
                write_text(labels, "".join(f"{label}\n" for label in sound.labels))
            if (score.part or "").lower() == "all" and (output.is_dir() or not output.suffix):
                with filling(output) as folder:
                    for name, part in sound.parts.items():
                        part.write(folder / f"{file_name(name)}.wav")
            else:
                sound.write(output)
    log.info("Wrote %s", output)
