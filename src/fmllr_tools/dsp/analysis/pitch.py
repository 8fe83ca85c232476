"""F0 tracking: peaks of the normalised cross-correlation, joined by dynamic programming.

The plan is RAPT's (Talkin, 1995). Here the two compared stretches are centred on the frame and grow
with the lag, so that F0 lines up in time with the envelope and one setting serves a bass and a
soprano.
"""

import math

import numpy as np
import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import as_signal
from fmllr_tools.kernels import kernel, require_fit

_RATE = 8000
_LOW_PASS_HZ = 1000
_TAPS = 9  # a gentle slope: upper harmonics still count
_RUMBLE_PERIODS = 0.75  # of f0_min, each side: the span of the moving average that is subtracted
_SHORTEST_WINDOW_MS = 14
_WINDOW_PERIODS = 1.5
_CANDIDATES = 8

# Costs, in units of correlation for 5 ms.
_OCTAVE_DOWN_COST = 0.04  # a signal repeats at twice its period too
_MULTIPLE_COST = 0.3
_FINEST_MISFIT, _WORST_MISFIT = 0.002, 0.25  # one less the correlation
_NEUTRAL_LAG = _RATE / 200
_FREE_OCTAVES = 0.04  # a glide up to this fast costs nothing
_OCTAVE_JUMP_COST = 3.0
_VOICING_CHANGE_COST = 0.7

# The correlation that voicing needs, by level in dB relative to the loud frames: a loud low band is
# a vowel even when rough, and in the quiet rooms hum and ring.
_LEVELS_DB, _VOICING_THRESHOLDS = (-78, -28, -18, -10), (1.5, 0.5, 0.5, 0.33)
_SILENT_POWER = 1e-10

# The second search distrusts what lies far from the register, the median pitch of the frames
# around.
_REGISTER_SECONDS = 1.5  # of voiced frames, each side
_OCTAVES_ABOVE, _ABOVE_COSTS = (1.0, 1.8), (0.0, 0.4)
_OCTAVES_OFF, _ROUGH_COSTS = (-1.0, -0.55, 1.0, 1.8), (0.25, 0.0, 0.0, 0.3)
_ROUGH, _CLEAN = 0.95, 0.99  # correlations


def track_pitch(samples: Array, analysis: Analysis) -> Array:
    """The path through the peaks of r(k) = Σ x(n) x(n + k) / √(Σ x(n)² Σ x(n + k)²) that scores
    best.

    A path scores its correlations, less the costs of jumps and of changes of voicing.
    samples: (samples,) at the analysis's rate.
    Returns (T,) float32: F0 in Hz, within the analysis's range, or 0 where unvoiced.
    """
    shortest, longest = int(_RATE / analysis.f0_max), math.ceil(_RATE / analysis.f0_min)
    lags = np.arange(shortest - 1, longest + 2)
    wanted = np.maximum(_SHORTEST_WINDOW_MS * _RATE / 1000, _WINDOW_PERIODS * lags)
    windows = wanted.astype(np.int64) // 8 * 8  # whole vectors
    margin = int(lags[-1] + windows[-1])  # twice the kernel's reach
    signal = _voice_band(as_signal(samples), analysis, margin)
    times = np.arange(analysis.frame_count(len(samples))) * analysis.frame_shift
    centres = margin + np.rint(times * _RATE).astype(np.int64)
    reach = margin // 2 + 1
    require_fit(
        "the frames and the signal", centres[0] >= reach and centres[-1] + reach <= len(signal)
    )
    periods, scores, power = _candidates(signal, centres, lags, windows)
    loud = np.sort(power)[int(0.99 * (len(power) - 1))]
    level = 10 * np.log10((power + _SILENT_POWER) / (loud + _SILENT_POWER))
    scores[:, 0] = np.interp(level, _LEVELS_DB, _VOICING_THRESHOLDS)
    scores[power < _SILENT_POWER, 1:] = -np.inf
    octaves, weight = np.log2(_NEUTRAL_LAG / periods), analysis.shift_ms / 5
    path = _best_path(octaves, weight * scores, weight * _FREE_OCTAVES)
    if path.any():
        _favour_register(scores, octaves, path, round(_REGISTER_SECONDS / analysis.frame_shift))
        path = _best_path(octaves, weight * scores, weight * _FREE_OCTAVES)
    f0 = np.clip(_RATE / periods[np.arange(len(path)), path], analysis.f0_min, analysis.f0_max)
    return np.where(path > 0, f0, 0).astype(np.float32)


def _favour_register(scores: Array, octaves: Array, path: Array, reach: int) -> None:
    """Count against a formant that rings in a breath, far above, and the doubled periods of creak,
    far below.

    A sung leap must survive: so a clean pitch costs nothing, though a high one needs more evidence
    of voicing.
    """
    voiced = np.flatnonzero(path)
    pitches = octaves[voiced, path[voiced]]
    knots = np.arange(0, len(voiced), max(1, reach // 4))
    medians = [np.median(pitches[max(0, knot - reach) : knot + reach + 1]) for knot in knots]
    register = np.interp(np.arange(len(path)), voiced[knots], medians)
    scores[voiced, 0] += np.interp(pitches - register[voiced], _OCTAVES_ABOVE, _ABOVE_COSTS)
    roughness = np.clip((_CLEAN - scores + _OCTAVE_DOWN_COST * octaves) / (_CLEAN - _ROUGH), 0, 1)
    scores[:, 1:] -= (
        roughness * np.interp(octaves - register[:, None], _OCTAVES_OFF, _ROUGH_COSTS)
    )[:, 1:]


def _voice_band(signal: Array, analysis: Analysis, margin: int) -> Array:
    """The low harmonics at 8 kHz, without rumble, and `margin` samples longer at each end."""
    if analysis.sample_rate != _RATE:
        signal = soxr.resample(signal, analysis.sample_rate, _RATE, "LQ")
    if not len(signal):
        return np.zeros(2 * margin, np.float32)
    taps = np.arange(_TAPS) - _TAPS // 2
    low_pass = np.sinc(2 * _LOW_PASS_HZ / _RATE * taps) * np.hanning(_TAPS + 2)[1:-1]
    rumble = np.hanning(2 * int(_RUMBLE_PERIODS * _RATE / analysis.f0_min) + 1)
    high_pass = -rumble / rumble.sum()
    high_pass[len(rumble) // 2] += 1
    band = np.convolve(low_pass / low_pass.sum(), high_pass).astype(np.float32)
    return np.convolve(np.pad(signal, margin, "edge"), band, "same")


@kernel
def _candidates(
    signal: Array, centres: Array, lags: Array, windows: Array
) -> tuple[Array, Array, Array]:
    """Periods and scores of each frame's best peaks, (T, 1 + K) with column 0 left for unvoiced;
    and its power.
    """
    periods = np.ones((len(centres), 1 + _CANDIDATES))
    scores = np.full((len(centres), 1 + _CANDIDATES), -np.inf)
    power = np.empty(len(centres))
    correlation = np.empty(len(lags))
    for t in range(len(centres)):
        for i in range(len(lags)):
            start = centres[t] - (lags[i] + windows[i]) // 2
            early, late = signal[start:], signal[start + lags[i] :]
            product = early_energy = late_energy = np.float32(0)
            for n in range(windows[i]):
                product += early[n] * late[n]
                early_energy += early[n] * early[n]
                late_energy += late[n] * late[n]
            correlation[i] = product / (math.sqrt(float(early_energy) * late_energy) + 1e-20)
            if i == 0:
                power[t] = early_energy / windows[i]
        for i in range(1, len(lags) - 1):
            left, peak, right = correlation[i - 1], correlation[i], correlation[i + 1]
            if peak > 0 and peak > left and peak >= right:
                shift = (right - left) / (2 * (2 * peak - left - right))
                height = peak + (right - left) * shift / 4
                score = height - _OCTAVE_DOWN_COST * math.log2((lags[i] + shift) / _NEUTRAL_LAG)
                weakest = 1
                for k in range(2, 1 + _CANDIDATES):
                    if scores[t, k] < scores[t, weakest]:
                        weakest = k
                if score > scores[t, weakest]:
                    periods[t, weakest], scores[t, weakest] = lags[i] + shift, score
        _discount_multiples(periods[t], scores[t])
    return periods, scores, power


@kernel
def _discount_multiples(periods: Array, scores: Array) -> None:
    """Count against a multiple of a good period that does not halve its misfit: creak, or a leap up
    an octave.
    """
    misfits = 1 - scores - _OCTAVE_DOWN_COST * np.log2(periods / _NEUTRAL_LAG)
    for k in range(1, len(periods)):
        for j in range(1, len(periods)):
            ratio = periods[k] / periods[j]
            is_multiple = ratio > 1.5 and abs(ratio - round(ratio)) < 0.05
            if is_multiple and misfits[j] < min(_WORST_MISFIT, max(2 * misfits[k], _FINEST_MISFIT)):
                scores[k] -= _MULTIPLE_COST
                break


@kernel
def _best_path(octaves: Array, scores: Array, free_step: float) -> Array:
    """The column for each frame that gives the highest sum of scores less the costs of change."""
    frames, columns = scores.shape
    came_from = np.zeros((frames, columns), np.int8)
    totals = scores.copy()
    for t in range(1, frames):
        for k in range(columns):
            best = -np.inf
            for j in range(columns):
                if j and k:
                    jump = max(0.0, abs(octaves[t, k] - octaves[t - 1, j]) - free_step)
                    total = totals[t - 1, j] - _OCTAVE_JUMP_COST * jump
                else:
                    total = totals[t - 1, j] - (_VOICING_CHANGE_COST if j != k else 0.0)
                if total > best:
                    best, came_from[t, k] = total, j
            totals[t, k] += best
    path = np.zeros(frames, np.int64)
    for k in range(columns):
        if totals[-1, k] > totals[-1, path[-1]]:
            path[-1] = k
    for t in range(frames - 1, 0, -1):
        path[t - 1] = came_from[t, path[t]]
    return path
