"""Estimates a recording's noise, hum, reverberation, clipping and bandwidth from its sound."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.cleaning.extent import sound_extent
from fmllr_tools.dsp.cleaning.hum import STEADY_SECONDS, find_hum
from fmllr_tools.dsp.spectra import power_spectrum
from fmllr_tools.formats.audio import Span, read_recording

WINDOW, SHIFT = 0.024, 0.008  # seconds; short enough to follow the decay after a syllable
BAND_HZ = 250.0  # the width of a band: six FFT bins, averaged to steady its level
# The percentiles of a band's level over time that stand for its peaks and for its noise floor.
LOUD_PERCENTILE, QUIET_PERCENTILE = 99, 4
SPEECH_BAND = (250.0, 5000.0)  # Hz; noise and decay are measured where speech is strong
FAINTEST_DB = -58.0  # a band further below the loudest band counts as empty
LEAST_DYNAMICS_DB = 16.0  # from quiet to loud; steady noise alone varies less
DECAY_FRAMES = 10  # a fall in level is measured over 80 ms, which fits into a short pause
DECAY_SHARE = 0.5  # of the way from loud to quiet; a larger fall may have been stopped by noise
NEAR_PEAK = 0.985  # share of the peak; finds clipping even if the file was made quieter since
SAMPLED_RECORDINGS = 12  # enough for a median, without decoding a whole corpus
WANTED_SHARE = 0.75  # of an analysis's band that the sound should reach,
WANTED_HZ = 12000.0  # but no more than this, as a voice has little energy above it


@dataclass(frozen=True)
class SoundQuality:
    """The measures of one recording."""

    snr_db: float  # the mean power of the sound over that of the steady noise
    decay_seconds: float  # for 60 dB at the fastest decay found, which estimates reverberation
    clipped_percent: float  # of the samples
    bandwidth_hz: float
    hum_db: float  # the power of the mains' hum over that of the sound
    mains_hz: int  # 0 without hum
    is_silent: bool


def sound_quality(audio: Path, span: Span | None = None) -> SoundQuality:
    """Measure a recording, or a span of it, at the file's own sample rate."""
    recording = read_recording(audio, span=span)
    samples = recording.samples
    levels, hertz = _band_levels(samples, recording.file_rate)
    speech = (hertz > SPEECH_BAND[0]) & (hertz < SPEECH_BAND[1])
    at_peak = (samples > NEAR_PEAK * samples.max()) | (samples < NEAR_PEAK * samples.min())
    start = samples[: round(STEADY_SECONDS * recording.file_rate)]
    hum = find_hum(start, recording.file_rate)
    return SoundQuality(
        _snr_db(levels[:, speech]),
        _decay_seconds(levels[:, speech]),
        100 * max(int((at_peak[1:] & at_peak[:-1]).sum()) / len(samples), recording.clipped_share),
        _bandwidth_hz(levels, hertz),
        float(10 * np.log10(hum.samples.var() / (start.var() + 1e-20) + 1e-20)),
        hum.mains_hz,
        sound_extent(samples, recording.file_rate) is None,
    )


def bandwidth_of(recordings: Sequence[tuple[Path, Span | None]]) -> float:
    """Return the median bandwidth, in Hz, of an evenly spread sample of the recordings."""
    count, found = min(len(recordings), SAMPLED_RECORDINGS), []
    for audio, span in (recordings[k * len(recordings) // count] for k in range(count)):
        recording = read_recording(audio, span=span)
        found.append(_bandwidth_hz(*_band_levels(recording.samples, recording.file_rate)))
    return float(np.median(found))


def fills(bandwidth_hz: float, sample_rate: int) -> bool:
    """Whether sound of this bandwidth leaves no large part of an analysis empty."""
    return bandwidth_hz >= min(WANTED_SHARE * sample_rate / 2, WANTED_HZ)


def _band_levels(samples: Array, rate: int) -> tuple[Array, Array]:
    """Return the (T, bands) levels in dB and the bands' (bands,) centres in Hz.

    Frames of digital silence are left out.
    """
    size, bins = round(WINDOW * rate), round(BAND_HZ * WINDOW)
    padded = np.pad(samples, (0, max(size - len(samples), 0)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[:: round(SHIFT * rate)]
    window, bands = np.blackman(size).astype(np.float32), (size // 2) // bins
    powers = np.concatenate(
        [
            power_spectrum(block * window)[:, : bands * bins]
            .reshape(len(block), bands, bins)
            .mean(axis=2)
            for block in np.array_split(frames, len(frames) // 512 + 1)
        ]
    )
    totals = powers.sum(axis=1)
    powers = uniform_filter1d(powers[totals >= 1e-11 * totals.max()].astype(float), 3, axis=0)
    hertz = (np.arange(bands) + 0.5) * bins * rate / size
    return 10 * np.log10(np.maximum(powers, 1e-20)), hertz


def _bandwidth_hz(levels: Array, hertz: Array) -> float:
    """Return the top of the highest band that is neither faint nor steady."""
    loud, quiet = np.percentile(levels, [LOUD_PERCENTILE, QUIET_PERCENTILE], axis=0)
    in_use = (loud > loud.max() + FAINTEST_DB) & (loud > quiet + LEAST_DYNAMICS_DB)
    return float(hertz[in_use].max(initial=0)) + BAND_HZ / 2


def _snr_db(levels: Array) -> float:
    """Estimate the signal-to-noise ratio from (T, bands) levels.

    The noise is taken from each band's quiet level, which lies about 4 dB under the noise's mean.
    """
    totals = (10 ** (levels / 10)).sum(axis=1)
    noise = (10 ** ((np.percentile(levels, QUIET_PERCENTILE, axis=0) + 4) / 10)).sum()
    return float(10 * np.log10(totals[totals >= totals.max() / 1000].mean() / noise))


def _decay_seconds(levels: Array) -> float:
    """Estimate the time that sound takes to decay by 60 dB, or return 0 if it cannot be told.

    No sound decays faster than the room allows, so the estimate uses the largest falls in level
    over DECAY_FRAMES, in groups of four bands.
    """
    bands = levels[:, : levels.shape[1] // 4 * 4].reshape(len(levels), -1, 4).mean(axis=2)
    falls = bands[:-DECAY_FRAMES] - bands[DECAY_FRAMES:]
    if not falls.size:
        return 0.0
    fastest = np.median(np.sort(falls, axis=0)[-DECAY_FRAMES:].mean(axis=0))
    depth = np.median(
        np.subtract(*np.percentile(bands, [LOUD_PERCENTILE, QUIET_PERCENTILE], axis=0))
    )
    is_reliable = depth > LEAST_DYNAMICS_DB and fastest < DECAY_SHARE * depth
    return float(60 * DECAY_FRAMES * SHIFT / max(fastest, 1.0)) if is_reliable else 0.0
