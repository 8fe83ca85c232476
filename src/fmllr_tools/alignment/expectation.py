"""Runs the E step: finds one utterance's state posteriors and adds them to the statistics.

Training and `accumulate` both use this module, and differ only in the sentence HSMM they build.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.lattice import (
    Band,
    Durations,
    Posterior,
    forward_backward,
    log_likelihood,
)
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.model.durations import duration_gaussians
from fmllr_tools.model.observations import Observations, relative_to_notes
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.trees import Leaves
from fmllr_tools.model.voice import Model

SCORED_STREAMS = ("mgc", "lf0")  # aperiodicity takes no part in alignment
# The factor on the frames' log likelihoods for "synthesis" posteriors. It is small so that the
# duration model mostly places the states, as in synthesis.
SYNTHESIS_SCALE = 0.02
# Beyond this many standard deviations, a duration's log probability falls only linearly, because a
# sung vowel lasts many times longer than a spoken one.
UNMATCHED_TAIL = 3.0


@dataclass(frozen=True, eq=False)
class SentenceHsmm:
    """Holds the states of one utterance's phones in order, and the observations they explain."""

    streams: Mapping[str, Stream]
    leaves: Leaves
    observations: Mapping[str, Observations]
    # Returns the named stream's control vectors ξ, or None for ξ = (1). The vectors are made on
    # demand because they are large for a long song.
    vectors: Callable[[str], Array | None] = lambda _: None
    duration_tail: float = np.inf  # see `Durations`

    @classmethod
    def of(
        cls,
        model: Model,
        frames: Timeline,
        observations: Mapping[str, Observations],
        control_values: ControlValues,
    ) -> "SentenceHsmm":
        """Build the HSMM of a recording that the voice may not match well.

        The controls are evaluated on the timeline `frames`.
        """
        pitch, streams = model.pitch, dict(model.streams)
        if pitch.note_relative:
            observations = {**observations, "lf0": relative_to_notes(observations["lf0"], frames)}
        elif frames.script.notes:  # a speaker's pitch says nothing about a tune's
            streams["lf0"] = replace(pitch, variances=np.ones_like(pitch.variances))
        leaves = model.tying.leaves(frames.script.phones, control_values.source)
        timelines = dict.fromkeys(SCORED_STREAMS, frames) | {"dur": frames.by_phone()}

        def vectors(name: str) -> Array:
            return streams[name].controls.evaluate(timelines[name], control_values)

        return cls(streams, leaves, observations, vectors, UNMATCHED_TAIL)

    def durations(self) -> tuple[Array, Array]:
        """Return the (phones, STATES) duration means in frames, and variances in frames²."""
        leaves = self.leaves["dur"]
        vectors = _or_constant(self.vectors("dur"), len(leaves))
        return duration_gaussians(self.streams["dur"], leaves, vectors)

    def output_scores(self, band: Band) -> Array:
        """Return log b_j(x_t) of spectrum and pitch together, in nats, in the band's layout."""
        scores = band.no_scores()
        for name in SCORED_STREAMS:
            seen = self.observations[name]
            vectors = _or_constant(self.vectors(name), len(seen.values))
            band.add_scores(scores, self.streams[name], self.leaves[name].ravel(), seen, vectors)
            del vectors  # before the next stream's are made
        return scores

    def posterior(
        self, edges: Array, slack: int, kind: str = "hsmm", best_path: bool = False
    ) -> Posterior:
        """Return the occupancies γ_t(j) (singing paper, eq. 5) and each state's duration moments.

        edges: (phones + 1,) frames; a phone's boundary may move by `slack` frames from there.
        kind: "hsmm"; "hmm", without explicit durations; or "synthesis", whose states lie in fixed
            phones much as synthesis would place them, so that means are learnt where they are used.
        The log likelihood is the model's own under every kind, so passes can be compared.
        """
        band = Band.around(edges, slack)
        scores, (means, variances) = self.output_scores(band), self.durations()
        durations = Durations(means.ravel(), variances.ravel(), self.duration_tail, kind == "hmm")
        if kind != "synthesis":
            return forward_backward(band, scores, durations, best_path)
        fixed = Band.around(edges, 0)
        flattened = SYNTHESIS_SCALE * band.scores_within(fixed, scores)
        tempered = forward_backward(fixed, flattened, durations, best_path)
        return replace(tempered, log_likelihood=log_likelihood(band, scores, durations))


def add_statistics(
    statistics: Mapping[str, SufficientStatistics],
    rows: Leaves,
    posterior: Posterior,
    observations: Mapping[str, Observations],
    vectors: Mapping[str, Array],
) -> None:
    """Add one utterance to each stream's statistics, in place.

    rows: by stream, the row of the statistics that each state adds to, shaped as its leaves.
    vectors: by stream, (T, L) control vectors, or (phones, L) for durations. Where none, ξ = (1).
    """
    for name, stats in statistics.items():
        states, given = rows[name].ravel(), vectors.get(name)
        if name == "dur":
            stats.add_durations(states, posterior.moments, _or_constant(given, len(states)))
        else:
            seen = observations[name]
            stats.add(states, posterior.occupancy, seen, _or_constant(given, len(seen.values)))


def _or_constant(vectors: Array | None, points: int) -> Array:
    return np.ones((points, 1)) if vectors is None else vectors
