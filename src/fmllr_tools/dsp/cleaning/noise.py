"""Lowers the steady noise of a recording, such as a fan's or an amplifier's hiss."""

import numpy as np
from scipy.ndimage import uniform_filter, uniform_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.spectra import spectrum

SHIFT_SECONDS, OVERLAP = 0.008, 4  # a window is so many shifts long
QUIET_SHARE = 0.08  # of the frames, which are taken for pauses
CLEAN_DB = 30.0  # of the sound over the noise; a cleaner recording is left as it is
LEAST_SNR_DB = 6.0  # with less, the quietest frames may be the voice itself
# The quiet frames of a steady noise lie within so many dB of each other. Soft speech varies more.
STEADY_DB = 3.0
LEAST_GAIN = 0.2  # 14 dB; taking more away would also take soft consonants
SMOOTHING = (3, 3)  # frames and bins over which the power is averaged, against chance peaks


def without_steady_noise(samples: Array, rate: int) -> Array:
    """Scale each bin of the short-time spectrum X by G = √max(1 − 1.5 N / |X|², LEAST_GAIN²).

    N is the bin's mean power in the quietest frames. samples: (samples,) floats.
    """
    shift = round(SHIFT_SECONDS * rate)
    size = OVERLAP * shift
    count = len(samples) // shift
    if count < 8 * OVERLAP:
        return samples
    padded = np.pad(samples, size, mode="reflect")
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    spectra = spectrum(np.lib.stride_tricks.sliding_window_view(padded, size)[::shift] * window)
    powers = spectra.real**2 + spectra.imag**2
    totals = uniform_filter1d(powers.sum(axis=1), OVERLAP)
    noise = uniform_filter1d(powers[totals <= np.quantile(totals, QUIET_SHARE)].mean(axis=0), 3)
    snr_db = 10 * np.log10((totals.mean() + 1e-30) / (max(noise.sum(), 0) + 1e-30))
    quietest, quiet = np.quantile(totals, [QUIET_SHARE / 4, 1.5 * QUIET_SHARE])
    if not LEAST_SNR_DB < snr_db < CLEAN_DB or quiet > quietest * 10 ** (STEADY_DB / 10):
        return samples
    shares = 1.5 * noise / np.maximum(uniform_filter(powers, SMOOTHING), 1e-30)
    gains = np.sqrt(np.clip(1 - shares, LEAST_GAIN**2, 1))
    frames = (np.fft.irfft(spectra * gains, size) * window).reshape(len(spectra), OVERLAP, shift)
    total = np.zeros((len(spectra) + OVERLAP, shift), np.float32)
    for k in range(OVERLAP):
        total[k : k + len(spectra)] += frames[:, k]
    return total.ravel()[size : size + len(samples)] / np.float32(np.sum(window**2) / shift)
