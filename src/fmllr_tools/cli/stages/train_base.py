"""The command `fmllr train-base`."""

import logging
from dataclasses import replace
from pathlib import Path

import click

from fmllr_tools.choices import TRAINING_POSTERIORS
from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, guard
from fmllr_tools.formats.file_guard import Kind

log = logging.getLogger(__name__)


@click.command("train-base", cls=GuardedCommand)
@click.argument("data", type=options.DATA)
@click.argument("more_data", type=options.DATA, nargs=-1)
@options.model_output
@options.selection
@click.option(
    "--questions",
    type=Input(Kind.QUESTIONS),
    metavar="FILE",
    help="Questions about HTS full-context labels.",
)
@click.option(
    "--mdl",
    type=options.allowed("mdl"),
    default=1.0,
    show_default=True,
    help="Factor on the cost of a leaf: lower grows larger trees.",
)
@click.option(
    "--speaker-adaptive",
    is_flag=False,
    flag_value="speaker",
    metavar="[COLUMN]",
    help="Take out the differences between speakers, whom COLUMN tells apart. "
    " [default column: speaker]",
)
@click.option(
    "--posteriors",
    type=click.Choice(TRAINING_POSTERIORS),
    default="hsmm",
    show_default=True,
    help="hmm is the conventional way: no explicit durations in EM, "
    "and durations approximated afterwards.",
)
@click.option(
    "--self-adapt",
    is_flag=True,
    help="Then adapt the voice to the same data. It sounds better, but is larger.",
)
@options.parallel
@options.verbosity
def command(
    data: Path,
    more_data: tuple[Path, ...],
    output: Path,
    selection: options.Selection,
    questions: Path | None,
    mdl: float,
    speaker_adaptive: str | None,
    posteriors: str,
    self_adapt: bool,
) -> None:
    """Train a voice on one or more data folders.

    Phone times are used where the corpus has them and found where it has none. A run that is
    cut off resumes from its last stage. Folders of several languages give a base for any language.

    \b
    Example:
      fmllr train-base data --where set=train -o base.model
    """
    from fmllr_tools.adaptation.em import adapt
    from fmllr_tools.model.storage import write_model
    from fmllr_tools.synthesis.standard_level import at_standard_level
    from fmllr_tools.training.base import Training, train_base
    from fmllr_tools.training.pooling import pooled

    chosen = pooled([selection.read(folder) for folder in (data, *more_data)])
    checkpoint = output.parent / f".{output.name}.checkpoint"
    guard().writes_beside(Kind.CHECKPOINT, checkpoint)
    training = Training(
        questions=questions, mdl=mdl, posteriors=posteriors, speaker_adaptive=speaker_adaptive
    )
    model = train_base(chosen, training, checkpoint)
    if self_adapt:
        model = adapt(model, chosen, iterations=1)
    write_model(output, replace(at_standard_level(model), history=(options.command_line(),)))
    checkpoint.unlink(missing_ok=True)
    log.info("Wrote %s", output)
