"""What training keeps of each utterance between passes. Features stay on disk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fmllr_tools.alignment.aligner import Placed, keeping, locate, warn_of_forced
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import Knobs
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.global_statistics import Habits, measure_habits
from fmllr_tools.model.observations import observe
from fmllr_tools.model.trees import Leaves, Tying
from fmllr_tools.model.voice import Model

R = TypeVar("R")

SMALLEST_BATCH, LARGEST_BATCH, FEWEST_BATCHES = 16, 64, 16


@dataclass(frozen=True, eq=False)
class Item:
    utterance: Utterance
    is_timed: bool
    speaker: int = 0
    kept: Array | None = None  # these three as in `Placed`; None until the phones have been found
    edges: Array | None = None
    slack: int = 0
    phones: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # indices into the tying's phones
    leaves: Leaves = field(default_factory=dict)

    def script(self) -> Script:
        script = self.utterance.script()
        return script if self.kept is None else keeping(script, self.kept.tolist())

    def timeline(self, tying: Tying) -> Timeline:
        assert self.edges is not None
        return Timeline.of_frames(self.script(), tying, self.utterance.analysis.frame_shift, self.edges)

    def at(self, placed: Placed) -> "Item":
        return replace(self, kept=placed.kept, edges=placed.edges, slack=placed.slack)


def in_batches(items: Sequence[Item]) -> list[Sequence[Item]]:
    """Each batch costs a model sent and its sums returned, so a large corpus gets larger ones."""
    return batches(items, min(max(-(-len(items) // FEWEST_BATCHES), SMALLEST_BATCH), LARGEST_BATCH))


def for_each(function: Callable[[Item], R], items: Sequence[Item], label: str) -> Iterator[R]:
    return map_in_batches(function, in_batches(items), label)


def resolved(tying: Tying, item: Item) -> Item:
    phones = item.script().phones
    indices = np.array([tying.phones.index(phone.name) for phone in phones])
    return replace(item, phones=indices, leaves=tying.resolve(tying.labels(phones, item.utterance.id)))


def located(model: Model, item: Item) -> Item:
    """With its phones and pauses found afresh, unless labels give them."""
    if item.is_timed:
        return item
    utterance = item.utterance
    placed = locate(model, utterance.script(), observe(utterance.features()), Knobs(source=utterance.id))
    if placed.is_forced:
        warn_of_forced(utterance.id)
    return resolved(model.tying, item.at(placed))


def labels_of(tying: Tying, item: Item) -> list[str]:
    return tying.labels(item.script().phones, item.utterance.id)


def habits_in(tying: Tying, item: Item) -> Habits:
    return measure_habits(item.utterance.features(), item.timeline(tying))
