"""Mel-cepstra of the spectral envelope, by WORLD's CheapTrick or by mel-cepstral analysis."""

import functools
import importlib
import inspect
import sys
from contextlib import suppress
from types import ModuleType

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError

# 9 dB below the rounding noise of 16 bits: digital silence is finite and no far outlier.
POWER_FLOOR = 1e-11

_PERIODS = 3  # length of the window in pitch periods, as in CheapTrick
_UNVOICED_F0 = 500.0  # Hz; the pitch that CheapTrick assumes in unvoiced frames
_RECOVERY = -0.15  # CheapTrick's q1, which restores the contrast that smoothing removes
# Floors on the power spectrum, as shares of its peak. They are tried in turn, since Newton's method
# can fail on a pure tone.
_MCEP_FLOORS = (1e-12, 1e-6, 1e-3)


def world_envelope(samples: Array, f0: Array, analysis: Analysis) -> Array:
    """Estimate the envelope by CheapTrick (Morise, Speech Communication 67, 2015), in batches.

    The power under a Hann window of three periods is averaged over 2 F0 / 3. Its cepstrum is then
    liftered by sinc(F0 τ) (1 − 4 q₁ sin²(π F0 τ)) and warped.
    samples: (samples,) float32. f0: (T,) Hz, 0 where unvoiced. Returns (T, coefficients) in nepers.
    """
    rate = analysis.sample_rate
    size = spectra.fft_size(
        max(_PERIODS * rate / min(analysis.f0_min, 71) + 2, 8 * analysis.coefficients)
    )
    bins = size // 2 + 1
    periods = rate / np.where(f0 > 0, f0, _UNVOICED_F0).astype(np.float64)
    centres = np.arange(len(f0)) * analysis.hop
    basis = _warping(analysis.coefficients, analysis.alpha, size)
    quefrencies = np.arange(len(basis), dtype=np.float32).clip(1e-6)
    mgc = np.empty((len(f0), analysis.coefficients), np.float32)
    for batch in spectra.batch_slices(len(f0), bins):
        period = periods[batch]
        frames = spectra.windowed(samples, centres[batch], _PERIODS * period, "hann", size)
        power = spectra.power_spectrum(frames)
        spectra.fold_below_f0(power, size / period)
        power = spectra.smoothed(power, 2 / 3 * size / period)
        log_power = np.log(np.abs(power) + POWER_FLOOR)
        cepstrum = np.fft.irfft(log_power.astype(np.complex64))[:, : len(basis)]
        angle = (np.pi / period).astype(np.float32)[:, None] * quefrencies
        sine = np.sin(angle)
        smoothing, recovery = sine / angle, 1 - 4 * _RECOVERY * sine**2
        mgc[batch] = (cepstrum * smoothing * recovery) @ basis
    return mgc


def mcep_envelope(samples: Array, analysis: Analysis) -> Array:
    """Estimate the envelope by mel-cepstral analysis, as SPTK's `frame | window | mcep` does.

    It minimises ∫ (exp R − R − 1) dω, where R = log(periodogram) − log |H(ω)|².
    samples: (samples,) float32. Returns (T, coefficients) in nepers.
    """
    length = analysis.window_samples
    size = spectra.fft_size(max(length, 8 * analysis.coefficients))
    a, b, c = spectra.WINDOWS[analysis.window]
    angle = np.linspace(-np.pi, np.pi, length)
    window = a + b * np.cos(angle) + c * np.cos(2 * angle)
    window /= np.linalg.norm(window)
    starts = np.rint(np.arange(analysis.frame_count(len(samples))) * analysis.hop).astype(int)
    frames = np.lib.stride_tricks.sliding_window_view(
        np.pad(samples, (length // 2, length)), length
    )
    mgc = np.empty((len(starts), analysis.coefficients), np.float32)
    for batch in spectra.batch_slices(len(starts), size):
        power = spectra.power_spectrum(
            np.pad(frames[starts[batch]] * window, ((0, 0), (0, size - length)))
        )
        mgc[batch] = [_mcep(row, analysis) for row in power]
    return mgc


@functools.cache
def import_pysptk() -> ModuleType:
    """Import pysptk, with an empty module standing in for pkg_resources.

    pysptk needs pkg_resources only to find its example file, and setuptools either warns about that
    module or no longer has it.
    """
    stand_in = ModuleType("pkg_resources")
    sys.modules.setdefault("pkg_resources", stand_in)
    try:
        return importlib.import_module("pysptk")
    finally:
        if sys.modules["pkg_resources"] is stand_in:
            del sys.modules["pkg_resources"]


def _mcep(power: Array, analysis: Analysis) -> Array:
    # Skip pysptk's decorators, which only convert types and take a third of the time.
    mcep = inspect.unwrap(import_pysptk().mcep)
    for floor in _MCEP_FLOORS:
        with suppress(RuntimeError):
            floored = power + max(POWER_FLOOR, floor * power.max())
            return mcep(floored, analysis.coefficients - 1, analysis.alpha, itype=4, min_det=0.0)
    raise FmllrError(
        "mel-cepstral analysis does not converge. "
        'Lower alpha or coefficients, or set envelope = "world".'
    )


@functools.lru_cache(maxsize=4)
def _warping(coefficients: int, alpha: float, size: int) -> Array:
    """Make the (quefrencies, coefficients) matrix from a log power's cepstrum to mel-cepstra."""
    basis = np.fft.rfft(mel_cepstrum_basis(coefficients, alpha, size // 2 + 1), size, axis=0).real
    basis[[0, -1]] /= 2
    # High quefrencies do not reach the low mel-cepstra, so they need no liftering.
    used = np.flatnonzero(np.abs(basis).max(axis=1) > 1e-8)[-1] + 1
    return basis[:used].astype(np.float32)
