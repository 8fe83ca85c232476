"""The E step of training: posteriors of a batch of utterances, summed by state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.aligner import SEARCH_SCALE, search_script, settle
from fmllr_tools.alignment.lattice import Band, Durations, Posterior, forward_backward
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.model.observations import Observed, observe, relative_to_notes
from fmllr_tools.model.sufficient_statistics import Sums
from fmllr_tools.model.trees import Tying
from fmllr_tools.model.voice import Stream
from fmllr_tools.training.items import Item
from fmllr_tools.training.speakers import Residuals, Shifts, add_residuals, residuals_of, shifts_along, unshifted

_NO_TYING = Tying((), {}, (), reads_labels=False)  # notes need none, and a real one is slow to send to workers


@dataclass(frozen=True, eq=False)
class Tally:
    log_likelihood: float
    sums: Mapping[str, Sums]
    residuals: Residuals

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: ours + other.sums[name] for name, ours in self.sums.items()}
        return Tally(self.log_likelihood + other.log_likelihood, sums, add_residuals(self.residuals, other.residuals))


@dataclass(frozen=True, eq=False)
class Expectation:
    streams: Mapping[str, Stream]
    shifts: Shifts
    geometric: bool = False
    search_scale: float = SEARCH_SCALE
    tied: bool = True  # else the sums keep each state of each utterance apart, in order

    def __call__(self, batch: Sequence[Item]) -> Tally:
        leaves = {name: np.concatenate([item.leaves[name].ravel() for item in batch]) for name in self.streams}
        sums = {
            name: Sums.for_stream(name, len(leaves[name]), 1, stream.variances.shape[1])
            for name, stream in self.streams.items()
        }
        log_likelihood, done = 0.0, 0
        for item in batch:
            posterior, observed = self._posterior(item)
            log_likelihood += posterior.log_likelihood
            constant = np.ones((item.utterance.frames, 1))
            for name, total in sums.items():
                states = done * item.leaves[name].shape[1] + np.arange(item.leaves[name].size)
                if name == "dur":
                    total.add_durations(states, posterior.moments, np.ones((len(states), 1)))
                else:
                    total.add(states, posterior.occupancy, observed[name], constant)
            done += len(item.phones)
        residuals: Residuals = {}
        for name, shifts in self.shifts.items():
            residuals |= residuals_of(name, batch, sums[name], self.streams[name], leaves[name], shifts.shape[1])
            sums[name] = unshifted(sums[name], np.concatenate([shifts_along(shifts, item) for item in batch]))
        if self.tied:
            sums = {name: total.pooled(leaves[name], len(self.streams[name].means)) for name, total in sums.items()}
        return Tally(log_likelihood, sums, residuals)

    def _posterior(self, item: Item) -> tuple[Posterior, dict[str, Observed]]:
        utterance, relative = item.utterance, self.streams["lf0"].note_relative
        observed, shift = observe(utterance.features()), utterance.analysis.frame_shift
        stream, leaves = self._as_spoken("dur", item)
        lengths, variances = stream.means[leaves, 0].astype(float), stream.variances[leaves].astype(float)
        if item.edges is None:
            script, constant = utterance.script(), np.ones((len(lengths), 1))
            arguments = script, item.leaves, lengths, constant, observed, utterance.id, self.search_scale
            posterior, _ = search_script(self.streams, *arguments)
            if relative:
                placed = settle(script, posterior, shift)
                timeline = Timeline.of_frames(placed.script, _NO_TYING, shift, placed.edges)
                observed["lf0"] = relative_to_notes(observed["lf0"], timeline)
            return posterior, observed
        if relative:
            observed["lf0"] = relative_to_notes(observed["lf0"], item.timeline(_NO_TYING))
        band, constant = Band.around(item.edges, item.slack), np.ones((utterance.frames, 1))
        scores = band.no_scores()
        for name in ("mgc", "lf0"):
            band.add_scores(scores, *self._as_spoken(name, item), observed[name], constant)
        durations = Durations(lengths.ravel(), variances.ravel(), geometric=self.geometric)
        return forward_backward(band, scores, durations), observed

    def _as_spoken(self, name: str, item: Item) -> tuple[Stream, Array]:
        """The stream as this utterance's speaker has it, and the utterance's leaves in that."""
        stream, leaves = self.streams[name], item.leaves[name].ravel()
        if name not in self.shifts:
            return stream, leaves
        means = stream.means[leaves] + shifts_along(self.shifts[name], item)[:, None]
        voiced = None if stream.voiced is None else stream.voiced[leaves]
        return replace(stream, means=means, variances=stream.variances[leaves], voiced=voiced), np.arange(len(leaves))
