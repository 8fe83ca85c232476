"""The command `fmllr demo`."""

import shlex
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Output
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.demo.tour import Step


@click.command("demo", cls=GuardedCommand)
@click.option(
    "-o",
    "--output",
    type=Output(Kind.WORK, "folder"),
    default="fmllr-demo",
    show_default=True,
    help="Folder to write.",
)
@options.verbosity
def command(output: Path) -> None:
    """Hear the bundled voice, and watch every stage run.

    It says a sentence, sings a score, and makes a voice from a small synthetic corpus. Then it
    trains one on its speech and teaches that to sing. It prints each command line, and needs no
    network.

    \b
    Example:
      fmllr demo
    """
    from fmllr_tools.demo import tour
    from fmllr_tools.demo.practice import write_practice_corpus

    tour.prepare(output)
    click.secho(f"$ cd {shlex.quote(str(output))}", bold=True)
    with chdir(output):
        _run(tour.SAYING)
        _run(tour.OPENING)
        click.secho(
            f"\n# That voice now renders a SYNTHETIC corpus of speech and song: {tour.CORPUS}/",
            fg="cyan",
        )
        write_practice_corpus(Path(tour.CORPUS))
        for step in tour.LESSON:
            _run(step)
    click.echo("\nThe corpus was synthetic, so these measures show only that the commands work.")
    click.echo(f"To run them yourself, see {output / tour.COMMANDS}\n")
    click.secho(f"Listen to {output / tour.SONG}\nOpen      {output / tour.REPORT}", bold=True)


def _run(step: "Step") -> None:
    """Print a step of the tour, and run its command in this process."""
    click.secho(f"\n# {step.purpose}", fg="cyan")
    click.secho(f"$ {step.command}", bold=True)
    ctx = click.get_current_context()
    name, *words = shlex.split(step.command)[1:]
    toolkit = ctx.find_root().command
    assert isinstance(toolkit, click.Group)
    stage = toolkit.get_command(ctx, name)
    assert stage is not None
    # One process: on so little data, each worker would spend longer compiling than working.
    with stage.make_context(name, words, ctx, default_map={"jobs": 1}) as inner:
        stage.invoke(inner)
