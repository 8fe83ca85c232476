"""A transform as it is stored: the streams that it gives its base voice, whatever the method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import Header, reading, write_archive
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.storage import pack_streams, streams_version, unpack_streams
from fmllr_tools.model.voice import Model, Stream


@dataclass(frozen=True, eq=False)
class Transform:
    base: str  # the fingerprint of the model
    streams: Mapping[str, Stream]
    history: tuple[str, ...] = ()
    analysis: Analysis | None = None  # of the streams, where it is not the base's

    def check_model(self, model: Model) -> None:
        shapes = at_analysis(model, self.analysis).shapes
        if self.base != model.fingerprint() or any(
            s.variances.shape != shapes.get(n) for n, s in self.streams.items()
        ):
            raise FmllrError(
                "the transform was estimated for another base model. "
                "Give that model, or estimate again."
            )


def apply(base: Model, *transforms: Transform) -> Model:
    """The adapted voice. For each stream, the last transform that has it wins."""
    if len(analyses := {transform.analysis for transform in transforms}) > 1:
        raise FmllrError(
            "the transforms come from data under different analyses. Extract them all alike."
        )
    voice = at_analysis(base, next(iter(analyses), None))
    streams, history = dict(voice.streams), base.history
    for transform in transforms:
        transform.check_model(base)
        streams |= transform.streams
        history += transform.history
    return replace(voice, streams=streams, history=history)


def write_transform(path: Path, transform: Transform) -> None:
    streams, arrays = pack_streams(transform.streams)
    header: Header = {"history": transform.history, "base": transform.base, "streams": streams}
    if transform.analysis:
        header["analysis"] = transform.analysis.to_dict()
    version = 2 if transform.analysis else streams_version(transform.streams)
    write_archive(path, "transform", header, arrays, version=version)


def read_transform(path: Path) -> Transform:
    with reading(path, "transform") as (header, arrays):
        streams = unpack_streams(header["streams"], arrays)
        analysis = Analysis.from_dict(header["analysis"]) if "analysis" in header else None
        return Transform(str(header["base"]), streams, tuple(map(str, header["history"])), analysis)
