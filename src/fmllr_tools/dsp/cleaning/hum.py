"""Finds the hum of the mains in a recording, as a waveform that can be subtracted from it."""

from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.spectra import spectrum

MAINS_HZ = (50, 60)
HIGHEST_HZ = 1500  # of the harmonics that are sought
DRIFTS_HZ = np.linspace(-0.3, 0.3, 61)  # of the mains and the recorder's clock together
STEADY_SECONDS = 6.0  # over which the mains keep their phase
WINDOW_SECONDS, SHIFT_SECONDS = 0.2, 0.05
BIN_HZ = 5  # that such a window resolves
BESIDE = (-4, -3, 3, 4)  # the bins around a harmonic, which hold the voice but not the hum
FEWEST_WINDOWS = 8
# A harmonic's power over its error's, of which chance gives about 3. A hum needs one harmonic with
# the first, and then has all those with the second.
SURE_EVIDENCE, LEAST_EVIDENCE = 60.0, 10.0
# A hum never stops, so it is hardly stronger than the quietest fifth of its bin. A held note is.
MOST_OVER_QUIET = 2.0


class Hum(NamedTuple):
    """The hum of a recording. Without any, its frequency is 0 and its samples are zeros."""

    mains_hz: int
    samples: Array


def find_hum(samples: Array, rate: int) -> Hum:
    """Fit Σ_k Re(a_k exp(2πi k f t)) to each few seconds of the (samples,) sound.

    With z_k(t) the short-time spectrum at harmonic k, a_k = Σ_t w z_k exp(−2πi k f t) / Σ_t w. The
    weight w is the inverse power of the voice at and beside the harmonic, so pauses count most.
    The frequency f is the one near 50 or 60 Hz that explains most. Only sure harmonics are kept.
    """
    pieces = np.array_split(samples, max(round(len(samples) / rate / STEADY_SECONDS), 1))
    found = [_steady_hum(piece, rate) for piece in pieces]
    strongest = max(found, key=lambda hum: float(np.square(hum.samples).sum()))
    return Hum(strongest.mains_hz, np.concatenate([hum.samples for hum in found]))


def _steady_hum(samples: Array, rate: int) -> Hum:
    size, shift = round(WINDOW_SECONDS * rate), round(SHIFT_SECONDS * rate)
    hum = np.zeros(len(samples), np.float32)
    if len(samples) < size + FEWEST_WINDOWS * shift:
        return Hum(0, hum)
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[::shift]
    spectra = spectrum(frames * window)[:, : HIGHEST_HZ // BIN_HZ + 8] * (2 / window.sum())
    starts = np.arange(len(spectra)) * shift / rate
    fits = {mains: _fit(spectra, starts, mains) for mains in MAINS_HZ}
    mains = max(fits, key=lambda hertz: fits[hertz][0])
    _, hertz, amplitudes = fits[mains]
    times = np.arange(len(samples)) / rate
    for k in np.flatnonzero(amplitudes):
        phases = 2 * np.pi * (k + 1) * hertz * times + np.angle(amplitudes[k])
        hum += np.abs(amplitudes[k]) * np.cos(phases)
    return Hum(mains if amplitudes.any() else 0, hum)


def _fit(spectra: Array, starts: Array, mains: int) -> tuple[float, float, Array]:
    """Return the evidence for a hum near `mains`, its frequency, and its (K,) amplitudes.

    spectra: (T, bins) of the windows that begin at the (T,) times `starts`, in seconds.
    """
    numbers = np.arange(1, HIGHEST_HZ // mains + 1)
    bins = numbers * mains // BIN_HZ
    heard = spectra[:, bins] * np.exp(-2j * np.pi * mains * np.outer(starts, numbers))
    beside = np.mean(np.abs(spectra[:, np.add.outer(bins, BESIDE)]) ** 2, axis=2, dtype=float)
    # Four bins may all be weak by chance, so no window counts for more than the quiet ones do.
    beside += np.percentile(beside, 25, axis=0) + 1e-20
    quiet = np.percentile(np.abs(heard), 20, axis=0)
    weights = 1 / (beside + np.maximum(np.abs(heard) - quiet, 0) ** 2)
    turns = np.exp(-2j * np.pi * np.outer(DRIFTS_HZ, starts + WINDOW_SECONDS / 2))
    by_harmonic = np.cumprod(np.broadcast_to(turns, (len(numbers), *turns.shape)), axis=0)
    amplitudes = np.einsum("kft,tk->fk", by_harmonic, weights * heard) / weights.sum(axis=0)
    evidence = np.abs(amplitudes) ** 2 * weights.sum(axis=0)
    is_steady = np.abs(amplitudes) < MOST_OVER_QUIET * quiet
    evidence *= is_steady & (evidence > LEAST_EVIDENCE)
    evidence *= evidence.max(axis=1, keepdims=True) > SURE_EVIDENCE
    best = int(evidence.sum(axis=1).argmax())
    return evidence[best].sum(), mains + DRIFTS_HZ[best], amplitudes[best] * (evidence[best] > 0)
