"""From spread trajectories to those that are heard."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import in_tune, nucleus_spans
from fmllr_tools.synthesis.phrasing import question_rise
from fmllr_tools.synthesis.refiner.frames import HIGH, PITCH, with_residual
from fmllr_tools.synthesis.refiner.sampling import sampled_residual
from fmllr_tools.synthesis.trajectories import StateSequence, Trajectories, sung_vowels

SETTLING_SECONDS, LEAVING_SECONDS = (0.1, 0.25), (0.05, 0.15)
# How far the analysis reads noise too low: CheapTrick its level, and D4C its share.
NOISE_LEVEL_DB, NOISE_SHARE_DB = 1.7, 2.5


def refined(
    model: Model, states: StateSequence, given: Trajectories, random: np.random.Generator
) -> Trajectories:
    timeline = states.timeline(model)
    given = replace(
        given, log_f0=given.log_f0 + question_rise(given.log_f0, given.voiced, timeline)
    )
    residual = sampled_residual(model, states, given, random)
    residual[:, HIGH] += NOISE_LEVEL_DB / DB_PER_NEPER
    if not states.script.notes:
        return _unbuzzed(with_residual(given, residual, model.analysis))
    residual[:, PITCH] *= 1 - _held(timeline)
    made = _unbuzzed(with_residual(given, residual, model.analysis))
    voiced = made.voiced | sung_vowels(model, states.script)[timeline.phone]
    return replace(made, voiced=voiced, log_f0=in_tune(made.log_f0, voiced, timeline))


def _unbuzzed(made: Trajectories) -> Trajectories:
    """From 6 kHz up, aperiodicity in dB is corrected and then halved: high harmonics buzz when the
    pulses are as regular as ours.
    """
    high = np.minimum(made.bap[:, 1:] + NOISE_SHARE_DB, 0) / 2
    return replace(made, bap=np.hstack([made.bap[:, :1], high]))


def _held(timeline: Timeline) -> Array:
    """(T,) from 0 at a vowel's edges to 1 inside, where the pitch is left to the vibrato."""
    shares = np.zeros(len(timeline.time))
    for start, end in nucleus_spans(timeline):
        seconds = np.arange(end - start) * timeline.frame_shift
        settled = np.interp(seconds, SETTLING_SECONDS, (0, 1))
        shares[start:end] = settled * np.interp(seconds[::-1], LEAVING_SECONDS, (0, 1))
    return shares
