"""The stages that give trajectories the spread of their speaker's own spectra and pitch."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, moving_average
from fmllr_tools.controls.terms import Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.model.global_covariance import (
    LEVEL_PITCH_SCALES,
    PITCH_SCALES,
    Transport,
)
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.synthesis.acoustics.engine_variance import toward_global_variance
from fmllr_tools.synthesis.acoustics.global_variance import scale_to_global_variance
from fmllr_tools.synthesis.acoustics.trajectories import frame_gaussians
from fmllr_tools.synthesis.planning.plan import Plan

# Held vowels reach their targets, so song needs this share of the restoration that speech needs.
HELD_VOWEL_STRENGTH = 0.75
# The restoration fades in and out over so many frames, so that it makes no step.
COVARIANCE_EASING_FRAMES, VARIANCE_EASING_FRAMES = 5, 9
# A level's map is made for the frames that are most its own: their shares are raised to this power.
PURITY = 16


def with_global_covariance(given: Trajectories, plan: Plan) -> Trajectories:
    """Restore the covariance of the spectrum, for voiced and for unvoiced frames apart.

    A wider spread is louder, so each level of a control is brought back to its recordings' power.
    """
    spectrum, mgc = plan.voice.streams["mgc"], given.mgc.copy()
    vectors = _users_vectors(plan, "mgc")
    for speaker, shares in speakers_along(plan):
        typical = np.average(vectors, axis=0, weights=shares**PURITY)
        for spread, frames in (
            (speaker.voiced_spread, given.voiced),
            (speaker.unvoiced_spread, ~given.voiced),
        ):
            if spread:
                strengths = shares * _strengths(plan, frames, COVARIANCE_EASING_FRAMES)
                mgc += Transport.of(spectrum, spread, typical).change(vectors, given.mgc, strengths)
        if speaker.level_gain:
            mgc[:, 0] += shares * speaker.level_gain.mean / DB_PER_NEPER
    return replace(given, mgc=mgc)


def with_global_variance(given: Trajectories, plan: Plan) -> Trajectories:
    """Restore the variance of each mel-cepstrum, for a voice that knows no covariance."""
    natural, spoken = plan.voice.speaker.global_variance, plan.timeline.spoken
    assert natural is not None
    strengths = _strengths(plan, spoken, VARIANCE_EASING_FRAMES)
    return replace(given, mgc=scale_to_global_variance(given.mgc, spoken, natural.mean, strengths))


def with_pitch_range(given: Trajectories, plan: Plan) -> Trajectories:
    """Widen the melody of speech to the speaker's own range."""
    if not given.voiced.any():
        return given
    vectors = _users_vectors(plan, "lf0")
    scales, heights = np.zeros((2, len(vectors)))
    for speaker, shares in speakers_along(plan):
        assert speaker.pitch_spread is not None
        bounds = LEVEL_PITCH_SCALES if speaker.level_gain else PITCH_SCALES  # only a level has one
        typical = np.average(vectors, axis=0, weights=shares**PURITY)
        transport = Transport.of(plan.voice.pitch, speaker.pitch_spread, typical, bounds)
        scales += shares * transport.matrix[0, 0]
        heights += shares * (typical @ transport.centres)
    # The step from one level's pitch to another's is not widened, or a glide would overshoot.
    centre = heights + (given.log_f0 - heights)[given.voiced].mean()
    return replace(given, log_f0=centre + scales * (given.log_f0 - centre))


def with_engine_variance(given: Trajectories, plan: Plan) -> Trajectories:
    """Restore the variance of the streams that came from an .htsvoice, as hts_engine does."""
    trees, source = plan.voice.variance_trees, plan.request.values.source
    first_label = plan.voice.tying.labels(plan.script.phones, source)[0]

    def restored(name: str, values: Array, present: Array) -> Array:
        if name not in trees:
            return values
        wanted, gaussians = trees[name].gaussian(first_label), frame_gaussians(plan, name)
        return toward_global_variance(
            values.astype(float), *gaussians, present, plan.timeline.spoken, wanted
        )

    mgc = restored("mgc", given.mgc, np.ones_like(given.voiced))
    return replace(
        given, mgc=mgc, log_f0=restored("lf0", given.log_f0[:, None], given.voiced)[:, 0]
    )


def speakers_along(plan: Plan) -> list[tuple[SpeakerStatistics, Array]]:
    """List the speaker's statistics at the levels that are set, each with its (T,) share of frames.

    Levels that stand still give one blend. Levels that move give each its turn.
    """
    speaker, ones = plan.voice.speaker, np.ones(len(plan.timeline.time))
    factors = [f for f in plan.voice.own_variables.values() if f.columns[0] in speaker.levels]
    if not factors:
        return [(speaker, ones)]
    levels = Controls(tuple(Term((factor,)) for factor in factors))
    weights, names = levels.evaluate(plan.timeline, plan.request.values)[:, 1:], levels.columns[1:]
    if np.allclose(weights, weights[0]):
        return [(speaker.at_levels(dict(zip(names, weights[0], strict=True))), ones)]
    shares = weights.clip(0) / weights.clip(0).sum(axis=1, keepdims=True)
    pairs = zip(names, shares.T, strict=True)
    return [(speaker.at_levels({name: 1}), own) for name, own in pairs if own.any()]


def _strengths(plan: Plan, frames: Array, easing_frames: int) -> Array:
    """Return how much of the restoration each frame gets: (T,), 0 in pauses and other frames."""
    strengths = moving_average(frames & plan.timeline.spoken, easing_frames)
    if plan.sung:
        strengths *= 1 - (1 - HELD_VOWEL_STRENGTH) * plan.sung.shares[plan.timeline.phone]
    return strengths


def _users_vectors(plan: Plan, name: str) -> Array:
    """Return the (T, L) control vectors with the built-in controls at their defaults."""
    controls = plan.voice.streams[name].controls
    return controls.evaluate(plan.timeline, plan.request.values, built_ins=False)
