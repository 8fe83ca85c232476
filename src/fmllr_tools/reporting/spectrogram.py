"""The sound and the spectrogram of an utterance, for pages and plots."""

import logging

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp.features import Features, recorded_scale
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import fft_size, power_spectrum
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.synthesis.mastering.limiter import limited_samples

log = logging.getLogger(__name__)

WINDOW_SECONDS = 0.008  # short, so that formants and the edges of phones show rather than harmonics
HIGHEST_HERTZ = 8000  # the top of a picture; the formants lie below it
COLUMNS = 1600  # a picture's width in pixels, whatever the length of the sound
DEPTH_DB = 70  # a picture turns black this far below its loudest point
# A recording whose length is off by this much has changed since it was analysed.
SAME_LENGTH_SECONDS = 0.1


def recording(utterance: Utterance) -> tuple[Array, bool]:
    """Return an utterance's samples, and whether they were vocoded from its features.

    They are vocoded if the audio file is gone or has changed.
    """
    rate = utterance.analysis.sample_rate
    if utterance.audio:
        try:
            samples = read_audio(utterance.audio, rate, utterance.span)
            if abs(len(samples) / rate - utterance.seconds) < SAME_LENGTH_SECONDS:
                return samples, False
        except FmllrError:
            pass
        log.warning(
            "%s: gone or changed since it was analysed, so its features are vocoded.",
            utterance.audio,
        )
    features = utterance.features()
    return playable(features, utterance.analysis, recorded_scale(features)), True


def playable(features: Features, analysis: Analysis, full_scale: float) -> Array:
    """Vocode features to be heard beside a recording: at their own level, and without clipping."""
    return limited_samples(vocode(features, analysis, full_scale=full_scale), analysis.sample_rate)


def spectrogram(samples: Array, sample_rate: int) -> tuple[Array, float]:
    """Compute a (COLUMNS, bins) spectrogram in dB, and the frequency of its top bin in Hz.

    The columns are spread evenly from the first sample to the last.
    """
    length = round(WINDOW_SECONDS * sample_rate)
    size = 2 * fft_size(length)
    emphasised = np.r_[0, samples[1:] - 0.9 * samples[:-1]].astype(np.float32)
    windows = sliding_window_view(np.pad(emphasised, length // 2 + 1), length)
    # A column is the mean of several windows, or it would flicker with the pulses of the voice.
    starts = np.linspace(0, len(samples), 4 * COLUMNS, endpoint=False).astype(int)
    frames = np.pad(
        windows[starts] * np.hanning(length).astype(np.float32), ((0, 0), (0, size - length))
    )
    bins = min(size // 2, HIGHEST_HERTZ * size // sample_rate)
    powers = power_spectrum(frames)[:, : bins + 1].reshape(COLUMNS, 4, -1).mean(axis=1)
    return 10 * np.log10(powers + 1e-12), bins * sample_rate / size
