"""The command `fmllr estimate`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.adaptation.settings import Estimation

log = logging.getLogger(__name__)


@click.command("estimate", cls=GuardedCommand)
@click.argument("base", type=options.MODEL)
@click.argument("stats", type=Input(Kind.STATISTICS), nargs=-1, required=True)
@options.output(Output(Kind.TRANSFORM), "Transform file to write.")
@click.option(
    "--portable",
    metavar="CONTROL",
    help="Write only this control's effect, in a form that `apply` gives to any voice.",
)
@click.option(
    "--credit",
    type=Input(Kind.CREDIT),
    metavar="FILE",
    help="With --portable: a notice that every voice which takes the transform carries on.",
)
@options.estimation
@options.parallel
@options.verbosity
def command(
    base: Path,
    stats: tuple[Path, ...],
    output: Path,
    portable: str | None,
    credit: Path | None,
    estimation: "Estimation",
) -> None:
    """Add up statistics and solve for a transform.

    The default estimator is our own: the textbook MLLR and FMLLR are --prior none.

    \b
    Example:
      fmllr estimate base.model songs.stats -o songs.xform
      fmllr estimate actor.model actor.stats --portable emotion -o emotions.xform
    """
    from fmllr_tools.adaptation.estimation import estimate
    from fmllr_tools.adaptation.statistics import add_files
    from fmllr_tools.adaptation.transform import write_transform
    from fmllr_tools.model.credits import read_credit
    from fmllr_tools.model.storage import read_model

    if credit and portable is None:
        raise FmllrError("--credit: is for --portable. Give a voice's credit to `fmllr apply`.")
    model = read_model(base)
    if credit:
        model = replace(model, credits=tuple(dict.fromkeys([*model.credits, read_credit(credit)])))
    transform = estimate(model, add_files(model, stats), estimation, portable=portable)
    write_transform(
        output, replace(transform, history=(*transform.history, options.command_line()))
    )
    log.info("Wrote %s", output)
