"""The command `fmllr serve`."""

from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Output
from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import has_extra, installing
from fmllr_tools.formats.file_guard import Kind


@click.command("serve", cls=GuardedCommand)
@click.argument("voices", type=options.MODEL, nargs=-1)
@click.option("--host", default="127.0.0.1", show_default=True, help="Another needs --token.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8765, show_default=True, help="0 picks one."
)
@click.option(
    "--token", envvar="FMLLR_TOKEN", show_envvar=True, help="What clients must give as their key."
)
@click.option(
    "--folder",
    type=Output(Kind.WORK, "folder"),
    default="fmllr-studio",
    show_default=True,
    help="Where takes and new voices are kept.",
)
@options.verbosity
def command(
    voices: tuple[Path, ...], host: str, port: int, token: str | None, folder: Path
) -> None:
    """Play and make voices in a browser, and serve speech.

    The page says a text or sings a score, with a slider for each control, and records a new voice.
    POST /v1/audio/speech follows OpenAI's API; its `voice` is a file's stem or a bundled name.

    \b
    Example:
      fmllr serve me.model
    """
    if not has_extra("serve"):
        raise FmllrError(f"`fmllr serve` needs FastAPI. {installing('serve')}")
    from fmllr_tools.serving.app import serve

    serve(voices, folder, host, port, token, lambda page: click.echo(f"Open {page}"))
