"""Applies, reads and writes transforms. Whatever the method, a transform stores adapted streams."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import Header, reading, write_archive
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.stream_storage import pack_streams, streams_version, unpack_streams
from fmllr_tools.model.streams import Stream, full_scale_of
from fmllr_tools.model.voice import Model


@dataclass(frozen=True, eq=False)
class Transform:
    """Holds the result of `estimate`: adapted streams, valid only for the base they came from."""

    base: str  # the fingerprint of the model
    streams: Mapping[str, Stream]
    history: tuple[str, ...] = ()
    analysis: Analysis | None = None  # of the streams, where it is not the base's
    speaker: SpeakerStatistics = field(default_factory=SpeakerStatistics)  # of those streams
    is_refined: bool = False  # whether it makes a refined voice; those of format 1 do not

    def check_model(self, model: Model) -> None:
        """Raise FmllrError unless the transform was estimated from this model."""
        shapes = at_analysis(model, self.analysis).shapes
        if self.base != model.fingerprint() or any(
            s.variances.shape != shapes.get(n) for n, s in self.streams.items()
        ):
            raise FmllrError(
                "the transform was estimated for another base model. "
                "Give that model, or estimate again."
            )


def apply(base: Model, *transforms: Transform) -> Model:
    """Return the base with the transforms applied. If several have a stream, the last one wins."""
    if len(analyses := {transform.analysis for transform in transforms}) > 1:
        raise FmllrError(
            "the transforms come from data under different analyses. Extract them all alike."
        )
    voice = at_analysis(base, next(iter(analyses), None))
    for transform in transforms:
        transform.check_model(base)
        voice = _with_transform(voice, transform)
    return voice


def _with_transform(voice: Model, transform: Transform) -> Model:
    """Replace the voice's streams, and drop what described the old ones."""
    streams = transform.streams
    if "mgc" in streams:  # the data may have had another scale of samples than the base
        voice = replace(voice, full_scale=full_scale_of(streams["mgc"]), eigenvoices=None)
    return replace(
        voice.with_streams(streams),
        history=voice.history + transform.history,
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
    write_archive(path, "transform", header, arrays, version=version)


def read_transform(path: Path) -> Transform:
    """Read a transform file."""
    with reading(path, "transform") as (header, arrays):
        streams, speaker, is_refined = unpack_streams(header["streams"], arrays)
        analysis = Analysis.from_dict(header["analysis"]) if "analysis" in header else None
        history = tuple(map(str, header["history"]))
        return Transform(str(header["base"]), streams, history, analysis, speaker, is_refined)
