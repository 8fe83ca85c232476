"""How near a voice's pauses, pitch and durations are to its speaker's own reading of a text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.parts import Figures
from fmllr_tools import api
from fmllr_tools.alignment.aligner import align
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.synthesis.generation import generate

SHORTEST_PAUSE = 0.1  # seconds


class Reading(NamedTuple):
    """Of each phone that is not a pause, as (phones,)."""

    seconds: Array
    pause_after: Array  # seconds
    log_f0: Array  # the median over a vowel's voiced frames, and otherwise NaN

    @classmethod
    def of(cls, timeline: Timeline, f0: Array) -> "Reading":
        phones, lengths = timeline.script.phones, np.diff(timeline.edges) * timeline.frame_shift
        is_pause = np.array([phone.is_pause for phone in phones])
        after = np.r_[(lengths * is_pause)[1:], 0][~is_pause]
        after[-1] = 0  # how a take was cut
        pitches = np.full(len(phones), np.nan)
        for k in (k for k, phone in enumerate(phones) if phone.context.get("from_nucleus") == 0):
            if (own := f0[timeline.phone == k]).any():
                pitches[k] = np.log(np.median(own[own > 0]))
        return cls(lengths[~is_pause], after * (after >= SHORTEST_PAUSE), pitches[~is_pause])


def against_readings(voice: api.Model, held_out: api.Data, options: api.Synthesis) -> Figures:
    pairs = []
    for utterance in held_out.utterances:
        made = generate(voice, utterance.script(), ControlValues(), options)
        theirs = Reading.of(align(voice, utterance).timeline, utterance.features().f0)
        pairs.append((Reading.of(made.timeline, made.features.f0), theirs))
    return compared(*zip(*pairs, strict=True))


def compared(ours: Sequence[Reading], theirs: Sequence[Reading]) -> Figures:
    """The error of pauses is the mean over the gaps where either pauses. Pitch counts from each
    sentence's mean. Where neither ever pauses, there is no figure of pauses.
    """
    made, read = (np.concatenate([r.pause_after for r in side]) for side in (ours, theirs))
    pitches = [np.array([a.log_f0, b.log_f0]) for a, b in zip(ours, theirs, strict=True)]
    both = [pair[:, np.isfinite(pair).all(axis=0)] for pair in pitches]
    centred = [pair - pair.mean(axis=1, keepdims=True) for pair in both if pair.size]
    lengths = [np.log(np.concatenate([r.seconds for r in side])) for side in (ours, theirs)]
    figures = {
        "pitch_correlation": float(np.corrcoef(np.hstack(centred))[0, 1]),
        "duration_correlation": float(np.corrcoef(lengths)[0, 1]),
    }
    if (either := (made > 0) | (read > 0)).any():
        hits = int(((made > 0) & (read > 0)).sum())
        figures["pause_f1"] = 2 * hits / (hits + int(either.sum()))
        figures["pause_error_ms"] = 1000 * float(np.abs(made - read)[either].mean())
    return figures
