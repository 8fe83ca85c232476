"""The command `fmllr accumulate`."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Output
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


def _shard(_context: click.Context, _option: click.Parameter, text: str) -> str:
    numbers = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not numbers or not 1 <= int(numbers[1]) <= int(numbers[2]):
        raise click.BadParameter("write K/N with K from 1 to N, like 3/10.")
    return text


@click.command("accumulate", cls=GuardedCommand)
@click.argument("model", type=options.MODEL)
@click.argument("data", type=options.DATA)
@options.output(Output(Kind.STATISTICS), "Statistics file to write.")
@options.selection
@options.controls
@click.option(
    "--shard",
    default="1/1",
    metavar="K/N",
    callback=_shard,
    help="Do the Kth of N parts, K from 1 to N.",
)
@options.posteriors
@click.option("--scatter", is_flag=True, help="Also sum covariances, for --method cmllr.")
@options.parallel
@options.verbosity
def command(
    model: Path,
    data: Path,
    output: Path,
    selection: options.Selection,
    controls: tuple[str, ...],
    shard: str,
    posteriors: str | None,
    scatter: bool,
) -> None:
    """Sum the sufficient statistics that every method estimates from.

    MODEL aligns the data: the base voice at first, the adapted one in a later pass.

    \b
    Example:
      fmllr accumulate base.model data --control log:pitch --control log:duration -o songs.stats
    """
    from fmllr_tools.adaptation.accumulation import accumulate
    from fmllr_tools.adaptation.statistics import write_statistics
    from fmllr_tools.model.storage import read_model

    part, parts = map(int, shard.split("/"))
    stats = accumulate(
        read_model(model),
        selection.read(data),
        controls,
        posteriors=posteriors or "hsmm",
        shard=(part, parts),
        scatter=scatter,
    )
    write_statistics(output, replace(stats, history=(options.command_line(),)))
    log.info("Wrote %s", output)
