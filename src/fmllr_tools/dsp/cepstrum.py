"""Conversion between mel-cepstra and spectra.

Both directions are linear in the log spectrum, so each is one matrix.
"""

import functools

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.dsp.settings import Analysis

DB_PER_NEPER = 20 / np.log(10)
POWER_STEP_HZ = 80  # between the points at which power is summed: about a formant's width


def log_spectrum(mgc: Array, analysis: Analysis, bins: int = 513) -> Array:
    """Compute the spectral envelope in dB from mel-cepstra.

    20 log₁₀ |H(ω)| = (20 / ln 10) Σ_m c(m) cos(m β(ω)), where β is the warped frequency.

    mgc: (T, coefficients), in nepers.
    Returns (T, bins) in dB, at frequencies evenly spaced from 0 to half the sample rate.
    """
    return DB_PER_NEPER * (mgc @ response_basis(mgc.shape[-1], analysis.alpha, bins).real)


def power_db(mgc: Array, analysis: Analysis) -> Array:
    """Compute the (T,) power 10 log₁₀ mean_ω |H(ω)|² of (T, coefficients) mel-cepstra, in dB."""
    bins = analysis.sample_rate // (2 * POWER_STEP_HZ) + 1
    cosines = 2 * response_basis(mgc.shape[1], analysis.alpha, bins).real.astype(np.float32)

    def of_rows(rows: slice) -> Array:
        logs = mgc[rows].astype(np.float32, copy=False) @ cosines
        tops = logs.max(axis=1, keepdims=True)
        return DB_PER_NEPER / 2 * (tops[:, 0] + np.log(np.exp(logs - tops).mean(axis=1)))

    return by_blocks(of_rows, len(mgc))


def with_power_of(
    mgc: Array, other: Array, analysis: Analysis, gains_db: Array | float = 0
) -> Array:
    """Set c0 of each of (T, coefficients) frames so that it has the other's power, plus a gain."""
    lacking = power_db(other, analysis) + gains_db - power_db(mgc, analysis)
    return np.c_[mgc[:, 0] + (lacking / DB_PER_NEPER).astype(mgc.dtype), mgc[:, 1:]]


def mean_power_db(decibels: Array, weights: Array | None = None) -> float:
    """Average powers that are given in dB, and return the result in dB."""
    return float(10 * np.log10(np.average(10 ** (decibels.astype(float) / 10), weights=weights)))


@functools.lru_cache(maxsize=16)
def response_basis(coefficients: int, alpha: float, bins: int) -> Array:
    """Make the (coefficients, bins) matrix of exp(−i m β(ω)), for ω from 0 to π.

    `exp(mgc @ basis)` is then the minimum-phase frequency response.
    """
    return np.exp(-1j * np.outer(np.arange(coefficients), _warped(alpha, bins)))


@functools.lru_cache(maxsize=16)
def mel_cepstrum_basis(coefficients: int, alpha: float, bins: int) -> Array:
    """Make the (bins, coefficients) matrix such that `log_amplitude @ basis` is the mel-cepstrum.

    c(m) = (2 / π) ∫ log |H(ω)| cos(m β(ω)) β′(ω) dω by the trapezoid rule, and half of that for
    c(0).
    """
    slope = (1 - alpha**2) / (1 - 2 * alpha * np.cos(np.linspace(0, np.pi, bins)) + alpha**2)
    basis = response_basis(coefficients, alpha, bins).real.T * slope[:, None] * 2 / (bins - 1)
    basis[[0, -1]] /= 2
    basis[:, 0] /= 2
    return basis


def _warped(alpha: float, bins: int) -> Array:
    """Compute the (bins,) warped frequencies in radians, which are the all-pass filter's phase.

    β(ω) = ω + 2 atan(α sin ω / (1 − α cos ω)).
    """
    omega = np.linspace(0, np.pi, bins)
    return omega + 2 * np.arctan2(alpha * np.sin(omega), 1 - alpha * np.cos(omega))
