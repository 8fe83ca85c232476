"""From a script to the trajectories of every stream."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.breaths import with_rests
from fmllr_tools.singing.expression import with_drawn_pitch, with_dynamics
from fmllr_tools.singing.loudness import evened
from fmllr_tools.singing.sustaining import sustained
from fmllr_tools.singing.vibrato import vibrato
from fmllr_tools.synthesis.phrasing import with_breaks
from fmllr_tools.synthesis.refinement import refined
from fmllr_tools.synthesis.singing_transform import SINGING, read_singing_transform
from fmllr_tools.synthesis.spreading import spread, spread_as_imported
from fmllr_tools.synthesis.timing import state_durations
from fmllr_tools.synthesis.trajectories import (
    StateSequence,
    Trajectories,
    plain_trajectories,
    whispered_vowels,
)

REACHED = 0.25  # of what spreading adds to speech, which held vowels reach by themselves
VIBRATO_PACES = 0.07  # by which the rate differs between takes, at most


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
    speed: float = 1.0
    language: str | None = None  # of the text or lyrics; detected unless given
    lexicon: Path | None = None

    def __post_init__(self) -> None:
        check_options(pitch=self.pitch, vibrato=self.vibrato, seed=self.seed, speed=self.speed)
        check_given(timing=self.timing, vocoder=self.vocoder)

    def refines(self, model: Model) -> bool:
        return self.gv and (model.is_refined if self.refine is None else self.refine)


@dataclass(frozen=True, eq=False)
class Generated:
    features: Features
    timeline: Timeline  # of frames


def plan(
    model: Model,
    script: Script,
    control_values: ControlValues,
    use_times: bool,
    speed: float = 1.0,
    *,
    sustains: bool = False,
) -> StateSequence:
    """With `use_times`, each phone keeps its labelled length. With `sustains`, a voice of speech
    holds its vowels as a singer does.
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
    if sustains:
        leaves, others, holders = sustained(model, script, control_values.source)
    else:
        leaves, others, holders = (
            model.tying.leaves(script.phones, control_values.source),
            None,
            None,
        )
    durations = state_durations(model, script, leaves, control_values, use_times, speed, holders)
    return StateSequence(script, leaves, durations, others)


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
    script = script if options.speed == 1 else script.faster(options.speed)
    use_times = script.is_timed and options.timing != "model"
    refines = options.refines(model)
    script = with_breaks(script) if refines and not (use_times or script.notes) else script
    singing = 0.0
    if script.notes and borrows_singing(model):
        phones = model.phone_timeline(script)
        singing = _singing_shares(model, phones, control_values, options).mean()
    if singing:
        model = read_singing_transform().timed(model, singing)
    states = plan(model, script, control_values, use_times, options.speed, sustains=singing > 0)
    if not 0 < states.durations.sum() * model.analysis.frame_shift <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: would last no time, or over {limits.AUDIO_SECONDS} s. Check its length."
        )
    timeline, pitch = states.timeline(model), model.streams["lf0"]
    is_plain = bool(script.notes) and (options.pitch == "score" or not pitch.note_relative)
    made = plain = plain_trajectories(model, states, control_values, is_plain)
    if options.gv:
        made = spread(model, plain, timeline, control_values)
    if options.gv and not script.notes:
        made = spread_as_imported(model, states, plain, made, control_values)
    depths = np.full(len(plain.log_f0), options.vibrato)
    if singing:
        shares = _singing_shares(model, timeline, control_values, options)
        made = replace(made, mgc=made.mgc - REACHED * shares[:, None] * (made.mgc - plain.mgc))
        made = read_singing_transform().applied(model, made, timeline, shares)
        pitch, depths = read_singing_transform().pitch, depths * shares
    if refines:
        made = refined(model, states, made, _random(options.seed, states.script))
    if script.notes and (options.pitch == "score" or not pitch.note_relative):
        made = replace(made, log_f0=plain.log_f0)
    elif script.notes:
        pace = 1 + VIBRATO_PACES * np.sin(options.seed)
        wave = depths * vibrato(pitch.global_statistics, timeline, pace)
        made = replace(made, log_f0=made.log_f0 + wave)
    control_values.check_curves(timeline)
    return Generated(
        _as_sung(model, made, timeline, refines) if script.notes else made.features(), timeline
    )


def _as_sung(model: Model, made: Trajectories, timeline: Timeline, refines: bool) -> Features:
    voiced = made.voiced & ~whispered_vowels(model, timeline.script)[timeline.phone]
    log_f0 = with_drawn_pitch(made.log_f0, timeline)
    features = replace(made, log_f0=log_f0, voiced=voiced).features()
    if refines:
        features = evened(features, timeline, model.analysis)
    features = with_dynamics(features, timeline, model.analysis)
    entries = model.streams["mgc"].global_statistics
    return with_rests(features, timeline, model.analysis, entries) if refines else features


def _singing_shares(
    model: Model, timeline: Timeline, control_values: ControlValues, options: Synthesis
) -> Array:
    """(points,) of the singing transform. Unless it is set, a voice that is refined takes it whole
    for a score, and one that was stored without that sounds as it did.
    """
    script, count = timeline.script, len(timeline.time)
    if SINGING.variable not in control_values.settings:
        return np.full(
            count, float(bool(script.score) and bool(model.is_refined or options.refine))
        )
    shares = np.ravel(control_values.read(SINGING, timeline))  # type: ignore[arg-type]
    if not 0 <= shares.min() <= shares.max() <= 1:
        raise FmllrError("--set singing: out of range. Give a number from 0 to 1.")
    return shares


def borrows_singing(model: Model) -> bool:
    return not model.streams["lf0"].note_relative and SINGING.variable not in model.variables


def _random(seed: int, script: Script) -> np.random.Generator:
    """A sentence gets the same noise wherever it stands, and under any control setting."""
    names = " ".join(phone.name for phone in script.phones)
    return np.random.default_rng([seed, zlib.crc32(names.encode())])
