"""A voice carried over to another analysis: another band, warping or number of mel-cepstra."""

import math
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.spread import mapped_spread
from fmllr_tools.model.voice import WINDOWS, Model, Stream

LEAST_SHARE = 0.25  # of the least variance; coefficients that the voice lacks would get none
SOUND_SHARE = 0.9  # of a band; the top of it holds only the slope of the anti-aliasing filter
CONVERTIBLE = ("sample_rate", "coefficients", "alpha", "bands")


def at_analysis(model: Model, analysis: Analysis | None) -> Model:
    """The voice under an analysis of the same shift. A band that it lacks is level, until it is
    adapted.
    """
    if analysis is None:
        return model
    if "bap" not in model.streams:
        analysis = replace(analysis, aperiodicity=False)
    old = model.analysis
    if not differ(old, analysis):
        return model
    streams, tying = dict(model.streams), model.tying
    streams["mgc"] = converted(streams["mgc"], old, analysis)
    if analysis.bands:
        nearest = np.minimum(np.arange(analysis.bands), old.bands - 1)
        streams["bap"] = _mapped(streams["bap"], np.eye(old.bands)[:, nearest])
    elif streams.pop("bap", None):
        tying = replace(tying, forests={name: tying.forests[name] for name in streams})
    return replace(model, analysis=analysis, tying=tying, streams=streams)


def differ(first: Analysis, second: Analysis) -> bool:
    """Whether features of one must be converted to be those of the other."""
    return any(getattr(first, name) != getattr(second, name) for name in CONVERTIBLE)


def in_common_band(model: Model, data: Data) -> tuple[Model, Data]:
    """The two under the narrower of their analyses, in which the voice can align the data."""
    data = model.check_data(data, CONVERTIBLE)
    ours, theirs = model.analysis, data.analysis
    if (theirs.sample_rate, theirs.coefficients) < (ours.sample_rate, ours.coefficients):
        return at_analysis(model, theirs), data
    wanted = replace(
        theirs, sample_rate=ours.sample_rate, coefficients=ours.coefficients, alpha=ours.alpha
    )
    return model, data.narrowed(wanted)


def converted(spectrum: Stream, old: Analysis, new: Analysis) -> Stream:
    """The spectrum stream under another analysis, by `cepstrum_conversion`."""
    if not math.isclose(old.shift_ms, new.shift_ms):
        raise FmllrError(
            f"cannot be converted to a shift of {new.shift_ms:g} ms. "
            f"In --config, set shift_ms = {old.shift_ms:.12g}."
        )
    is_wider = new.sample_rate > old.sample_rate
    edge = SOUND_SHARE * old.sample_rate / 2 if is_wider else math.inf
    matrix, gain = cepstrum_conversion(old, new, edge)
    stream = _mapped(spectrum, matrix)
    stream.means[:, 0, : len(gain)] += gain
    global_statistics = mapped_spread(spectrum.global_statistics, matrix)
    if (entry := global_statistics.get("global_variance")) is not None:
        global_statistics["global_variance"] = np.r_[entry[0], _variances(entry[1:], matrix)]
    if (entry := global_statistics.get("breath")) is not None:
        global_statistics["breath"] = np.r_[entry[0], entry[1:] @ matrix]
    return replace(stream, global_statistics=global_statistics, variance_tree=None)


def _mapped(stream: Stream, matrix: Array) -> Stream:
    """Of the features x M, for an (old, new) matrix M that acts on each window."""

    def each(values: Array) -> Array:
        return np.concatenate([part @ matrix for part in np.split(values, WINDOWS, -1)], -1)

    variances = [_variances(part, matrix) for part in np.split(stream.variances, WINDOWS, -1)]
    eigenvoices, offsets = stream.eigenvoices, stream.average_offsets
    return replace(
        stream,
        means=each(stream.means),
        variances=np.concatenate(variances, -1),
        average_offsets=None if offsets is None else each(offsets),
        eigenvoices=eigenvoices and eigenvoices._replace(matrices=each(eigenvoices.matrices)),
    )


def _variances(variances: Array, matrix: Array) -> Array:
    """σ²_new = σ²_old M², as if the dimensions were uncorrelated."""
    return np.maximum(variances @ matrix**2, LEAST_SHARE * variances.min(axis=-1, keepdims=True))
