"""Interpolation between voices that share their trees."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.vector import Controls, merge_ranges
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.global_statistics import pitch_as
from fmllr_tools.model.voice import Model, Stream

log = logging.getLogger(__name__)


def mix(voices: Mapping[str, tuple[Model, float]]) -> Model:
    """μ = Σ w_k μ_k, and likewise the variances and voiced weights, as in hts_engine.

    voices: by a name for messages, with weights that are scaled to sum to 1. A negative one
    extrapolates the means alone. The mix has the narrowest of their analyses.
    """
    (first_name, (first, _)), *_ = voices.items()
    weights = np.array([weight for _, weight in voices.values()])
    if not (np.isfinite(weights).all() and weights.sum() > 1e-3 * np.abs(weights).sum()):
        raise FmllrError("the weights must add up to more than 0. Give some like 0.3 and 0.7.")
    for name, (voice, _) in voices.items():
        if voice.tying.questions != first.tying.questions or not _have_one_forest(voice, first):
            raise FmllrError(
                f"{name}: has other trees than {first_name}. Mix voices adapted from one base."
            )
        if voice.front_end.language != first.front_end.language:
            raise FmllrError(f"{name}: has another language than {first_name}. Leave one out.")
    narrowest = min(
        (voice.analysis for voice, _ in voices.values()),
        key=lambda analysis: (analysis.sample_rate, analysis.coefficients),
    )
    has_bands = all("bap" in voice.streams for voice, _ in voices.values())
    analysis = narrowest if has_bands else replace(narrowest, aperiodicity=False)
    models = [at_analysis(voice, analysis) for voice, _ in voices.values()]
    streams = {
        name: _mixed([model.streams[name] for model in models], weights / weights.sum())
        for name in models[0].streams
    }
    credits = tuple(c for k, m in enumerate(models) for c in m.credits if _is_new(c, models[:k]))
    mixed = replace(models[0], streams=streams, credits=credits)
    lost = {name for model in models for name in model.variables} - {*mixed.variables, *BUILT_INS}
    if lost:
        log.warning(
            "the voices do not share %s, which stay at their defaults.", listing(sorted(lost))
        )
    return mixed


def _is_new(credit: object, earlier: Sequence[Model]) -> bool:
    return not any(credit in model.credits for model in earlier)


def _have_one_forest(one: Model, other: Model) -> bool:
    ours, theirs = one.tying.forests, other.tying.forests
    return all(np.array_equal(ours[n].nodes, theirs[n].nodes) for n in ours.keys() & theirs.keys())


def _mixed(streams: Sequence[Stream], weights: Array) -> Stream:
    """It sings if any of them does. Controls are kept if all have the same."""
    sings = any(stream.note_relative for stream in streams)
    streams = [pitch_as(stream, sings) for stream in streams]
    if not _have_one_basis(streams):
        streams = [stream.averaged() for stream in streams]
    if not _have_one_basis(streams):
        streams = [stream.plain() for stream in streams]
    shares, first = weights.clip(0) / weights.clip(0).sum(), streams[0]

    def mean(name: str, by: Array) -> Array | None:
        arrays = [getattr(stream, name) for stream in streams]
        found = [weight * a for weight, a in zip(by, arrays, strict=True) if a is not None]
        return sum(found) if found else None  # type: ignore[return-value]

    ranges = first.controls.ranges
    for stream in streams[1:]:
        ranges = merge_ranges(ranges, stream.controls.ranges)
    arrays = {name: mean(name, weights) for name in ("means", "average_offsets")}
    arrays |= {name: mean(name, shares) for name in ("variances", "voiced")}
    return Stream(
        **arrays,  # type: ignore[arg-type]
        controls=Controls(first.controls.terms, ranges),
        note_relative=sings,
        global_statistics=_mixed_entries([s.global_statistics for s in streams], shares),
        is_refined=any(stream.is_refined for stream in streams),
    )


def _have_one_basis(streams: Sequence[Stream]) -> bool:
    return all(stream.controls.terms == streams[0].controls.terms for stream in streams)


def _mixed_entries(entries: Sequence[Mapping[str, Array]], shares: Array) -> dict[str, Array]:
    """Each average is weighed among the voices that have it, whatever their amounts of data."""
    mixed = {}
    for name in sorted(set().union(*entries)):
        pairs = zip(entries, shares, strict=True)
        found = [(e[name], share) for e, share in pairs if share and name in e and e[name][0] > 0]
        if found:
            values, weights = map(np.array, zip(*found, strict=True))
            averages = np.average(values / values[:, :1], axis=0, weights=weights)
            mixed[name] = np.average(values[:, 0], weights=weights) * averages
    return mixed
