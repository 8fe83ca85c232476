import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options

if TYPE_CHECKING:
    from fmllr_tools.formats.labels import LabelFormat

log = logging.getLogger(__name__)


@click.command("align")
@click.argument("model", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.output("An MLF, or a folder for a file an utterance.")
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

    found = align_data(read_model(model), selection.read(data), use_times=not ignore_times)
    segments = {aligned.id: aligned.states if states else aligned.phones for aligned in found}
    write_alignments(
        output, segments, label_format or ("mlf" if output.suffix.lower() == ".mlf" else "lab")
    )
    suspect = suspects(found)
    rows = [
        (a.id, round(a.score, 2), round(a.log_likelihood, 2), "suspect" * (a.id in suspect))
        for a in found
    ]
    click.echo(format_table(("id", "score", "log_likelihood", "remark"), rows), nl=False)
    if suspect:
        log.warning(
            "these fit their transcripts far worse than the rest do: %s. Check them.",
            listing(suspect),
        )
    log.info("Wrote %s", output)
