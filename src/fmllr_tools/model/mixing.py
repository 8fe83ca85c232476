"""Interpolation between voices that come from one base."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.vector import Controls, merge_ranges
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.portable import PortableTransform
from fmllr_tools.model.shared_states import have_one_base, on_trees_of
from fmllr_tools.model.speaker import SpeakerStatistics, mixed_statistics
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)


def mix(voices: Mapping[str, tuple[Model, float]]) -> Model:
    """Interpolate the voices by μ = Σ w_k μ_k, with variances and voicing mixed alike.

    voices: by a name for messages, with weights that are scaled to sum to 1. A negative one
    extrapolates the means alone. The mix has their narrowest analysis, and sings if any does.
    It speaks the first voice's language, with that voice's trees and front end.
    """
    (first_name, (first, _)), *_ = voices.items()
    weights = np.array([weight for _, weight in voices.values()])
    if not (np.isfinite(weights).all() and weights.sum() > 1e-3 * np.abs(weights).sum()):
        raise FmllrError("the weights must add up to more than 0. Give some like 0.3 and 0.7.")
    for name, (voice, _) in voices.items():
        if not have_one_base(voice.tying, first.tying):
            raise FmllrError(
                f"{name}: comes from another base voice than {first_name}, so their states do not "
                "correspond. Adapt both speakers from one base, and mix those voices."
            )
    narrowest = min(
        (voice.analysis for voice, _ in voices.values()),
        key=lambda analysis: (analysis.sample_rate, analysis.coefficients),
    )
    has_bands = all("bap" in voice.streams for voice, _ in voices.values())
    analysis = narrowest if has_bands else replace(narrowest, aperiodicity=False)
    sings = any(voice.is_singer for voice, _ in voices.values())
    models = [
        _comparable(at_analysis(voice, analysis), sings, first.full_scale)
        for voice, _ in voices.values()
    ]
    for k, name in enumerate(list(voices)[1:], 1):
        try:
            models[k] = on_trees_of(models[0], models[k])
        except FmllrError as error:
            raise FmllrError(f"{first_name} or {name}: {error}") from None
    if any(voice.front_end.language != first.front_end.language for voice, _ in voices.values()):
        log.info("The mix speaks the language of the first voice, %s.", first_name)
    shares = weights.clip(0) / weights.clip(0).sum()
    mixed = replace(
        models[0],
        streams={
            name: _mixed([model.streams[name] for model in models], weights / weights.sum(), shares)
            for name in models[0].streams
        },
        credits=tuple(dict.fromkeys(credit for model in models for credit in model.credits)),
        speaker=_mixed_speaker([model.speaker for model in models], shares),
        portable=_mixed_portable(models, weights / weights.sum()),
        is_refined=any(model.is_refined for model in models),
        eigenvoices=None,
        exemplars=(),  # they are one speaker's
        variance_trees={},
    )
    lost = {name for model in models for name in model.variables} - {*mixed.variables, *BUILT_INS}
    if lost:
        log.warning(
            "the voices do not share %s, which stay at their defaults.", listing(sorted(lost))
        )
    return mixed


def _comparable(model: Model, sings: bool, full_scale: float) -> Model:
    """Convert a voice to the mix's sample scale, and to note-relative pitch if the mix sings."""
    means = model.streams["mgc"].means.copy()
    means[:, 0, 0] += np.log(full_scale / model.full_scale)
    spectrum = replace(model.streams["mgc"], means=means)
    return model.with_streams({"mgc": spectrum, "lf0": model.pitch_as(sings)})


def _mixed_speaker(speakers: Sequence[SpeakerStatistics], shares: Array) -> SpeakerStatistics:
    """Mix the statistics. Levels are kept only if all the voices have them."""
    mixed = mixed_statistics(speakers, shares)
    are_shared = all(speaker.levels.keys() == mixed.levels.keys() for speaker in speakers)
    return mixed if are_shared else replace(mixed, levels={})


def _mixed_portable(models: Sequence[Model], weights: Array) -> tuple[PortableTransform, ...]:
    """Give each voice's portable transforms its weight. A control stays if all were lent it."""
    first = models[0].variables
    alike = {n for n in first if all(model.variables.get(n) == first[n] for model in models)}
    shared = alike - {name for model in models for name in model.own_variables}
    return tuple(
        each if each.song else each.scaled(weight)
        for model, weight in zip(models, weights, strict=True)
        for each in model.portable
        if each.is_fixed or each.song or each.name in shared
    )


def _mixed(streams: Sequence[Stream], weights: Array, shares: Array) -> Stream:
    """Mix the means by `weights`, and the rest by `shares`. Controls stay if all have the same."""
    if not _have_same_terms(streams):
        streams = [stream.averaged() for stream in streams]
    if not _have_same_terms(streams):
        streams = [stream.plain() for stream in streams]
    first = streams[0]

    def mean(name: str, by: Array) -> Any:
        arrays = [getattr(stream, name) for stream in streams]
        found = [weight * a for weight, a in zip(by, arrays, strict=True) if a is not None]
        return sum(found) if found else None

    ranges = first.controls.ranges
    for stream in streams[1:]:
        ranges = merge_ranges(ranges, stream.controls.ranges)
    mixed = replace(
        first,
        means=mean("means", weights),
        variances=mean("variances", shares),
        controls=Controls(first.controls.terms, ranges),
        average_offsets=mean("average_offsets", weights),
        variance_effects=mean("variance_effects", shares),
        fixed_effects=mean("fixed_effects", weights),
        summary={},
    )
    if isinstance(mixed, PitchStream):
        effects = mean("voicing_effects", shares)
        return replace(mixed, voiced=mean("voiced", shares), voicing_effects=effects)
    return mixed


def _have_same_terms(streams: Sequence[Stream]) -> bool:
    return all(stream.controls.terms == streams[0].controls.terms for stream in streams)
