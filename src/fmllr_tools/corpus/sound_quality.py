"""Blind measures of a recording: its noise, reverberation, clipping and real bandwidth."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio import Span, read_recording

WINDOW, SHIFT = 0.024, 0.008  # seconds
BAND_HZ = 250.0
LOUD, QUIET = 99, 4  # percentiles of a band's level over time
SPEECH_BAND = (250.0, 5000.0)  # Hz
FAINTEST_DB = -58.0  # under the loudest band, of one that still counts
LEAST_DYNAMICS_DB = 16.0  # from quiet to loud; steady noise alone varies less
DECAY_FRAMES = 10
DECAY_SHARE = 0.5  # of the way from loud to quiet; a larger fall may have been stopped by noise
NEAR_PEAK = 0.985
SAMPLED_RECORDINGS = 12
WANTED_SHARE, WANTED_HZ = 0.75, 12000.0  # of an analysis's band, and the most that any needs


@dataclass(frozen=True)
class SoundQuality:
    snr_db: float  # the mean power of the sound over that of the steady noise
    decay_seconds: float  # that the fastest decays would take for 60 dB; a room allows none faster
    clipped_percent: float  # of the samples
    bandwidth_hz: float


def sound_quality(audio: Path, span: Span | None = None) -> SoundQuality:
    recording = read_recording(audio, span=span)
    samples = recording.samples
    levels, hertz = _band_levels(samples, recording.file_rate)
    loud, quiet = np.percentile(levels, [LOUD, QUIET], axis=0)
    in_use = (loud > loud.max() + FAINTEST_DB) & (loud > quiet + LEAST_DYNAMICS_DB)
    speech = (hertz > SPEECH_BAND[0]) & (hertz < SPEECH_BAND[1])
    at_peak = (samples > NEAR_PEAK * samples.max()) | (samples < NEAR_PEAK * samples.min())
    return SoundQuality(
        _snr_db(levels[:, speech]),
        _decay_seconds(levels[:, speech]),
        100 * max(int((at_peak[1:] & at_peak[:-1]).sum()) / len(samples), recording.clipped_share),
        float(hertz[in_use].max(initial=0)) + BAND_HZ / 2,
    )


def bandwidth_of(recordings: Sequence[tuple[Path, Span | None]]) -> float:
    """Hz: the median over an even sample of the recordings."""
    count, found = min(len(recordings), SAMPLED_RECORDINGS), []
    for audio, span in (recordings[k * len(recordings) // count] for k in range(count)):
        found.append(sound_quality(audio, span).bandwidth_hz)
    return float(np.median(found))


def fills(bandwidth_hz: float, sample_rate: int) -> bool:
    """Whether sound of this bandwidth leaves no large part of an analysis empty."""
    return bandwidth_hz >= min(WANTED_SHARE * sample_rate / 2, WANTED_HZ)


def _band_levels(samples: Array, rate: int) -> tuple[Array, Array]:
    """(T, bands) in dB, without digital silence, and the bands' (bands,) centres in Hz."""
    size, bins = round(WINDOW * rate), round(BAND_HZ * WINDOW)
    padded = np.pad(samples, (0, max(size - len(samples), 0)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[:: round(SHIFT * rate)]
    window, bands = np.blackman(size).astype(np.float32), (size // 2) // bins
    powers = np.concatenate(
        [
            (np.abs(np.fft.rfft(block * window)[:, : bands * bins]) ** 2)
            .reshape(len(block), bands, bins)
            .mean(axis=2)
            for block in np.array_split(frames, len(frames) // 512 + 1)
        ]
    )
    totals = powers.sum(axis=1)
    powers = uniform_filter1d(powers[totals >= 1e-11 * totals.max()].astype(float), 3, axis=0)
    hertz = (np.arange(bands) + 0.5) * bins * rate / size
    return 10 * np.log10(np.maximum(powers, 1e-20)), hertz


def _snr_db(levels: Array) -> float:
    """The noise is each band's quiet level, which lies about 4 dB under its mean."""
    totals = (10 ** (levels / 10)).sum(axis=1)
    noise = (10 ** ((np.percentile(levels, QUIET, axis=0) + 4) / 10)).sum()
    return float(10 * np.log10(totals[totals >= totals.max() / 1000].mean() / noise))


def _decay_seconds(levels: Array) -> float:
    """From the largest falls of level over DECAY_FRAMES, in runs of four bands; 0 if unknown."""
    bands = levels[:, : levels.shape[1] // 4 * 4].reshape(len(levels), -1, 4).mean(axis=2)
    falls = bands[:-DECAY_FRAMES] - bands[DECAY_FRAMES:]
    if not falls.size:
        return 0.0
    fastest = np.median(np.sort(falls, axis=0)[-DECAY_FRAMES:].mean(axis=0))
    depth = np.median(np.subtract(*np.percentile(bands, [LOUD, QUIET], axis=0)))
    is_told = depth > LEAST_DYNAMICS_DB and fastest < DECAY_SHARE * depth
    return float(60 * DECAY_FRAMES * SHIFT / max(fastest, 1.0)) if is_told else 0.0
