"""The command `fmllr map-phones`."""

import logging
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("map-phones", cls=GuardedCommand)
@click.argument("base", type=options.MODEL)
@click.argument("data", type=options.DATA)
@options.model_output
@click.option(
    "--phone-map",
    type=Input(Kind.PHONE_MAP),
    metavar="FILE",
    help="Your own pairs: a new phone, then the base's.",
)
@options.verbosity
def command(base: Path, data: Path, output: Path, phone_map: Path | None) -> None:
    """Carry a voice into the language of a data folder.

    Each phone of the new language takes the voice's phone that is articulated most like it.
    `adapt` does this by itself; use this command to choose pairs, or before `accumulate`.

    \b
    Example:
      fmllr map-phones polish.model japanese-data -o base.model
    """
    from fmllr_tools.adaptation.cross_language import map_phones
    from fmllr_tools.corpus.data import read_data
    from fmllr_tools.frontend.phone_map import read_phone_map
    from fmllr_tools.model.storage import read_model, write_model

    model = read_model(base)
    chosen = read_phone_map(phone_map, model.tying.phones) if phone_map else None
    mapped = map_phones(model, read_data(data).front_end, chosen)
    write_model(output, replace(mapped, history=(*mapped.history, options.command_line())))
    log.info("Wrote %s", output)
