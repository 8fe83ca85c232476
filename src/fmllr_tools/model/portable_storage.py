"""Portable transforms as model and transform files hold them, and the bundled ones."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.formats.archive import Header, is_sane, reading, require
from fmllr_tools.model.credits import stored_credits
from fmllr_tools.model.portable import FACTS, QUANTITIES, PortableTransform, Regression, Song
from fmllr_tools.model.speaker_storage import speaker_to_json
from fmllr_tools.model.stream_storage import pack_streams, unpack_streams

KEY = "portable"


def pack_portable(transforms: Sequence[PortableTransform]) -> tuple[Header, dict[str, Array]]:
    """Return the transforms' part of a header, and their named arrays. None gives no part."""
    entries, arrays = [], dict[str, Array]()
    for number, transform in enumerate(transforms):
        entry: Header = {
            "name": transform.name,
            "controls": transform.controls.to_json(),
            "regressors": {name: found.regressors for name, found in transform.regressions.items()},
            "bounds": dict(transform.bounds),
            "credits": transform.credits,
        }
        own = {name: r.matrices.astype(np.float32) for name, r in transform.regressions.items()}
        if song := transform.song:
            entry["song"], of_song = pack_streams({"lf0": song.pitch}, song.singer)
            entry["song"]["lf0"]["habits"] = speaker_to_json(song.singer)
            own |= of_song
        entries.append(entry)
        arrays |= {f"{KEY}/{number}/{name}": array for name, array in own.items()}
    return {KEY: entries} if entries else {}, arrays


def unpack_portable(header: Header, arrays: Mapping[str, Array]) -> tuple[PortableTransform, ...]:
    """Read what `pack_portable` wrote, and check its names and shapes."""
    transforms = []
    for number, entry in enumerate(header.get(KEY, ())):
        prefix = f"{KEY}/{number}/"
        own = {k.removeprefix(prefix): a for k, a in arrays.items() if k.startswith(prefix)}
        transforms.append(_transform(entry, own))
    return tuple(transforms)


def bundled_control(name: str) -> PortableTransform:
    """Return the bundled transform of one of `voices.CONTROLS`."""
    return next(each for each in bundled_transforms(voices.CONTROLS[name]) if each.name == name)


@functools.cache
def bundled_transforms(name: str) -> tuple[PortableTransform, ...]:
    """Read the transforms in the bundled file of this name."""
    with reading(voices.FOLDER / f"{name}.xform", "transform") as (header, arrays):
        return unpack_portable(header, arrays)


def _transform(entry: Header, arrays: Mapping[str, Array]) -> PortableTransform:
    name, controls = str(entry["name"]), Controls.from_json(entry["controls"])
    require(controls.variables.keys() <= {name}, "a portable transform has several controls")
    regressions = {}
    for quantity, names in entry["regressors"].items():
        found = regressions[quantity] = Regression(tuple(map(str, names)), arrays[quantity])
        shape = len(names), len(controls.typical()), QUANTITIES[quantity]
        require(names and found.matrices.shape == shape, f"misshapen {quantity} matrices")
        require({f for n in names for f in n.split("*")} <= set(FACTS), "an unknown regressor")
    bounds = {fact: (float(low), float(high)) for fact, (low, high) in entry["bounds"].items()}
    require(all(is_sane(pair) and pair[0] <= pair[1] for pair in bounds.values()), "bad bounds")
    song = None
    if "song" in entry:
        streams, singer, _ = unpack_streams(entry["song"], arrays)
        require(streams["lf0"].variances.shape == (1, WINDOWS), "misshapen sung pitch")
        song = Song(streams["lf0"], singer)
    return PortableTransform(name, controls, regressions, stored_credits(entry), bounds, song)
