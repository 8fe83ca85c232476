"""Measures a speaker's statistics on one aligned utterance."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features
from fmllr_tools.model.pauses import measure_pauses
from fmllr_tools.model.speaker import Average, SpeakerStatistics, Spread
from fmllr_tools.model.speaker_storage import Shapes
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.word_gaps import words_of
from fmllr_tools.singing.breaths import measure_breaths
from fmllr_tools.singing.time_lag import measure_time_lags
from fmllr_tools.singing.vibrato import measure_vibrato

# A Gaussian's 10th and 90th percentiles lie this many standard deviations apart.
PERCENTILE_DEVIATIONS = 2.563


def measure_speaker(
    features: Features, frames: Timeline, leaves: Leaves, shapes: Shapes, with_spreads: bool = True
) -> SpeakerStatistics:
    """Measure one utterance. `frames` has a point for each frame of the features.

    The spreads take most of the time, and a voice that only serves to align does without them.
    """
    if frames.script.notes:
        measured = replace(
            measure_time_lags(frames),
            vibrato=measure_vibrato(features.f0, frames),
            breaths=measure_breaths(features, frames),
        )
    elif with_spreads:
        pauses = measure_pauses(words_of(frames.script, frames.edges))
        measured = _spreads(features, frames, leaves, shapes) + pauses
    else:
        measured = SpeakerStatistics()
    log_f0 = np.log(features.f0[features.f0 > 0], dtype=float)
    return replace(
        measured,
        global_variance=_global_variance(features.mgc[frames.spoken]),
        log_pitch=Average(len(log_f0), log_f0.sum()) if len(log_f0) else None,
    )


def pitch_deviation(log_f0: Array) -> float:
    """Estimate the standard deviation of log F0 by percentiles, since a track has octave errors."""
    return float(np.ptp(np.percentile(log_f0, [10, 90])) / PERCENTILE_DEVIATIONS)


def _global_variance(spoken_mgc: Array) -> Average | None:
    """Compute v(d) = mean over t of (c_t(d) − mean c(d))², from (T, coefficients) frames c.

    After Toda and Tokuda, "A Speech Parameter Generation Algorithm Considering Global Variance for
    HMM-Based Speech Synthesis".
    """
    return Average(1, spoken_mgc.var(axis=0, dtype=float)) if len(spoken_mgc) > 1 else None


def _spreads(
    features: Features, frames: Timeline, leaves: Leaves, shapes: Shapes
) -> SpeakerStatistics:
    """Measure how much spectrum and pitch vary in speech.

    A phone's frames are shared evenly among its states.
    """
    state = np.minimum(STATES * frames.position(frames.phone_span), STATES - 1).astype(int)

    def spread(stream: str, chosen: Array) -> Spread | None:
        if (count := int(chosen.sum())) < 2:
            return None
        if stream == "lf0":
            deviation = pitch_deviation(np.log(features.f0[chosen], dtype=float))
            covariance = np.full((1, 1), deviation**2)
        else:
            covariance = np.cov(features.mgc[chosen].T, bias=True)
        states = leaves[stream][frames.phone, state][chosen]
        return Spread(count, count * covariance, np.bincount(states, minlength=shapes[stream][0]))

    voiced = features.f0 > 0
    return SpeakerStatistics(
        voiced_spread=spread("mgc", frames.spoken & voiced),
        unvoiced_spread=spread("mgc", frames.spoken & ~voiced),
        pitch_spread=spread("lf0", frames.spoken & voiced),
    )
