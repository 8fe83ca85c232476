"""The command `fmllr mix`."""

import logging
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, guard
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("mix", cls=GuardedCommand)
@click.argument("voices", nargs=-1, required=True, metavar="VOICE:WEIGHT...")
@options.model_output
@options.verbosity
def command(voices: tuple[str, ...], output: Path) -> None:
    """Interpolate between voices that share a base.

    Weights are scaled to sum to 1, and one that is left out is 1. A negative weight leads away
    from its voice. If the voices speak different languages, the mix speaks the first one's.

    \b
    Example:
      fmllr mix me.model:0.7 builtin:en:0.3 -o blend.model
    """
    from fmllr_tools.formats.tables import parse_number
    from fmllr_tools.model.mixing import mix
    from fmllr_tools.model.storage import read_model, write_model
    from fmllr_tools.synthesis.standard_level import at_standard_level

    weights: dict[str, float] = {}
    for word in voices:
        name, _, number = word.rpartition(":")
        weight = parse_number(number) if name else None
        name, weight = (word, 1.0) if weight is None else (name, weight)
        weights[name] = weights.get(name, 0) + weight
    if len(voices) < 2:
        raise FmllrError("one voice makes no mix. Give two or more, like a.model:0.3 b.model:0.7.")
    guard().reads(Kind.MODEL, *map(Path, weights))
    mixed = mix({name: (read_model(Path(name)), weight) for name, weight in weights.items()})
    write_model(
        output, replace(at_standard_level(mixed), history=(*mixed.history, options.command_line()))
    )
    log.info("Wrote %s", output)
