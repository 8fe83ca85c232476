"""Measures how well frames support a transcript, as a likelihood ratio against any speech.

Unlike a likelihood, the ratio hardly depends on the microphone or the level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from fmllr_tools.alignment.aligner import Alignment
from fmllr_tools.alignment.search import frame_scores
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.model.voice import Model

# The worst fit is sought over windows of about the length of a long word.
WINDOW_SECONDS = 0.6
STEP_SECONDS = 0.01  # between the frames that are scored; nearer ones say the same
# Frames scored at once, which bounds the memory of intermediate arrays.
BLOCK_FRAMES = 1024


@dataclass(frozen=True)
class Scoring:
    """How frames are scored. The defaults suit a voice that is adapted to the speaker."""

    coefficients: int = 14  # mel-cepstra; higher ones reflect the speaker more than the phone
    scale: float = 0.25  # κ, which is below 1 as the dimensions are far from independent
    least: float = -5.0  # nats of a frame's evidence, so that no one frame can rule a text out


_ADAPTED = Scoring()


@dataclass(frozen=True)
class TextFit:
    """Holds a transcript's mean evidence, in nats per frame, outside silence."""

    overall: float
    worst: float  # of any stretch of WINDOW_SECONDS
    worst_at: float  # the middle of that stretch, in seconds


def frame_evidence(
    model: Model, values: Array, states: Array, is_pause: Array, scoring: Scoring = _ADAPTED
) -> Array:
    """Return the evidence that each frame gives for each state.

    e_t(s) = κ log b_s(x_t) − log max(mean over s′ of b_s′(x_t)^κ, the best pause's b^κ).

    So speech is evidence for the states that fit it better than most, and silence for none.
    values: (T, D) frames of the spectrum stream. states: (U,) tied states. is_pause: (U,) of bool.
    Returns (T, U) float32 nats, at least `scoring.least`.
    """
    stream = model.streams["mgc"]
    used = np.arange(values.shape[1]).reshape(WINDOWS, -1)[:, : scoring.coefficients].ravel()
    means, variances = stream.typical_means()[states][:, used], stream.variances[states][:, used]
    evidence = np.empty((len(values), len(states)), np.float32)
    for start in range(0, len(values), BLOCK_FRAMES):
        scores = frame_scores(values[start : start + BLOCK_FRAMES, used], means, variances)
        scores -= scores.max(axis=1, keepdims=True)
        scores *= scoring.scale
        np.maximum(scores, -30, out=scores)  # denormal numbers are slow
        background = np.log(np.exp(scores).mean(axis=1))
        background = np.maximum(background, scores[:, is_pause].max(axis=1, initial=-np.inf))
        scores -= background[:, None]
        np.maximum(scores, scoring.least, out=evidence[start : start + BLOCK_FRAMES])
    return evidence


def text_fit(model: Model, found: Alignment) -> TextFit:
    """Return the mean and the worst evidence along the best path of an alignment."""
    step = max(round(STEP_SECONDS / model.analysis.frame_shift), 1)
    values, leaves = found.observations["mgc"].values[::step], found.leaves["mgc"]
    path = found.path("mgc")[::step]
    states = np.arange(len(model.streams["mgc"].means))
    is_pause = np.isin(states, np.r_[model.pause_states, leaves[found.timeline.pauses].ravel()])
    along, counted = np.empty(len(values)), np.empty(len(values), bool)
    for start in range(0, len(values), 4 * BLOCK_FRAMES):
        block = slice(start, start + 4 * BLOCK_FRAMES)
        evidence = frame_evidence(model, values[block], states, is_pause)
        in_pause, as_pause = is_pause[path[block]], evidence[:, is_pause].max(axis=1, initial=-99)
        along[block] = np.where(in_pause, as_pause, evidence[np.arange(len(evidence)), path[block]])
        counted[block] = ~(in_pause & (as_pause > -1))
    if not counted.any():
        return TextFit(_ADAPTED.least, _ADAPTED.least, 0.0)
    shift = step * model.analysis.frame_shift
    windows = uniform_filter1d(along[counted], round(WINDOW_SECONDS / shift), mode="reflect")
    worst_at = np.flatnonzero(counted)[windows.argmin()] * shift
    return TextFit(float(along[counted].mean()), float(windows.min()), float(worst_at))
