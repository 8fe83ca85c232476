"""The command `fmllr voices`."""

import json

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand


@click.command("voices", cls=GuardedCommand)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@options.verbosity
def command(as_json: bool) -> None:
    """List the bundled voices.

    Each can be named wherever a model is read. `fmllr inspect` gives its whole credit.

    \b
    Example:
      fmllr voices
    """
    from fmllr_tools.reporting.inspection import bundled_voices, in_words

    found = bundled_voices()
    if as_json:
        click.echo(json.dumps(found))
    else:
        click.echo("\n".join(in_words(facts) for facts in found), nl=False)
