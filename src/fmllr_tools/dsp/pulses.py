"""WORLD's way of synthesis (Morise et al., 2016): a filtered pulse and a burst of noise for each pitch period."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.aperiodicity import PERIODIC_DB
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import BAND_SPACING_HZ, Analysis
from fmllr_tools.kernels import kernel

_LOWEST_F0 = 35.0
_UNVOICED_RATE = 250.0  # bursts a second
_RESPONSE_SECONDS = 0.042
_LEAD_SECONDS = 0.002  # room before a pulse for the zero-phase filters that share out pulse and noise
_PULSE_TAPS = np.arange(-11, 13)


def add_periods(features: Features, analysis: Analysis, length: int, *, filtered: bool) -> Array:
    """`length` samples of speech or, if not `filtered` by the envelope, of its mixed excitation, of unit power."""
    rate = analysis.sample_rate
    size = spectra.fft_size(max(_RESPONSE_SECONDS * rate, 16 * features.mgc.shape[1]))
    bins, lead = size // 2 + 1, round(_LEAD_SECONDS * rate)
    pitches = np.where(features.f0 > 0, np.clip(features.f0, _LOWEST_F0, rate / 4), 0).astype(np.float64)
    times, voiced = _period_starts(pitches / rate, analysis.hop, _UNVOICED_RATE / rate, length)
    starts = times.astype(np.int64)
    basis = response_basis(features.mgc.shape[1], analysis.alpha, bins)
    to_log_gain, to_phase = basis.real.astype(np.float32), basis.imag.astype(np.float32)
    to_noise_gain, noise_offset = _noise_gain_basis(features.bap.shape[1], rate, bins)
    fade = np.minimum(1, np.linspace(8, 0, size), dtype=np.float32)
    random = np.random.default_rng(0)
    samples = np.zeros(lead + length + size, np.float32)
    for batch in spectra.batch_slices(len(voiced), bins):
        edges = slice(batch.start, batch.stop + 1)
        # A pulse sounds at its start, a burst of noise all along.
        at = (times[batch] + np.where(voiced[batch], 0, np.diff(times[edges]) / 2)) / analysis.hop
        within = np.arange(size - lead) < np.diff(starts[edges])[:, None]
        noise = np.zeros((len(at), size), np.float32)
        noise[:, lead:][within] = random.standard_normal(np.count_nonzero(within), np.float32)
        sound = spectra.spectrum(noise)
        if (rows := np.flatnonzero(voiced[batch])).size:
            pulses = _pulses(times[batch][rows], np.diff(times[edges])[rows], within[rows], lead)
            share = np.exp(np.minimum(0, _between(features.bap, at[rows]) @ to_noise_gain + noise_offset))
            sound[rows] = share * sound[rows] + np.sqrt(np.maximum(0, 1 - share**2)) * spectra.spectrum(pulses)
        if filtered:
            mgc = _between(features.mgc, at)
            sound *= _polar(np.exp(mgc @ to_log_gain), mgc @ to_phase)
        for start, response in zip(starts[batch].tolist(), np.fft.irfft(sound) * fade, strict=True):
            samples[start : start + size] += response
    return samples[lead : lead + length]


def _pulses(times: Array, periods: Array, within: Array, lead: int) -> Array:
    """Band-limited pulses, so that periods need not be whole samples; less their mean, so that there is no DC."""
    heights = np.sqrt(periods).astype(np.float32)[:, None]
    pulses = np.zeros((len(times), lead + within.shape[1]), np.float32)
    np.multiply(within, -1 / heights, out=pulses[:, lead:])
    offsets = _PULSE_TAPS - times[:, None] % 1
    window = np.cos(np.pi * offsets / len(_PULSE_TAPS)) ** 2
    pulses[:, lead + _PULSE_TAPS] += heights * np.sinc(offsets) * window
    return pulses


def _noise_gain_basis(bands: int, rate: int, bins: int) -> tuple[Array, Array]:
    """The noise's log gain is `bap @ basis + offset`: a line from periodic at 0 Hz through the bands to all noise."""
    knots = np.r_[np.arange(bands + 1) * BAND_SPACING_HZ, rate / 2]
    hats = np.array([np.interp(np.linspace(0, rate / 2, bins), knots, row) for row in np.eye(bands + 2)])
    hats = (hats / DB_PER_NEPER).astype(np.float32)
    return hats[1:-1], PERIODIC_DB * hats[0]


def _between(frames: Array, at: Array) -> Array:
    before = np.minimum(at.astype(np.int64), len(frames) - 1)
    part = (at - before).astype(np.float32)[:, None]
    return (1 - part) * frames[before] + part * frames[np.minimum(before + 1, len(frames) - 1)]


def _polar(gain: Array, phase: Array) -> Array:
    """Ten times as fast as NumPy's complex exponential."""
    result = np.empty(gain.shape, np.complex64)
    np.multiply(gain, np.cos(phase), out=result.real)
    np.multiply(gain, np.sin(phase), out=result.imag)
    return result


@kernel
def _period_starts(cycles: Array, hop: float, unvoiced_cycles: float, length: int) -> tuple[Array, Array]:
    """Times in samples of P periods and of the last one's end, (P + 1,); and which are voiced, (P,).

    `cycles` is each frame's F0 in cycles a sample, 0 where unvoiced. Voicing starts with a pulse at once.
    """
    last = len(cycles) - 1
    most = int(length * max(cycles.max(), unvoiced_cycles)) + len(cycles) + 4
    times, voiced = np.zeros(most), np.zeros(most, np.bool_)
    voiced[0] = cycles[0] > 0
    count, phase, n = 0, 0.0, 0
    while times[count] < length:
        at = (n + 0.5) / hop
        before, after, nearest = (
            cycles[min(int(at), last)],
            cycles[min(int(at) + 1, last)],
            cycles[min(int(at + 0.5), last)],
        )
        if nearest > 0 and not voiced[count]:
            if n > times[count]:
                count += 1
            times[count], voiced[count], phase = n, True, 0.0
        if before > 0 and after > 0:
            step = before + (after - before) * (at - int(at))
        else:
            step = nearest if nearest > 0 else unvoiced_cycles
        phase += step
        n += 1
        if phase >= 1 and times[count] < length:
            phase -= 1
            count += 1
            times[count], voiced[count] = n - phase / step, nearest > 0
    return times[: count + 1], voiced[:count]
