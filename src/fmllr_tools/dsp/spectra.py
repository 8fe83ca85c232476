"""Short-time spectra in batches, with the pitch-adaptive windows and smoothing of WORLD."""

import math
from collections.abc import Iterator

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.kernels import kernel, require_fit

# Windows as a + b cos(x) + c cos(2x), for x from -pi to pi.
WINDOWS = {"hann": (0.5, 0.5, 0.0), "hamming": (0.54, 0.46, 0.0), "blackman": (0.42, 0.5, 0.08)}

_LARGEST_SAMPLE = 2.0**16  # allows the scale of 16-bit integers, and squares cannot overflow
# Values in one batch. It stays in the processor's cache, and memory does not grow with the length.
_BATCH_VALUES = 2**16


def as_signal(samples: Array) -> Array:
    """Convert mono samples to what the kernels take: contiguous float32, and never empty.

    Samples that are NaN, or so large that their squares could overflow, are refused.
    """
    if samples.ndim != 1:
        raise ValueError(f"samples have shape {samples.shape}, expected one channel")
    if not len(samples):
        return np.zeros(1, np.float32)
    if not -_LARGEST_SAMPLE <= float(samples.min()) <= float(samples.max()) <= _LARGEST_SAMPLE:
        raise FmllrError(
            "the samples hold NaN, infinity or values far beyond full scale. Scale them to [-1, 1]."
        )
    return np.require(samples, np.float32, ["C", "W"])


def fft_size(samples: float) -> int:
    """Return the smallest power of two that holds this many samples."""
    return 1 << math.ceil(math.log2(samples))


def batch_slices(rows: int, width: int) -> Iterator[slice]:
    """Split `rows` rows of `width` values into batches that fit the processor's cache."""
    step = max(16, _BATCH_VALUES // width)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def spectrum(frames: Array) -> Array:
    """Compute the real FFT of (N, size) frames, as (N, size / 2 + 1) complex values."""
    # Without a scale factor NumPy sends float32 through a path seven times slower.
    result = np.fft.rfft(frames, norm="forward")
    result.view(frames.dtype)[:] *= frames.shape[-1]
    return result


def power_spectrum(frames: Array) -> Array:
    """Compute |FFT|² of (N, size) frames, as (N, size / 2 + 1)."""
    values = spectrum(frames)
    return values.real**2 + values.imag**2


def windowed(samples: Array, centres: Array, lengths: Array, window: str, size: int) -> Array:
    """Cut out windowed frames, each with its own length, and remove their DC.

    A frame is w (x − Σ w x / Σ w) / ‖w‖, so its window w has unit energy.

    samples: (samples,), whose ends are repeated. centres, lengths: (N,), in samples.
    Returns (N, size) float32, padded with zeros.
    """
    require_fit(
        "the samples, the windows and the frames",
        samples.ndim == 1 and len(samples) > 0 and centres.shape == lengths.shape,
        lengths.min() >= 2 and lengths.max() <= size - 2,
    )
    frames = np.zeros((len(centres), size), np.float32)
    _windowed(
        samples, np.floor(centres + 0.501).astype(np.int64), lengths, *WINDOWS[window], frames
    )
    return frames


def fold_below_f0(values: Array, f0_bins: Array) -> None:
    """Apply WORLD's DC correction in place: add P(F0 − f) to P(f) below F0.

    This fills the dip at 0 Hz, where there is no harmonic.

    values: (N, bins). f0_bins: (N,) each row's F0, in bins.
    """
    _check_widths(values, f0_bins)
    _fold(values, f0_bins)


def smoothed(values: Array, widths: Array) -> Array:
    """Smooth each spectrum P by a moving average, mirroring P at its ends.

    The average is (1 / w) ∫ P(f + u) du over |u| ≤ w / 2.

    values: (N, bins), as is the result. widths: (N,) each row's w, in bins and fractional.
    """
    _check_widths(values, widths)
    return _smoothed(values, widths)


def _check_widths(values: Array, widths: Array) -> None:
    require_fit(
        "the widths and the spectra",
        values.ndim == 2 and widths.shape == values.shape[:1],
        widths.min() > 0 and widths.max() < values.shape[-1] - 2,
    )


@kernel
def _windowed(
    samples: Array, centres: Array, lengths: Array, a: float, b: float, c: float, frames: Array
) -> None:
    window = np.empty(frames.shape[1], np.float32)
    for row in range(len(centres)):
        half = int(lengths[row] / 2 + 0.5)
        step = math.cos(2 * math.pi / lengths[row])
        cosine, previous = 1.0, step
        for i in range(half + 1):
            window[half + i] = window[half - i] = a + b * cosine + c * (2 * cosine * cosine - 1)
            cosine, previous = 2 * step * cosine - previous, cosine
        frame, start, count = frames[row], centres[row] - half, 2 * half + 1
        if start >= 0 and start + count <= len(samples):
            inside = samples[start : start + count]
            for i in range(count):
                frame[i] = inside[i]
        else:
            for i in range(count):
                frame[i] = samples[min(max(start + i, 0), len(samples) - 1)]
        total, weight, energy = 0.0, 0.0, 0.0
        for i in range(count):
            total += frame[i] * window[i]
            weight += window[i]
            energy += window[i] * window[i]
        mean, scale = np.float32(total / weight), np.float32(1 / math.sqrt(energy))
        for i in range(count):
            frame[i] = (frame[i] - mean) * window[i] * scale


@kernel
def _fold(values: Array, f0_bins: Array) -> None:
    mirrored = np.empty(values.shape[1])
    for row in range(len(values)):
        whole = int(f0_bins[row])
        part = f0_bins[row] - whole
        for i in range(whole + 1):
            mirrored[i] = (1 - part) * values[row, whole - i] + part * values[row, whole - i + 1]
        for i in range(whole + 1):
            values[row, i] += mirrored[i]


@kernel
def _smoothed(values: Array, widths: Array) -> Array:
    bins = values.shape[1]
    result = np.empty_like(values)
    totals = np.zeros(2 * bins + 4)
    for row in range(len(values)):
        source, target, width = values[row], result[row], widths[row]
        margin = int(width / 2) + 2
        total = 0.0
        for i in range(bins + 2 * margin):
            total += source[bins - 1 - abs(bins - 1 - abs(i - margin))]
            totals[i + 1] = total
        low, high = margin + 0.5 - width / 2, margin + 0.5 + width / 2
        below, above = totals[int(low) :], totals[int(high) :]
        low_part, high_part = low % 1, high % 1
        for i in range(bins):
            ends = high_part * (above[i + 1] - above[i]) - low_part * (below[i + 1] - below[i])
            target[i] = (above[i] - below[i] + ends) / width
    return result
