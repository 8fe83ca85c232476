"""Chooses the frames of its speaker's recordings that a voice keeps as exemplars."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.adaptation.levels import levels_of
from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.dsp.features import Trajectories, recorded_scale
from fmllr_tools.model.exemplars import SHIFT, Exemplars, centred_frames
from fmllr_tools.model.voice import Model

# Of all levels together. It bounds what they add to a file, and the time to search them.
MOST_SECONDS = 240.0


def with_exemplars(voice: Model, data: Data) -> Model:
    """Give the voice an even sample of the data's frames, in place of any that it had."""
    data = voice.check_data(data)
    groups: dict[tuple[str, ...], list[Utterance]] = defaultdict(list)
    for utterance in data.utterances:
        groups[tuple(levels_of(utterance, voice.own_variables))].append(utterance)
    seconds = MOST_SECONDS / len(groups)
    kept = (
        Exemplars.of(_frames(voice, data.only(some).sample(seconds).utterances, seconds), levels)
        for levels, some in sorted(groups.items(), key=lambda group: group[0])
    )
    return replace(voice, exemplars=tuple(kept))


def _frames(voice: Model, utterances: Sequence[Utterance], seconds: float) -> Array:
    takes = []
    for utterance in utterances:
        features, script = utterance.features(), utterance.script()
        given = Trajectories.of(features)
        mgc = given.mgc.copy()
        mgc[:, 0] += np.log(voice.full_scale / recorded_scale(features))
        edges = np.linspace(0, len(mgc), len(script.phones) + 1).astype(np.int64)
        timeline, values = voice.frame_timeline(script, edges), ControlValues.of(utterance)
        vectors = {
            name: voice.streams[name].controls.evaluate(timeline, values, built_ins=False)
            for name in ("mgc", "lf0")
        }
        shift = voice.analysis.frame_shift
        takes.append(centred_frames(replace(given, mgc=mgc), voice.streams, vectors, shift))
    return np.concatenate(takes)[: round(seconds / SHIFT)]
