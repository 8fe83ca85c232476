"""The statistics of adaptation data. They do not depend on the method that will use them."""

import logging
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from numbers import Integral

import numpy as np

from fmllr_tools.adaptation.folds import FOLDS, first_fold, phone_folds, stretch_seconds
from fmllr_tools.adaptation.levels import level_statistics, levels_of
from fmllr_tools.adaptation.portable.sums import PortableSums, measure_sums
from fmllr_tools.adaptation.statistics import Statistics, StreamStatistics
from fmllr_tools.alignment.aligner import align
from fmllr_tools.alignment.expectation import add_statistics
from fmllr_tools.alignment.segmentation import warn_of_forced
from fmllr_tools.alignment.speaker_statistics import measure_speaker
from fmllr_tools.choices import check_options
from fmllr_tools.controls.parsing import parse_controls
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls, Range, merge_ranges
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.jobs import batches, parallel_map
from fmllr_tools.model.bandwidth import at_analysis, in_common_band
from fmllr_tools.model.observations import observe, relative_to_notes
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.speaker_storage import Shapes
from fmllr_tools.model.sufficient_statistics import SufficientStatistics, add_scatter
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)

BATCH = 24  # utterances; enough to repay sending the model to a worker


def accumulate(
    model: Model,
    data: Data,
    controls: Sequence[str] = (),
    *,
    posteriors: str = "hsmm",
    shard: tuple[int, int] = (1, 1),
    quick: bool = False,
    scatter: bool = False,
    portable: bool = True,
) -> Statistics:
    """Align the data with the model, and sum each tied state's sufficient statistics in folds.

    controls: words as `--control` takes them.
    shard: (K, N) takes every Nth utterance from the Kth on.
    quick: this pass only serves to realign, so it neither warns of a poor fit nor measures
        the speaker's spreads.
    scatter: also sum the products of the spectrum's dimensions, which constrained MLLR needs.
    portable: also keep the sums from which a control can be made portable.

    The statistics are under the data's analysis, which may have another band than the model's.
    """
    check_options(posteriors=posteriors)
    _check_shard(shard)
    data = model.in_own_phones(data)
    aligner, heard = in_common_band(model, data)
    model = at_analysis(model, data.analysis)
    parsed = parse_controls(controls, data, model.streams)
    relative = any(utterance.script().notes for utterance in data.utterances)
    no_streams = {name: StreamStatistics(some, {}) for name, some in parsed.items()}
    nothing = Statistics(
        model.tying.fingerprint(),
        no_streams,
        relative,
        SpeakerStatistics(),
        analysis=model.analysis,
    )
    longest = stretch_seconds(data.utterances)
    task = _Accumulation(
        aligner,
        heard.analysis,
        nothing,
        model.shapes,
        posteriors,
        longest,
        not quick,
        scatter,
        portable and not quick,
    )
    utterances = data.utterances[shard[0] - 1 :: shard[1]]
    # A batch of whole takes then fills one fold alone, which spares memory and transfer.
    by_fold = [[u for u in utterances if first_fold(u) == fold] for fold in range(FOLDS)]
    runs = [batch for some in by_fold for batch in batches(some, BATCH)]
    total = reduce(operator.add, parallel_map(task, runs, "Accumulating"), nothing)
    if not utterances:
        log.warning("shard %d/%d has no utterance; its statistics are empty.", *shard)
        return total
    per_frame = total.log_likelihood / total.frames
    log.info(
        "%d utterances, %d frames: log likelihood %.4f per frame",
        len(utterances),
        total.frames,
        per_frame,
    )
    return total


def _check_shard(shard: tuple[int, int]) -> None:
    is_pair = (
        isinstance(shard, Sequence)
        and len(shard) == 2
        and all(isinstance(n, Integral) for n in shard)
    )
    if not (is_pair and 1 <= shard[0] <= shard[1]):
        raise FmllrError(f"--shard {shard}: no such part. Give (K, N) with K from 1 to N.")


@dataclass(frozen=True, eq=False)
class _Accumulation:
    """Aligns a batch of utterances and sums their statistics, when called."""

    aligner: Model
    common_band: Analysis
    nothing: Statistics  # empty, but with the header that the result gets
    shapes: Shapes
    posteriors: str
    stretch_seconds: float
    is_final: bool  # False for a pass that only serves to realign
    has_scatter: bool
    has_sums: bool

    @property
    def controls(self) -> dict[str, Controls]:
        return {name: stream.controls for name, stream in self.nothing.streams.items()}

    def __call__(self, batch: Sequence[Utterance]) -> Statistics:
        folds: dict[int, dict[str, SufficientStatistics]] = defaultdict(self._zeros)
        ranges: dict[str, dict[str, Range]] = {name: {} for name in self.controls}
        levels: dict[str, dict[str, SufficientStatistics]] = defaultdict(partial(self._zeros, 1))
        variables = {n: f for some in self.controls.values() for n, f in some.variables.items()}
        speaker, sums = SpeakerStatistics(), PortableSums()
        log_likelihood = 0.0
        states, width = self.shapes["mgc"]
        size = width // WINDOWS
        scatter = {"mgc": np.zeros((states, WINDOWS, size, size))} if self.has_scatter else {}
        for utterance in batch:
            heard, features = utterance.narrowed(self.common_band), utterance.features()
            found = align(self.aligner, heard, posteriors=self.posteriors)
            if found.is_forced and self.is_final:
                warn_of_forced(utterance.id)
            frames, phones = found.timeline, found.timeline.by_phone()
            observations = dict(found.observations) if heard is utterance else observe(features)
            vectors = {}
            if self.nothing.note_relative:
                observations["lf0"] = relative_to_notes(observations["lf0"], frames)
            control_values = ControlValues.of(utterance)
            for name, controls in self.controls.items():
                vectors[name], seen = controls.measure(
                    phones if name == "dur" else frames, control_values
                )
                ranges[name] = merge_ranges(ranges[name], seen)
            fold_of = phone_folds(utterance, phones.time, self.stretch_seconds)
            learnt = np.array([not phone.is_noise for phone in frames.script.phones])
            for fold in np.unique(fold_of).tolist():
                posterior = found.posterior.of_phones(learnt & (fold_of == fold))
                add_statistics(folds[fold], found.leaves, posterior, observations, vectors)
            for name, total in scatter.items():
                leaves, occupancy = (
                    found.leaves[name].ravel(),
                    found.posterior.of_phones(learnt).occupancy,
                )
                add_scatter(total, leaves, occupancy, observations[name])
            measured = measure_speaker(features, frames, found.leaves, self.shapes, self.is_final)
            if self.is_final and (own := levels_of(utterance, variables)):
                for level in own:
                    posterior = found.posterior.of_phones(learnt)
                    add_statistics(levels[level], found.leaves, posterior, observations, {})
                of_level = level_statistics(measured, features, frames, utterance.analysis)
                measured = replace(measured, levels=dict.fromkeys(own, of_level))
            speaker += measured
            if self.has_sums:
                sums += measure_sums(self.aligner, found, utterance, variables)
            log_likelihood += found.posterior.log_likelihood
        streams = {
            name: StreamStatistics(
                replace(controls, ranges=ranges[name]),
                {fold: stats[name] for fold, stats in folds.items()},
                scatter.get(name),
                {level: stats[name] for level, stats in levels.items()},
            )
            for name, controls in self.controls.items()
        }
        return replace(
            self.nothing,
            streams=streams,
            habits=speaker,
            utterances=tuple(utterance.id for utterance in batch),
            frames=sum(utterance.frames for utterance in batch),
            log_likelihood=log_likelihood,
            sums=sums,
        )

    def _zeros(self, length: int | None = None) -> dict[str, SufficientStatistics]:
        stats = {}
        for name, controls in self.controls.items():
            states, width = self.shapes[name]
            stats[name] = SufficientStatistics.for_stream(
                name, states, length or len(controls.columns), width
            )
        return stats
