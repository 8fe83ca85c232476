"""From a script to the trajectories of every stream."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import phone_edges
from fmllr_tools.model.global_statistics import average
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import in_tune, written_pitch
from fmllr_tools.singing.vibrato import vibrato
from fmllr_tools.synthesis.global_covariance import (
    has_global_covariance,
    restore_covariance,
    restore_pitch_range,
)
from fmllr_tools.synthesis.global_variance import scale_to_global_variance
from fmllr_tools.synthesis.mlpg import mlpg
from fmllr_tools.synthesis.timing import state_durations

F0_RANGE = (20.0, 4000.0)  # Hz; an overfitted transform may leave it


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """The options of `fmllr synthesize`, under the same names; `settings` is `--set`."""

    settings: Mapping[str, str] = field(default_factory=dict)
    timing: str | None = None  # labels where there are times, else the model
    pitch: str = "model"
    vibrato: float = 1.0
    gv: bool = True
    vocoder: str | None = None

    def __post_init__(self) -> None:
        check_options(pitch=self.pitch, vibrato=self.vibrato)
        check_given(timing=self.timing, vocoder=self.vocoder)


@dataclass(frozen=True, eq=False)
class Generated:
    features: Features
    timeline: Timeline  # of frames


def plan(
    model: Model, script: Script, control_values: ControlValues, use_times: bool
) -> tuple[Script, Leaves, Array]:
    """The state sequence: the phones that are said, their leaves, and their states' durations.

    Those are (phones, STATES) whole frames. With `use_times`, each phone keeps its labelled length.
    """
    script = script.keeping(
        index for index, phone in enumerate(script.phones) if phone.presence != "possible"
    )
    seconds = (script.phones[-1].end if use_times else script.seconds) or 0
    if seconds > limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{control_values.source}: lasts {seconds:.0f} s, "
            f"beyond the limit of {limits.AUDIO_SECONDS}. Split it."
        )
    leaves = model.tying.leaves(script.phones, control_values.source)
    return script, leaves, state_durations(model, script, leaves, control_values, use_times)


def generate(
    model: Model, script: Script, control_values: ControlValues, options: Synthesis
) -> Generated:
    """The features of one utterance, at the voice's frame shift and on its own scale of samples."""
    source = control_values.source
    if options.timing == "labels" and not script.is_timed:
        raise FmllrError(
            f"{source}: has no phone times for --timing labels. "
            "Give --alignments or --timing model."
        )
    use_times = script.is_timed and options.timing != "model"
    script, leaves, durations = plan(model, script, control_values, use_times)
    if not 0 < durations.sum() * model.analysis.frame_shift <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: would last no time, or over {limits.AUDIO_SECONDS} s. Check its length."
        )
    timeline = model.frame_timeline(script, phone_edges(durations))

    def gaussians(name: str) -> tuple[Array, Array]:
        stream, states = model.streams[name], np.repeat(leaves[name].ravel(), durations.ravel())
        vectors = stream.controls.evaluate(timeline, control_values)
        return stream.means_at(states, vectors), stream.variances[states]

    def own_vectors(name: str) -> Array:
        return model.streams[name].controls.evaluate(timeline, control_values, built_ins=False)

    mgc = mlpg(*gaussians("mgc"))
    voiced = np.repeat(_voicing(model, script, leaves["lf0"]).ravel(), durations.ravel())
    spoken = ~timeline.pauses[timeline.phone]
    if options.gv and has_global_covariance(model.streams["mgc"]):
        restore_covariance(model.streams["mgc"], own_vectors("mgc"), mgc, voiced, spoken)
    elif options.gv:
        scale_to_global_variance(mgc, spoken, model.streams["mgc"].global_statistics)
    bap = (
        np.minimum(mlpg(*gaussians("bap")), 0)
        if "bap" in model.streams
        else np.zeros((len(mgc), 0))
    )
    log_f0 = _log_f0(model, *gaussians("lf0"), voiced, timeline, options)
    if options.gv and not script.notes:
        log_f0 = restore_pitch_range(model.streams["lf0"], own_vectors("lf0"), log_f0, voiced)
    f0 = np.exp(np.clip(log_f0, *np.log(F0_RANGE))) * voiced
    control_values.check_curves(timeline)
    return Generated(Features(*(values.astype(np.float32) for values in (mgc, f0, bap))), timeline)


def _voicing(model: Model, script: Script, leaves: Array) -> Array:
    """(phones, STATES) of bool. A sung vowel is voiced throughout, and a spoken one has no hole."""
    weights = model.streams["lf0"].voiced
    assert weights is not None
    voiced = weights[leaves, 0] > 0.5
    if model.tying.reads_labels:  # left as hts_engine has it
        return voiced
    has_begun = np.logical_or.accumulate(voiced, axis=1)
    goes_on = np.logical_or.accumulate(voiced[:, ::-1], axis=1)[:, ::-1]
    for index, phone in enumerate(script.phones):
        classes = model.front_end.phone_features(phone.name)
        if phone.nucleus and not classes & {"voiceless", "voiceless_consonant", "closure"}:
            voiced[index] = [True] * STATES
        elif "vowel" in classes:
            voiced[index] = has_begun[index] & goes_on[index]
    return voiced


def _log_f0(
    model: Model,
    means: Array,
    variances: Array,
    voiced: Array,
    timeline: Timeline,
    options: Synthesis,
) -> Array:
    """(T,) log Hz from the (T, 3) Gaussians of the frames, to which a song's notes are added."""
    stream = model.streams["lf0"]
    if not timeline.script.notes:
        level = average(stream.global_statistics, "log_pitch")
        offset = level[0] if stream.note_relative and level is not None else 0
        return mlpg(means, variances, voiced)[:, 0] + offset
    if options.pitch == "score" or not stream.note_relative:
        return written_pitch(timeline)
    means[:, 0] += np.log(timeline.note_hertz)
    sung = in_tune(mlpg(means, variances, voiced)[:, 0], voiced, timeline)
    return sung + options.vibrato * vibrato(stream.global_statistics, timeline)
