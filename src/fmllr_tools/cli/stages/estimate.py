"""The command `fmllr estimate`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.adaptation.settings import Estimation

log = logging.getLogger(__name__)


@click.command("estimate", cls=GuardedCommand)
@click.argument("base", type=options.MODEL)
@click.argument("stats", type=Input(Kind.STATISTICS), nargs=-1, required=True)
@options.output(Output(Kind.TRANSFORM), "Transform file to write.")
@options.estimation
@options.parallel
@options.verbosity
def command(base: Path, stats: tuple[Path, ...], output: Path, estimation: "Estimation") -> None:
    """Add up statistics and solve for a transform.

    The default estimator is our own: the textbook MLLR and FMLLR are --prior none.

    \b
    Example:
      fmllr estimate base.model songs.stats -o songs.xform
    """
    from fmllr_tools.adaptation.estimation import estimate
    from fmllr_tools.adaptation.statistics import add_files
    from fmllr_tools.adaptation.transform import write_transform
    from fmllr_tools.model.storage import read_model

    model = read_model(base)
    transform = estimate(model, add_files(model, stats), estimation)
    write_transform(
        output, replace(transform, history=(*transform.history, options.command_line()))
    )
    log.info("Wrote %s", output)
