"""The vocoder as a step of synthesis, and the stages that work on its samples."""

from collections.abc import Iterator

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.vocoders.waveform import vocoded_blocks
from fmllr_tools.synthesis.post_filter import post_filtered
from fmllr_tools.synthesis.request import Request

Samples = Iterator[Array]  # (samples,) float32 blocks, one for each of the vocoder's


def vocoded(features: Features, request: Request) -> Samples:
    """Turn features into samples at the level of the voice's recordings."""
    voice, vocoder = request.voice, request.options.vocoder
    return vocoded_blocks(features, voice.analysis, vocoder, full_scale=voice.full_scale)


def with_post_filter(samples: Samples, request: Request) -> Samples:
    """Give the vocoder's sound the fine levels of a recording."""
    return post_filtered(samples, request.voice.analysis.sample_rate, request.options.seed)


def at_voices_gain(samples: Samples, request: Request) -> Samples:
    """Apply the fixed gain that brings this voice to the standard level."""
    gain = np.float32(10 ** (request.voice.gain_db / 20))
    return (gain * block for block in samples)


def with_singers_delay(samples: Samples, request: Request) -> Samples:
    """Have this line's singer come in slightly late."""
    return request.singer.delayed(samples, request.voice.analysis.sample_rate)
