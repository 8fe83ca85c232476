"""The command `fmllr import`."""

import logging
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("import", cls=GuardedCommand)
@click.argument("voice", type=Input(Kind.SOURCE))
@options.model_output
@click.option(
    "--format",
    type=click.Choice(["htsvoice"]),
    expose_value=False,
    help="[default: by the file's content]",
)
@click.option(
    "--config",
    type=Input(Kind.CONFIG),
    metavar="FILE|PRESET",
    help="Convert the voice to these analysis settings; the preset 'paper' is 16 kHz. "
    " [default: keep its own]",
)
@options.verbosity
def command(voice: Path, output: Path, config: Path | None) -> None:
    """Read an HTS voice as a base model.

    The model says HTS full-context labels of the kind that the voice was trained on. If those are
    Festival's or Open JTalk's, it also says text, and can be the --base of `make-voice`. To align
    with it or adapt it, analyse the recordings with `extract-features --like MODEL`.

    \b
    Example:
      fmllr import slt.htsvoice -o base.model
    """
    from fmllr_tools.dsp.settings import load_analysis
    from fmllr_tools.model.hts_voices import import_voice
    from fmllr_tools.model.storage import write_model

    model = import_voice(voice, load_analysis(config) if config else None)
    write_model(output, replace(model, history=(options.command_line(),)))
    log.info("Wrote %s", output)
