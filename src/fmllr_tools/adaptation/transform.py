"""A transform as it is stored: the streams that it gives its base voice, whatever the method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.storage import pack_streams, unpack_streams
from fmllr_tools.model.voice import Model, Stream


@dataclass(frozen=True, eq=False)
class Transform:
    base: str  # the fingerprint of the model
    streams: Mapping[str, Stream]
    history: tuple[str, ...] = ()

    def check_model(self, model: Model) -> None:
        shapes = {name: stream.variances.shape for name, stream in model.streams.items()}
        if self.base != model.fingerprint() or any(
            s.variances.shape != shapes.get(n) for n, s in self.streams.items()
        ):
            raise FmllrError(
                "the transform was estimated for another base model. "
                "Give that model, or estimate again."
            )


def apply(base: Model, *transforms: Transform) -> Model:
    """The adapted voice. For each stream, the last transform that has it wins."""
    streams, history = dict(base.streams), base.history
    for transform in transforms:
        transform.check_model(base)
        streams |= transform.streams
        history += transform.history
    return replace(base, streams=streams, history=history)


def write_transform(path: Path, transform: Transform) -> None:
    streams, arrays = pack_streams(transform.streams)
    write_archive(
        path,
        "transform",
        {"history": transform.history, "base": transform.base, "streams": streams},
        arrays,
    )


def read_transform(path: Path) -> Transform:
    with reading(path, "transform") as (header, arrays):
        streams = unpack_streams(header["streams"], arrays)
        return Transform(str(header["base"]), streams, tuple(map(str, header["history"])))
