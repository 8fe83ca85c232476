"""From a script to the trajectories of every stream."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fmllr_tools import limits
from fmllr_tools.alignment.aligner import keeping
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import Knobs
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.global_statistics import average
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import in_tune, vibrato, written_pitch
from fmllr_tools.synthesis.mlpg import most_likely
from fmllr_tools.synthesis.timing import state_lengths

MOST_SHARPENING = 1.5
F0_RANGE = (20.0, 4000.0)  # Hz; an overfitted transform may leave it
_CHOICES = {"timing": (None, "labels", "model"), "pitch": ("model", "score"), "vocoder": (None, "world", "mlsa")}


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
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise FmllrError(f"--{name} {value}: not known. {suggest(str(value), filter(None, known))}")


@dataclass(frozen=True, eq=False)
class Generated:
    features: Features
    timeline: Timeline  # of frames


def plan(model: Model, script: Script, knobs: Knobs, use_times: bool) -> tuple[Script, dict[str, Array], Array]:
    """The phones that are said, their leaves and their states' lengths."""
    script = keeping(script, [index for index, phone in enumerate(script.phones) if phone.presence != "possible"])
    seconds = (script.phones[-1].end if use_times else script.seconds) or 0
    if seconds > limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{knobs.source}: lasts {seconds:.0f} s, beyond the limit of {limits.AUDIO_SECONDS}. Split it."
        )
    leaves = model.tying.leaves(script.phones, knobs.source)
    return script, leaves, state_lengths(model, script, leaves, knobs, use_times)


def generate(model: Model, script: Script, knobs: Knobs, options: Synthesis) -> Generated:
    if options.timing == "labels" and not script.is_timed:
        raise FmllrError(
            f"{knobs.source}: has no phone times for --timing labels. Give --alignments or --timing model."
        )
    script, leaves, lengths = plan(model, script, knobs, script.is_timed and options.timing != "model")
    edges = np.r_[0, np.cumsum(lengths.sum(axis=1))]
    if not 0 < edges[-1] * model.analysis.frame_shift <= limits.AUDIO_SECONDS:
        raise FmllrError(f"{knobs.source}: would last no time, or over {limits.AUDIO_SECONDS} s. Check its length.")
    timeline = Timeline.of_frames(script, model.tying, model.analysis.frame_shift, edges)

    def gaussians(name: str) -> tuple[Array, Array]:
        stream, states = model.streams[name], np.repeat(leaves[name].ravel(), lengths.ravel())
        return stream.means_at(states, stream.controls.evaluate(timeline, knobs)), stream.variances[states]

    mgc = most_likely(*gaussians("mgc"))
    if options.gv:
        _restore_variance(mgc, ~timeline.pauses[timeline.phone], model.streams["mgc"].habits)
    bap = np.minimum(most_likely(*gaussians("bap")), 0) if "bap" in model.streams else np.zeros((len(mgc), 0))
    voiced = np.repeat(_voicing(model, script, leaves["lf0"]).ravel(), lengths.ravel())
    log_f0 = _log_f0(model, *gaussians("lf0"), voiced, timeline, options)
    f0 = np.exp(np.clip(log_f0, *np.log(F0_RANGE))) * voiced
    return Generated(Features(*(values.astype(np.float32) for values in (mgc, f0, bap))), timeline)


def _voicing(model: Model, script: Script, leaves: Array) -> Array:
    """(phones, STATES) of bool. A sung vowel is voiced throughout, and a spoken one has no hole."""
    weights = model.streams["lf0"].voiced
    assert weights is not None
    voiced = weights[leaves, 0] > 0.5
    if model.tying.reads_labels:  # left as hts_engine has it
        return voiced
    filled = np.logical_or.accumulate(voiced, axis=1) & np.logical_or.accumulate(voiced[:, ::-1], axis=1)[:, ::-1]
    for index, phone in enumerate(script.phones):
        classes = model.front_end.phone_features(phone.name)
        if phone.nucleus and not classes & {"voiceless", "voiceless_consonant", "closure"}:
            voiced[index] = [True] * STATES
        elif "vowel" in classes:
            voiced[index] = filled[index]
    return voiced


def _log_f0(
    model: Model, means: Array, variances: Array, voiced: Array, timeline: Timeline, options: Synthesis
) -> Array:
    stream = model.streams["lf0"]
    if not timeline.script.notes:
        level = average(stream.habits, "log_pitch")
        offset = level[0] if stream.note_relative and level is not None else 0
        return most_likely(means, variances, voiced)[:, 0] + offset
    if options.pitch == "score" or not stream.note_relative:
        return written_pitch(timeline)
    means[:, 0] += np.log(timeline.note_hertz)
    sung = in_tune(most_likely(means, variances, voiced)[:, 0], voiced, timeline)
    return sung + options.vibrato * vibrato(stream.habits, timeline)


def _restore_variance(mgc: Array, spoken: Array, habits: Mapping[str, Array]) -> None:
    """Global variance: widen each coefficient but the level, in place, towards its spread in the recordings."""
    natural = average(habits, "global_variance")
    if natural is None or spoken.sum() < 2:
        return
    shape = mgc[spoken, 1:]
    scales = np.clip(np.sqrt(natural[1:] / np.maximum(shape.var(axis=0), 1e-12)), 1, MOST_SHARPENING)
    eased = np.convolve(np.pad(spoken, 4, "edge"), np.full(9, 1 / 9), "valid")  # no step at the edge of a pause
    mgc[:, 1:] += eased[:, None] * (scales - 1) * (mgc[:, 1:] - shape.mean(axis=0))
