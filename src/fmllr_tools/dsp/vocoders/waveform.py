"""Features to samples."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.choices import check_options
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.cepstrum import response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.mlsa import mlsa_filter
from fmllr_tools.dsp.vocoders.pulses import add_periods
from fmllr_tools.errors import FmllrError
from fmllr_tools.kernels import require_fit

PEAK = 0.98

# Bounds on the log amplitude, in nepers. Recordings stay well inside; an overfitted transform may
# not.
_LOUDEST, _QUIETEST, _WIDEST_RANGE = 5.0, -20.0, 24.0
_FADE_SECONDS = 0.005
_LIMITER_BLOCK_SECONDS = 0.002
_LIMITER_BLOCKS = 10  # the gain eases over about this many blocks, twice, on each side of a peak


def vocode(
    features: Features,
    analysis: Analysis,
    vocoder: str | None = None,
    *,
    full_scale: float = 1.0,
    evenly: bool = False,
) -> Array:
    """The waveform of T frames: round(T × analysis.hop) float32 samples within ±PEAK.

    vocoder: world or mlsa; by default, the one that suits the analysis's envelope.
    full_scale: the largest sample that the mel-cepstra stand for, as `Model.full_scale` gives it.
    evenly: what would clip turns the whole down, and not just its own moment.
    """
    vocoder = vocoder or ("world" if analysis.envelope == "world" else "mlsa")
    check_options(vocoder=vocoder)
    require_fit("the aperiodicity and the analysis", features.bap.shape[1] in (0, analysis.bands))
    if not all(np.isfinite(values).all() for values in (features.mgc, features.f0, features.bap)):
        raise FmllrError(
            "the parameters to be vocoded hold NaN or infinity. Check the model and the controls."
        )
    length = round(len(features.f0) * analysis.hop)
    if not length:
        return np.zeros(0, np.float32)
    mgc = _bounded(features.mgc, analysis, full_scale)
    bounded = Features(mgc, features.f0, features.bap.clip(-120, 0).astype(np.float32))
    samples = add_periods(bounded, analysis, length, filtered=vocoder == "world")
    if vocoder == "mlsa":
        samples = mlsa_filter(samples, bounded.mgc, analysis)
    _fade_edges(samples, analysis.sample_rate)
    if evenly:
        samples *= PEAK / max(float(np.abs(samples).max()), PEAK)
    _limit(samples, analysis.sample_rate)
    return samples


def _bounded(mgc: Array, analysis: Analysis, full_scale: float) -> Array:
    """Frames of an impossible range or level are brought within bounds; the others stay as they
    are.
    """
    result, tops = mgc.astype(np.float64), np.empty(len(mgc))
    basis = np.ascontiguousarray(response_basis(mgc.shape[1], analysis.alpha, 257).real[1:])
    for batch in spectra.batch_slices(len(mgc), 257):
        shape = result[batch, 1:] @ basis
        scale = _WIDEST_RANGE / np.maximum(_WIDEST_RANGE, np.ptp(shape, axis=1))
        result[batch, 1:] *= scale[:, None]
        tops[batch] = scale * shape.max(axis=1)
    result[:, 0] = np.clip(result[:, 0] - np.log(full_scale), _QUIETEST - tops, _LOUDEST - tops)
    return result.astype(np.float32)


def _fade_edges(samples: Array, rate: int) -> None:
    count = min(round(_FADE_SECONDS * rate), len(samples) // 2)
    fade = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    samples[:count] *= fade
    samples[len(samples) - count :] *= fade[::-1]


def _limit(samples: Array, rate: int) -> None:
    """Lower the gain smoothly around each peak that would clip, and nowhere else."""
    if max(samples.max(), -samples.min()) <= PEAK:
        return
    block = round(_LIMITER_BLOCK_SECONDS * rate)
    starts = np.arange(0, len(samples), block)
    peaks = np.maximum(np.maximum.reduceat(samples, starts), -np.minimum.reduceat(samples, starts))
    allowed = PEAK / np.maximum(PEAK, peaks.astype(np.float64))
    allowed = np.pad(allowed, 2 * _LIMITER_BLOCKS + 1, "edge")
    # An average of minima that each cover a block and its neighbours cannot exceed what that block
    # allows.
    lowest = np.lib.stride_tricks.sliding_window_view(allowed, 2 * _LIMITER_BLOCKS + 3).min(axis=1)
    easing = np.hanning(2 * _LIMITER_BLOCKS + 1)
    gains = np.convolve(lowest, easing / easing.sum(), "valid")
    centres = starts + block / 2
    for batch in spectra.batch_slices(len(samples), 1):
        near = slice(max(0, batch.start // block - 1), batch.stop // block + 2)
        samples[batch] *= np.interp(np.arange(batch.start, batch.stop), centres[near], gains[near])
