"""Options that several commands share, so that they are spelt and explained alike."""

import functools
import logging
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

# Existence is checked by the readers, whose errors are one line with a remedy.
PATH = click.Path(path_type=Path)

# These do not change what is computed, so files do not record them and stay equal byte for byte.
_UNRECORDED = {"output", "jobs", "scheduler"}


def stack(*decorators: Decorator) -> Decorator:
    """Several click decorators as one."""
    return lambda function: functools.reduce(lambda inner, wrap: wrap(inner), reversed(decorators), function)


class Number(click.FloatRange):
    """NaN passes every range test, so it is refused apart."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if number == number else self.fail("give a number.", param, ctx)


def output(help_text: str) -> Decorator:
    return click.option("-o", "--output", required=True, type=PATH, help=help_text)


class _Stderr(logging.Handler):
    """Gives each warning once, however many passes or utterances raise it."""

    def __init__(self) -> None:
        super().__init__()
        self.warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            click.echo(message, err=True)
        elif message not in self.warned:
            self.warned.add(message)
            click.echo(f"Warning: {message}", err=True)


def _set_verbosity(ctx: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        ctx.meta["log_level"] = logging.WARNING if option.name == "quiet" else logging.DEBUG
    logger = logging.getLogger("fmllr_tools")
    logger.handlers = [_Stderr()]
    logger.setLevel(ctx.meta.get("log_level", logging.INFO))


_flag = functools.partial(click.option, is_flag=True, expose_value=False, callback=_set_verbosity)
verbosity = stack(
    _flag("-q", "--quiet", help="Print only warnings and errors."),
    _flag("-v", "--verbose", help="Print more detail."),
)

selection = stack(
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=A,B",
        help="Pick utterances by a column of the corpus table; != excludes. Several combine by AND.",
    ),
    click.option("-S", "--ids", type=PATH, metavar="FILE", help="Pick the utterances that FILE lists, one a line."),
)

alignments = click.option(
    "--alignments",
    type=PATH,
    help="Phone times to use: an MLF, or a folder of label or TextGrid files, as `align` writes them.",
)

posteriors = click.option(
    "--posteriors",
    type=click.Choice(["hsmm", "hmm"]),
    default="hsmm",
    show_default=True,
    help="hmm is the conventional way: no explicit durations in EM, and durations approximated afterwards.",
)

settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Value of a control: pitch=220, emotion=sadness, emotion=anger:0.3,fear:0.7.",
)


def parallel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --jobs and --scheduler, and run the command on those workers."""

    @click.option("-j", "--jobs", type=click.IntRange(min=1), help="Processes to use.  [default: all cores]")
    @click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster; its workers must see the files.")
    @functools.wraps(function)
    def on_workers(*args: Any, jobs: int | None, scheduler: str | None, **kwargs: Any) -> Any:
        from fmllr_tools.jobs import workers

        with workers(jobs, scheduler):
            return function(*args, **kwargs)

    return on_workers


def command_line() -> str:
    """The running command as the files that it writes record it."""
    ctx = click.get_current_context()
    words = ["fmllr", str(ctx.info_name)]
    for parameter in ctx.command.params:
        name = str(parameter.name)
        given = ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if not given or name in _UNRECORDED or name not in ctx.params:
            continue
        value = ctx.params[name]
        for item in value if isinstance(value, tuple) else [value]:
            if not isinstance(parameter, click.Option):
                words.append(str(item))
            elif parameter.is_flag:
                words.append(
                    parameter.opts[-1] if item or not parameter.secondary_opts else parameter.secondary_opts[-1]
                )
            else:
                words += [parameter.opts[-1], str(item)]
    return shlex.join(words)
