"""Measures of sound that exaggeration makes worse, and that hear what the judges do not."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import welch

from fmllr_tools.arrays import Array

THIRDS_HZ = 1000 * 2 ** (np.arange(-10, 13) / 3)  # from 100 Hz to 16 kHz
HIGH_HZ = 8500
WINDOW_SECONDS = 0.085


def frechet_distance(first: Array, second: Array) -> float:
    """|μ₁ − μ₂|² + tr(Σ₁ + Σ₂ − 2 (Σ₁^½ Σ₂ Σ₁^½)^½), between Gaussians fitted to (T, D) rows."""
    ours, theirs = np.cov(first.T), np.cov(second.T)
    values, axes = np.linalg.eigh(ours)
    root = axes * np.sqrt(values.clip(0)) @ axes.T
    shared = np.sqrt(np.linalg.eigvalsh(root @ theirs @ root).clip(0)).sum()
    offset = first.mean(axis=0) - second.mean(axis=0)
    return float(offset @ offset + np.trace(ours) + np.trace(theirs) - 2 * shared)


def long_term_spectrum(sounds: Sequence[Array], rate: int) -> Array:
    """The share of the power in each third of an octave, in dB. Every sound counts equally."""
    size = round(WINDOW_SECONDS * rate)
    power = np.sum([welch(sound / sound.std(), rate, nperseg=size)[1] for sound in sounds], axis=0)
    octaves = np.log2(np.maximum(np.fft.rfftfreq(size, 1 / rate), 1) / THIRDS_HZ[:, None])
    return 10 * np.log10(np.maximum((np.abs(octaves) <= 1 / 6) @ power / power.sum(), 1e-12))


def spectral_errors(sounds: Sequence[Array], natural: Sequence[Array], rate: int) -> dict:
    """In dB: the worst third of an octave, and the root mean square of those above 8 kHz."""
    errors = long_term_spectrum(sounds, rate) - long_term_spectrum(natural, rate)
    worst = int(np.abs(errors).argmax())
    return {
        "worst_third_db": float(errors[worst]),
        "worst_third_hz": round(THIRDS_HZ[worst]),
        "high_band_db": float(np.sqrt(np.mean(errors[THIRDS_HZ > HIGH_HZ] ** 2))),
        "thirds_db": errors.round(1).tolist(),
    }
