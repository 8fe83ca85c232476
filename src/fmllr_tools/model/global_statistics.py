"""What is measured over whole utterances and not by state.

Each entry is an array (weight, weighted totals…), so the entries of two batches add. Files keep
them under the key `habits`.

| Name             | Weight        | Totals of                                           |
| global_variance  | utterances    | each mel-cepstrum's variance outside pauses         |
| log_pitch        | voiced frames | log F0                                              |
| vibrato          | held frames   | depth in cents, and depth × rate in Hz              |
| lag, lag:PHONE   | notes         | seconds by which a vowel starts after its note      |
| release          | notes         | seconds by which a note before a rest outlasts it   |
| breath           | breaths       | their mel-cepstra, with c0 less the singing's       |
| breath_seconds   | breaths       | their lengths                                       |

Speech also has those of `spread.py`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features
from fmllr_tools.formats.archive import is_sane, require
from fmllr_tools.model.spread import SPREAD_STREAMS, spread_sizes
from fmllr_tools.model.voice import WINDOWS, Stream

GlobalStatistics = dict[str, Array]

STREAM_OF = {
    "global_variance": "mgc",
    "breath": "mgc",
    "breath_seconds": "mgc",
    **SPREAD_STREAMS,
    "log_pitch": "lf0",
    "vibrato": "lf0",
    "lag": "dur",
    "release": "dur",
}


def measure_global_variance(features: Features, timeline: Timeline) -> GlobalStatistics:
    """The global variance v(d) = mean over t of (c_t(d) − mean c(d))², over one utterance's speech.

    After Toda and Tokuda, "A Speech Parameter Generation Algorithm Considering Global Variance for
    HMM-Based Speech Synthesis". `timeline` has a point for each of the features' frames.
    """
    spoken = ~timeline.pauses[timeline.phone]
    if spoken.sum() < 2:
        return {}
    return {"global_variance": np.r_[1, features.mgc[spoken].var(axis=0, dtype=float)]}


def measure_log_pitch(features: Features) -> GlobalStatistics:
    voiced = features.f0[features.f0 > 0]
    return (
        {"log_pitch": np.array([len(voiced), np.log(voiced, dtype=float).sum()])}
        if len(voiced)
        else {}
    )


def add_global_statistics(
    first: Mapping[str, Array], second: Mapping[str, Array]
) -> GlobalStatistics:
    return {**first, **{name: values + first.get(name, 0) for name, values in second.items()}}


def global_statistics_of(stream: str, entries: Mapping[str, Array]) -> GlobalStatistics:
    """The entries that this stream keeps."""
    return {
        name: values
        for name, values in entries.items()
        if stream in (STREAM_OF.get(name), STREAM_OF.get(name.partition(":")[0]))
    }


def average(entries: Mapping[str, Array], name: str) -> Array | None:
    """An entry's totals over its weight, or None if nothing was measured."""
    if name not in entries or entries[name][0] <= 0:
        return None
    return entries[name][1:] / entries[name][0]


def pitch_as(stream: Stream, note_relative: bool, hertz: float | None = None) -> Stream:
    """Log F0 as an offset from the note, or not. Its built-in controls do not carry over.

    Speech melody says nothing about offsets from a note, which start from none. A singer's offsets
    are added to `hertz`, or else to the singer's mean pitch.
    """
    if stream.note_relative == note_relative:
        return stream
    stream, level = stream.averaged(), average(stream.global_statistics, "log_pitch")
    means = stream.means.copy()
    means[:, 0, 0] += np.log(hertz) if hertz else 0 if level is None else level[0]
    means = 0 * means if note_relative else means
    return replace(stream, means=means, note_relative=note_relative, eigenvoices=None)


def global_statistics_to_json(entries: Mapping[str, Array]) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in sorted(entries.items())}


def global_statistics_from_json(
    stored: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]]
) -> GlobalStatistics:
    """shapes: (S, D) of each stream whose entries these may be."""
    entries = {name: np.array(values, float) for name, values in stored.items()}
    size = shapes.get("mgc", (0, 0))[1] // WINDOWS
    sizes = {"global_variance": 1 + size, "breath": 1 + size, "vibrato": 3} | spread_sizes(shapes)
    for name, values in entries.items():
        require(
            values.shape == (sizes.get(name, 2),) and is_sane(values) and values[0] >= 0,
            f"bad {name}",
        )
        require(name not in SPREAD_STREAMS or values[0] > 0, f"empty {name}")
    require(
        (entries.get("global_variance", np.zeros(1)) >= 0).all(), "a global variance is negative"
    )
    return entries
