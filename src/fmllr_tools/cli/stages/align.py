"""The command `fmllr align`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Output, guard
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.corpus.data import Data
    from fmllr_tools.formats.labels import LabelFormat

log = logging.getLogger(__name__)

_SUFFIXES = {"lab": ".lab", "textgrid": ".TextGrid", "audacity": ".txt"}


@click.command("align", cls=GuardedCommand)
@click.argument("model", type=options.MODEL)
@click.argument("data", type=options.DATA)
@options.output(Output(Kind.ALIGNMENTS, "either"), "An MLF, or a folder for a file an utterance.")
@options.selection
@click.option(
    "--format",
    "label_format",
    type=click.Choice(["mlf", "lab", "textgrid", "audacity"]),
    help="[default: mlf if the output ends in .mlf, else lab]",
)
@click.option("--states", is_flag=True, help="Write each phone's five states, named as in HTS.")
@click.option(
    "--ignore-times",
    is_flag=True,
    help="Find the phones by sound alone, even where labels give times.",
)
@options.parallel
@options.verbosity
def command(
    model: Path,
    data: Path,
    output: Path,
    selection: options.Selection,
    label_format: "LabelFormat | None",
    states: bool,
    ignore_times: bool,
) -> None:
    """Find the times of phones and states.

    Prints a score for each utterance. It is near 0 where the transcript fits the audio, and
    those far below the rest are marked as suspect.

    \b
    Example:
      fmllr align base.model data --where style=song -o songs.mlf
    """
    from fmllr_tools.alignment.forced_alignment import align_data, suspects
    from fmllr_tools.errors import listing
    from fmllr_tools.formats.labels import write_alignments
    from fmllr_tools.formats.tables import format_table
    from fmllr_tools.model.storage import read_model

    voice, chosen = read_model(model), selection.read(data)
    label_format = label_format or ("mlf" if output.suffix.lower() == ".mlf" else "lab")
    _declare_files(output, chosen, label_format)
    found = align_data(voice, chosen, use_times=not ignore_times)
    segments = {aligned.id: aligned.states if states else aligned.phones for aligned in found}
    write_alignments(output, segments, label_format)
    suspect = suspects(found)
    rows = [
        (a.id, round(a.score, 2), round(a.log_likelihood, 2), "suspect" if a.id in suspect else "")
        for a in found
    ]
    click.echo(format_table(("id", "score", "log_likelihood", "remark"), rows), nl=False)
    if suspect:
        log.warning(
            "these fit their transcripts far worse than the rest do: %s. Check them.",
            listing(suspect),
        )
    log.info("Wrote %s", output)


def _declare_files(output: Path, data: "Data", label_format: "LabelFormat") -> None:
    """Tell the guard which files will be written, and which of them hold the corpus's texts."""
    from fmllr_tools.formats.files import file_name
    from fmllr_tools.preparation.input_files import transcripts_among

    if label_format == "mlf":
        guard().writes(Kind.ALIGNMENTS, output)
        paths = [output]
    else:
        names = [file_name(u.id) + _SUFFIXES[label_format] for u in data.utterances]
        guard().writes_into(Kind.ALIGNMENTS, output, names)
        paths = [output / name for name in names]
    guard().reads_all(transcripts_among(paths, data))
