"""Implements WORLD's synthesis (Morise et al., 2016): a filtered pulse and noise per period."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fmllr_tools.arrays import Array, rows_at
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.analysis.aperiodicity import PERIODIC_DB
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import BAND_SPACING_HZ, Analysis
from fmllr_tools.kernels import kernel, require_fit

_LOWEST_F0 = 35.0  # Hz; a longer period would only enlarge every FFT
_UNVOICED_RATE = 250.0  # noise bursts per second in unvoiced sound, about one per frame
_RINGING_SECONDS = 0.03  # a vocal tract's impulse response has died away after this time
_LEAD_SECONDS = 0.002  # room before a pulse for the zero-phase filters that mix in the noise
# Samples on each side of a band-limited pulse. This fits within _LEAD_SECONDS at any sample rate.
_PULSE_REACH = 12


def add_periods(
    features: Features, analysis: Analysis, lengths: Sequence[int], *, filtered: bool
) -> Iterator[Array]:
    """Synthesize by overlap-add: each pitch period adds IFFT(H (a N + √(1 − a²) P)).

    H is the minimum-phase envelope, a the aperiodicity as an amplitude, and N and P the spectra of
    noise and of a pulse. Unless `filtered`, H = 1, which gives the mixed excitation at unit power.
    Yields consecutive blocks of float32 samples, of these lengths.
    """
    length = sum(lengths)
    require_fit(
        "the frames and the length",
        len(features.f0) > 0 and length > 0,
        np.isfinite(features.f0).all(),
    )
    rate, coefficients = analysis.sample_rate, features.mgc.shape[1]
    playable = np.clip(features.f0, _LOWEST_F0, rate / 4)
    pitches = np.where(features.f0 > 0, playable, 0).astype(np.float64)
    most = int(length * max(pitches.max(), _UNVOICED_RATE) / rate) + len(pitches) + 4
    times, voiced = np.zeros(most), np.zeros(most, np.bool_)
    count = _find_periods(
        times, voiced, pitches / rate, analysis.hop, _UNVOICED_RATE / rate, length
    )
    times, voiced = times[: count + 1], voiced[:count]
    starts, periods, lead = times.astype(np.int64), np.diff(times), round(_LEAD_SECONDS * rate)
    ringing = max(_RINGING_SECONDS * rate, 12 * coefficients) if filtered else 2 * lead
    size = _fast_size(lead + periods.max() + ringing)
    bins = size // 2 + 1
    # Features are read at a voiced period's pulse (its start), and at a noise burst's middle.
    positions = (times[:-1] + np.where(voiced, 0, periods / 2)) / analysis.hop
    basis = response_basis(coefficients, analysis.alpha, bins)
    to_log_gain, to_phase = basis.real.astype(np.float32), basis.imag.astype(np.float32)
    to_noise_gain, noise_offset = _noise_gain_basis(features.bap.shape[1], rate, bins)
    # The factor undoes the forward transform's scale.
    fade = size * np.minimum(1, np.linspace(8, 0, size), dtype=np.float32)
    random = np.random.default_rng(0)

    def responses(batch: slice) -> Array:
        noise = random.standard_normal(starts[batch.stop] - starts[batch.start], np.float32)
        sources = np.zeros((len(voiced[batch]) + voiced[batch].sum(), size), np.float32)
        _fill_sources(sources, times[batch.start : batch.stop + 1], voiced[batch], noise, lead)
        bap = rows_at(features.bap, positions[batch][voiced[batch]])
        shares = np.exp(bap @ to_noise_gain + noise_offset)
        sound = _mixed(np.fft.rfft(sources, norm="forward"), voiced[batch], shares)
        if filtered:
            mgc = rows_at(features.mgc, positions[batch])
            phase = mgc @ to_phase
            _multiply_polar(sound, np.exp(mgc @ to_log_gain), np.cos(phase), np.sin(phase))
        return np.fft.irfft(sound)

    # `samples` starts `lead` before the next block, and holds what earlier periods ring into it.
    samples, done, batches = np.zeros(0, np.float32), 0, spectra.batch_slices(len(voiced), size)
    batch = next(batches, None)
    for block in lengths:
        while batch and starts[batch.start] < done + block + lead:
            needed = starts[batch.stop] - done + size
            if needed > len(samples):
                samples = np.pad(samples, (0, max(needed, block + lead) - len(samples)))
            _overlap_add(samples, starts[batch] - done, responses(batch), fade)
            batch = next(batches, None)
        yield samples[lead : lead + block].copy()
        samples, done = samples[block:], done + block


def _fast_size(samples: float) -> int:
    return min(factor * spectra.fft_size(samples / factor) for factor in (1, 3, 5))


def _noise_gain_basis(bands: int, rate: int, bins: int) -> tuple[Array, Array]:
    """Find the basis and offset for which the noise's log gain is `bap @ basis + offset`.

    The log gain is piecewise linear: periodic at 0 Hz, the bands' values in between, and all noise
    at the Nyquist frequency.
    """
    knots = np.r_[np.arange(bands + 1) * BAND_SPACING_HZ, rate / 2]
    hats = np.array(
        [np.interp(np.linspace(0, rate / 2, bins), knots, row) for row in np.eye(bands + 2)]
    )
    hats = (hats / DB_PER_NEPER).astype(np.float32)
    return hats[1:-1], PERIODIC_DB * hats[0]


@kernel
def _fill_sources(rows: Array, times: Array, voiced: Array, noise: Array, lead: int) -> None:
    """Fill in a row of noise for each period, then a row with a pulse for each voiced one.

    Pulses are band-limited, so that periods need not be whole samples. Each pulse has its mean
    subtracted, so that there is no DC.
    """
    pulse_row = len(voiced)
    for i in range(len(voiced)):
        first, count = int(times[i]) - int(times[0]), int(times[i + 1]) - int(times[i])
        for n in range(count):
            rows[i, lead + n] = noise[first + n]
        if voiced[i]:
            height = math.sqrt(times[i + 1] - times[i])
            for n in range(count):
                rows[pulse_row, lead + n] = -1 / height
            for n in range(1 - _PULSE_REACH, 1 + _PULSE_REACH):
                angle = math.pi * (n - times[i] % 1)
                sinc = math.sin(angle) / angle if angle else 1.0
                rows[pulse_row, lead + n] += (
                    height * sinc * math.cos(angle / (2 * _PULSE_REACH)) ** 2
                )
            pulse_row += 1


@kernel
def _mixed(sources: Array, voiced: Array, shares: Array) -> Array:
    """Mix each voiced period's pulse into its noise, in place. `shares` are the noise's gains."""
    count, one = 0, np.float32(1)
    for i in range(len(voiced)):
        if voiced[i]:
            noise, pulse = sources[i], sources[len(voiced) + count]
            for k in range(len(noise)):
                share = min(one, shares[count, k])
                rest = np.sqrt(one - share * share)
                noise[k] = complex(
                    share * noise[k].real + rest * pulse[k].real,
                    share * noise[k].imag + rest * pulse[k].imag,
                )
            count += 1
    return sources[: len(voiced)]


@kernel
def _multiply_polar(values: Array, gain: Array, cosine: Array, sine: Array) -> None:
    for i in range(len(values)):
        for k in range(values.shape[1]):
            values[i, k] *= complex(gain[i, k] * cosine[i, k], gain[i, k] * sine[i, k])


@kernel
def _overlap_add(samples: Array, starts: Array, responses: Array, fade: Array) -> None:
    for i in range(len(starts)):
        target = samples[starts[i] :]
        for n in range(len(fade)):
            target[n] += responses[i, n] * fade[n]


@kernel
def _find_periods(
    times: Array, voiced: Array, cycles: Array, hop: float, unvoiced_cycles: float, length: int
) -> int:
    """Fill in the P + 1 edges of the pitch periods, in samples, and which are voiced. Return P.

    cycles: each frame's F0 in cycles a sample, 0 where unvoiced. Voicing starts with a pulse.
    """
    last = len(cycles) - 1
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
    return count
