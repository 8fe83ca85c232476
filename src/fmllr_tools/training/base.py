"""Trains a voice in stages, from a flat start to tied context-dependent states."""

import functools
import logging
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fmllr_tools import __version__
from fmllr_tools.alignment.segmentation import SEARCH_SCALE
from fmllr_tools.choices import TRAINING_POSTERIORS, check_choice, check_options
from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.formats.questions import read_questions
from fmllr_tools.formats.text import read_text
from fmllr_tools.jobs import parallel_map
from fmllr_tools.model.phone_embeddings import with_phone_embeddings
from fmllr_tools.model.streams import full_scale_of
from fmllr_tools.model.voice import Model
from fmllr_tools.training.accumulation import Accumulation, Accumulators
from fmllr_tools.training.checkpoint import TrainingState, read_checkpoint, write_checkpoint
from fmllr_tools.training.eigenvoices import with_eigenvoices
from fmllr_tools.training.flat_start import flat_start
from fmllr_tools.training.gaussians import GlobalGaussian, reestimated
from fmllr_tools.training.pooling import pooled
from fmllr_tools.training.speakers import fitted_shifts, no_shifts, regressors
from fmllr_tools.training.tying import tie_states
from fmllr_tools.training.utterances import (
    for_each,
    in_batches,
    is_drawn_out,
    resolved,
    segmented,
    sharpened_item,
    speaker_statistics_of,
)

log = logging.getLogger(__name__)

# The factor on the frames' log likelihoods in each flat-start pass. The factor starts small
# (annealing), which keeps posteriors broad while the model is vague, so no early mistake sticks.
SEARCH_SCALES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, *[SEARCH_SCALE] * 4)
# Re-estimation passes that settle the monophones before any tree is grown. Speaker-adaptive
# training starts in the last two.
MONOPHONE_PASSES = 4
# Re-estimation passes after each round of tree growing, to fit the Gaussians to the new trees.
TIED_PASSES = (3, 3)
# How many phones each round's trees are grown on (None: all). The first round's trees only serve to
# realign the data, so a sample is enough.
MOST_PHONES = (30_000, None)


@dataclass(frozen=True, kw_only=True)
class Training:
    """Holds the options of `fmllr train-base`, under the same names."""

    questions: Path | None = None
    mdl: float = 1.0
    posteriors: str = "hsmm"
    speaker_adaptive: str | None = None  # the column that tells speakers apart

    def __post_init__(self) -> None:
        check_options(mdl=self.mdl)
        check_choice("posteriors", self.posteriors, TRAINING_POSTERIORS)


_DEFAULT = Training()


def train_base(
    data: Data | Sequence[Data], options: Training = _DEFAULT, checkpoint: Path | None = None
) -> Model:
    """Train a base voice on the data, or on several folders' data, and return it.

    With `checkpoint`, progress is saved to that file between stages and a rerun resumes from there.
    The caller deletes the file.
    """
    data = data if isinstance(data, Data) else pooled(data)
    if options.questions:  # report a faulty file now rather than after the flat start
        read_questions(
            options.questions, [phone.label or "" for phone in data.utterances[0].script().phones]
        )
    speakers = _speakers(data, options.speaker_adaptive)
    model, items, global_gaussians = flat_start(data, speakers, options.questions is not None)
    seconds = sum(utterance.seconds for utterance in data.utterances)
    log.info(
        "%d utterances, %.1f minutes, %d phones", len(items), seconds / 60, len(model.tying.phones)
    )
    trainer, key = (
        _Trainer(options, global_gaussians, max(speakers) + 1),
        _key(data, options, speakers),
    )
    state = (checkpoint and read_checkpoint(checkpoint, key, items)) or TrainingState(model, items)
    if state.stages_done:
        log.info("Resuming after stage %d, from %s", state.stages_done, checkpoint)
    state = _resolve(state)
    stages: list[Callable[[TrainingState], TrainingState]] = [
        trainer.find_phones,
        trainer.monophones,
    ]
    stages += [partial(trainer.tied, round_) for round_ in range(len(TIED_PASSES))]
    for stage in stages[state.stages_done :]:
        state = replace(stage(state), stages_done=state.stages_done + 1)
        if checkpoint and state.stages_done < len(stages):
            write_checkpoint(checkpoint, key, state)
    return _finished(state)


@dataclass(frozen=True, eq=False)
class _Trainer:
    options: Training
    global_gaussians: Mapping[str, GlobalGaussian]
    speakers: int

    def find_phones(self, state: TrainingState) -> TrainingState:
        if all(item.is_timed for item in state.items):
            return state
        for number, scale in enumerate(SEARCH_SCALES, 1):
            state = self._pass(state, f"Flat start {number}", scale)
        return _resegment(state)

    def monophones(self, state: TrainingState) -> TrainingState:
        for number in range(1, MONOPHONE_PASSES + 1):
            if self.speakers > 1 and number == MONOPHONE_PASSES - 1:
                model = state.model
                shifts = no_shifts(model.streams, self.speakers, len(model.tying.phones))
                state = replace(state, shifts=shifts, regressors=regressors(model.streams["mgc"]))
            state = self._pass(state, f"Monophone pass {number}")
        return state

    def tied(self, round_: int, state: TrainingState) -> TrainingState:
        if round_:
            state = _resegment(state)
        choices = self.options.questions, self.options.mdl, MOST_PHONES[round_]
        tied = tie_states(
            state.model, state.items, self._accumulation(state), self.global_gaussians, *choices
        )
        state = _resolve(replace(state, model=tied))
        for number in range(1, TIED_PASSES[round_] + 1):
            state = self._pass(state, f"Tied pass {sum(TIED_PASSES[:round_]) + number}")
        return state

    def _accumulation(self, state: TrainingState, scale: float = SEARCH_SCALE) -> Accumulation:
        return Accumulation(state.model.streams, state.shifts, self.options.posteriors, scale)

    def _pass(self, state: TrainingState, label: str, scale: float = SEARCH_SCALE) -> TrainingState:
        model, items = state.model, state.items
        by_batch = parallel_map(self._accumulation(state, scale), in_batches(items), label)
        accumulators: Accumulators = functools.reduce(operator.add, by_batch)
        frames = sum(item.utterance.frames for item in items)
        if any(item.edges is None for item in items):
            # The search scales its scores and ignores pitch, so its likelihood is not comparable.
            log.info("%s: annealed at %g", label, scale)
        else:
            log.info(
                "%s: log likelihood %.4f per frame", label, accumulators.log_likelihood / frames
            )
        streams = {
            name: reestimated(s, accumulators.stats[name], self.global_gaussians[name].floors)
            for name, s in model.streams.items()
        }
        shifts = state.shifts and fitted_shifts(
            accumulators.residuals, state.regressors, streams, self.speakers
        )
        return replace(state, model=replace(model, streams=streams), shifts=shifts)


def _resolve(state: TrainingState) -> TrainingState:
    items = for_each(partial(resolved, state.model.tying), state.items, "Contexts")
    return replace(state, items=list(items))


def _resegment(state: TrainingState) -> TrainingState:
    if all(item.is_timed for item in state.items):
        return state
    items = list(for_each(partial(segmented, state.model), state.items, "Finding pauses"))
    if is_drawn_out(state.model.tying, items):
        items = list(for_each(sharpened_item, items, "Placing boundaries"))
    return replace(state, items=items)


def _finished(state: TrainingState) -> Model:
    model = with_eigenvoices(state.model, state.shifts, state.items)
    found = for_each(partial(speaker_statistics_of, model.shapes), state.items, "Global variance")
    speaker, full_scale = functools.reduce(operator.add, found), full_scale_of(model.streams["mgc"])
    return with_phone_embeddings(
        replace(model, speaker=speaker, full_scale=full_scale, is_refined=True)
    )


def _speakers(data: Data, column: str | None) -> Sequence[int]:
    if column is None:
        return [0] * len(data.utterances)
    for lacking in (u for u in data.utterances if column.lower() not in u.columns):
        raise FmllrError(
            f"{Path(lacking.script_file).parents[1]}: has no column '{column}' "
            f"to tell speakers by. {suggest(column, lacking.columns)}"
        )
    names = [utterance.columns[column.lower()].lower() for utterance in data.utterances]
    index = {name: number for number, name in enumerate(sorted(set(names)))}
    if len(index) == 1:
        log.warning(
            "every utterance has the same %s, so speaker-adaptive training has nothing to do.",
            column,
        )
    return [index[name] for name in names]


def _key(data: Data, options: Training, speakers: Sequence[int]) -> str:
    """Return a fingerprint of the data and options that a checkpoint must match.

    Feature and script files are named after their content, so their names are enough.
    """
    files = [
        (
            Path(u.features_file).name,
            Path(u.script_file).name,
            u.alignment and u.alignment.times.hex(),
        )
        for u in data.utterances
    ]
    questions = options.questions and read_text(options.questions)
    return fingerprint(__version__, files, questions, options.mdl, options.posteriors, speakers)
