"""Applies, reads and writes transforms.

Whatever the method, a transform stores the adapted streams of one base, unless it is portable.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import Header, reading, write_archive
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.portable import PortableTransform
from fmllr_tools.model.portable_storage import pack_portable, unpack_portable
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.stream_storage import (
    follows_levels,
    pack_streams,
    streams_version,
    unpack_streams,
)
from fmllr_tools.model.streams import Stream, full_scale_of
from fmllr_tools.model.voice import Model


@dataclass(frozen=True, eq=False)
class Transform:
    """Holds the result of `estimate`.

    That is either adapted streams, which are valid only for the base that they came from, or
    portable transforms, which suit any voice.
    """

    base: str  # the fingerprint of the model; empty if there are no streams
    streams: Mapping[str, Stream]
    history: tuple[str, ...] = ()
    analysis: Analysis | None = None  # of the streams, where it is not the base's
    speaker: SpeakerStatistics = field(default_factory=SpeakerStatistics)  # of those streams
    is_refined: bool = False  # whether it makes a refined voice; those of format 1 do not
    portable: tuple[PortableTransform, ...] = ()

    def check_model(self, model: Model) -> None:
        """Raise FmllrError unless the transform suits this model."""
        if not self.streams and self.portable:
            return
        shapes = at_analysis(model, self.analysis).shapes
        if self.base != model.fingerprint() or any(
            s.variances.shape != shapes.get(n) for n, s in self.streams.items()
        ):
            raise FmllrError(
                "the transform was estimated for another base model. "
                "Give that model, or estimate again."
            )


def apply(base: Model, *transforms: Transform) -> Model:
    """Return the base with the transforms applied.

    If several have a stream, the last one wins. Portable ones add up, and come after the others.
    """
    bound = [transform for transform in transforms if transform.streams or not transform.portable]
    if len(analyses := {transform.analysis for transform in bound}) > 1:
        raise FmllrError(
            "the transforms come from data under different analyses. Extract them all alike."
        )
    voice = at_analysis(base, next(iter(analyses), None))
    for transform in bound:
        transform.check_model(base)
        voice = _with_streams(voice, transform)
    for portable in (each for transform in transforms for each in transform.portable):
        voice = voice.with_portable(portable)
    history = (line for transform in transforms for line in transform.history)
    return replace(voice, history=(*voice.history, *history))


def _with_streams(voice: Model, transform: Transform) -> Model:
    """Replace the voice's streams, and drop what described the old ones."""
    streams = transform.streams
    if "mgc" in streams:  # the data may have had another scale of samples than the base
        scale = full_scale_of(streams["mgc"])
        voice = replace(voice, full_scale=scale, eigenvoices=None, exemplars=())
    voice = voice.with_streams(streams)
    return replace(
        voice,
        # The streams now sound like the recordings, so a fixed character would lead away from them.
        portable=tuple(
            t for t in voice.portable if not (t.is_fixed or t.name in voice.own_variables)
        ),
        speaker=voice.speaker.with_streams_of(transform.speaker, streams),
        is_refined=voice.is_refined or transform.is_refined,
        variance_trees={name: t for name, t in voice.variance_trees.items() if name not in streams},
    )


def write_transform(path: Path, transform: Transform) -> None:
    """Write the transform to an archive file, in the oldest format version that can hold it."""
    content = transform.streams, transform.speaker, transform.is_refined
    streams, arrays = pack_streams(*content)
    header: Header = {"history": transform.history, "base": transform.base, "streams": streams}
    if transform.analysis:
        header["analysis"] = transform.analysis.to_dict()
    version = 2 if transform.analysis else streams_version(*content)
    lent, matrices = pack_portable(transform.portable)
    version = 3 if lent or follows_levels(transform.streams, transform.speaker) else version
    write_archive(path, "transform", header | lent, arrays | matrices, version=version)


def read_transform(path: Path) -> Transform:
    """Read a transform from a file, or a bundled one from `Path("builtin:NAME")`."""
    with reading(path, "transform") as (header, arrays):
        streams, speaker, is_refined = unpack_streams(header["streams"], arrays)
        analysis = Analysis.from_dict(header["analysis"]) if "analysis" in header else None
        history = tuple(map(str, header["history"]))
        portable = unpack_portable(header, arrays)
        base = str(header["base"])
        return Transform(base, streams, history, analysis, speaker, is_refined, portable)
