"""Band aperiodicity by WORLD's D4C (Morise, Speech Communication 84, 2016)."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.settings import BAND_SPACING_HZ, Analysis

PERIODIC_DB = -60.0  # the lowest aperiodicity, which stands for a purely periodic band

_PERIODS = 4  # length of the analysis window in pitch periods, as in D4C
_LOWEST_F0 = 47.0  # Hz; D4C's floor, which bounds the length of the window
_STEP_MS = 10  # between measurements; windows span four periods, so more would add little
_NUTTALL = (0.355768, -0.487396, 0.144232, -0.012604)  # cosine terms of the Nuttall window
_TINY = 1e-25  # keeps silence from dividing by zero


def band_aperiodicity(samples: Array, f0: Array, analysis: Analysis) -> Array:
    """Measure how noisy each frequency band is in each frame.

    The measure is 10 log₁₀ of the share of the band's group delay that lies outside its strongest
    sinusoid.

    samples: (samples,) float32. f0: (T,) Hz, 0 where unvoiced.
    Returns (T, bands) in dB, as WORLD's coded aperiodicity; 0 in unvoiced frames.
    """
    bap = np.zeros((len(f0), analysis.bands), np.float32)
    voiced = f0 > 0
    if not analysis.bands or not voiced.any():
        return bap
    padded = np.pad(voiced, 1)
    on_grid = np.arange(len(f0)) % max(1, int(_STEP_MS / analysis.shift_ms)) == 0
    measured = np.flatnonzero(voiced & (on_grid | ~padded[:-2] | ~padded[2:]))
    rate = analysis.sample_rate
    size = spectra.fft_size(_PERIODS * rate / _LOWEST_F0 + 2)
    pitches = np.maximum(f0[measured].astype(np.float64), _LOWEST_F0)
    values = np.empty((len(measured), analysis.bands))
    for batch in spectra.batch_slices(len(measured), size):
        delay = _group_delay(samples, measured[batch] * analysis.hop, rate / pitches[batch], size)
        values[batch] = _noise_share_db(delay, analysis)
    pitch_correction = (pitches[:, None] - 100) / 50  # dB, as in D4C
    values = np.clip(values + pitch_correction, PERIODIC_DB, 0)
    for band in range(analysis.bands):
        bap[voiced, band] = np.interp(np.flatnonzero(voiced), measured, values[:, band])
    return bap


def _group_delay(samples: Array, centres: Array, periods: Array, size: int) -> Array:
    """Compute D4C's group delay, as (N, bins).

    For a periodic signal it is a sinusoid along frequency, whose period is F0.
    """
    f0_bins, lengths = size / periods, _PERIODS * periods
    ramp = np.arange(1, size + 1, dtype=np.float32)
    centroid = np.zeros((len(centres), size // 2 + 1), np.float32)
    for offset in (-periods / 4, periods / 4):
        frames = spectra.windowed(samples, centres + offset, lengths, "blackman", size)
        frames = _unit_energy(frames)
        centroid += (spectra.spectrum(frames).conj() * spectra.spectrum(frames * ramp)).real
    spectra.fold_below_f0(centroid, f0_bins)
    power = spectra.power_spectrum(
        _unit_energy(spectra.windowed(samples, centres, lengths, "hann", size))
    )
    spectra.fold_below_f0(power, f0_bins)
    delay = spectra.smoothed(
        centroid / np.maximum(spectra.smoothed(power, f0_bins), 1e-12), f0_bins / 2
    )
    return delay - spectra.smoothed(delay, f0_bins)


def _unit_energy(frames: Array) -> Array:
    frames /= np.sqrt(np.vecdot(frames, frames) + _TINY)[:, None]
    return frames


def _noise_share_db(delay: Array, analysis: Analysis) -> Array:
    """Measure the share of each band's group delay outside its strongest sinusoid, in dB.

    delay: (N, bins). Returns (N, bands).
    """
    size = 2 * (delay.shape[1] - 1)
    spacing = BAND_SPACING_HZ * size / analysis.sample_rate
    length = 2 * int(spacing) + 1
    cosines = np.cos(np.outer(np.linspace(0, 2 * np.pi, length), range(4)))
    window = (cosines @ _NUTTALL).astype(np.float32)
    main_lobe = round(8 * size / length) + 1
    frames = np.zeros((len(delay), size), np.float32)
    shares = np.empty((len(delay), analysis.bands))
    for band in range(analysis.bands):
        start = int(spacing * (band + 1)) - length // 2
        frames[:, :length] = delay[:, start : start + length] * window
        power = np.sort(spectra.power_spectrum(_unit_energy(frames)))
        shares[:, band] = (power[:, :-main_lobe].sum(axis=1) + _TINY) / (power.sum(axis=1) + _TINY)
    return 10 * np.log10(shares)
