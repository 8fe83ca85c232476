"""The part of a file that models and transforms share: streams, and their speaker's statistics."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.formats.archive import Header, require
from fmllr_tools.model.speaker import STREAM_OF_SPREAD, SpeakerStatistics
from fmllr_tools.model.speaker_storage import speaker_from_json, speaker_to_json
from fmllr_tools.model.streams import PitchStream, Stream

# The optional arrays of what the controls do beyond moving the means.
EFFECTS = ("variance_effects", "voicing_effects", "fixed_effects")


class StoredStreams(NamedTuple):
    """What `unpack_streams` finds in a file."""

    streams: dict[str, Stream]
    speaker: SpeakerStatistics
    is_refined: bool


def pack_streams(
    streams: Mapping[str, Stream], speaker: SpeakerStatistics, is_refined: bool = False
) -> tuple[Header, dict[str, Array]]:
    """Return the streams' part of the header, and their named arrays."""
    header, arrays = {}, dict[str, Array]()
    for name, stream in streams.items():
        header[name] = {
            "controls": stream.controls.to_json(),
            "note_relative": isinstance(stream, PitchStream) and stream.note_relative,
            "habits": speaker_to_json(speaker.of_streams([name])),
            "summary": dict(stream.summary),
        } | ({"refined": True} if is_refined else {})
        arrays |= {f"{name}/means": stream.means, f"{name}/variances": stream.variances}
        if isinstance(stream, PitchStream):
            arrays[f"{name}/voiced"] = stream.voiced
        for title in ("average_offsets", *EFFECTS):
            if (array := getattr(stream, title, None)) is not None:
                arrays[f"{name}/{title}"] = array
    return header, arrays


def follows_levels(streams: Mapping[str, Stream], speaker: SpeakerStatistics) -> bool:
    """Whether more than the means follow the controls, which earlier formats cannot hold."""
    effects = (getattr(stream, title, None) for stream in streams.values() for title in EFFECTS)
    return bool(speaker.levels or speaker.level_gain) or any(array is not None for array in effects)


def streams_version(
    streams: Mapping[str, Stream], speaker: SpeakerStatistics, is_refined: bool
) -> int:
    """Find the earliest format that holds what `pack_streams` makes of these."""
    has_offsets = any(stream.average_offsets is not None for stream in streams.values())
    has_spreads = any(getattr(speaker, name) for name in STREAM_OF_SPREAD)
    return 2 if is_refined or has_offsets or has_spreads else 1


def unpack_streams(header: Header, arrays: Mapping[str, Array]) -> StoredStreams:
    """Read what `pack_streams` wrote, and check its shapes."""
    streams = {name: _stream(name, stored, arrays) for name, stored in header.items()}
    habits = {key: entry for stored in header.values() for key, entry in stored["habits"].items()}
    shapes = {name: stream.variances.shape for name, stream in streams.items()}
    is_refined = any(stored.get("refined") for stored in header.values())
    return StoredStreams(streams, speaker_from_json(habits, shapes), is_refined)


def _stream(name: str, stored: Header, arrays: Mapping[str, Array]) -> Stream:
    means, variances = arrays[f"{name}/means"], arrays[f"{name}/variances"]
    controls, (states, width) = Controls.from_json(stored["controls"]), variances.shape
    require(means.shape == (states, len(controls.typical()), width), f"misshapen {name} means")
    offsets, voiced = arrays.get(f"{name}/average_offsets"), arrays.get(f"{name}/voiced")
    on_variances, on_voicing, fixed = (arrays.get(f"{name}/{title}") for title in EFFECTS)
    by_state = (states, width)
    for array, shape in (
        *((offsets, by_state), (voiced, by_state), (fixed, by_state)),
        *((on_variances, means.shape[1:]), (on_voicing, means.shape[:2])),
    ):
        require(array is None or array.shape == shape, f"misshapen {name} arrays")
    summary = dict(stored["summary"])
    shared: tuple[Any, ...] = means, variances, controls, offsets, summary, on_variances, fixed
    if name == "lf0":
        is_relative = bool(stored["note_relative"])
        stream: Stream = PitchStream(
            *shared,
            voiced=arrays["lf0/voiced"],
            note_relative=is_relative,
            voicing_effects=on_voicing,
        )
    else:
        stream = Stream(*shared)
    require((stream.variances > 0).all(), f"a {name} variance is not positive")
    return stream
