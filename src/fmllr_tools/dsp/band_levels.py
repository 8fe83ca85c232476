"""The levels of a sound in narrow bands, and a filter that changes them from frame to frame.

Frames and bands are the same in seconds and hertz at every sample rate. The bundled post-filter
was trained on them, so none of it can change without that.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra

HOP_SECONDS = 0.01
OVERLAP = 4  # hops in a window, which is then long enough to part a low voice's harmonics
# The bands' centres: evenly spaced under 1 kHz, by equal ratios up to 8 kHz, and wide above.
CENTRES_HZ = np.r_[
    np.linspace(0, 1000, 30, endpoint=False),
    np.geomspace(1000, 7600, 50),
    np.geomspace(8400, 21000, 8),
]
BANDS = len(CENTRES_HZ)
SILENCE = 1e-20  # the power that stands in for none


def hop_at(rate: int) -> int:
    """Return the samples from one frame to the next."""
    return round(HOP_SECONDS * rate)


def band_presence(rate: int) -> Array:
    """Return a (BANDS,) mask: 1 for the bands that this sample rate holds, and otherwise 0."""
    return (rate / 2 > CENTRES_HZ).astype(np.float32)


def band_widths(rate: int) -> Array:
    """Return the (BANDS,) widths in bins, by which the bands' powers add up to a frame's."""
    return _triangles(rate).sum(axis=1)


def short_time_spectra(samples: Array, rate: int) -> Array:
    """Compute (T, bins) spectra under a Hann window. Frame t is centred on sample (t − 1) × hop.

    There are enough frames for every sample to lie in OVERLAP of them.
    """
    hop = hop_at(rate)
    lead = (OVERLAP - 1) * hop
    padded = np.pad(samples.astype(np.float32), (lead, lead + -len(samples) % hop))
    frames = sliding_window_view(padded, OVERLAP * hop)[::hop]
    return np.fft.rfft(frames * _window(hop), norm="forward")


def band_levels(frames: Array, rate: int) -> Array:
    """Compute (T, BANDS) log amplitudes, in nepers, from `short_time_spectra`.

    A band's power is the mean under a triangle that reaches to its neighbours' centres.
    """
    triangles = _triangles(rate)
    means = triangles / np.maximum(triangles.sum(axis=1, keepdims=True), 1e-9)
    return np.log((frames.real**2 + frames.imag**2) @ means.T + np.float32(SILENCE)) / 2


def with_band_gains(frames: Array, gains: Array, rate: int) -> Array:
    """Turn `short_time_spectra` back into samples, after gains of (T, BANDS) nepers.

    With no gain the samples come back as they were, followed by zeros up to a whole hop.
    """
    hop, triangles = hop_at(rate), _triangles(rate)
    window = _window(hop) * np.float32(OVERLAP * hop * hop / (_window(hop) ** 2).sum())
    hops = np.zeros((len(frames) + OVERLAP - 1, hop), np.float32)
    for batch in spectra.batch_slices(len(frames), OVERLAP * hop):
        sound = np.fft.irfft(frames[batch] * np.exp(gains[batch] @ triangles)) * window
        for k in range(OVERLAP):
            hops[batch.start + k : batch.stop + k] += sound[:, k * hop : (k + 1) * hop]
    return hops[OVERLAP - 1 : 1 - OVERLAP].ravel()


@functools.lru_cache(maxsize=8)
def _window(hop: int) -> Array:
    return np.hanning(OVERLAP * hop + 1)[:-1].astype(np.float32)


@functools.lru_cache(maxsize=8)
def _triangles(rate: int) -> Array:
    """Make (BANDS, bins) weights, which add up to 1 in each bin. An absent band has none."""
    hertz = np.fft.rfftfreq(OVERLAP * hop_at(rate), 1 / rate)
    centres = CENTRES_HZ[band_presence(rate) > 0]
    triangles = np.zeros((BANDS, len(hertz)), np.float32)
    for band, heights in enumerate(np.eye(len(centres))):
        triangles[band] = np.interp(hertz, centres, heights)
    return triangles
