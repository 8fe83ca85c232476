"""The stages that perform: the rise of a question, and all that a singer does with a score.

The singer's habits themselves are in the package `singing`. Here they become stages of one shape.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.formats.documents.document import PLAIN
from fmllr_tools.model.speaker import SingersVibrato
from fmllr_tools.singing import breaths, expression, loudness
from fmllr_tools.singing.pitch import CENT, in_tune
from fmllr_tools.singing.transform import singers_log_f0, singing_shares, with_singers_timbre
from fmllr_tools.singing.vibrato import vibrato_wave
from fmllr_tools.synthesis.manners import break_gains, marked_gains, marked_log_f0
from fmllr_tools.synthesis.planning.phrasing import question_rise
from fmllr_tools.synthesis.planning.plan import Plan

# Gives the (T,) share of a song's pitch that is the voice's own. The rest is the written pitch.
PitchShares = Callable[[Plan], Array]

VIBRATO_RATE_RANGE = 0.07  # the share by which the seed moves the rate, so that takes differ


def own_pitch(plan: Plan) -> Array:
    """Give the `PitchShares` of a voice that has learnt to sing."""
    return np.ones(len(plan.timeline.time))


def borrowed_pitch(plan: Plan) -> Array:
    """Give the `PitchShares` of a speaking voice, which follow the control `singing`."""
    return singing_shares(plan.request.values, plan.timeline)


def written_pitch(plan: Plan) -> Array:
    """Give the `PitchShares` of a song that keeps to its score exactly."""
    return np.zeros(len(plan.timeline.time))


def with_question_rise(given: Trajectories, plan: Plan) -> Trajectories:
    """Raise the pitch at the end of each yes-no question."""
    rise = question_rise(given.log_f0, given.voiced, plan.timeline)
    return replace(given, log_f0=given.log_f0 + rise)


def with_marked_prosody(given: Trajectories, plan: Plan) -> Trajectories:
    """Give words the pitch, volume and emphasis that their markup asks for, and silence breaks."""
    manners, timeline, mgc = plan.request.manners, plan.timeline, given.mgc.copy()
    mgc[:, 0] += break_gains(timeline) / DB_PER_NEPER
    if all(manner._replace(voice=None, language=None) == PLAIN for manner in manners):
        return replace(given, mgc=mgc)
    mgc[:, 0] += marked_gains(timeline, manners) / DB_PER_NEPER
    return replace(
        given, mgc=mgc, log_f0=marked_log_f0(given.log_f0, given.voiced, timeline, manners)
    )


def with_transposition(given: Trajectories, plan: Plan) -> Trajectories:
    """Move the pitch of speech by the semitones that were asked for."""
    return replace(given, log_f0=given.log_f0 + 100 * CENT * plan.request.semitones)


def with_singing_timbre(given: Trajectories, plan: Plan) -> Trajectories:
    """Raise a speaking voice's formants with the note."""
    shares = singing_shares(plan.request.values, plan.timeline)
    return with_singers_timbre(given, plan.facts(given.voiced), shares)


def with_singing_pitch(given: Trajectories, plan: Plan) -> Trajectories:
    """Give a speaking voice the bundled singer's scoops and overshoot."""
    sung = singers_log_f0(plan.voice, plan.timeline, given.voiced)
    return replace(given, log_f0=given.log_f0 + borrowed_pitch(plan) * (sung - given.log_f0))


def with_tuning(
    given: Trajectories, plan: Plan, *, pitch_shares: PitchShares, most: tuple[float, float]
) -> Trajectories:
    """Move each note whose middle lies further from its written pitch than `most` allows."""
    correction = in_tune(given.log_f0, given.voiced, plan.timeline, most) - given.log_f0
    return replace(given, log_f0=given.log_f0 + pitch_shares(plan) * correction)


def with_vibrato(
    given: Trajectories, plan: Plan, *, vibrato: SingersVibrato, pitch_shares: PitchShares
) -> Trajectories:
    """Add a singer's vibrato to the held notes."""
    options = plan.request.options
    wave = vibrato_wave(vibrato, plan.timeline, 1 + VIBRATO_RATE_RANGE * np.sin(options.seed))
    return replace(given, log_f0=given.log_f0 + options.vibrato * pitch_shares(plan) * wave)


def with_drawn_pitch(given: Trajectories, plan: Plan) -> Trajectories:
    """Follow the bends, glissandos and vibratos that the score draws."""
    return replace(given, log_f0=expression.with_drawn_pitch(given.log_f0, plan.timeline))


def with_whispered_vowels(given: Trajectories, plan: Plan) -> Trajectories:
    """Take the voice out of the vowels that the score marks as voiceless."""
    classes = plan.voice.front_end.phone_features
    is_whispered = np.array([{"vowel", "voiceless"} <= classes(p.name) for p in plan.script.phones])
    return replace(given, voiced=given.voiced & ~is_whispered[plan.timeline.phone])


def with_even_notes(given: Trajectories, plan: Plan) -> Trajectories:
    """Even out the loudness of neighbouring notes."""
    return loudness.with_even_loudness(given, plan.timeline, plan.voice.analysis)


def with_dynamics(given: Trajectories, plan: Plan) -> Trajectories:
    """Perform the score's dynamics and accents."""
    return expression.with_dynamics(given, plan.timeline, plan.voice.analysis)


def with_breaths(given: Trajectories, plan: Plan) -> Trajectories:
    """Fill each rest with a release, silence and a breath."""
    voice = plan.voice
    return breaths.with_rests(given, plan.timeline, voice.analysis, voice.speaker.breaths)


def as_choir_singer(given: Trajectories, plan: Plan) -> Trajectories:
    """Give this line's singer a tuning and a throat of their own."""
    return plan.request.singer.applied_to(given, plan.voice.analysis)
