"""Turns features into a waveform, block by block, with the WORLD or the MLSA vocoder."""

from collections.abc import Iterator

import numpy as np

from fmllr_tools.arrays import Array, blocks, by_blocks
from fmllr_tools.choices import check_options
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.cepstrum import response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.mlsa import mlsa_filter
from fmllr_tools.dsp.vocoders.pulses import add_periods
from fmllr_tools.errors import FmllrError
from fmllr_tools.kernels import require_fit

# The length of a block. A sentence fits in one, and a block takes only a few MB at any rate.
BLOCK_SECONDS = 30.0
# Bounds on the log amplitude, in nepers. Recordings stay well inside; an overfitted transform may
# not.
_LOUDEST, _QUIETEST, _WIDEST_RANGE = 5.0, -20.0, 24.0
_FADE_SECONDS = 0.005  # at each end, so that a sound starts and stops without a click
_WARM_UP_SECONDS = 0.25  # the MLSA filter's initial state has no effect after this time


def vocode(
    features: Features, analysis: Analysis, vocoder: str | None = None, *, full_scale: float = 1.0
) -> Array:
    """Return the whole waveform as one array. The arguments are those of `vocoded_blocks`."""
    made = vocoded_blocks(features, analysis, vocoder, full_scale=full_scale)
    return np.concatenate([np.zeros(0, np.float32), *made])


def block_frames(count: int, analysis: Analysis) -> list[slice]:
    """Return the frames of each block of `vocoded_blocks`. A very short last block is merged."""
    size = round(BLOCK_SECONDS / analysis.frame_shift)
    spans = [block.rows for block in blocks(count, size=size)]
    if len(spans) > 1 and count - spans[-1].start < size // 30:
        spans[-2:] = [slice(spans[-2].start, count)]
    return spans


def vocoded_blocks(
    features: Features, analysis: Analysis, vocoder: str | None = None, *, full_scale: float = 1.0
) -> Iterator[Array]:
    """Yield the waveform of T frames in blocks: round(T × analysis.hop) float32 samples in all.

    The level is the features' own, so peaks may pass ±1.
    vocoder: world or mlsa; by default, the one that suits the analysis's envelope.
    full_scale: the largest sample that the mel-cepstra stand for, as `Model.full_scale` gives it.
    """
    vocoder = vocoder or ("world" if analysis.envelope == "world" else "mlsa")
    check_options(vocoder=vocoder)
    require_fit("the aperiodicity and the analysis", features.bap.shape[1] in (0, analysis.bands))
    if not all(np.isfinite(values).all() for values in (features.mgc, features.f0, features.bap)):
        raise FmllrError(
            "the parameters to be vocoded hold NaN or infinity. Check the model and the controls."
        )
    spans, hop = block_frames(len(features.f0), analysis), analysis.hop
    if not spans:
        return
    lengths = [round(span.stop * hop) - round(span.start * hop) for span in spans]
    mgc = by_blocks(
        lambda rows: _limit_levels(features.mgc[rows], analysis, full_scale), spans[-1].stop
    )
    bounded = Features(mgc, features.f0, features.bap.clip(-120, 0).astype(np.float32))
    made = add_periods(bounded, analysis, lengths, filtered=vocoder == "world")
    if vocoder == "mlsa":
        made = _mlsa_filtered(made, spans, mgc, analysis)
    fade_length = min(round(_FADE_SECONDS * analysis.sample_rate), sum(lengths) // 2)
    fade = np.sin(np.linspace(0, np.pi / 2, fade_length)) ** 2
    for span, samples in zip(spans, made, strict=True):
        if span is spans[0]:
            samples[: len(fade)] *= fade
        if span is spans[-1]:
            samples[len(samples) - len(fade) :] *= fade[::-1]
        yield samples


def _mlsa_filtered(
    excitations: Iterator[Array], spans: list[slice], mgc: Array, analysis: Analysis
) -> Iterator[Array]:
    """Filter each block, first warming the filter up on the end of the previous block."""
    earlier = np.zeros(0, np.float32)
    for span, excitation in zip(spans, excitations, strict=True):
        first = max(span.start - round(_WARM_UP_SECONDS / analysis.frame_shift), 0)
        warm_up = round(span.start * analysis.hop) - round(first * analysis.hop)
        both = np.r_[earlier[len(earlier) - warm_up :], excitation]
        yield mlsa_filter(both, mgc[first : span.stop + 1], analysis)[warm_up:]
        earlier = excitation


def _limit_levels(mgc: Array, analysis: Analysis, full_scale: float) -> Array:
    """Limit each frame's spectral range and level, and divide its amplitude by `full_scale`."""
    result, tops = mgc.astype(np.float64), np.empty(len(mgc))
    basis = np.ascontiguousarray(response_basis(mgc.shape[1], analysis.alpha, 257).real[1:])
    for batch in spectra.batch_slices(len(mgc), 257):
        shape = result[batch, 1:] @ basis
        scale = _WIDEST_RANGE / np.maximum(_WIDEST_RANGE, np.ptp(shape, axis=1))
        result[batch, 1:] *= scale[:, None]
        tops[batch] = scale * shape.max(axis=1)
    result[:, 0] = np.clip(result[:, 0] - np.log(full_scale), _QUIETEST - tops, _LOUDEST - tops)
    return result.astype(np.float32)
