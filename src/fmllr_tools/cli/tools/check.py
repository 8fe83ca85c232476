"""The command `fmllr check`."""

import json
import logging
from collections import Counter
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand
from fmllr_tools.errors import listing

log = logging.getLogger(__name__)


@click.command("check", cls=GuardedCommand)
@click.argument("data", type=options.DATA)
@options.base
@options.selection
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@options.parallel
@options.verbosity
def command(data: Path, base: Path | None, selection: options.Selection, as_json: bool) -> None:
    """Find the utterances that would harm a voice.

    It looks for wrong text, a second speaker, silence, noise, hum, reverberation, clipping and low
    bandwidth, and gives a remedy for each. Findings are results, so the exit status is 0.

    \b
    Example:
      fmllr check data
    """
    from fmllr_tools.adaptation.bases import bundled_base
    from fmllr_tools.checking.findings import check
    from fmllr_tools.formats.tables import format_table
    from fmllr_tools.model.storage import read_model

    chosen = selection.read(data)
    findings = check(read_model(base or bundled_base(chosen.front_end)), chosen)
    header, rows = ("id", "problem", "detail"), [(f.id, f.problem, f.detail) for f in findings]
    if as_json:
        click.echo(json.dumps([dict(zip(header, row, strict=True)) for row in rows]))
    elif rows:
        click.echo(format_table(header, rows), nl=False)
    counts = ", ".join(f"{name} {n}" for name, n in Counter(f.problem for f in findings).items())
    log.info("%d utterances checked: %s.", len(chosen.utterances), counts or "no problem found")
    if harmful := dict.fromkeys(finding.id for finding in findings if finding.is_harmful):
        log.info("Surely harmful, so make-voice would leave them out: %s", listing(harmful))
