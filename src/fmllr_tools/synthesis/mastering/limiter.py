"""Finding true peaks, and lowering the gain smoothly around those that are too high."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.formats.audio.encoding import PEAK_DB
from fmllr_tools.synthesis.mastering.pieces import Piece

OVERSAMPLED_RATE, MOST_OVERSAMPLING = 192_000, 8  # misses a peak by under 0.2 dB
# A waveform lies under so many times its highest sample unless it was built to do otherwise.
MOST_OVERSHOOT = 2
STEP_SECONDS = 0.002  # the gain is computed once a step
EASING_STEPS = 5  # it holds for a pitch period on each side of a peak, and eases for another
PERIOD_STEPS, HELD_STEPS = 10, 75  # the longest pitch period, and the shortest held note: 150 ms
MOST_SWELL = 1.6  # the factor by which vibrato or a choir's beats raise a held note's peaks
_STEPS_OF_REACH = 2 * EASING_STEPS + 1
_RESAMPLER_REACH = 128  # samples


def limited(pieces: Iterable[Piece], rate: int, peak_db: float = PEAK_DB) -> Iterator[Piece]:
    """Turn each true peak above `peak_db` down, in all lines alike, and leave the rest as it is."""
    ceiling = 10 ** (peak_db / 20)
    for piece, before, after in _with_neighbours(pieces, _step(rate)):
        peaks = _step_peaks(np.hstack([before, piece.samples, after]), piece.panning, rate, ceiling)
        if peaks.max(initial=0) > ceiling:
            times = before.shape[1] + np.arange(piece.samples.shape[1])
            middles = (np.arange(len(peaks)) + 0.5) * _step(rate)
            gains = np.interp(times, middles, _gains(peaks, ceiling))
            piece = replace(piece, samples=piece.samples * gains.astype(np.float32))
        yield piece


def headroom(pieces: Iterable[Piece], rate: int, peak_db: float) -> float:
    """Find the largest factor, 1 at most, that keeps every held note under `peak_db`.

    A peak that is over sooner, such as a consonant's burst, is left to the limiter.
    """
    highest = ceiling = 10 ** (peak_db / 20)
    for piece, before, after in _with_neighbours(pieces, _step(rate)):
        peaks = _step_peaks(np.hstack([before, piece.samples, after]), piece.panning, rate, ceiling)
        if len(peaks) >= PERIOD_STEPS + HELD_STEPS:
            by_period = sliding_window_view(peaks, PERIOD_STEPS).max(axis=1)
            spans = sliding_window_view(by_period, HELD_STEPS)
            held = np.minimum(spans.max(axis=1), MOST_SWELL * spans.min(axis=1))
            highest = max(highest, held.max())
    return float(ceiling / highest)


def limited_samples(samples: Array, rate: int, peak_db: float = PEAK_DB) -> Array:
    """Limit one whole (samples,) or (samples, 2) sound."""
    panning = None if samples.ndim == 1 else np.eye(2, dtype=np.float32)
    piece = Piece(np.ascontiguousarray(np.atleast_2d(samples.T)), (), (), panning=panning)
    return next(limited([piece], rate, peak_db)).mix


def _step(rate: int) -> int:
    return round(STEP_SECONDS * rate)


def _with_neighbours(pieces: Iterable[Piece], step: int) -> Iterator[tuple[Piece, Array, Array]]:
    """Yield each piece with the samples before and after it that can affect its gain.

    Those before it start on a whole step, so that two pieces agree on the gain where they meet.
    """
    reach = (_STEPS_OF_REACH + 2) * step + _RESAMPLER_REACH
    pieces, waiting, before = iter(pieces), None, None
    while piece := waiting or next(pieces, None):
        waiting = None if piece.ends_in_silence else next(pieces, None)
        nothing = piece.samples[:, :0]
        before = nothing if before is None else before
        yield piece, before, waiting.samples[:, :reach] if waiting else nothing
        so_far = np.hstack([before, piece.samples])
        before = so_far[:, max(so_far.shape[1] - reach, 0) // step * step :] if waiting else None


def _step_peaks(lines: Array, panning: Array | None, rate: int, ceiling: float) -> Array:
    """Find the highest peak of each step in (lines, samples) or their mix.

    Peaks between samples are sought only where one could pass the ceiling.
    """
    if not lines.size:
        return np.zeros(0)
    highest = np.zeros(lines.shape[1], np.float32)
    mixes = lines.sum(axis=0, keepdims=True) if panning is None else panning @ lines
    for samples in [*lines, *mixes] if len(lines) > 1 else lines:
        np.maximum(highest, _true_magnitudes(samples, rate, ceiling), out=highest)
    return np.maximum.reduceat(highest, np.arange(0, len(highest), _step(rate)))


def _true_magnitudes(samples: Array, rate: int, ceiling: float) -> Array:
    """Return (samples,) the largest magnitude of the waveform from each sample to the next."""
    factor = min(math.ceil(OVERSAMPLED_RATE / rate), MOST_OVERSAMPLING)

    def magnitudes(rows: slice) -> Array:
        found = np.abs(samples[rows])
        if factor > 1 and MOST_OVERSHOOT * found.max() > ceiling:
            between = np.abs(soxr.resample(samples[rows], 1, factor))
            for phase in range(factor):
                np.maximum(found, between[phase::factor], out=found)
        return found

    return by_blocks(magnitudes, len(samples), _RESAMPLER_REACH)


def _gains(peaks: Array, ceiling: float) -> Array:
    """Find a smooth gain for each step, which is never more than its peak allows."""
    allowed = np.pad(ceiling / np.maximum(ceiling, peaks.astype(float)), _STEPS_OF_REACH, "edge")
    # An average of minima that each cover a step and its neighbours cannot exceed what it allows.
    lowest = sliding_window_view(allowed, 2 * EASING_STEPS + 3).min(axis=1)
    easing = np.hanning(2 * EASING_STEPS + 1)
    return np.convolve(lowest, easing / easing.sum(), "valid")
