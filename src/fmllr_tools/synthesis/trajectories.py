"""The plain trajectories of a state sequence: the likeliest under the voice's Gaussians."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import phone_edges
from fmllr_tools.model.global_statistics import average
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import in_tune, written_pitch
from fmllr_tools.synthesis.mlpg import mlpg

F0_RANGE = (20.0, 4000.0)  # Hz; an overfitted transform may leave it


@dataclass(frozen=True, eq=False)
class Trajectories:
    """`Features` with pitch and voicing apart, so that each can be changed alone."""

    mgc: Array  # (T, coefficients) nepers
    log_f0: Array  # (T,) log Hz, which means nothing where unvoiced
    voiced: Array  # (T,) of bool
    bap: Array  # (T, bands) dB

    @classmethod
    def of(cls, features: Features) -> "Trajectories":
        voiced = features.f0 > 0
        return cls(features.mgc, np.log(np.where(voiced, features.f0, 1)), voiced, features.bap)

    def features(self) -> Features:
        f0 = np.exp(np.clip(self.log_f0, *np.log(F0_RANGE))) * self.voiced
        streams = self.mgc, f0, np.minimum(self.bap, 0)
        return Features(*(values.astype(np.float32) for values in streams))


@dataclass(frozen=True, eq=False)
class StateSequence:
    script: Script  # the phones that are said
    leaves: Leaves
    durations: Array  # (phones, STATES) whole frames
    blended: Leaves | None = None  # other states, whose means count as much

    def timeline(self, model: Model) -> Timeline:
        return model.frame_timeline(self.script, phone_edges(self.durations))

    def by_frame(self, values: Array) -> Array:
        """(T,) from (phones, STATES)."""
        return np.repeat(values.ravel(), self.durations.ravel())


def plain_trajectories(
    model: Model, states: StateSequence, control_values: ControlValues, is_written: bool = False
) -> Trajectories:
    """With no vibrato yet. With `is_written`, a song's pitch is the score's."""
    timeline = states.timeline(model)
    gaussians = partial(frame_gaussians, model, states, timeline, control_values)
    mgc = mlpg(*gaussians("mgc"))
    bap = mlpg(*gaussians("bap")) if "bap" in model.streams else np.zeros((len(mgc), 0))
    voiced = states.by_frame(_voicing(model, states))
    pitch = gaussians("lf0")
    log_f0 = written_pitch(timeline) if is_written else _log_f0(model, *pitch, voiced, timeline)
    return Trajectories(mgc, log_f0, voiced, np.minimum(bap, 0))


def frame_gaussians(
    model: Model, states: StateSequence, timeline: Timeline, values: ControlValues, name: str
) -> tuple[Array, Array]:
    """(T, D) means and variances of one stream."""
    stream, leaves = model.streams[name], states.by_frame(states.leaves[name])
    vectors = stream.controls.evaluate(timeline, values)
    means = stream.means_at(leaves, vectors)
    if states.blended:
        means = (means + stream.means_at(states.by_frame(states.blended[name]), vectors)) / 2
    return means, stream.variances[leaves]


def sung_vowels(model: Model, script: Script) -> Array:
    """(phones,) of bool: those that hold a note and are voiced throughout."""
    voiceless = {"voiceless", "voiceless_consonant", "closure"}
    features = model.front_end.phone_features
    return np.array([p.nucleus and not features(p.name) & voiceless for p in script.phones])


def whispered_vowels(model: Model, script: Script) -> Array:
    """(phones,) of bool: those that a score asks to be sung without voice."""
    features = model.front_end.phone_features
    return np.array(
        [bool(script.score) and {"vowel", "voiceless"} <= features(p.name) for p in script.phones]
    )


def _voicing(model: Model, states: StateSequence) -> Array:
    """(phones, STATES) of bool. A sung vowel is voiced throughout, and a spoken one has no hole."""
    weights = model.streams["lf0"].voiced
    assert weights is not None
    voiced = weights[states.leaves["lf0"], 0] > 0.5
    if model.tying.reads_labels and not states.script.notes:  # left as hts_engine has it
        return voiced
    has_begun = np.logical_or.accumulate(voiced, axis=1)
    goes_on = np.logical_or.accumulate(voiced[:, ::-1], axis=1)[:, ::-1]
    vowels = [model.front_end.is_vowel(phone.name) for phone in states.script.phones]
    voiced[vowels] = (has_begun & goes_on)[vowels]
    voiced[sung_vowels(model, states.script)] = [True] * STATES
    return voiced


def _log_f0(
    model: Model, means: Array, variances: Array, voiced: Array, timeline: Timeline
) -> Array:
    """(T,) log Hz from the (T, 3) Gaussians of the frames, to which a song's notes are added."""
    stream = model.streams["lf0"]
    if not timeline.script.notes:
        level = average(stream.global_statistics, "log_pitch")
        offset = level[0] if stream.note_relative and level is not None else 0
        return mlpg(means, variances, voiced)[:, 0] + offset
    return sung_log_f0(means, variances, voiced, timeline)


def sung_log_f0(means: Array, variances: Array, voiced: Array, timeline: Timeline) -> Array:
    """(T,) log Hz, in tune, from the (T, 3) Gaussians of offsets from the notes."""
    means[:, 0] += np.log(timeline.note_hertz)
    return in_tune(mlpg(means, variances, voiced)[:, 0], voiced, timeline)
