"""The E step of adaptation. It does not know which method will use its sums."""

import functools
import logging
import operator
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fmllr_tools.adaptation.statistics import Statistics, StreamStatistics
from fmllr_tools.alignment.aligner import align, warn_of_forced
from fmllr_tools.controls.parsing import parse_controls
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import Knobs
from fmllr_tools.controls.vector import Controls, Range, merge_ranges
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.jobs import batches, parallel_map
from fmllr_tools.model.global_statistics import Habits, add_habits, measure_habits
from fmllr_tools.model.observations import relative_to_notes
from fmllr_tools.model.sufficient_statistics import Sums
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)

FOLDS = 4
BATCH = 24  # utterances


def accumulate(
    model: Model,
    data: Data,
    controls: Sequence[str] = (),
    *,
    posteriors: str = "hsmm",
    shard: tuple[int, int] = (1, 1),
    quick: bool = False,
) -> Statistics:
    """Align the data with the model and sum each state's statistics.

    controls: words as `--control` takes them. shard: (K, N) takes every Nth utterance from the Kth on.
    quick: this pass only serves to realign, so a poor fit earns no warning yet.
    """
    model.check_data(data)
    parsed = parse_controls(controls, data, model.streams)
    relative = any(utterance.script().notes for utterance in data.utterances)
    task = _Accumulation(model, parsed, relative, posteriors, not quick)
    utterances = data.utterances[shard[0] - 1 :: shard[1]]
    by_fold = [[u for u in utterances if fold_of(u.id) == fold] for fold in range(FOLDS)]
    results = parallel_map(task, [batch for some in by_fold for batch in batches(some, BATCH)], "Accumulating")
    nothing = {name: StreamStatistics(some, {}) for name, some in parsed.items()}
    total = functools.reduce(operator.add, results, Statistics(model.tying.fingerprint(), nothing, relative, {}))
    if not utterances:
        log.warning("shard %d/%d has no utterance; its statistics are empty.", *shard)
        return total
    per_frame = total.log_likelihood / total.frames
    log.info("%d utterances, %d frames: log likelihood %.4f per frame", len(utterances), total.frames, per_frame)
    return total


def fold_of(identifier: str) -> int:
    return zlib.crc32(identifier.encode(errors="surrogateescape")) % FOLDS


@dataclass(frozen=True, eq=False)
class _Accumulation:
    model: Model
    controls: Mapping[str, Controls]
    note_relative: bool
    posteriors: str
    warn: bool

    def __call__(self, batch: Sequence[Utterance]) -> Statistics:
        """All utterances of a batch belong to one fold."""
        model, sums = self.model, dict[str, Sums]()
        for name, controls in self.controls.items():
            states, width = model.streams[name].variances.shape
            sums[name] = Sums.for_stream(name, states, len(controls.columns), width)
        ranges: dict[str, dict[str, Range]] = {name: {} for name in sums}
        habits: Habits = {}
        log_likelihood = 0.0
        for utterance in batch:
            found, knobs = align(model, utterance, posteriors=self.posteriors), Knobs.of(utterance)
            if found.is_forced and self.warn:
                warn_of_forced(utterance.id)
            frames, observed = found.timeline, dict(found.observed)
            phones = Timeline.of_phones(frames.script, model.tying, frames.frame_shift)
            if self.note_relative:
                observed["lf0"] = relative_to_notes(observed["lf0"], frames)
            for name, total in sums.items():
                vectors, seen = self.controls[name].measure(phones if name == "dur" else frames, knobs)
                ranges[name] = merge_ranges(ranges[name], seen)
                if name == "dur":
                    total.add_durations(found.leaves[name].ravel(), found.posterior.moments, vectors)
                else:
                    total.add(found.leaves[name].ravel(), found.posterior.occupancy, observed[name], vectors)
            habits = add_habits(habits, measure_habits(utterance.features(), frames))
            log_likelihood += found.posterior.log_likelihood
        fold = fold_of(batch[0].id)
        streams = {
            name: StreamStatistics(replace(self.controls[name], ranges=ranges[name]), {fold: total})
            for name, total in sums.items()
        }
        identifiers, length = tuple(u.id for u in batch), sum(u.frames for u in batch)
        tying = model.tying.fingerprint()
        return Statistics(tying, streams, self.note_relative, habits, identifiers, length, log_likelihood)
