"""Evens out the loudness of sung notes.

A note's power depends on where its harmonics fall among the formants. A real singer compensates for
this, but a model's mean spectrum does not.
"""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, smoothed
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, log_spectrum, mel_cepstrum_basis
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import batch_slices
from fmllr_tools.singing.pitch import nucleus_spans

# Frequency bins from 0 Hz to the Nyquist frequency, on which the harmonics' levels are read.
BINS = 513
# The number of harmonics counted in a frame's power. Higher harmonics add almost none.
HARMONICS = 24
# The most dB that a note may lie from the loudness trend, so that no note sticks out.
UNEVEN_DB = 3.5
# The standard deviation of the Gaussian window that gives the trend. Slower changes of loudness are
# left to the controls.
TREND_SECONDS = 1.5
EASING_SECONDS = 0.01  # smooths the frames' gains, and still follows a vibrato


def with_even_loudness(given: Trajectories, timeline: Timeline, analysis: Analysis) -> Trajectories:
    """Give each voiced frame the power of its envelope, and bring each note near its neighbours.

    A note's distance d from the loudness trend, in dB, becomes UNEVEN_DB × tanh(d / UNEVEN_DB).
    """
    voiced, mgc, f0 = np.flatnonzero(given.voiced), given.mgc.copy(), given.f0
    if not len(voiced):
        return given
    envelope, harmonics = np.zeros((2, len(mgc)))
    for some in (voiced[batch] for batch in batch_slices(len(voiced), BINS)):
        f0_bins = f0[some, None] * (BINS - 1) / (analysis.sample_rate / 2)
        decibels = log_spectrum(mgc[some], analysis, BINS)
        envelope[some] = _envelope_db(decibels, f0_bins)
        mgc[some] -= _below_pitch(decibels, f0_bins, analysis)
        harmonics[some] = _harmonics_db(log_spectrum(mgc[some], analysis, BINS), f0_bins)
    gains = smoothed(envelope - harmonics, EASING_SECONDS / timeline.frame_shift)
    mgc[voiced, 0] += gains[voiced] / DB_PER_NEPER
    mgc[:, 0] += _note_gains(envelope, given.voiced, timeline) / DB_PER_NEPER
    return replace(given, mgc=mgc)


def _below_pitch(decibels: Array, f0_bins: Array, analysis: Analysis) -> Array:
    """Return the (T, coefficients) part of the envelope below F0 that exceeds the level at F0.

    A formant below F0 is silent while the note is steady, but thumps when anything changes.
    """
    excess = np.maximum(decibels - _at(decibels, f0_bins), 0) * (np.arange(BINS) < f0_bins)
    return excess @ mel_cepstrum_basis(analysis.coefficients, analysis.alpha, BINS) / DB_PER_NEPER


def _envelope_db(decibels: Array, f0_bins: Array) -> Array:
    """Compute the (T,) mean of |H|² over frequency, up to the last harmonic that is counted."""
    counted = np.arange(BINS) <= (HARMONICS + 0.5) * f0_bins
    return _power_db(decibels, counted / (BINS - 1))


def _harmonics_db(decibels: Array, f0_bins: Array) -> Array:
    """Compute the (T,) power of pulses at F0: Σ_k |H(k F0)|² F0 / (the Nyquist frequency)."""
    places = f0_bins * np.arange(1, HARMONICS + 1)
    return _power_db(_at(decibels, places), (places < BINS - 1) * f0_bins / (BINS - 1))


def _power_db(decibels: Array, weights: Array) -> Array:
    power = np.exp(decibels * (2 / DB_PER_NEPER))
    return 10 * np.log10(np.maximum((power * weights).sum(axis=1), 1e-30))


def _at(spectra: Array, places: Array) -> Array:
    """Read (T, BINS) spectra at (T, n) fractional bins."""
    before = np.minimum(places.astype(np.int64), BINS - 2)
    lower, upper = (np.take_along_axis(spectra, before + side, axis=1) for side in (0, 1))
    return lower + (upper - lower) * np.minimum(places - before, 1)


def _note_gains(power_db: Array, voiced: Array, timeline: Timeline) -> Array:
    """Find (T,) gains in dB: steady over each vowel's middle half, with straight lines between."""
    quarters = [(a + (b - a) // 4, b - (b - a) // 4) for a, b in nucleus_spans(timeline)]
    spans = np.array([span for span in quarters if voiced[slice(*span)].any()])
    if not len(spans):
        return np.zeros(len(voiced))
    levels = np.array([np.median(power_db[a:b][voiced[a:b]]) for a, b in spans])
    seconds = spans.mean(axis=1) * timeline.frame_shift
    nearness = (np.exp(-0.5 * ((seconds - now) / TREND_SECONDS) ** 2) for now in seconds)
    distances = levels - [np.average(levels, weights=weights) for weights in nearness]
    gains = UNEVEN_DB * np.tanh(distances / UNEVEN_DB) - distances
    return np.interp(np.arange(len(voiced)), (spans - (0, 1)).ravel(), np.repeat(gains, 2))
