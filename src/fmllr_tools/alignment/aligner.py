"""Aligning one utterance with a voice: its phones are found if need be, and the E step follows."""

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
    leaves: Leaves
    timeline: Timeline  # of frames, on the labels' times or else on those found
    observations: Mapping[str, Observations]  # with log F0 as it was analysed
    posterior: Posterior
    is_forced: bool

    def path(self, stream: str) -> Array:
        """(T,) the tied state of each frame."""
        return np.repeat(self.leaves[stream].ravel(), np.diff(self.posterior.edges))


def align(
    model: Model,
    utterance: Utterance,
    *,
    use_times: bool = True,
    posteriors: str = "hsmm",
    best_path: bool = False,
) -> Alignment:
    """posteriors: the kind, as `SentenceHsmm.posterior` takes it. best_path: Viterbi's alone."""
    script, observations = utterance.script(), observe(utterance.features())
    control_values, is_labelled = _known_values(model, utterance), script.is_timed and use_times
    if is_labelled:
        rough = from_labels(script, utterance, model.analysis.frame_shift)
    else:
        rough = segment(model, script, observations, control_values)
    frames = model.frame_timeline(rough.script, rough.edges)
    sentence = SentenceHsmm.of(model, frames, observations, control_values)
    posterior = sentence.posterior(rough.edges, rough.slack, posteriors, best_path)
    if not is_labelled and posteriors != "hmm":  # whose approximate durations do not add up
        frames = model.frame_timeline(rough.script, posterior.edges[::STATES])
    return Alignment(sentence.leaves, frames, observations, posterior, rough.is_forced)


def _known_values(model: Model, utterance: Utterance) -> ControlValues:
    """A speaker or an emotion that is new to the voice is aligned as its reference level."""
    values, factors = ControlValues.of(utterance), model.variables.items()
    cells = {name: values.columns.get(name, "").lower() for name, _ in factors}
    new = {name for name, f in factors if f.levels and cells[name] not in map(str.lower, f.levels)}
    return replace(values, columns={n: cell for n, cell in values.columns.items() if n not in new})


def timed_script(alignment: Alignment) -> Script:
    """The script with its phones' expected times, in seconds."""
    script = alignment.timeline.script
    times = (alignment.posterior.edges[::STATES] * alignment.timeline.frame_shift).tolist()
    spans = zip(script.phones, times[:-1], times[1:], strict=True)
    phones = (replace(phone, start=start, end=end) for phone, start, end in spans)
    return replace(script, phones=tuple(phones))
