"""F0 tracking: peaks of the normalised cross-correlation, joined by dynamic programming.

The method follows RAPT (Talkin, 1995). Here the two compared stretches are centred on the frame and
grow with the lag, so that F0 lines up in time with the envelope and one setting serves a bass and a
soprano.
"""

import math

import numpy as np
import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import as_signal
from fmllr_tools.kernels import kernel, require_fit

_RATE = 8000  # Hz; enough for the low harmonics, and it keeps the correlations cheap
_LOW_PASS_HZ = 1000  # favours the low harmonics, which show the period most clearly
_TAPS = 9  # of the low-pass filter; few, so that its slope is gentle and upper harmonics count
# Rumble is removed by subtracting a moving average that reaches this many periods of f0_min to
# each side.
_RUMBLE_PERIODS = 0.75
# The compared stretches last this many periods, so that they follow the pitch, but never less than
# the shortest window, since a few samples can correlate by chance.
_WINDOW_PERIODS = 1.5
_SHORTEST_WINDOW_MS = 14
_CANDIDATES = 8  # peaks kept in each frame; the search's time grows with the square of this

# Costs are in units of correlation, for frames of 5 ms.
_OCTAVE_DOWN_COST = 0.04  # per octave, because a signal also repeats at twice its period
_NEUTRAL_LAG = _RATE / 200  # samples; the period (of 200 Hz) at which that cost is zero
_MULTIPLE_COST = 0.3  # for a period that is a multiple of another good one
# A misfit is 1 − correlation. A period with less than the finest misfit always counts against its
# multiples, and one with more than the worst never does.
_FINEST_MISFIT, _WORST_MISFIT = 0.002, 0.25
_FREE_OCTAVES = 0.04  # per 5 ms; a glide up to this fast costs nothing
_OCTAVE_JUMP_COST = 3.0  # per octave beyond that, which keeps the track continuous
_VOICING_CHANGE_COST = 0.7  # keeps voicing from flickering on and off

# The correlation that a frame needs to be voiced, by its level in dB relative to the loud frames.
# A loud frame is a vowel even when it is rough, while a quiet one may be only a room's hum or echo.
_LEVELS_DB = (-78, -28, -18, -10)
_VOICING_THRESHOLDS = (1.5, 0.5, 0.5, 0.33)
_SILENT_POWER = 1e-10  # −100 dB of full scale; quieter frames are never voiced

# A second search distrusts pitches far from the register: the median pitch of the frames around.
_REGISTER_SECONDS = 1.5  # of voiced frames on each side, over which the median is taken
# What is added to the voicing threshold, by how many octaves a frame lies above the register.
_OCTAVES_ABOVE = (1.0, 1.8)
_ABOVE_COSTS = (0.0, 0.4)
# The cost of a rough candidate, by its distance in octaves from the register.
_OCTAVES_OFF = (-1.0, -0.55, 1.0, 1.8)
_ROUGH_COSTS = (0.25, 0.0, 0.0, 0.3)
# A candidate pays all of that cost below the first correlation, and none above the second.
_ROUGH_CORRELATION, _CLEAN_CORRELATION = 0.95, 0.99


def track_pitch(samples: Array, analysis: Analysis) -> Array:
    """Track F0 by finding the best path through the peaks of the normalised cross-correlation.

    The correlation is r(k) = Σ x(n) x(n + k) / √(Σ x(n)² Σ x(n + k)²). A path's score is the sum of
    its correlations, minus the costs of its jumps and changes of voicing.

    samples: (samples,) at the analysis's rate.
    Returns (T,) float32: F0 in Hz, within the analysis's range, or 0 where unvoiced.
    """
    shortest, longest = int(_RATE / analysis.f0_max), math.ceil(_RATE / analysis.f0_min)
    lags = np.arange(shortest - 1, longest + 2)
    wanted = np.maximum(_SHORTEST_WINDOW_MS * _RATE / 1000, _WINDOW_PERIODS * lags)
    windows = wanted.astype(np.int64) // 8 * 8  # a multiple of 8, for vector instructions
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
    """Penalise, in place, the candidates that lie far from the pitch of the frames around.

    Far above, the usual error is a formant ringing in a breath. Far below, it is the doubled period
    of creak. A sung leap must survive, so a clean pitch costs nothing, though a high one needs more
    evidence of voicing.
    """
    voiced = np.flatnonzero(path)
    pitches = octaves[voiced, path[voiced]]
    knots = np.arange(0, len(voiced), max(1, reach // 4))
    medians = [np.median(pitches[max(0, knot - reach) : knot + reach + 1]) for knot in knots]
    register = np.interp(np.arange(len(path)), voiced[knots], medians)
    scores[voiced, 0] += np.interp(pitches - register[voiced], _OCTAVES_ABOVE, _ABOVE_COSTS)
    shortfall = _CLEAN_CORRELATION - scores + _OCTAVE_DOWN_COST * octaves
    roughness = np.clip(shortfall / (_CLEAN_CORRELATION - _ROUGH_CORRELATION), 0, 1)
    costs = roughness * np.interp(octaves - register[:, None], _OCTAVES_OFF, _ROUGH_COSTS)
    scores[:, 1:] -= costs[:, 1:]


def _voice_band(signal: Array, analysis: Analysis, margin: int) -> Array:
    """Resample to 8 kHz, keep the low harmonics, remove rumble and pad each end by `margin`."""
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
    """Find the K best correlation peaks of each frame.

    Returns their periods in samples and their scores, each (T, 1 + K) with column 0 reserved for
    "unvoiced", and the (T,) power of the frames.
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
    """Penalise each period that is a multiple of a good one, unless it halves that one's misfit.

    Such multiples appear in creak, and when the pitch leaps up an octave.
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
    """Choose a column for each frame, maximising the scores minus the costs of change (Viterbi)."""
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
