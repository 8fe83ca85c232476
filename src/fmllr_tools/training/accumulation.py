"""Runs training's E step on a batch of utterances, with each speaker's shift subtracted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fmllr_tools.alignment.expectation import SentenceHsmm, add_statistics
from fmllr_tools.alignment.lattice import Posterior
from fmllr_tools.alignment.segmentation import SEARCH_SCALE, decide_pauses, search_script
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.model.observations import Observations, observe, relative_to_notes
from fmllr_tools.model.streams import Stream, pitch_stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.training.speakers import (
    Residuals,
    Shifts,
    add_residuals,
    as_spoken,
    residuals_of,
    shifts_along,
    unshifted,
)
from fmllr_tools.training.utterances import TrainingUtterance


@dataclass(frozen=True, eq=False)
class Accumulators:
    """Holds the totals that a training pass gathers. The totals of two batches can be added."""

    log_likelihood: float
    stats: Mapping[str, SufficientStatistics]
    residuals: Residuals

    def __add__(self, other: "Accumulators") -> "Accumulators":
        stats = {name: ours + other.stats[name] for name, ours in self.stats.items()}
        residuals = add_residuals(self.residuals, other.residuals)
        return Accumulators(self.log_likelihood + other.log_likelihood, stats, residuals)


@dataclass(frozen=True, eq=False)
class Accumulation:
    """Runs the E step on a batch of utterances when called.

    The object holds only the streams, because the model's trees are slow to send to workers.
    """

    streams: Mapping[str, Stream]
    shifts: Shifts
    posteriors: str = "hsmm"
    search_scale: float = SEARCH_SCALE
    tied: bool = True  # if False, each state of each utterance gets its own row, in order

    def __call__(self, batch: Sequence[TrainingUtterance]) -> Accumulators:
        """Return the batch's log likelihood, state statistics and speaker residuals."""
        leaves = {
            name: np.concatenate([item.leaves[name].ravel() for item in batch])
            for name in self.streams
        }
        stats = {
            name: SufficientStatistics.for_stream(
                name, len(leaves[name]), 1, stream.variances.shape[1]
            )
            for name, stream in self.streams.items()
        }
        log_likelihood, phones_done = 0.0, 0
        for item in batch:
            posterior, observations = (
                self._searched(item) if item.edges is None else self._banded(item)
            )
            rows = {
                name: phones_done * own.shape[1] + np.arange(own.size)
                for name, own in item.leaves.items()
            }
            learnt = posterior if item.learnt is None else posterior.of_phones(item.learnt)
            add_statistics(stats, rows, learnt, observations, {})
            log_likelihood += posterior.log_likelihood
            phones_done += len(item.phones)
        residuals: Residuals = {}
        for name, shifts in self.shifts.items():
            residuals |= residuals_of(
                name, batch, stats[name], self.streams[name], leaves[name], shifts.shape[1]
            )
            stats[name] = unshifted(
                stats[name], np.concatenate([shifts_along(shifts, item) for item in batch])
            )
        if self.tied:
            stats = {
                name: untied.pooled(leaves[name], len(self.streams[name].means))
                for name, untied in stats.items()
            }
        return Accumulators(log_likelihood, stats, residuals)

    def _banded(self, item: TrainingUtterance) -> tuple[Posterior, dict[str, Observations]]:
        """Return the posterior and observations of an utterance whose phone times are known."""
        assert item.edges is not None
        observations = observe(item.utterance.features())
        if pitch_stream(self.streams).note_relative:
            observations["lf0"] = relative_to_notes(observations["lf0"], item.timeline())
        sentence = SentenceHsmm(*as_spoken(self.streams, self.shifts, item), observations)
        return sentence.posterior(item.edges, item.slack, self.posteriors), observations

    def _searched(self, item: TrainingUtterance) -> tuple[Posterior, dict[str, Observations]]:
        """Return the posterior and observations of an utterance, by a beam search.

        The search is needed in a flat start, when there are no phone times to lay a band around.
        """
        utterance = item.utterance
        script, observations = utterance.script(), observe(utterance.features())
        sentence = SentenceHsmm(self.streams, item.leaves, observations)
        durations, constant = sentence.durations()[0], np.ones((len(script.phones), 1))
        posterior, _ = search_script(
            sentence, script, durations, constant, utterance.id, self.search_scale
        )
        if pitch_stream(self.streams).note_relative:
            shift = utterance.analysis.frame_shift
            found = decide_pauses(script, posterior, shift)
            frames = Timeline.of_frames(found.script, shift, found.edges)
            observations["lf0"] = relative_to_notes(observations["lf0"], frames)
        return posterior, observations
