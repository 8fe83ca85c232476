"""Finds where the sound of a take begins and ends, and how loud it is."""

import numpy as np
import soxr
from scipy.ndimage import maximum_filter1d, median_filter

from fmllr_tools.arrays import Array

RATE = 16000  # Hz; holds the fricatives, but not the hiss above them
SHIFT = 0.01  # seconds between levels
PEAK_LEVELS = 9  # a peak lasts at least half of so many levels, which a click does not
# In dB below the peak. Under the first lies digital silence, and over the second, sound.
DIGITAL_DB, FAINTEST_DB = 75.0, 40.0
ABOVE_FLOOR_DB = 8.0  # steady noise never rises so far
ACTIVE_DB = 25.0  # below the peak; what is louder counts towards the level
# A take holds nothing if its peak is under the first, in dB of full scale, or if it is under the
# second and never rises above its floor.
MUTED_DB, QUIET_DB = -85.0, -40.0
MARGIN_SECONDS = 0.2  # of silence that is kept at each end, as a soft sound may lie in it
# A sound that is briefer than the first, and farther from any other than the second, is a click.
CLICK_SECONDS, APART_SECONDS = 0.12, 0.5


def sound_extent(samples: Array, rate: int) -> tuple[float, float] | None:
    """Return the start and end of the sound in seconds, with margins. None if there is no sound."""
    samples = soxr.resample(np.pad(samples, (0, 8)), rate, RATE)
    # Emphasised, so that hum and rumble count for little and fricatives for much.
    levels = _levels(np.r_[0, samples[1:] - 0.9 * samples[:-1]], RATE)
    peak, plain = _peak(levels), _levels(samples, RATE)
    recorded = np.flatnonzero(levels > peak - DIGITAL_DB)
    floor = np.percentile(levels[recorded], 5)
    rise = max(peak - floor, _peak(plain) - np.percentile(plain[recorded], 5))
    if _peak(plain) < (MUTED_DB if rise > ABOVE_FLOOR_DB else QUIET_DB):
        return None
    least = min(max(peak - FAINTEST_DB, floor + ABOVE_FLOOR_DB), (floor + peak) / 2)
    first, last = _without_clicks(levels >= least)
    margin = round(MARGIN_SECONDS / SHIFT)
    start, end = max(first - margin, recorded[0]), min(last + margin, recorded[-1]) + 1
    return round(int(start) * SHIFT, 3), round(int(end) * SHIFT, 3)


def active_level_db(samples: Array, rate: int) -> float:
    """Return the mean power of the sound outside its pauses, in dB of full scale."""
    levels = _levels(samples, rate)
    return float(10 * np.log10(np.mean(10 ** (levels[levels > _peak(levels) - ACTIVE_DB] / 10))))


def _levels(samples: Array, rate: int) -> Array:
    """Return the (T,) power of every SHIFT seconds, in dB."""
    starts = np.rint(np.arange(0, max(len(samples), 1), SHIFT * rate)).astype(int)
    squares = np.r_[samples.astype(float) ** 2, 0]
    return 10 * np.log10(np.add.reduceat(squares, starts) / (SHIFT * rate) + 1e-20)


def _peak(levels: Array) -> float:
    return float(median_filter(levels, PEAK_LEVELS).max())


def _without_clicks(is_sound: Array) -> tuple[int, int]:
    """Return the first and the last level of sound that is more than a click."""
    joined = maximum_filter1d(is_sound, round(APART_SECONDS / SHIFT))
    islands = np.cumsum(np.diff(joined, prepend=False))
    lengths = np.bincount(islands, is_sound) * SHIFT
    found = np.flatnonzero(is_sound & (lengths[islands] >= min(CLICK_SECONDS, lengths.max())))
    return int(found[0]), int(found[-1])
