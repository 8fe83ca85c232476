"""The command `fmllr evaluate`."""

import json
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand


@click.command("evaluate", cls=GuardedCommand)
@click.argument("model", type=options.MODEL)
@click.argument("data", type=options.DATA)
@options.selection
@options.settings
@options.pitch
@click.option(
    "--tuning",
    is_flag=True,
    help="Also sing the scores, and count the notes over 200 ms within 50 cents.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.parallel
@options.verbosity
def command(
    model: Path,
    data: Path,
    selection: options.Selection,
    settings: dict[str, str],
    pitch: str,
    tuning: bool,
    as_json: bool,
) -> None:
    """Measure a voice against recordings.

    The voice takes the recordings' phone times, but its own state times. Pauses, the level c0
    and global variance are left out.

    \b
    Example:
      fmllr evaluate singer.model data --where set=test --json
    """
    from fmllr_tools.evaluation.measures import evaluate
    from fmllr_tools.model.storage import read_model
    from fmllr_tools.synthesis.options import Synthesis

    measures = evaluate(
        read_model(model),
        selection.read(data),
        Synthesis(settings=settings, pitch=pitch),
        tuning=tuning,
    )
    lines = (
        f"{name:<24}{'-' if value is None else round(value, 3)}" for name, value in measures.items()
    )
    click.echo(json.dumps(measures) if as_json else "\n".join(lines))
