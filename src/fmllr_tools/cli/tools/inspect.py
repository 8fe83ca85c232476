"""The command `fmllr inspect`."""

import json
import logging
from pathlib import Path
from typing import Any

import click

from fmllr_tools.choices import STREAMS
from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("inspect", cls=GuardedCommand)
@click.argument("file", type=Input(Kind.INSPECTED))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--plot",
    "picture",
    type=Output(Kind.FIGURE),
    metavar="FILE",
    help="Draw it into a PNG, SVG or PDF file.",
)
@click.option("--stream", type=click.Choice(STREAMS), help="To draw.  [default: the first]")
@click.option(
    "--state",
    type=click.IntRange(2, 6),
    help="Whose tree to draw, numbered as in HTS.  [default: 4]",
)
@click.option(
    "--depth", type=click.IntRange(1, 8), help="Levels of the tree to draw.  [default: 4]"
)
@click.option(
    "--base",
    type=options.MODEL,
    metavar="MODEL",
    help="Draw a transform's means against this voice's.",
)
@click.option(
    "--data",
    type=options.DATA,
    metavar="DIR",
    help="Draw an alignment over this data's spectrogram.",
)
@click.option("--utterance", metavar="ID", help="Whose alignment to draw.  [default: the first]")
@options.verbosity
def command(file: Path, as_json: bool, picture: Path | None, **choices: Any) -> None:
    """Tell what a file holds and how it was made.

    FILE is a data folder, model, statistics, transform or alignment (an MLF, a label or TextGrid
    file, or a folder of them). --plot draws a transform, a model's tree or an alignment.

    \b
    Examples:
      fmllr inspect singer.model
      fmllr inspect base.model --plot tree.png --stream lf0 --state 3
      fmllr inspect songs.mlf --plot song.png --data data
    """
    from fmllr_tools.reporting.inspection import describe, in_words

    if not picture and (given := [name for name, value in choices.items() if value is not None]):
        raise FmllrError(f"--{given[0]} is for a plot. Add --plot FILE.png, or leave it out.")
    facts = describe(file)
    if picture:
        from fmllr_tools.reporting.inspection_plots import Plot, plot

        plot(file, picture, Plot(**choices))
        log.info("Wrote %s", picture)
    if as_json:
        click.echo(json.dumps(facts))
    elif not picture:
        click.echo(in_words(facts), nl=False)
