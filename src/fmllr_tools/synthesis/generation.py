"""From a script to the trajectories of every stream."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fmllr_tools import limits
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.breaths import with_rests
from fmllr_tools.singing.loudness import evened
from fmllr_tools.singing.vibrato import vibrato
from fmllr_tools.synthesis.phrasing import with_breaks
from fmllr_tools.synthesis.refinement import refined
from fmllr_tools.synthesis.spreading import spread
from fmllr_tools.synthesis.timing import state_durations
from fmllr_tools.synthesis.trajectories import StateSequence, plain_trajectories


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """The options of `fmllr synthesize`, under the same names; `settings` is `--set`."""

    settings: Mapping[str, str] = field(default_factory=dict)
    timing: str | None = None  # labels where there are times, else the model
    pitch: str = "model"
    vibrato: float = 1.0
    gv: bool = True
    vocoder: str | None = None
    refine: bool | None = None  # as the voice has it, unless given
    seed: int = 0

    def __post_init__(self) -> None:
        check_options(pitch=self.pitch, vibrato=self.vibrato, seed=self.seed)
        check_given(timing=self.timing, vocoder=self.vocoder)

    def refines(self, model: Model) -> bool:
        return self.gv and (model.is_refined if self.refine is None else self.refine)


@dataclass(frozen=True, eq=False)
class Generated:
    features: Features
    timeline: Timeline  # of frames


def plan(
    model: Model, script: Script, control_values: ControlValues, use_times: bool
) -> StateSequence:
    """With `use_times`, each phone keeps its labelled length."""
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
    durations = state_durations(model, script, leaves, control_values, use_times)
    return StateSequence(script, leaves, durations)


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
    refines = options.refines(model)
    script = with_breaks(script) if refines and not (use_times or script.notes) else script
    states = plan(model, script, control_values, use_times)
    if not 0 < states.durations.sum() * model.analysis.frame_shift <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: would last no time, or over {limits.AUDIO_SECONDS} s. Check its length."
        )
    timeline, pitch = states.timeline(model), model.streams["lf0"]
    is_written = bool(script.notes) and (options.pitch == "score" or not pitch.note_relative)
    made = plain = plain_trajectories(model, states, control_values, is_written)
    if options.gv:
        made = spread(model, plain, timeline, control_values)
    if refines:
        made = refined(model, states, made, _random(options.seed, states.script))
    if is_written:
        made = replace(made, log_f0=plain.log_f0)
    elif script.notes:
        wave = options.vibrato * vibrato(pitch.global_statistics, timeline)
        made = replace(made, log_f0=made.log_f0 + wave)
    control_values.check_curves(timeline)
    features = made.features()
    if refines and script.notes:
        features = evened(features, timeline, model.analysis)
        entries = model.streams["mgc"].global_statistics
        features = with_rests(features, timeline, model.analysis, entries)
    return Generated(features, timeline)


def _random(seed: int, script: Script) -> np.random.Generator:
    """A sentence gets the same noise wherever it stands, and under any control setting."""
    names = " ".join(phone.name for phone in script.phones)
    return np.random.default_rng([seed, zlib.crc32(names.encode())])
