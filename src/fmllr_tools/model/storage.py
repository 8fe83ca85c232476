"""Writing voices to model files, and reading those of every format version."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import EMBEDDING_DIMENSIONS
from fmllr_tools.dsp.features import INTEGER_SCALE, WINDOWS
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.archive import Header, is_sane, reading, require, write_archive
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.credits import stored_credits
from fmllr_tools.model.exemplars import pack_exemplars, unpack_exemplars
from fmllr_tools.model.portable_storage import pack_portable, unpack_portable
from fmllr_tools.model.stream_storage import (
    follows_levels,
    pack_streams,
    streams_version,
    unpack_streams,
)
from fmllr_tools.model.streams import Stream, full_scale_of
from fmllr_tools.model.trees import STATES, Forest, Tying
from fmllr_tools.model.variance_tree import VarianceTree
from fmllr_tools.model.voice import Eigenvoices, Model, stream_widths

COMPACT_STEP = 1 / 8  # standard deviations; rounding adds under 0.2% to a state's variance
LARGEST_GAIN_DB = 100.0  # up or down; more than the whole range of a 16-bit recording


def write_model(path: Path, model: Model) -> None:
    """Write a voice to a file, whole or not at all."""
    header, arrays = pack_model(model)
    versions = (
        model.front_end.format_version,
        streams_version(model.streams, model.speaker, model.is_refined),
        2 if model.credits or model.eigenvoices else 1,
        3 if model.variance_trees else 1,
        4 if "gain_db" in header else 1,
        5 if model.exemplars else 1,
        5 if model.portable or follows_levels(model.streams, model.speaker) else 1,
    )
    write_archive(path, "model", header, arrays, compress=True, version=max(versions))


def read_model(path: Path) -> Model:
    """Read a voice from a file, or a bundled one from `Path("builtin:NAME")`."""
    with reading(path, "model") as (header, arrays):
        return unpack_model(header, arrays)


def compacted(model: Model) -> Model:
    """Round the voice's spectral means, so that its file packs well.

    The step of H[l, i] is the power of two nearest to COMPACT_STEP × σ_i / (the largest ξ_l), with
    σ_i the states' median deviation.
    """
    stream = model.streams["mgc"]
    deviations = np.sqrt(np.median(stream.variances, axis=0))
    step = 2 ** np.round(np.log2(COMPACT_STEP * deviations / stream.controls.sizes()[:, None]))
    means = np.round(stream.means / step) * step + 0.0  # no negative zeros, which pack worse
    offsets = stream.average_offsets
    offsets = None if offsets is None else np.round(offsets / step[0]) * step[0] + 0.0
    return model.with_streams({"mgc": replace(stream, means=means, average_offsets=offsets)})


def pack_model(model: Model) -> tuple[Header, dict[str, Array]]:
    """Return the header and the named arrays of a model file, as docs/formats.md lists them."""
    tying = model.tying
    streams, arrays = pack_streams(model.streams, model.speaker, model.is_refined)
    for name, tree in model.variance_trees.items():
        streams[name]["variance_tree"] = tree.to_json()
    if model.eigenvoices:
        for title, array in model.eigenvoices._asdict().items():
            arrays[f"mgc/eigenvoices/{title}"] = array.astype(np.float32)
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
    levels = {"full_scale": model.full_scale, "gain_db": model.gain_db}
    if levels != _levels_before_format_4(model.streams["mgc"]):  # else older releases can read it
        header |= levels
    lent, matrices = pack_portable(model.portable)
    kept, frames = pack_exemplars(model.exemplars)
    credits = {"credits": model.credits} if model.credits else {}
    return header | lent | kept | credits, arrays | matrices | frames


def unpack_model(header: Header, arrays: Mapping[str, Array]) -> Model:
    """Make a voice from a file's content. Checks all shapes and links, as kernels do not."""
    analysis = Analysis.from_dict(header["analysis"])
    streams, speaker, is_refined = unpack_streams(header["streams"], arrays)
    if "gain_db" not in header:
        header = header | _levels_before_format_4(streams["mgc"])
    require(header["full_scale"] in (1, INTEGER_SCALE), "bad full scale")
    require(abs(header["gain_db"]) <= LARGEST_GAIN_DB, "bad gain")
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
        speaker,
        float(header["full_scale"]),
        float(header["gain_db"]),
        is_refined,
        _eigenvoices(streams["mgc"], arrays),
        {
            name: VarianceTree.from_json(stored["variance_tree"], widths[name] // WINDOWS)
            for name, stored in header["streams"].items()
            if stored.get("variance_tree")
        },
        unpack_portable(header, arrays),
        unpack_exemplars(header, arrays, analysis),
    )


def _levels_before_format_4(spectrum: Stream) -> Header:
    """Work out what earlier files do not state. Such a voice keeps the level of its recordings."""
    return {"full_scale": full_scale_of(spectrum), "gain_db": 0.0}


def _eigenvoices(spectrum: Stream, arrays: Mapping[str, Array]) -> Eigenvoices | None:
    if "mgc/eigenvoices/matrices" not in arrays:
        return None
    found = Eigenvoices(*(arrays[f"mgc/eigenvoices/{title}"] for title in Eigenvoices._fields))
    (states, width), (_, size, dimensions) = spectrum.variances.shape, found.matrices.shape
    require(
        (found.regressors.shape, dimensions) == ((states, size), width), "misshapen eigenvoices"
    )
    return found
