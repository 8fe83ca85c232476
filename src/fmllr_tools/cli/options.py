"""Options that several commands share, so that they are spelt and explained alike."""

import functools
import logging
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fmllr_tools.choices import BOUNDS, CHOICES, DEFAULT_RECOGNISER
from fmllr_tools.cli.paths import Input, Output, Setting
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.corpus.data import Data

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

MODEL = Input(Kind.MODEL)
DATA = Input(Kind.DATA)
IDS = Input(Kind.IDS)

# These do not change what is computed, so files do not record them and stay equal byte for byte.
_UNRECORDED = {"output", "work", "report", "events", "jobs", "scheduler"}


def stack(*decorators: Decorator) -> Decorator:
    """Combine several click decorators into one."""
    return lambda function: functools.reduce(
        lambda inner, wrap: wrap(inner), reversed(decorators), function
    )


class _Number(click.FloatRange):
    """A range of floats that also refuses NaN, which passes every range test."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if number == number else self.fail("give a number.", param, ctx)


def allowed(name: str) -> Any:
    """Return the type of the option `--name`, from the table that the API checks against too."""
    if name in CHOICES:
        return click.Choice(CHOICES[name])
    low, high, whole = BOUNDS[name]
    return (
        click.IntRange(int(low), None if high is None else int(high))
        if whole
        else _Number(low, high)
    )


def output(path_type: Output, help_text: str) -> Decorator:
    """Return the required option -o, for an output of this kind and shape."""
    return click.option("-o", "--output", required=True, type=path_type, help=help_text)


model_output = output(Output(Kind.MODEL), "Model file to write.")


def check_page_name(page: Path) -> None:
    """Refuse a name for a report that a browser would not open as a web page."""
    if page.suffix.lower() not in (".html", ".htm"):
        raise FmllrError(f"{page}: a report is a web page. End its name in .html.")


class _Stderr(logging.Handler):
    """Writes the log to standard error.

    Each warning, and the notice of compiling, is given once, however many passes or workers log it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        is_warning = record.levelno >= logging.WARNING
        if message not in self.said:
            click.echo(f"Warning: {message}" if is_warning else message, err=True)
        if is_warning or record.name.endswith(".kernels"):
            self.said.add(message)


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

where = click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=A,B",
    help="Pick utterances by a column of the corpus table; != excludes. Several combine by AND.",
)
ids = click.option(
    "-S",
    "--ids",
    type=IDS,
    metavar="FILE",
    help="Pick the utterances that FILE lists, one a line.",
)
no_exemplars = click.option(
    "--no-exemplars",
    is_flag=True,
    help="Keep no piece of the recordings in the voice. It then sounds less like them.",
)
_selection_options = stack(
    where,
    ids,
    click.option(
        "--alignments",
        type=Input(Kind.ALIGNMENTS),
        help="Phone times to use: an MLF, or a folder of label or TextGrid files, "
        "as `align` writes them.",
    ),
)


@dataclass(frozen=True)
class Selection:
    """The options --where, -S and --alignments, which pick utterances and give their times."""

    where: tuple[str, ...]
    ids: Path | None
    alignments: Path | None

    def read(self, folder: Path) -> "Data":
        """Read a data folder, and return the utterances that are picked."""
        from fmllr_tools.corpus.data import read_data

        return read_data(folder).select(self.where, self.ids).with_alignments(self.alignments)

    def refuse(self) -> None:
        """Raise an error if any of the options is given, for an input that is no data folder."""
        if self.where or self.ids or self.alignments:
            raise FmllrError("--where, -S and --alignments are for a data folder. Leave them out.")


def selection(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that pick utterances, which the command gets as one argument, `selection`."""

    @_selection_options
    @functools.wraps(function)
    def gathered(
        *args: Any, where: tuple[str, ...], ids: Path | None, alignments: Path | None, **kwargs: Any
    ) -> Any:
        return function(*args, selection=Selection(where, ids, alignments), **kwargs)

    return gathered


posteriors = click.option(
    "--posteriors",
    type=allowed("posteriors"),
    help="hmm is the conventional way, without explicit durations; "
    "synthesis places states as synthesis will.  "
    "[default: hsmm; in the last pass of adapting to songs with --control auto, synthesis]",
)


def _parse_settings(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    settings: dict[str, str] = {}
    for assignment in given:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise FmllrError(
                f"--set {assignment}: not NAME=VALUE. Write it like --set emotion=sadness."
            )
        if settings.setdefault(name.lower(), value) != value:
            raise FmllrError(
                f"--set {name}: given twice. For a blend, write it like {name}=anger:0.3,fear:0.7."
            )
    return settings


settings = click.option(
    "--set",
    "settings",
    type=Setting(),
    multiple=True,
    callback=_parse_settings,
    metavar="NAME=VALUE",
    help="Value of a control: pitch=220, emotion=sadness, emotion=anger:0.3,fear:0.7; "
    "A~B glides from A to B, and @FILE follows a curve.",
)


refine = click.option(
    "--refine/--no-refine",
    default=None,
    help="Put back detail, phrasing and breaths.  [default: on, but for imported and older voices]",
)
pitch = click.option(
    "--pitch",
    type=allowed("pitch"),
    default="model",
    show_default=True,
    help="Of songs: as the singer would sing the notes, or exactly as written.",
)


class _Verse(click.types.StringParamType):
    """A verse's number, or `all`."""

    name = "number|all"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return "all" if str(value).lower() == "all" else allowed("verse").convert(value, param, ctx)


score_line = stack(
    click.option(
        "--part",
        multiple=True,
        help="Part of the score: a name, a number from 1, or all. Repeat it for several.",
    ),
    click.option("--voice", help="Voice of that part; in MIDI, a channel."),
    click.option(
        "--verse",
        type=_Verse(),
        help="Verse to sing, or all in turn.  [default: the next on each repeat]",
    ),
)

controls = click.option(
    "--control",
    "controls",
    multiple=True,
    metavar="TERM",
    help="What the transform depends on: a column, log:pitch, spline:phone_position, a*b, "
    "lf0/TERM, "
    "auto or none.",
)

language = click.option(
    "--language",
    metavar="CODE",
    help="Language of the texts and lyrics: en, ja, pl, de and many more.",
)
lexicon = click.option(
    "--lexicon",
    type=Input(Kind.LEXICON),
    metavar="FILE",
    help="Pronunciations of your own, a word a line.",
)
base = click.option(
    "--base",
    type=MODEL,
    metavar="MODEL",
    help="The voice to start from.  [default: the bundled one nearest to the language]",
)
preparation = stack(
    language,
    lexicon,
    base,
    click.option("--sung", is_flag=True, help="Songs: without a score, find notes from the pitch."),
    click.option(
        "--whisper",
        default=DEFAULT_RECOGNISER,
        show_default=True,
        metavar="NAME|FOLDER",
        help="The Whisper model that transcribes.",
    ),
    click.option("--skip-bad", is_flag=True, help="Leave faulty files out instead of failing."),
)

_option_with_default = functools.partial(click.option, show_default=True)
_estimation_options = stack(
    _option_with_default(
        "--method", type=allowed("method"), default="fmllr", help="Kind of transform."
    ),
    _option_with_default(
        "--structure", type=allowed("structure"), default="full", help="Of each matrix."
    ),
    _option_with_default(
        "--prior",
        type=allowed("prior"),
        default="auto",
        help="auto is our own estimator, a kernel ridge regression. "
        "For the textbook, maximum-likelihood MLLR and FMLLR of the papers, give none.",
    ),
    click.option(
        "--classes",
        type=allowed("classes"),
        help="Regression classes.  [default: by the context trees]",
    ),
    click.option(
        "--threshold",
        default="",
        metavar="N|STREAM=N,…",
        help="With --prior none, the occupancy under which a class takes its parent's transform.  "
        "[default: mgc=1000,lf0=150,bap=1000,dur=200; 0 with --classes]",
    ),
    _option_with_default(
        "--base-controls",
        type=allowed("base_controls"),
        default="keep",
        help="Of a base that is adapted already: fold fixes them at their averages and defaults.",
    ),
    _option_with_default(
        "--streams", default="mgc,lf0,bap,dur", metavar="A,B", help="Streams to adapt."
    ),
    _option_with_default(
        "--variances/--no-variances", default=True, help="Adapt the variances after the means."
    ),
    _option_with_default(
        "--tau",
        type=allowed("tau"),
        default=10.0,
        help="map-vfs: frames that the base mean counts for.",
    ),
    _option_with_default(
        "--neighbours",
        type=allowed("neighbours"),
        default=20,
        help="map-vfs: seen states that move each state.",
    ),
    _option_with_default(
        "--smoothing",
        type=allowed("smoothing"),
        default=0.5,
        help="map-vfs: squared distance over which they fade.",
    ),
)


def estimation(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of `estimate`, which the command gets as one argument, `estimation`."""

    @_estimation_options
    @functools.wraps(function)
    def gathered(*args: Any, threshold: str, streams: str, **kwargs: Any) -> Any:
        from fmllr_tools.adaptation.settings import Estimation, parse_thresholds

        plain = {name: kwargs.pop(name) for name in Estimation.__annotations__ if name in kwargs}
        names = tuple(name.strip().lower() for name in streams.split(","))
        return function(
            *args,
            estimation=Estimation(thresholds=parse_thresholds(threshold), streams=names, **plain),
            **kwargs,
        )

    return gathered


def parallel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --jobs and --scheduler, and run the command on those workers."""

    @click.option(
        "-j", "--jobs", type=allowed("jobs"), help="Processes to use.  [default: all cores]"
    )
    @click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask cluster; its workers must see the files.",
    )
    @functools.wraps(function)
    def on_workers(*args: Any, jobs: int | None, scheduler: str | None, **kwargs: Any) -> Any:
        from fmllr_tools.jobs import workers

        with workers(jobs, scheduler):
            return function(*args, **kwargs)

    return on_workers


def command_line() -> str:
    """Return the running command line, as the files that it writes record it."""
    ctx = click.get_current_context()
    words = ["fmllr", str(ctx.info_name)]
    for parameter in ctx.command.params:
        name = str(parameter.name)
        given = ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if not given or name in _UNRECORDED or name not in ctx.params:
            continue
        value = ctx.params[name]
        if isinstance(value, dict):
            value = tuple(f"{key}={item}" for key, item in value.items())
        for item in value if isinstance(value, tuple) else [value]:
            if not isinstance(parameter, click.Option):
                words.append(str(item))
            elif parameter.is_flag:
                is_negated = not item and parameter.secondary_opts
                words.append((parameter.secondary_opts if is_negated else parameter.opts)[-1])
            else:
                words += [parameter.opts[-1], str(item)]
    return shlex.join(words)
