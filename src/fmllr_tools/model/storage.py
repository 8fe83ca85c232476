"""Models to files and back."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import EMBEDDING_DIMENSIONS
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.archive import Header, is_sane, reading, require, write_archive
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.credits import stored_credits
from fmllr_tools.model.global_statistics import (
    global_statistics_from_json,
    global_statistics_to_json,
)
from fmllr_tools.model.spread import SPREAD_STREAMS
from fmllr_tools.model.trees import STATES, Forest, Tying
from fmllr_tools.model.variance_tree import VarianceTree
from fmllr_tools.model.voice import WINDOWS, Eigenvoices, Model, Stream, stream_widths

COMPACT_STEP = 1 / 8  # standard deviations


def write_model(path: Path, model: Model) -> None:
    needed = 1 + bool(model.credits), streams_version(model.streams), model.front_end.format_version
    write_archive(path, "model", *pack_model(model), compress=True, version=max(needed))


def streams_version(streams: Mapping[str, Stream]) -> int:
    """The earliest format that holds these streams."""
    if any(stream.variance_tree for stream in streams.values()):
        return 3
    return 1 + any(
        s.is_refined
        or s.eigenvoices
        or s.average_offsets is not None
        or s.global_statistics.keys() & SPREAD_STREAMS
        for s in streams.values()
    )


def read_model(path: Path) -> Model:
    with reading(path, "model") as (header, arrays):
        return unpack_model(header, arrays)


def compacted(model: Model) -> Model:
    """The voice with its spectral means quantised, so that its file packs well.

    The step of H[l, i] is the power of two nearest to COMPACT_STEP × σ_i / (the largest ξ_l), with
    σ_i the states' median deviation.
    """
    stream = model.streams["mgc"]
    deviations = np.sqrt(np.median(stream.variances, axis=0))
    step = 2 ** np.round(np.log2(COMPACT_STEP * deviations / stream.controls.sizes()[:, None]))
    means = np.round(stream.means / step) * step + 0.0  # no negative zeros, which pack worse
    offsets = stream.average_offsets
    offsets = None if offsets is None else np.round(offsets / step[0]) * step[0] + 0.0
    stream = replace(stream, means=means, average_offsets=offsets)
    return replace(model, streams={**model.streams, "mgc": stream})


def pack_model(model: Model) -> tuple[Header, dict[str, Array]]:
    """The header and the named arrays of a model file, as docs/formats.md lists them."""
    tying = model.tying
    streams, arrays = pack_streams(model.streams)
    for name, forest in tying.forests.items():
        arrays |= {
            f"{name}/roots": forest.roots.astype(np.int32),
            f"{name}/nodes": forest.nodes.astype(np.int32),
        }
    header = {
        "history": model.history,
        "analysis": model.analysis.to_dict(),
        "front_end": model.front_end.to_dict(),
        "streams": streams,
        "questions": tying.questions,
        "phones": tying.phones,
        "reads_labels": tying.reads_labels,
        "phone_map": dict(tying.phone_map),
        "places": dict(tying.phone_embeddings),
    }
    return header | ({"credits": model.credits} if model.credits else {}), arrays


def unpack_model(header: Header, arrays: Mapping[str, Array]) -> Model:
    """Checks every shape and link, since the kernels do not."""
    analysis, streams = (
        Analysis.from_dict(header["analysis"]),
        unpack_streams(header["streams"], arrays),
    )
    tying = Tying(
        tuple(
            Question(str(name), tuple(map(str, patterns))) for name, patterns in header["questions"]
        ),
        {name: Forest(arrays[f"{name}/roots"], arrays[f"{name}/nodes"]) for name in streams},
        tuple(map(str, header["phones"])),
        bool(header["reads_labels"]),
        {phone: str(mapped) for phone, mapped in header["phone_map"].items()},
        {phone: list(map(float, row)) for phone, row in header["places"].items()},
    )
    rows = tying.phone_embeddings.values()
    require(
        all(len(row) == EMBEDDING_DIMENSIONS and is_sane(row) for row in rows),
        "bad phone embeddings",
    )
    widths = {name: stream.variances.shape[1] for name, stream in streams.items()}
    require(widths == stream_widths(analysis), "the streams do not fit the analysis")
    for name, forest in tying.forests.items():
        forest.check(len(tying.questions))
        require(
            forest.roots.shape == (1 if name == "dur" else STATES,), f"wrong number of {name} trees"
        )
        require(
            forest.leaf_count == len(streams[name].means), f"the {name} trees do not fit the states"
        )
    return Model(
        analysis,
        FrontEnd.from_dict(header["front_end"]),
        tying,
        streams,
        tuple(map(str, header["history"])),
        stored_credits(header),
    )


def pack_streams(streams: Mapping[str, Stream]) -> tuple[Header, dict[str, Array]]:
    header, arrays = {}, dict[str, Array]()
    for name, stream in streams.items():
        header[name] = {
            "controls": stream.controls.to_json(),
            "note_relative": stream.note_relative,
            "habits": global_statistics_to_json(stream.global_statistics),
            "summary": dict(stream.summary),
        } | ({"refined": True} if stream.is_refined else {})
        if stream.variance_tree:
            header[name]["variance_tree"] = stream.variance_tree.to_json()
        arrays |= {f"{name}/means": stream.means, f"{name}/variances": stream.variances}
        if stream.voiced is not None:
            arrays[f"{name}/voiced"] = stream.voiced
        if stream.average_offsets is not None:
            arrays[f"{name}/average_offsets"] = stream.average_offsets
        for title, array in stream.eigenvoices._asdict().items() if stream.eigenvoices else ():
            arrays[f"{name}/eigenvoices/{title}"] = array.astype(np.float32)
    return header, arrays


def unpack_streams(header: Header, arrays: Mapping[str, Array]) -> dict[str, Stream]:
    streams = {}
    for name, stored in header.items():
        stream = Stream(
            arrays[f"{name}/means"],
            arrays[f"{name}/variances"],
            arrays[f"{name}/voiced"] if name == "lf0" else None,
            Controls.from_json(stored["controls"]),
            bool(stored["note_relative"]),
            global_statistics_from_json(
                stored["habits"], {name: arrays[f"{name}/variances"].shape}
            ),
            dict(stored["summary"]),
            arrays.get(f"{name}/average_offsets"),
            _eigenvoices(name, arrays),
            bool(stored.get("refined")),
        )
        states, width = stream.variances.shape
        require(
            stream.means.shape == (states, len(stream.controls.typical()), width),
            f"misshapen {name} means",
        )
        for array in (stream.voiced, stream.average_offsets):
            require(array is None or array.shape == (states, width), f"misshapen {name} arrays")
        require((stream.variances > 0).all(), f"a {name} variance is not positive")
        if tree := stored.get("variance_tree"):
            stream = replace(stream, variance_tree=VarianceTree.from_json(tree, width // WINDOWS))
        streams[name] = stream
    return streams


def _eigenvoices(name: str, arrays: Mapping[str, Array]) -> Eigenvoices | None:
    if f"{name}/eigenvoices/matrices" not in arrays:
        return None
    found = Eigenvoices(*(arrays[f"{name}/eigenvoices/{title}"] for title in Eigenvoices._fields))
    (states, width), (_, size, dimensions) = arrays[f"{name}/variances"].shape, found.matrices.shape
    require(
        (found.regressors.shape, dimensions) == ((states, size), width), "misshapen eigenvoices"
    )
    return found
