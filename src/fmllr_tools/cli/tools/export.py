"""The command `fmllr export`."""

import logging
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output, declare_features, guard
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("export", cls=GuardedCommand)
@click.argument("source", type=Input(Kind.SOURCE))
@options.output(
    Output(Kind.EXPORTED, "either"), "Voice file to write; for a data folder, a folder."
)
@click.option(
    "--format",
    type=click.Choice(["htsvoice", "sptk", "htk"]),
    help="[default: by the output's extension]",
)
@options.settings
@click.option(
    "--gv/--no-gv",
    default=True,
    show_default=True,
    help="Have hts_engine restore the global variance.",
)
@options.selection
@options.verbosity
def command(
    source: Path,
    output: Path,
    format: str | None,
    settings: dict[str, str],
    gv: bool,
    selection: options.Selection,
) -> None:
    """Write a voice for hts_engine, or features for SPTK and HTK.

    SOURCE is a model, with its own controls fixed by --set; or a data folder,
    which gives ID.mgc, ID.lf0 and ID.bap.

    \b
    Examples:
      fmllr export actor.model --set emotion=sadness -o sad.htsvoice
      fmllr export data --where set=train --format sptk -o features
    """
    format = format or output.suffix.lower().removeprefix(".")
    if source.is_dir():
        if settings or not gv:
            raise FmllrError(
                "--set and --no-gv are for a model, not a data folder. Leave them out."
            )
        _export_data(source, output, format, selection)
    else:
        _export_voice(source, output, format, settings, gv, selection)
    log.info("Wrote %s", output)


def _export_data(folder: Path, output: Path, format: str, selection: options.Selection) -> None:
    from fmllr_tools.corpus.export import export_features

    if format not in ("sptk", "htk"):
        raise FmllrError(
            f"{folder}: a data folder is exported as features. Give --format sptk or --format htk."
        )
    data = selection.read(folder)
    declare_features(Kind.EXPORTED, output, (utterance.id for utterance in data.utterances))
    export_features(data, output, "sptk" if format == "sptk" else "htk")


def _export_voice(
    path: Path,
    output: Path,
    format: str,
    settings: dict[str, str],
    gv: bool,
    selection: options.Selection,
) -> None:
    from fmllr_tools.formats.files import write_bytes, write_text
    from fmllr_tools.formats.htsvoice import format_htsvoice
    from fmllr_tools.model.credits import format_credits
    from fmllr_tools.model.hts_voices import exported_layout, fixed_for_export, to_hts
    from fmllr_tools.model.storage import read_model

    model = fixed_for_export(read_model(path), settings)
    selection.refuse()
    if format != "htsvoice":
        raise FmllrError(
            f"{path}: a model is exported as an HTS voice. "
            "Give -o NAME.htsvoice or --format htsvoice."
        )
    guard().writes(Kind.EXPORTED, output)
    credit = output.with_suffix(".CREDIT.txt")
    if model.credits:
        guard().writes_beside(Kind.CREDIT, credit)
    try:
        content = format_htsvoice(to_hts(model, gv))
    except FmllrError as error:
        raise FmllrError(f"{path}: {error}") from None
    if model.credits:
        write_text(credit, format_credits(model.credits))
        log.info("Wrote %s; keep it with the voice.", credit)
    write_bytes(output, content)
    if not (model.tying.reads_labels or exported_layout(model)):
        log.warning(
            "the voice's trees ask about fmllr's own contexts, and not Festival's or Open JTalk's. "
            "Give hts_engine the labels that `fmllr synthesize --labels` writes."
        )
    if "bap" in model.streams:
        log.warning(
            "an .htsvoice has no aperiodicity, so hts_engine will use plain pulses and noise."
        )
