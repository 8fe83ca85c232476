"""The stages that put back what averaging and analysis remove: fine detail, and the high band."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.dsp.common_frames import HIGH, PITCH, out_of_frames, with_residual
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.singing.held_vowels import sung_vowels
from fmllr_tools.singing.pitch import nucleus_spans
from fmllr_tools.singing.transform import singing_shares
from fmllr_tools.singing.wandering import wandering
from fmllr_tools.synthesis.planning.plan import Plan
from fmllr_tools.synthesis.refiner.sampling import sampled_residual

# Over these seconds from a sung vowel's start, and from its end, the refiner's share of the pitch
# falls from all to none. The middle of a note belongs to the vibrato.
SETTLING_SECONDS, LEAVING_SECONDS = (0.1, 0.25), (0.05, 0.15)
# The refiner gives the likeliest detail, which is fainter than a real one. These make up for that.
SPOKEN_GAIN, SUNG_GAIN = 1.25, 1.5
# The analysis reads noise too low by so many dB: CheapTrick its level, and D4C its share.
NOISE_LEVEL_DB, NOISE_SHARE_DB = 1.7, 2.5


def with_spoken_detail(given: Trajectories, plan: Plan) -> Trajectories:
    """Add the refiner's detail to every stream of speech."""
    return with_residual(given, SPOKEN_GAIN * _detail(given, plan), plan.voice.analysis)


def with_sung_detail(
    given: Trajectories,
    plan: Plan,
    *,
    pitch_shares: Callable[[Plan], Array],
    guide: Callable[[Trajectories, Plan], Trajectories] | None = None,
) -> Trajectories:
    """Add the refiner's detail to a song. Vowels stay voiced, and held notes keep their pitch.

    pitch_shares: gives the (T,) share of the pitch that is the voice's own and not the score's.
    guide: makes the trajectories that the refiner is shown, if those are not the given ones.
    """
    residual = SUNG_GAIN * _detail(guide(given, plan) if guide else given, plan)
    residual[:, PITCH] *= 1 - _held_shares(plan.timeline)
    made = with_residual(given, residual, plan.voice.analysis)
    return replace(
        made,
        log_f0=given.log_f0 + pitch_shares(plan) * (made.log_f0 - given.log_f0),
        voiced=made.voiced | sung_vowels(plan.voice, plan.script)[plan.timeline.phone],
    )


def with_wandering_notes(
    given: Trajectories, plan: Plan, *, pitch_shares: Callable[[Plan], Array]
) -> Trajectories:
    """Let the middle of a speaking voice's held notes change slowly, as a singer's does."""
    timeline = plan.timeline
    shares = _held_shares(timeline) * singing_shares(plan.request.values, timeline)
    return wandering(given, shares, pitch_shares(plan), timeline.frame_shift, _random(plan))


def with_high_band_noise(given: Trajectories, plan: Plan) -> Trajectories:
    """Raise the level above 8 kHz, and the share of noise above 6 kHz.

    Aperiodicity in dB is also halved, since high harmonics buzz with pulses as regular as ours.
    """
    lift = NOISE_LEVEL_DB / DB_PER_NEPER * out_of_frames(plan.voice.analysis)[HIGH].sum(axis=0)
    high = np.minimum(given.bap[:, 1:] + NOISE_SHARE_DB, 0) / 2
    bap = np.hstack([given.bap[:, :1], high])
    return replace(given, mgc=given.mgc + lift.astype(np.float32), bap=bap)


def _detail(given: Trajectories, plan: Plan) -> Array:
    """Draw the refiner's (T, WIDTH) residual, centred so that the voice keeps its pitch."""
    residual = sampled_residual(plan, given, _random(plan))
    if given.voiced.any():
        residual[:, PITCH] -= np.median(residual[given.voiced, PITCH])
    return residual


def _held_shares(timeline: Timeline) -> Array:
    """Return (T,) values that rise from 0 at a sung vowel's edges to 1 inside it."""
    shares = np.zeros(len(timeline.time))
    for start, end in nucleus_spans(timeline):
        seconds = np.arange(end - start) * timeline.frame_shift
        settled = np.interp(seconds, SETTLING_SECONDS, (0, 1))
        shares[start:end] = settled * np.interp(seconds[::-1], LEAVING_SECONDS, (0, 1))
    return shares


def _random(plan: Plan) -> np.random.Generator:
    """Seed by the phones, so that a sentence gets the same noise anywhere and at any setting."""
    names = " ".join(phone.name for phone in plan.script.phones)
    return np.random.default_rng([plan.request.options.seed, zlib.crc32(names.encode())])
