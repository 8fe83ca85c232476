"""Aligns one utterance with a voice: finds its phones if need be, then runs the E step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.expectation import SentenceHsmm
from fmllr_tools.alignment.lattice import Posterior
from fmllr_tools.alignment.segmentation import from_labels, segment
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.observations import Observations, observe
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model


@dataclass(frozen=True, eq=False)
class Alignment:
    """Holds an aligned utterance's tied states, times, observations and state posteriors."""

    leaves: Leaves
    timeline: Timeline  # of frames, on the labels' times or else on those found
    observations: Mapping[str, Observations]  # with log F0 as it was analysed
    posterior: Posterior
    is_forced: bool

    def path(self, stream: str) -> Array:
        """Return the (T,) tied state of each frame in the named stream."""
        return np.repeat(self.leaves[stream].ravel(), np.diff(self.posterior.edges))


def align(
    model: Model,
    utterance: Utterance,
    *,
    use_times: bool = True,
    posteriors: str = "hsmm",
    best_path: bool = False,
) -> Alignment:
    """Align an utterance with the voice, starting from its time labels if `use_times` is set.

    posteriors: the kind of posterior, as `SentenceHsmm.posterior` takes it.
    best_path: use only the Viterbi path, not the sum over all paths.
    """
    script, observations = utterance.script(), observe(utterance.features())
    control_values, is_labelled = _known_values(model, utterance), script.is_timed and use_times
    if is_labelled:
        rough = from_labels(script, utterance, model.analysis.frame_shift)
    else:
        rough = segment(model, script, observations, control_values)
    frames = model.frame_timeline(rough.script, rough.edges)
    sentence = SentenceHsmm.of(model, frames, observations, control_values)
    posterior = sentence.posterior(rough.edges, rough.slack, posteriors, best_path)
    if not is_labelled and posteriors != "hmm":  # an HMM's approximate durations do not add up
        frames = model.frame_timeline(rough.script, posterior.edges[::STATES])
    return Alignment(sentence.leaves, frames, observations, posterior, rough.is_forced)


def _known_values(model: Model, utterance: Utterance) -> ControlValues:
    """Return the utterance's control values without the levels that the voice does not know.

    A new speaker or emotion is then aligned as the reference level.
    """
    values, factors = ControlValues.of(utterance), model.variables.items()
    cells = {name: values.columns.get(name, "").lower() for name, _ in factors}
    new = {name for name, f in factors if f.levels and cells[name] not in map(str.lower, f.levels)}
    return replace(values, columns={n: cell for n, cell in values.columns.items() if n not in new})


def timed_script(alignment: Alignment) -> Script:
    """Return the script with its phones' expected times, in seconds."""
    script = alignment.timeline.script
    times = (alignment.posterior.edges[::STATES] * alignment.timeline.frame_shift).tolist()
    spans = zip(script.phones, times[:-1], times[1:], strict=True)
    phones = (replace(phone, start=start, end=end) for phone, start, end in spans)
    return replace(script, phones=tuple(phones))
