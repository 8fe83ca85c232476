"""Aligning one utterance with a voice: its phones are found if need be, and the E step follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fmllr_tools.alignment.expectation import SentenceHsmm
from fmllr_tools.alignment.lattice import Posterior
from fmllr_tools.alignment.segmentation import from_labels, segment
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
    control_values, is_labelled = ControlValues.of(utterance), script.is_timed and use_times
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


def timed_script(alignment: Alignment) -> Script:
    """The script with its phones' expected times, in seconds."""
    script = alignment.timeline.script
    times = (alignment.posterior.edges[::STATES] * alignment.timeline.frame_shift).tolist()
    spans = zip(script.phones, times[:-1], times[1:], strict=True)
    phones = (replace(phone, start=start, end=end) for phone, start, end in spans)
    return replace(script, phones=tuple(phones))
