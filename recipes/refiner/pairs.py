"""Write the refiner's training pairs: what a voice generates for each recording, state by state,
and how the recording differs from that. The recordings' pauses are listed too.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from script import run

from fmllr_tools import api
from fmllr_tools.alignment.aligner import align
from fmllr_tools.arrays import Array
from fmllr_tools.controls.parsing import control_columns
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.corpus.sound_quality import sound_quality
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.formats.files import replacing
from fmllr_tools.jobs import batches, parallel_map
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.word_gaps import words_of
from fmllr_tools.progress import quietly
from fmllr_tools.synthesis.acoustics.trajectories import plain_trajectories
from fmllr_tools.synthesis.planning.plan import Plan, plan_states, with_voiced_vowels
from fmllr_tools.synthesis.refiner.phonetics import phonetic_facts
from fmllr_tools.synthesis.request import Request

# Deviations of Gaussian windows, in frames. What is slower is the voice's to say.
SLOW_PITCH, SLOW_LEVEL = 50, 50
WIDEST_PITCH = 0.3  # log Hz; beyond it lie the tracker's octave errors
NEAR_SPEECH = 12  # frames
ADAPTING_SECONDS = 120  # of a speaker, so that the voice is as rough as a user's


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "data", "-o"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--where", action="append", default=[])
    parser.add_argument("--adapt-to-each-speaker", action="store_true")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    data = api.read_data(options.data).select(options.where)
    by_speaker = defaultdict(list)
    for utterance in data.utterances:
        by_speaker[utterance.columns.get("speaker")].append(utterance)
    adapts = options.adapt_to_each_speaker
    groups = list(by_speaker.values()) if adapts else batches(data.utterances, 8)
    task = partial(_pairs, api.read_model(options.model), data.only(()), adapts)
    with api.workers(options.jobs):
        pairs = [pair for some in parallel_map(task, groups, "Pairing") for pair in some]
    arrays = {name: np.concatenate([pair[name] for pair in pairs]) for name in pairs[0]}
    with replacing(options.o) as temporary, temporary.open("wb") as file:
        np.savez(file, presence=common_frames.presence(data.analysis), **arrays)


def _pairs(
    voice: api.Model, data: api.Data, adapts: bool, utterances: Sequence[Utterance]
) -> list[dict[str, Array]]:
    if adapts:
        with quietly():
            heard = data.only(utterances).sample(ADAPTING_SECONDS)
            voice = api.adapt(voice, heard, control_columns(heard), iterations=2)
    return [_pair(voice, utterance) for utterance in utterances]


def _pair(voice: api.Model, utterance: Utterance) -> dict[str, Array]:
    plan = with_voiced_vowels(_plan(voice, utterance))
    spoken, plain = plan.timeline.spoken, plain_trajectories(plan)
    level = common_frames.vowel_level(plain, spoken)
    generated, natural = (
        common_frames.to_frames(some, voice.analysis, level)[: min(len(spoken), utterance.frames)]
        for some in (plain, Trajectories.of(utterance.features()))
    )
    spoken = spoken[: len(generated)]
    residual = _fast_residual(generated, natural, spoken)
    quality = sound_quality(Path(str(utterance.audio)), utterance.span)
    room = np.tile([quality.snr_db, quality.decay_seconds], (len(spoken), 1))
    return {
        "generated": generated,
        "residual": residual,
        "facts": phonetic_facts(plan)[: len(spoken)],
        "words": words_of(plan.script, plan.timeline.edges),
        "room": room.astype(np.float32),
        "nearness": np.minimum(1, 2 * gaussian_filter1d(spoken.astype(np.float32), NEAR_SPEECH)),
    }


def _plan(voice: api.Model, utterance: Utterance) -> Plan:
    """A singer's means were learnt where synthesis puts the states, so a song's lie there."""
    request = Request(voice, ControlValues.of(utterance))
    if utterance.script().notes:
        return plan_states(utterance.script(), request)
    found = align(voice, utterance, best_path=True)
    durations = np.diff(found.posterior.edges).reshape(-1, STATES).astype(np.int64)
    return Plan.of(request, found.timeline.script, found.leaves, durations)


def _fast_residual(generated: Array, natural: Array, spoken: Array) -> Array:
    """Natural minus generated, less its mean and its slow changes of pitch and level.

    Those are added to `generated`, in place: so the refiner learns to leave them alone.
    """
    residual = natural - generated
    voiced = (natural[:, common_frames.VOICING] > 0) & (generated[:, common_frames.VOICING] > 0)
    slow = np.zeros_like(residual)
    slow[:, : common_frames.PITCH] = residual[spoken, : common_frames.PITCH].mean(axis=0)
    slow[:, 0] += _smoothed(residual[:, 0] - slow[:, 0], spoken, SLOW_LEVEL)
    pitch = residual[:, common_frames.PITCH]
    is_sound = voiced & (np.abs(pitch - np.median(pitch)) < 2 * WIDEST_PITCH)
    slow[:, common_frames.PITCH] = _smoothed(pitch, is_sound, SLOW_PITCH)
    generated += slow
    residual -= slow
    residual[:, common_frames.PITCH] = residual[:, common_frames.PITCH].clip(
        -WIDEST_PITCH, WIDEST_PITCH
    )
    return residual


def _smoothed(values: Array, counted: Array, deviation: float) -> Array:
    """Far from any counted frame, it returns to their mean."""
    mean = values[counted].mean() if counted.any() else 0.0
    total, weight = (gaussian_filter1d(x * counted, deviation) for x in (values - mean, 1.0))
    return mean + total / (weight + 0.01)


if __name__ == "__main__":
    run(main)
