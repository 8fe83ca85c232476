"""The command `fmllr adapt`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand

if TYPE_CHECKING:
    from fmllr_tools.adaptation.settings import Estimation

log = logging.getLogger(__name__)


@click.command("adapt", cls=GuardedCommand)
@click.argument("base", type=options.MODEL)
@click.argument("data", type=options.DATA)
@options.model_output
@options.selection
@options.controls
@options.estimation
@click.option(
    "--iterations",
    type=options.allowed("iterations"),
    default=3,
    show_default=True,
    help="EM passes.",
)
@options.posteriors
@options.parallel
@options.verbosity
def command(
    base: Path,
    data: Path,
    output: Path,
    selection: options.Selection,
    controls: tuple[str, ...],
    estimation: "Estimation",
    iterations: int,
    posteriors: str | None,
) -> None:
    """Accumulate, estimate and apply in one go.

    It needs no options: without --control it picks controls that suit songs or speech, and the
    prior weights are chosen by cross-validation. That estimator is our own: the textbook MLLR and
    FMLLR are --prior none.

    \b
    Example:
      fmllr adapt base.model data --where style=song -o singer.model
    """
    from fmllr_tools.adaptation.em import adapt
    from fmllr_tools.model.storage import read_model, write_model
    from fmllr_tools.synthesis.standard_level import at_standard_level

    model, chosen = read_model(base), selection.read(data)
    voice = adapt(
        model, chosen, controls or None, estimation, iterations=iterations, posteriors=posteriors
    )
    voice = at_standard_level(voice)
    write_model(output, replace(voice, history=(*voice.history, options.command_line())))
    log.info("Wrote %s", output)
