"""The entry point: finds the commands and turns users' errors into one line."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from contextlib import suppress

import click

from fmllr_tools import __version__
from fmllr_tools.cli import chains, stages, tools
from fmllr_tools.cli.options import verbosity
from fmllr_tools.errors import FmllrError, suggest

PIPELINE = (
    "extract-features",
    "train-base",
    "align",
    "accumulate",
    "estimate",
    "apply",
    "synthesize",
    "adapt",
)
INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


def _modules() -> dict[str, str]:
    """Map each command to its module. A name that is a Python keyword ends in an underscore."""
    return {
        module.name.rstrip("_").replace("_", "-"): f"{package.__name__}.{module.name}"
        for package in (stages, chains, tools)
        for module in pkgutil.iter_modules(package.__path__)
    }


class Toolkit(click.Group):
    """The `fmllr` group, which imports a command's module only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List the stages in the order of their use, and then the rest by name."""
        return [*PIPELINE, *sorted(_modules().keys() - PIPELINE)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import a command, or suggest the nearest name."""
        if cmd_name not in self.list_commands(ctx):
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"No such command '{cmd_name}'. {suggest(cmd_name, self.list_commands(ctx))}")
        command: click.Command = importlib.import_module(_modules()[cmd_name]).command
        return command

    def invoke(self, ctx: click.Context) -> object:
        """Run a command, and turn the errors that a user can cause into one line."""
        try:
            return super().invoke(ctx)
        except FmllrError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException(
                "out of memory. Try fewer --jobs, fewer controls or less data."
            ) from None
        except BrokenPipeError:
            raise  # click ends quietly on it
        except OSError as error:
            raise click.ClickException(
                f"{error.filename or 'input or output'}: {error.strerror or error}."
            ) from None
        except KeyboardInterrupt:
            click.echo(
                "Interrupted. Earlier outputs are intact; run the command again to go on.", err=True
            )
            ctx.exit(INTERRUPTED)


@click.group(
    cls=Toolkit, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="fmllr")
@verbosity
def cli() -> None:
    """Train an HSMM voice, then adapt it from minutes of audio with factored MLLR.

    \b
    Example:
      fmllr demo
    """


def main() -> None:
    """Set up the process, and run the command line."""
    # Work is spread over processes. One BLAS thread each also keeps results alike on any --jobs.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing Numba makes a great many objects that live to the end, and sweeping them costs a
    # third of a second.
    gc.set_threshold(250_000)
    try:
        cli(prog_name="fmllr")
    finally:
        gc.freeze()


def run() -> None:
    """Run the command line, and end the process without taking its modules apart one by one.

    That would add a twentieth of a second to every command.
    """
    try:
        main()
    except SystemExit as ending:
        if not isinstance(ending.code, int):
            raise
        atexit._run_exitfuncs()
        with suppress(OSError, ValueError, AttributeError):  # the usual exit reports a bad stream
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise
