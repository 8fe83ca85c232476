"""The command `fmllr make-voice`."""

import json
import logging
import shlex
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output, guard
from fmllr_tools.errors import listing
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.preparation.voice_making import MadeVoice
    from fmllr_tools.progress import Progress

log = logging.getLogger(__name__)


@click.command("make-voice", cls=GuardedCommand)
@click.argument("sources", type=Input(Kind.SOURCE), nargs=-1, required=True)
@options.model_output
@options.preparation
@options.where
@click.option(
    "--keep-all", is_flag=True, help="Use every take, even those that `check` finds harmful."
)
@options.no_exemplars
@click.option(
    "--work",
    type=Output(Kind.WORK, "folder"),
    metavar="DIR",
    help="Keep the stages' files here, and print the stage commands that make the same voice.",
)
@click.option(
    "--report",
    type=Output(Kind.REPORT),
    metavar="PAGE",
    help="Write a web page that sets the voice beside held-out recordings.",
)
@click.option(
    "--events", is_flag=True, help="Print the progress and the result as JSON, an object a line."
)
@options.parallel
@options.verbosity
def command(
    sources: tuple[Path, ...],
    output: Path,
    where: tuple[str, ...],
    keep_all: bool,
    no_exemplars: bool,
    work: Path | None,
    report: Path | None,
    events: bool,
    **chosen: Any,
) -> None:
    """Make a voice from your recordings.

    It runs prepare, extract-features, check, adapt and apply. Missing text is
    transcribed, and what would surely harm the voice is left out and listed. A run that is cut off
    resumes. Use only voices that you have the right to use.

    \b
    Example:
      fmllr make-voice my-recordings/ --language en -o me.model
    """
    from fmllr_tools.model.storage import write_model
    from fmllr_tools.preparation.left_out import left_out_path, write_left_out
    from fmllr_tools.preparation.prepare import Preparation
    from fmllr_tools.preparation.recognition import is_installed
    from fmllr_tools.preparation.stage_commands import leave_stage_commands
    from fmllr_tools.preparation.voice_making import make_voice
    from fmllr_tools.preparation.work_folder import WorkFolder

    if report:
        options.check_page_name(report)
    guard().writes_beside(Kind.LEFT_OUT, left_out_path(output))
    folder = WorkFolder(work or output.with_name(f"{output.name}.work"))
    click.get_current_context().with_resource(folder.locked())  # until the command ends
    preparation = Preparation(transcribe=is_installed(), **chosen)
    progress = _print_progress if events else None
    made = make_voice(
        sources,
        folder,
        preparation,
        where,
        keep_all=keep_all,
        exemplars=not no_exemplars,
        progress=progress,
        guard=guard(),
    )
    write_left_out(left_out_path(output), made.left_out)
    write_model(output, replace(made.voice, history=(*made.voice.history, options.command_line())))
    if report:
        _write_report(report, made)
    commands = []
    if work:
        commands = leave_stage_commands(made, sources, folder, preparation, where, output)
    lines = _summary(made, output, folder.table if folder.has_machine_text() else None, commands)
    summary = ["".join(c if c.isprintable() else " " for c in line) for line in lines]
    if events:
        left_out = [{"source": item.source, "cause": item.cause} for item in made.left_out]
        click.echo(json.dumps({"event": "done", "left_out": left_out, "summary": summary}))
    else:
        click.echo("\n".join(summary))
    if not work:
        folder.tidy()


def _print_progress(event: "Progress") -> None:
    click.echo(json.dumps({"event": "progress", **asdict(event)}))


def _write_report(page: Path, made: "MadeVoice") -> None:
    from fmllr_tools.model.bandwidth import at_analysis
    from fmllr_tools.reporting.report.page import Report, write_report

    if trial := made.trial:
        data, voices = trial.held_out, {"voice": trial.voice, "base": trial.base}
        title = "Your voice, on recordings that it had not heard"
    else:
        data, voices = made.used, {"voice": at_analysis(made.voice, made.used.analysis)}
        title = "Your voice, on the recording that it was made from"
    write_report(page, data, voices, Report(title=title, command=options.command_line()))
    log.info("Wrote %s", page)


def _summary(
    made: "MadeVoice", output: Path, transcribed: Path | None, commands: list[str]
) -> Iterator[str]:
    """Yield the lines that end a run. `transcribed` is the table, if Whisper wrote its text."""
    from fmllr_tools.preparation.left_out import SHOWN, left_out_path

    voice, used, count = made.voice, made.used, len(made.left_out)
    yield f"Wrote {output}, a voice at {voice.analysis.sample_rate} Hz."
    yield f"Used {_length(used.seconds)} of audio, in {len(used.utterances)} utterances."
    yield f"Left out {count}, listed in {left_out_path(output)}:" if count else "Left out nothing."
    yield from (f"  {item}" for item in made.left_out[:SHOWN])
    if count > SHOWN:
        yield f"  … and {count - SHOWN} more."
    if doubted := dict.fromkeys(f.id for f in made.doubts if f.problem in ("text", "speaker")):
        yield f"Kept {len(doubted)} whose text or speaker is in doubt: {listing(doubted, SHOWN)}."
    if made.trial:
        before, after = made.trial.mcd_db
        yield (
            f"Likeness on held-out audio ({_length(made.trial.held_out.seconds)}): the "
            f"spectrum lies {after:.1f} dB from the speaker's; the base's lay {before:.1f} dB away."
        )
    else:
        yield "Likeness is not measured, as no sentence could be held out. Record another."
    if voice.exemplars:
        yield "The file holds pieces of your recordings. To share it without, see --no-exemplars."
    if licences := "; ".join(credit.licence for credit in voice.credits):
        yield f"It carries the base's credit and licence ({licences}); `fmllr inspect` shows them."
    if transcribed:
        yield f"The text in {transcribed} is machine-made. Correct it there and run this again."
    if commands:
        yield "These stage commands make the same voice:"
        yield from (f"  {line}" for line in commands)
    source = "SCORE.musicxml" if voice.is_singer else '--text "…"'
    yield f"Next: fmllr synthesize {shlex.quote(str(output))} {source} -o try.wav"


def _length(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.1f} minutes"
