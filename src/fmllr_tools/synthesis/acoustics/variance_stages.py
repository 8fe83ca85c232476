"""The stages that give trajectories the spread of their speaker's own spectra and pitch."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, moving_average
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.synthesis.acoustics.engine_variance import toward_global_variance
from fmllr_tools.synthesis.acoustics.global_covariance import (
    covariance_change,
    restore_pitch_range,
)
from fmllr_tools.synthesis.acoustics.global_variance import scale_to_global_variance
from fmllr_tools.synthesis.acoustics.trajectories import frame_gaussians
from fmllr_tools.synthesis.planning.plan import Plan

# Held vowels reach their targets, so song needs this share of the restoration that speech needs.
HELD_VOWEL_STRENGTH = 0.75
# The restoration fades in and out over so many frames, so that it makes no step.
COVARIANCE_EASING_FRAMES, VARIANCE_EASING_FRAMES = 5, 9


def with_global_covariance(given: Trajectories, plan: Plan) -> Trajectories:
    """Restore the covariance of the spectrum, for voiced and for unvoiced frames apart."""
    speaker, mgc, vectors = plan.voice.speaker, given.mgc.copy(), _users_vectors(plan, "mgc")
    for spread, frames in (
        (speaker.voiced_spread, given.voiced),
        (speaker.unvoiced_spread, ~given.voiced),
    ):
        if spread:
            strengths = _strengths(plan, frames, COVARIANCE_EASING_FRAMES)
            mgc += covariance_change(
                plan.voice.streams["mgc"], spread, vectors, given.mgc, strengths
            )
    return replace(given, mgc=mgc)


def with_global_variance(given: Trajectories, plan: Plan) -> Trajectories:
    """Restore the variance of each mel-cepstrum, for a voice that knows no covariance."""
    natural, spoken = plan.voice.speaker.global_variance, plan.timeline.spoken
    assert natural is not None
    strengths = _strengths(plan, spoken, VARIANCE_EASING_FRAMES)
    return replace(given, mgc=scale_to_global_variance(given.mgc, spoken, natural.mean, strengths))


def with_pitch_range(given: Trajectories, plan: Plan) -> Trajectories:
    """Widen the melody of speech to the speaker's own range."""
    spread, vectors = plan.voice.speaker.pitch_spread, _users_vectors(plan, "lf0")
    assert spread is not None
    log_f0 = restore_pitch_range(plan.voice.pitch, spread, vectors, given.log_f0, given.voiced)
    return replace(given, log_f0=log_f0)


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
