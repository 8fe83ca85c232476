"""What training keeps of each utterance between passes. Features stay on disk."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fmllr_tools.alignment.segmentation import Segmentation, segment, warn_of_forced
from fmllr_tools.alignment.sharpening import SHARP_SLACK, SUNG_PHONE_SECONDS, sharpened
from fmllr_tools.alignment.speaker_statistics import measure_speaker
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.frontend.script import PAUSE, Script
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.observations import observe
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.speaker_storage import Shapes
from fmllr_tools.model.trees import Leaves, Tying
from fmllr_tools.model.voice import Model

R = TypeVar("R")

SMALLEST_BATCH, LARGEST_BATCH, FEWEST_BATCHES = 16, 64, 16


@dataclass(frozen=True, eq=False)
class TrainingUtterance:
    utterance: Utterance
    is_timed: bool
    speaker: int = 0
    kept: Array | None = (
        None  # these three as in `Segmentation`; None until the phones have been found
    )
    edges: Array | None = None
    slack: int = 0
    phones: Array = field(
        default_factory=lambda: np.zeros(0, np.int64)
    )  # indices into the tying's phones
    leaves: Leaves = field(default_factory=dict)
    learnt: Array | None = None  # (phones,) of bool, if some are noise

    def script(self) -> Script:
        script = self.utterance.script()
        return script if self.kept is None else script.keeping(self.kept.tolist())

    def timeline(self) -> Timeline:
        assert self.edges is not None
        return Timeline.of_frames(self.script(), self.utterance.analysis.frame_shift, self.edges)

    def at(self, found: Segmentation) -> "TrainingUtterance":
        return replace(self, kept=found.kept, edges=found.edges, slack=found.slack)


def in_batches(items: Sequence[TrainingUtterance]) -> list[Sequence[TrainingUtterance]]:
    """Each batch costs a model sent and its statistics returned, so a large corpus gets larger
    ones.
    """
    even = math.ceil(len(items) / FEWEST_BATCHES)
    return batches(items, min(max(even, SMALLEST_BATCH), LARGEST_BATCH))


def for_each(
    function: Callable[[TrainingUtterance], R], items: Sequence[TrainingUtterance], label: str
) -> Iterator[R]:
    return map_in_batches(function, in_batches(items), label)


def resolved(tying: Tying, item: TrainingUtterance) -> TrainingUtterance:
    """With the leaves that these trees give its contexts."""
    phones = item.script().phones
    indices = np.array([tying.phones.index(phone.name) for phone in phones])
    leaves = tying.resolve(tying.labels(phones, item.utterance.id))
    learnt = np.array([not phone.is_noise for phone in phones])
    return replace(item, phones=indices, leaves=leaves, learnt=None if learnt.all() else learnt)


def segmented(model: Model, item: TrainingUtterance) -> TrainingUtterance:
    """With its phones and pauses found afresh, unless labels give them."""
    if item.is_timed:
        return item
    utterance = item.utterance
    found = segment(
        model, utterance.script(), observe(utterance.features()), ControlValues(source=utterance.id)
    )
    if found.is_forced:
        warn_of_forced(utterance.id)
    return resolved(model.tying, item.at(found))


def is_drawn_out(tying: Tying, items: Sequence[TrainingUtterance]) -> bool:
    """Whether most are as slow as song. One corpus should have one kind of boundary."""
    pause = tying.phones.index(PAUSE)
    lengths = [
        np.diff(item.edges)[item.phones != pause].mean() * item.utterance.analysis.frame_shift
        for item in items
        if item.edges is not None and not item.is_timed and (item.phones != pause).any()
    ]
    return bool(lengths) and np.median(lengths) > SUNG_PHONE_SECONDS


def sharpened_item(item: TrainingUtterance) -> TrainingUtterance:
    """Labels and notes are left to tell their own times."""
    if item.is_timed or (frames := item.timeline()).script.notes:
        return item
    edges = sharpened(
        frames.edges, item.utterance.features().mgc, frames.pauses, frames.frame_shift
    )
    return replace(item, edges=edges, slack=SHARP_SLACK)


def labels_of(tying: Tying, item: TrainingUtterance) -> list[str]:
    return tying.labels(item.script().phones, item.utterance.id)


def speaker_statistics_of(shapes: Shapes, item: TrainingUtterance) -> SpeakerStatistics:
    return measure_speaker(item.utterance.features(), item.timeline(), item.leaves, shapes)
