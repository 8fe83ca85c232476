"""The post-filter: a network that gives vocoded sound the fine levels of a recording.

It sets a gain for each narrow band of each frame, and keeps every phase. So pitch and timing stay.
"""

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmllr_tools import voices
from fmllr_tools.arrays import Array, smoothed
from fmllr_tools.dsp.band_levels import (
    BANDS,
    CENTRES_HZ,
    OVERLAP,
    band_levels,
    band_presence,
    band_widths,
    hop_at,
    short_time_spectra,
    with_band_gains,
)
from fmllr_tools.synthesis.flow import STACKED, Dilations, Network, read_network, stacked

DILATIONS = Dilations(encoder=(1, 2, 4), decoder=(1, 2, 1, 3))
STEPS = 2  # of Euler's method; more take longer, and the judges hear no gain
TEMPERATURE = 0.5  # the factor on the starting noise
BLUR = 0.3  # how smooth the features are taken to be: 0 as analysed, 1 as the smoothest it heard
NEAR_FRAMES = 40  # a frame's levels count from the loudest band within so many frames
DEEPEST = 10.0  # nepers under that band, about 87 dB; the network hears nothing lower
GAIN_UNIT, LARGEST_GAIN = 0.5, 2.5  # nepers: that of a network's output, and the bound either way
NEIGHBOURS = 4  # bands on each side, against which a harmonic stands out
POWER_FRAMES = 5  # the deviation of the window over which the power is kept
NOISE_FRAMES = 256  # that share a seed
# Frames. No sample further away reaches an output, so a sound can be filtered a block at a time.
REACH = DILATIONS.reach(STEPS) + NEAR_FRAMES + 4 * POWER_FRAMES + 2 * OVERLAP
_MARKS = np.searchsorted(CENTRES_HZ, (5000, 7000, 9000, 14000, 18000))  # tell the bandwidth


def post_filtered(blocks: Iterable[Array], rate: int, seed: int) -> Iterator[Array]:
    """Filter a sound that comes in (samples,) blocks, and yield blocks of the same lengths.

    The result does not depend on where the blocks are cut.
    """
    position = STACKED * hop_at(rate)
    margin, held, start = REACH * hop_at(rate), np.zeros(0, np.float32), 0
    waiting: list[slice] = []  # of the whole sound; `held` is the part from `start` on

    def next_block() -> Array:
        nonlocal held, start
        span = waiting.pop(0)
        made = _filtered(held[: span.stop + margin - start], rate, seed, start // hop_at(rate))
        block = made[span.start - start : span.stop - start]
        needed = max(span.stop - margin, 0) // position * position
        held, start = held[needed - start :], needed
        return block

    for given in blocks:
        waiting.append(slice(start + len(held), start + len(held) + len(given)))
        held = np.concatenate([held, given])
        while waiting and waiting[0].stop + margin <= start + len(held):
            yield next_block()
    while waiting:
        yield next_block()


def relative_levels(levels: Array) -> Array:
    """Count (T, BANDS) levels from the loudest one nearby, so that no gain changes them."""
    tops = sliding_window_view(np.pad(levels.max(axis=1), NEAR_FRAMES, "edge"), 2 * NEAR_FRAMES + 1)
    return np.maximum(levels - tops.max(axis=1, keepdims=True), -DEEPEST)


def conditions_of(relative: Array, present: Array, blur: Array | float) -> Array:
    """Make the network's (T / STACKED, inputs) from `relative_levels` and `band_presence`.

    They are each band's level over its neighbours', every third band's mean with its neighbours,
    the bandwidth and the blur.
    """
    envelope = relative @ _neighbourhoods(int(present.sum()))
    steady = np.tile(np.r_[present[_MARKS], 1], (len(relative), 1))
    columns = (
        1.5 * (relative - envelope) * present,
        ((envelope / DEEPEST * 6 + 3) * present)[:, 1::3],
        np.broadcast_to(4 * blur - 1, len(relative)),
        steady,
    )
    return stacked(np.column_stack(columns).astype(np.float32))


@functools.cache
def read_post_filter(path: Path = voices.POST_FILTER) -> Network:
    """Read a post-filter, by default the bundled one."""
    return Network(read_network(path, "post-filter")[0], DILATIONS)


def _filtered(samples: Array, rate: int, seed: int, first_frame: int) -> Array:
    padding = -len(samples) % (STACKED * hop_at(rate)) + hop_at(rate)  # for whole positions
    frames, present = short_time_spectra(np.pad(samples, (0, padding)), rate), band_presence(rate)
    levels = band_levels(frames, rate)
    conditions = conditions_of(relative_levels(levels), present, BLUR)
    noise = stacked(TEMPERATURE * _noise(seed, first_frame, len(frames)))
    points = read_post_filter().flow(conditions, noise, np.tile(present, STACKED), STEPS)
    gains = (GAIN_UNIT * points.reshape(-1, BANDS)).clip(-LARGEST_GAIN, LARGEST_GAIN)
    return with_band_gains(frames, gains + _power_kept(levels, gains, rate), rate)


def _power_kept(levels: Array, gains: Array, rate: int) -> Array:
    """Find the (T, 1) nepers that give each syllable back the power that the voice set."""
    powers = (
        np.exp(2 * some.astype(float)) @ band_widths(rate) for some in (levels, levels + gains)
    )
    before, after = (smoothed(power, POWER_FRAMES) for power in powers)
    return (np.log(before / after)[:, None] / 2).astype(np.float32)


def _noise(seed: int, first: int, count: int) -> Array:
    """Draw (count, BANDS) values, which for any frame depend only on the seed and its number."""
    runs = range(first // NOISE_FRAMES, (first + count) // NOISE_FRAMES + 1)
    randoms = (np.random.default_rng([seed, run]) for run in runs)
    drawn = [random.standard_normal((NOISE_FRAMES, BANDS), np.float32) for random in randoms]
    return np.concatenate(drawn)[first % NOISE_FRAMES :][:count]


@functools.cache
def _neighbourhoods(bands: int) -> Array:
    """Make the (BANDS, BANDS) matrix that averages each band's neighbours among the first ones."""
    distances = np.abs(np.subtract.outer(np.arange(BANDS), np.arange(BANDS)))
    weights = np.maximum(NEIGHBOURS + 1 - distances, 0) * (np.arange(BANDS) < bands)[:, None]
    return (weights / np.maximum(weights.sum(axis=0), 1)).astype(np.float32)
