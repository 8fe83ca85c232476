"""Finding true peaks, and lowering the gain smoothly around those that are too high."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.synthesis.mastering.pieces import Piece

# Broadcasters and streaming services ask for true peaks under −1 dB. Lossy codecs add up to 1 dB,
# and half a dB more at a narrow band's rates, where their low-pass filters cut into the sibilants.
CEILING_DB, NARROW_CEILING_DB, HIGHEST_NARROW_RATE = -2.0, -2.5, 16000
OVERSAMPLED_RATE, MOST_OVERSAMPLING = 192_000, 8  # misses a peak by under 0.2 dB
# A waveform lies under so many times its highest sample unless it was built to do otherwise.
MOST_OVERSHOOT = 2
STEP_SECONDS = 0.002  # the gain is computed once a step
EASING_STEPS = 4  # it holds for a pitch period on each side of a peak, and eases for another
PERIOD_STEPS, HELD_STEPS = 10, 75  # the longest pitch period, and the shortest held note: 150 ms
_STEPS_OF_REACH = 2 * EASING_STEPS + 1
_RESAMPLER_REACH = 128  # samples


def ceiling_at(rate: int) -> float:
    """Return the highest true peak that is let through at a sample rate, as an amplitude."""
    return float(10 ** ((NARROW_CEILING_DB if rate <= HIGHEST_NARROW_RATE else CEILING_DB) / 20))


def limited(pieces: Iterable[Piece], rate: int) -> Iterator[Piece]:
    """Turn each peak above the ceiling down, in all lines alike, and leave the rest as it is."""
    for piece, before, after in _with_neighbours(pieces, _step(rate)):
        peaks = _step_peaks(np.hstack([before, piece.samples, after]), rate)
        if peaks.max(initial=0) > (ceiling := ceiling_at(rate)):
            times = before.shape[1] + np.arange(piece.samples.shape[1])
            middles = (np.arange(len(peaks)) + 0.5) * _step(rate)
            gains = np.interp(times, middles, _gains(peaks, ceiling))
            piece = replace(piece, samples=piece.samples * gains.astype(np.float32))
        yield piece


def headroom(pieces: Iterable[Piece], rate: int) -> float:
    """Find the largest factor, 1 at most, that keeps every held note under the ceiling.

    A peak that is over sooner, such as a consonant's burst, is left to the limiter.
    """
    highest = ceiling_at(rate)
    for piece, before, after in _with_neighbours(pieces, _step(rate)):
        peaks = _step_peaks(np.hstack([before, piece.samples, after]), rate)
        if len(peaks) >= PERIOD_STEPS + HELD_STEPS:
            by_period = sliding_window_view(peaks, PERIOD_STEPS).max(axis=1)
            highest = max(highest, sliding_window_view(by_period, HELD_STEPS).min(axis=1).max())
    return ceiling_at(rate) / float(highest)


def limited_samples(samples: Array, rate: int) -> Array:
    """Limit one whole (samples,) sound."""
    return next(limited([Piece(samples[None], (), ())], rate)).samples[0]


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


def _step_peaks(lines: Array, rate: int) -> Array:
    """Find the highest peak of each step in (lines, samples) or their sum.

    Peaks between samples are sought only where one could pass the ceiling.
    """
    if not lines.size:
        return np.zeros(0)
    highest = np.zeros(lines.shape[1], np.float32)
    for samples in [*lines, lines.sum(axis=0)] if len(lines) > 1 else lines:
        np.maximum(highest, _true_magnitudes(samples, rate), out=highest)
    return np.maximum.reduceat(highest, np.arange(0, len(highest), _step(rate)))


def _true_magnitudes(samples: Array, rate: int) -> Array:
    """Return (samples,) the largest magnitude of the waveform from each sample to the next."""
    factor = min(math.ceil(OVERSAMPLED_RATE / rate), MOST_OVERSAMPLING)

    def magnitudes(rows: slice) -> Array:
        found = np.abs(samples[rows])
        if factor > 1 and MOST_OVERSHOOT * found.max() > ceiling_at(rate):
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
