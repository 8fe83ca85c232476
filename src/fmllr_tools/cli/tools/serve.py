"""The command `fmllr serve`."""

from pathlib import Path
from typing import Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Output
from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import has_extra, installing
from fmllr_tools.formats.file_guard import Kind


def _parse_address(
    _context: click.Context, _option: click.Parameter, given: str | None
) -> tuple[str, int] | None:
    if given is None:
        return None
    host, _, port = given.rpartition(":")
    if not (port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise FmllrError(f"--wyoming {given}: not a port. Give one like 10200 or 0.0.0.0:10200.")
    return host.strip("[]") or "127.0.0.1", int(port)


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
@click.option(
    "--wyoming",
    callback=_parse_address,
    metavar="[HOST:]PORT",
    help="Also serve Home Assistant, to this machine alone unless a HOST is given.",
)
@click.option(
    "--allow-host",
    "allowed_hosts",
    multiple=True,
    metavar="NAME",
    help="Another name by which clients may call this server.",
)
@click.option(
    "--allow-origin",
    "allowed_origins",
    multiple=True,
    metavar="URL",
    help="A site whose pages may ask for speech.",
)
@options.lexicon
@options.verbosity
def command(
    voices: tuple[Path, ...], host: str, port: int, token: str | None, folder: Path, **more: Any
) -> None:
    """Play and make voices in a browser, and serve speech.

    The page says a text or sings a score, with a slider for each control, and records a new voice.
    POST /v1/audio/speech follows OpenAI's API; its `voice` is a file's stem or a bundled name.

    \b
    Example:
      fmllr serve me.model
    """
    if not has_extra("serve"):
        raise FmllrError(f"`fmllr serve` needs FastAPI and Wyoming. {installing('serve')}")
    from fmllr_tools.serving.app import serve

    serve(voices, folder, host, port, token, lambda page: click.echo(f"Open {page}"), **more)
