"""Holds and updates what training knows of each utterance. The features stay on disk."""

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

# A batch holds 16 to 64 utterances: enough to repay sending the model to a worker, and few enough
# to bound memory. Within that range, a corpus is cut into 16 batches for the workers to share.
SMALLEST_BATCH, LARGEST_BATCH, FEWEST_BATCHES = 16, 64, 16


@dataclass(frozen=True, eq=False)
class TrainingUtterance:
    """Holds an utterance with the phones, times and tied states that training has found."""

    utterance: Utterance
    is_timed: bool
    speaker: int = 0
    # `kept`, `edges` and `slack` are as in `Segmentation`, and unset until the phones are found.
    kept: Array | None = None
    edges: Array | None = None
    slack: int = 0
    # Indices into the tying's phones.
    phones: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    leaves: Leaves = field(default_factory=dict)
    learnt: Array | None = None  # (phones,) of bool, False for noise; None if there is no noise

    def script(self) -> Script:
        """Return the script without the optional pauses that were found to be absent."""
        script = self.utterance.script()
        return script if self.kept is None else script.keeping(self.kept.tolist())

    def timeline(self) -> Timeline:
        """Return the timeline of the utterance's frames. The phone times must be known."""
        assert self.edges is not None
        return Timeline.of_frames(self.script(), self.utterance.analysis.frame_shift, self.edges)

    def at(self, found: Segmentation) -> "TrainingUtterance":
        """Return a copy with the phones, boundaries and slack of this segmentation."""
        return replace(self, kept=found.kept, edges=found.edges, slack=found.slack)


def in_batches(items: Sequence[TrainingUtterance]) -> list[Sequence[TrainingUtterance]]:
    """Split the utterances into batches for the workers.

    Each batch costs sending the model and returning statistics, so a large corpus gets larger
    batches.
    """
    even = math.ceil(len(items) / FEWEST_BATCHES)
    return batches(items, min(max(even, SMALLEST_BATCH), LARGEST_BATCH))


def for_each(
    function: Callable[[TrainingUtterance], R], items: Sequence[TrainingUtterance], label: str
) -> Iterator[R]:
    """Yield `function(item)` for each utterance in order, computed in parallel batches."""
    return map_in_batches(function, in_batches(items), label)


def resolved(tying: Tying, item: TrainingUtterance) -> TrainingUtterance:
    """Return the utterance with its phone indices and the leaves that the trees give it."""
    phones = item.script().phones
    indices = np.array([tying.phones.index(phone.name) for phone in phones])
    leaves = tying.resolve(tying.labels(phones, item.utterance.id))
    learnt = np.array([not phone.is_noise for phone in phones])
    return replace(item, phones=indices, leaves=leaves, learnt=None if learnt.all() else learnt)


def segmented(model: Model, item: TrainingUtterance) -> TrainingUtterance:
    """Return the utterance with its phones and pauses found afresh, unless labels give them."""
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
    """Return whether most of the utterances without time labels are as slow as song.

    The answer covers the whole corpus, so that all its boundaries are placed in the same way.
    """
    pause = tying.phones.index(PAUSE)
    lengths = [
        np.diff(item.edges)[item.phones != pause].mean() * item.utterance.analysis.frame_shift
        for item in items
        if item.edges is not None and not item.is_timed and (item.phones != pause).any()
    ]
    return bool(lengths) and np.median(lengths) > SUNG_PHONE_SECONDS


def sharpened_item(item: TrainingUtterance) -> TrainingUtterance:
    """Return the utterance with its phone boundaries moved to where the sound changes fastest.

    An utterance whose times come from labels or notes is returned unchanged.
    """
    if item.is_timed or (frames := item.timeline()).script.notes:
        return item
    edges = sharpened(
        frames.edges, item.utterance.features().mgc, frames.pauses, frames.frame_shift
    )
    return replace(item, edges=edges, slack=SHARP_SLACK)


def labels_of(tying: Tying, item: TrainingUtterance) -> list[str]:
    """Return the context label of each of the utterance's phones."""
    return tying.labels(item.script().phones, item.utterance.id)


def speaker_statistics_of(shapes: Shapes, item: TrainingUtterance) -> SpeakerStatistics:
    """Measure the speaker's statistics on one aligned utterance."""
    return measure_speaker(item.utterance.features(), item.timeline(), item.leaves, shapes)
