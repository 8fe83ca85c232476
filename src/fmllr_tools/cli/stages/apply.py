"""The command `fmllr apply`."""

import logging
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("apply", cls=GuardedCommand)
@click.argument("base", type=options.MODEL)
@click.argument("transforms", type=Input(Kind.TRANSFORM), nargs=-1)
@options.model_output
@options.settings
@click.option(
    "--compact",
    is_flag=True,
    help="Round spectral means to 1/8 of a deviation, for a much smaller file.",
)
@click.option(
    "--credit",
    type=Input(Kind.CREDIT),
    metavar="FILE",
    help="Add a notice that voices made from this one carry on. Its first line is 'Licence: NAME'.",
)
@click.option(
    "--standard-level",
    is_flag=True,
    help="Bring an imported or older voice to the level of new ones. A transform does so anyway.",
)
@click.option(
    "--exemplars",
    type=options.DATA,
    metavar="DATA",
    help="Keep up to four minutes of these recordings in the voice, which makes it more like them.",
)
@options.where
@options.ids
@options.no_exemplars
@options.verbosity
def command(
    base: Path,
    transforms: tuple[Path, ...],
    output: Path,
    settings: dict[str, str],
    compact: bool,
    credit: Path | None,
    standard_level: bool,
    exemplars: Path | None,
    where: tuple[str, ...],
    ids: Path | None,
    no_exemplars: bool,
) -> None:
    """Make a voice from a base and its transforms.

    For each stream, the last transform that has it wins. A portable transform, such as
    builtin:emotions, gives its control to any voice. --set fixes a control or a character for
    good.

    \b
    Example:
      fmllr apply base.model songs.xform -o singer.model
      fmllr apply me.model --set youth=1 -o child.model
    """
    from fmllr_tools.adaptation.exemplars import with_exemplars
    from fmllr_tools.adaptation.transform import apply, read_transform
    from fmllr_tools.corpus.data import read_data
    from fmllr_tools.model.credits import read_credit
    from fmllr_tools.model.storage import compacted, read_model, write_model
    from fmllr_tools.synthesis.standard_level import at_standard_level

    if exemplars and no_exemplars:
        raise FmllrError("--exemplars and --no-exemplars contradict each other. Give one.")
    if (where or ids) and not exemplars:
        raise FmllrError("--where and -S pick the utterances of --exemplars DATA. Give that too.")
    sets_level = standard_level or exemplars or no_exemplars
    if not (transforms or settings or compact or credit or sets_level):
        raise FmllrError(f"{base}: nothing to apply. Give a transform, or an option such as --set.")
    model, found = read_model(base), [read_transform(path) for path in transforms]
    for path, transform in zip(transforms, found, strict=True):
        try:
            transform.check_model(model)
        except FmllrError as error:
            raise FmllrError(f"{path}: {error}") from None
    voice = apply(model, *found)
    if exemplars:
        voice = with_exemplars(voice, read_data(exemplars).select(where, ids))
    elif no_exemplars:
        voice = replace(voice, exemplars=())
    # The level is set before --set is folded in, so that a control keeps its effect on it.
    if sets_level or any(transform.streams for transform in found):
        voice = at_standard_level(voice)
    voice = voice.fold(settings)
    added = [read_credit(credit)] if credit else []
    credits = tuple(dict.fromkeys([*voice.credits, *added]))
    voice = replace(voice, history=(*voice.history, options.command_line()), credits=credits)
    write_model(output, compacted(voice) if compact else voice)
    log.info("Wrote %s", output)
