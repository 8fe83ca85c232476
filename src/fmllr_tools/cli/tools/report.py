"""The command `fmllr report`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output, guard
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind
from fmllr_tools.voices import located

log = logging.getLogger(__name__)


@click.command("report", cls=GuardedCommand)
@click.argument("data", type=options.DATA)
@click.argument("voices", nargs=-1, required=True, metavar="[NAME=]MODEL...")
@options.output(Output(Kind.REPORT), "HTML file to write.")
@options.selection
@options.settings
@click.option("--title", default="Voice report", show_default=True, help="Heading of the page.")
@click.option(
    "--figure",
    "figures",
    multiple=True,
    type=Input(Kind.FIGURE),
    metavar="FILE",
    help="A PNG, JPEG or SVG file to show.",
)
@click.option(
    "--table",
    "tables",
    multiple=True,
    type=Input(Kind.RESULTS),
    metavar="FILE",
    help="A TSV or CSV file to show.",
)
@click.option(
    "--examples",
    type=click.IntRange(0, 100),
    default=3,
    show_default=True,
    help="Utterances to hear.",
)
@click.option(
    "--slider",
    type=str.lower,
    metavar="CONTROL",
    help="Control to turn, or none.  [default: pitch and all columns]",
)
@options.refine
@options.parallel
@options.verbosity
def command(
    data: Path, voices: tuple[str, ...], output: Path, selection: options.Selection, **choices: Any
) -> None:
    """Compare voices on one offline page.

    It has the measures, with paired intervals against the first voice; each voice's sound,
    spectrogram and pitch beside the recording's; and a slider for each control.

    \b
    Example:
      fmllr report data base=base.model FMLLR=singer.model --where set=test -o report.html
    """
    from fmllr_tools.model.storage import read_model
    from fmllr_tools.reporting.report.page import Report, write_report

    paths = _paths_by_name(voices)
    options.check_page_name(output)
    guard().reads(Kind.MODEL, *paths.values())
    chosen = selection.read(data)
    models = {name: read_model(path) for name, path in paths.items()}
    write_report(output, chosen, models, Report(command=options.command_line(), **choices))
    log.info("Wrote %s", output)


def _paths_by_name(voices: Sequence[str]) -> dict[str, Path]:
    """Parse the words NAME=MODEL. A model without a name is called by its file's stem.

    Names and paths may both hold `=`, so a word is cut where the rest of it is a file.
    """
    paths: dict[str, Path] = {}
    for word in voices:
        readings = [
            ("", word),
            *((word[:k], word[k + 1 :]) for k, letter in enumerate(word) if letter == "="),
        ]
        name, path = next((reading for reading in readings if _is_file(reading[1])), readings[-1])
        if not path:
            raise FmllrError(f"{word}: names no model. Write it like singer=singer.model.")
        name = name.strip() or Path(path).stem
        if name in paths:
            raise FmllrError(f"two voices are named '{name}'. Tell them apart, like NAME={path}.")
        paths[name] = Path(path).expanduser() if path.startswith("~/") else Path(path)
    return paths


def _is_file(path: str) -> bool:
    try:
        return located(Path(path)).is_file()
    except OSError:  # a long name is too long for a path
        return False
