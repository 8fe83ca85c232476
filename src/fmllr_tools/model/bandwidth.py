"""Converts a voice to another analysis: another bandwidth, warping or number of mel-cepstra."""

import math
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.speaker import SpeakerStatistics, Spread
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.voice import Model

# Floor on converted variances, as a share of the smallest old variance. Without it, coefficients
# that the voice lacks would get no variance.
LEAST_SHARE = 0.25
# Share of the old band that holds real sound. Above it lies only the slope of the anti-aliasing
# filter.
SOUND_SHARE = 0.9
# The analysis settings in which a voice and its data may differ.
CONVERTIBLE = ("sample_rate", "coefficients", "alpha", "bands")


def at_analysis(model: Model, analysis: Analysis | None) -> Model:
    """Convert the voice to another analysis of the same frame shift.

    Above its old band the spectrum is flat, until the voice is adapted.
    """
    if analysis is None:
        return model
    if "bap" not in model.streams:
        analysis = replace(analysis, aperiodicity=False)
    old = model.analysis
    if not differ(old, analysis):
        return model
    model = with_spectrum_converted(model, analysis)
    streams, tying = dict(model.streams), model.tying
    if analysis.bands:
        nearest = np.minimum(np.arange(analysis.bands), old.bands - 1)
        streams["bap"] = _converted_stream(streams["bap"], np.eye(old.bands)[:, nearest])
    elif streams.pop("bap", None):
        tying = replace(tying, forests={name: tying.forests[name] for name in streams})
    return replace(model, tying=tying, streams=streams)


def differ(first: Analysis, second: Analysis) -> bool:
    """Whether the features of one analysis need converting to fit the other."""
    return any(getattr(first, name) != getattr(second, name) for name in CONVERTIBLE)


def in_common_band(model: Model, data: Data) -> tuple[Model, Data]:
    """Convert a voice and data to the narrower of their analyses, ready for alignment."""
    data = model.check_data(data, CONVERTIBLE)
    ours, theirs = model.analysis, data.analysis
    if (theirs.sample_rate, theirs.coefficients) < (ours.sample_rate, ours.coefficients):
        return at_analysis(model, theirs), data
    wanted = replace(
        theirs, sample_rate=ours.sample_rate, coefficients=ours.coefficients, alpha=ours.alpha
    )
    return model, data.narrowed(wanted)


def with_spectrum_converted(model: Model, new: Analysis) -> Model:
    """Convert all that the voice knows of the spectrum, by `cepstrum_conversion`."""
    old = model.analysis
    if not math.isclose(old.shift_ms, new.shift_ms):
        raise FmllrError(
            f"cannot be converted to a shift of {new.shift_ms:g} ms. "
            f"In --config, set shift_ms = {old.shift_ms:.12g}."
        )
    is_wider = new.sample_rate > old.sample_rate
    edge = SOUND_SHARE * old.sample_rate / 2 if is_wider else math.inf
    matrix, gain = cepstrum_conversion(old, new, edge)
    stream, eigenvoices = _converted_stream(model.streams["mgc"], matrix), model.eigenvoices
    stream.means[:, 0, : len(gain)] += gain
    if eigenvoices:
        eigenvoices = eigenvoices._replace(
            matrices=_convert_each_window(eigenvoices.matrices, matrix)
        )
    return replace(
        model.with_streams({"mgc": stream}),
        analysis=new,
        speaker=model.speaker.each(lambda own: _converted_statistics(own, matrix)),
        eigenvoices=eigenvoices,
        exemplars=(),
        variance_trees={name: tree for name, tree in model.variance_trees.items() if name != "mgc"},
    )


def _converted_stream(stream: Stream, matrix: Array) -> Stream:
    """Convert a stream of features x to one of x M, for an (old, new) matrix M."""
    variances = [
        _converted_variances(part, matrix) for part in np.split(stream.variances, WINDOWS, -1)
    ]
    offsets, effects, fixed = stream.average_offsets, stream.variance_effects, stream.fixed_effects
    shares = matrix**2 / np.maximum(
        (matrix**2).sum(axis=0), 1e-12
    )  # of each old dimension in a new
    return replace(
        stream,
        means=_convert_each_window(stream.means, matrix),
        variances=np.concatenate(variances, -1),
        average_offsets=None if offsets is None else _convert_each_window(offsets, matrix),
        variance_effects=None if effects is None else _convert_each_window(effects, shares),
        fixed_effects=None if fixed is None else _convert_each_window(fixed, matrix),
    )


def _convert_each_window(values: Array, matrix: Array) -> Array:
    """Multiply the statics, the deltas and the delta-deltas by the same matrix."""
    return np.concatenate([part @ matrix for part in np.split(values, WINDOWS, -1)], -1)


def _converted_statistics(speaker: SpeakerStatistics, matrix: Array) -> SpeakerStatistics:
    """Convert the statistics of mel-cepstra c to those of c M. Their power stays as it is."""

    def mapped(spread: Spread | None) -> Spread | None:
        return spread and replace(spread, scatter=matrix.T @ spread.scatter @ matrix)

    variance, breaths = speaker.global_variance, speaker.breaths
    return replace(
        speaker,
        global_variance=variance
        and replace(variance, total=_converted_variances(variance.total, matrix)),
        voiced_spread=mapped(speaker.voiced_spread),
        unvoiced_spread=mapped(speaker.unvoiced_spread),
        breaths=breaths and replace(breaths, mgc_total=breaths.mgc_total @ matrix),
    )


def _converted_variances(variances: Array, matrix: Array) -> Array:
    """Compute σ²_new = σ²_old M², as if the dimensions were uncorrelated."""
    return np.maximum(variances @ matrix**2, LEAST_SHARE * variances.min(axis=-1, keepdims=True))
