"""Training a voice: the stages, from a flat start to tied context-dependent states."""

import functools
import logging
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fmllr_tools import __version__
from fmllr_tools.alignment.aligner import SEARCH_SCALE
from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.formats.questions import read_questions
from fmllr_tools.formats.text import read_text
from fmllr_tools.jobs import parallel_map
from fmllr_tools.model.global_statistics import add_habits, habits_of
from fmllr_tools.model.phone_embeddings import with_places
from fmllr_tools.model.voice import Model
from fmllr_tools.training.checkpoint import Progress, read_checkpoint, write_checkpoint
from fmllr_tools.training.expectation import Expectation, Tally
from fmllr_tools.training.flat_start import flat_start
from fmllr_tools.training.gaussians import Overall, reestimated
from fmllr_tools.training.items import for_each, habits_in, in_batches, located, resolved
from fmllr_tools.training.speakers import fitted_shifts, no_shifts, regressors
from fmllr_tools.training.tying import retie

log = logging.getLogger(__name__)

# Annealed: while the model is vague, posteriors are kept broad so that no early mistake sticks.
SEARCH_SCALES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, *[SEARCH_SCALE] * 4)
MONOPHONE_PASSES = 4
TIED_PASSES = (3, 3)
MOST_PHONES = (30_000, 90_000)  # that each round's trees see; the first only serve to realign


@dataclass(frozen=True, kw_only=True)
class Training:
    """The options of `fmllr train-base`, under the same names."""

    questions: Path | None = None
    mdl: float = 1.0
    posteriors: str = "hsmm"
    speaker_adaptive: str | None = None  # the column that tells speakers apart


_DEFAULT = Training()


def train_base(data: Data, options: Training = _DEFAULT, checkpoint: Path | None = None) -> Model:
    """With `checkpoint`, each stage is saved there and a rerun resumes. The caller deletes that file."""
    if options.questions:  # a faulty file is better named now than after the flat start
        read_questions(options.questions, [phone.label or "" for phone in data.utterances[0].script().phones])
    speakers = _speakers(data, options.speaker_adaptive)
    model, items, overall = flat_start(data, speakers, options.questions is not None)
    seconds = sum(utterance.seconds for utterance in data.utterances)
    log.info("%d utterances, %.1f minutes, %d phones", len(items), seconds / 60, len(model.tying.phones))
    trainer, key = _Trainer(options, overall, max(speakers) + 1), _key(data, options, speakers)
    progress = (checkpoint and read_checkpoint(checkpoint, key, items)) or Progress(model, items)
    if progress.stages_done:
        log.info("Resuming after stage %d, from %s", progress.stages_done, checkpoint)
    progress = _resolve(progress)
    stages: list[Callable[[Progress], Progress]] = [trainer.find_phones, trainer.monophones]
    stages += [partial(trainer.tied, round_) for round_ in range(len(TIED_PASSES))]
    for stage in stages[progress.stages_done :]:
        progress = replace(stage(progress), stages_done=progress.stages_done + 1)
        if checkpoint and progress.stages_done < len(stages):
            write_checkpoint(checkpoint, key, progress)
    return _finished(progress)


@dataclass(frozen=True, eq=False)
class _Trainer:
    options: Training
    overall: Mapping[str, Overall]
    speakers: int

    def find_phones(self, progress: Progress) -> Progress:
        if all(item.is_timed for item in progress.items):
            return progress
        for number, scale in enumerate(SEARCH_SCALES, 1):
            progress = self._pass(progress, f"Flat start {number}", scale)
        return _relocate(progress)

    def monophones(self, progress: Progress) -> Progress:
        for number in range(1, MONOPHONE_PASSES + 1):
            if self.speakers > 1 and number == MONOPHONE_PASSES - 1:
                model = progress.model
                shifts = no_shifts(model.streams, self.speakers, len(model.tying.phones))
                progress = replace(progress, shifts=shifts, regressors=regressors(model.streams["mgc"]))
            progress = self._pass(progress, f"Monophone pass {number}")
        return progress

    def tied(self, round_: int, progress: Progress) -> Progress:
        if round_:
            progress = _relocate(progress)
        arguments = self._expectation(progress), self.overall, self.options.questions, self.options.mdl
        progress = _resolve(
            replace(progress, model=retie(progress.model, progress.items, *arguments, MOST_PHONES[round_]))
        )
        for number in range(1, TIED_PASSES[round_] + 1):
            progress = self._pass(progress, f"Tied pass {sum(TIED_PASSES[:round_]) + number}")
        return progress

    def _expectation(self, progress: Progress, scale: float = SEARCH_SCALE) -> Expectation:
        return Expectation(progress.model.streams, progress.shifts, self.options.posteriors == "hmm", scale)

    def _pass(self, progress: Progress, label: str, scale: float = SEARCH_SCALE) -> Progress:
        model, items = progress.model, progress.items
        tallies = parallel_map(self._expectation(progress, scale), in_batches(items), label)
        tally: Tally = functools.reduce(operator.add, tallies)
        frames = sum(item.utterance.frames for item in items)
        log.info("%s: log likelihood %.4f per frame", label, tally.log_likelihood / frames)
        streams = {
            name: reestimated(s, tally.sums[name], self.overall[name].floors) for name, s in model.streams.items()
        }
        shifts = progress.shifts and fitted_shifts(tally.residuals, progress.regressors, streams, self.speakers)
        return replace(progress, model=replace(model, streams=streams), shifts=shifts)


def _resolve(progress: Progress) -> Progress:
    return replace(progress, items=list(for_each(partial(resolved, progress.model.tying), progress.items, "Contexts")))


def _relocate(progress: Progress) -> Progress:
    if all(item.is_timed for item in progress.items):
        return progress
    return replace(progress, items=list(for_each(partial(located, progress.model), progress.items, "Finding pauses")))


def _finished(progress: Progress) -> Model:
    model = progress.model
    found = for_each(partial(habits_in, replace(model.tying, questions=())), progress.items, "Global variance")
    habits = functools.reduce(add_habits, found)
    streams = {name: replace(stream, habits=habits_of(name, habits)) for name, stream in model.streams.items()}
    return with_places(replace(model, streams=streams))


def _speakers(data: Data, column: str | None) -> Sequence[int]:
    if column is None:
        return [0] * len(data.utterances)
    columns = data.utterances[0].columns
    if column.lower() not in columns:
        raise FmllrError(f"{data.folder}: has no column '{column}' to tell speakers by. {suggest(column, columns)}")
    names = [utterance.columns[column.lower()].lower() for utterance in data.utterances]
    index = {name: number for number, name in enumerate(sorted(set(names)))}
    if len(index) == 1:
        log.warning("every utterance has the same %s, so speaker-adaptive training has nothing to do.", column)
    return [index[name] for name in names]


def _key(data: Data, options: Training, speakers: Sequence[int]) -> str:
    """Stored files are named by their content."""
    files = [
        (Path(u.features_file).name, Path(u.script_file).name, u.alignment and u.alignment.times.hex())
        for u in data.utterances
    ]
    questions = options.questions and read_text(options.questions)
    return fingerprint(__version__, files, questions, options.mdl, options.posteriors, speakers)
