"""The statistics that a portable transform is estimated from.

They are sums over phonetic facts and not over tied states, and each speaker's are kept apart.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools.alignment.aligner import Alignment
from fmllr_tools.alignment.speaker_statistics import pitch_deviation
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.cepstrum import power_db
from fmllr_tools.dsp.features import Features, Trajectories, recorded_scale
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.archive import Header, require
from fmllr_tools.model.portable import MEAN_CEPSTRA, PHONE_CLASSES, QUANTITIES
from fmllr_tools.model.voice import Model
from fmllr_tools.portable.facts import Facts

_PLACES = ("phrase_position", "phrase_start", "phrase_end")
_TIMBRE = (
    *("spoken*voiced", "spoken*unvoiced", *PHONE_CLASSES, "accent", *_PLACES),
    *(f"spoken*voiced*c{order}" for order in range(MEAN_CEPSTRA)),
    *(
        f"spoken*unvoiced*c{order}" for order in range(3)
    ),  # noise has only a level and a broad shape
)
# What each quantity's change may depend on. Statistics files rely on this table.
REGRESSORS = {
    "spectrum": _TIMBRE,
    "power": _TIMBRE,
    "aperiodicity": tuple(f"voiced*{name}" for name in ("spoken", "vowel", "accent", *_PLACES)),
    "voicing": ("vowel", "nasal", "approximant", "closure", "fricative", "voiceless", "phrase_end"),
    "pitch": ("1", "accent", *_PLACES),
    "pitch_range": ("1",),
    "duration": ("1", "vowel", "accent*vowel", "closure", "fricative", "pause", "phrase_end"),
}
PHONE_SECONDS = 0.08  # that a phone's length counts as, so that all sums are in seconds of speech
# Added to a pause's length. Synthesis pauses only at punctuation, for about this long, so a factor
# that was measured on brief hesitations alone would be far too large.
COMMA_SECONDS = 0.3
# Deviations from an utterance's median. Pitch beyond them is mostly the tracker's octave errors.
FARTHEST_PITCH = 3.0
FEWEST_VOICED = 20  # frames, of an utterance whose pitch is measured
SHORTEST_RANGE = 0.01  # log Hz; a monotone's range counts as this, so that it has a logarithm


class Cell(NamedTuple):
    """The utterances of one speaker that have the same values of the controls."""

    speaker: str
    values: tuple[tuple[str, str], ...]  # by the control's name


@dataclass(frozen=True, eq=False)
class PortableSums:
    """Holds Σ w φ (φ′, y′) for each cell and quantity, as (R, R + D) arrays.

    φ are the quantity's regressors, y its observed values, and w the seconds a point counts as.
    """

    cells: Mapping[Cell, Mapping[str, Array]] = field(default_factory=dict)

    def __add__(self, other: "PortableSums") -> "PortableSums":
        cells = {**self.cells, **other.cells}
        for cell in self.cells.keys() & other.cells.keys():
            cells[cell] = {
                name: sums + other.cells[cell][name] for name, sums in self.cells[cell].items()
            }
        return PortableSums(cells)


def measure_sums(
    voice: Model, found: Alignment, utterance: Utterance, names: Collection[str]
) -> PortableSums:
    """Sum one spoken utterance that `voice` aligned, for those of the controls that are columns."""
    values = tuple(
        (n, utterance.columns[n].lower()) for n in sorted(names) if utterance.columns.get(n)
    )
    if not values or found.timeline.script.notes:
        return PortableSums()
    features, frames = utterance.features(), found.timeline
    facts = Facts(voice, frames, found.path("mgc"), features.f0 > 0)
    points = _of_frames(features, utterance.analysis, frames.spoken * frames.frame_shift)
    sums = {name: _sums(facts.design(REGRESSORS[name]), *points[name]) for name in points}

    # The pauses at the ends only tell how the take was cut.
    is_inner = np.ones(len(frames.pauses), bool)
    is_inner[[0, -1]] = ~frames.pauses[[0, -1]]
    lengths = np.log(
        np.maximum(np.diff(frames.edges), 1) * frames.frame_shift + COMMA_SECONDS * frames.pauses
    )
    design = Facts(voice, frames.by_phone()).design(REGRESSORS["duration"])
    sums["duration"] = _sums(design, lengths[:, None], PHONE_SECONDS * is_inner)
    # Without a column to tell them apart, the takes of one data folder are one speaker's.
    speaker = utterance.columns.get("speaker") or Path(utterance.features_file).parents[1].name
    return PortableSums({Cell(speaker.lower(), values): sums})


def pack_sums(sums: PortableSums) -> tuple[Header, dict[str, Array]]:
    """Return the sums' part of a statistics file's header, and their named arrays."""
    if not (cells := sorted(sums.cells)):
        return {}, {}
    arrays = {f"cells/{n}": np.array([sums.cells[c][n] for c in cells]) for n in REGRESSORS}
    return {"cells": cells}, arrays


def unpack_sums(header: Header, arrays: Mapping[str, Array]) -> PortableSums:
    """Read what `pack_sums` wrote, and check its shapes."""
    cells = [
        Cell(str(speaker), tuple((str(name), str(value)) for name, value in values))
        for speaker, values in header.get("cells", ())
    ]
    for name, regressors in REGRESSORS.items() if cells else ():
        shape = len(cells), len(regressors), len(regressors) + QUANTITIES[name]
        require(arrays[f"cells/{name}"].shape == shape, f"misshapen {name} sums")
    return PortableSums(
        {cell: {n: arrays[f"cells/{n}"][k] for n in REGRESSORS} for k, cell in enumerate(cells)}
    )


def _of_frames(
    features: Features, analysis: Analysis, seconds: Array
) -> dict[str, tuple[Array, Array]]:
    """Return each quantity's (T, D) values, and the (T,) seconds that each frame counts as."""
    given, level = Trajectories.of(features), np.log(recorded_scale(features))
    frames = common_frames.to_frames(given, analysis, level)
    pitched = given.voiced & (seconds > 0)
    log_f0, deviation = given.log_f0, SHORTEST_RANGE
    if pitched.sum() < FEWEST_VOICED:
        pitched[:] = False
    else:
        deviation = max(pitch_deviation(log_f0[pitched]), SHORTEST_RANGE)
        reach = FARTHEST_PITCH * deviation
        log_f0 = log_f0.clip(*np.median(log_f0[pitched]) + np.array([-reach, reach]))
    power = power_db(features.mgc, analysis) - 20 * level / np.log(10)
    return {
        "spectrum": (frames[:, common_frames.SPECTRUM], seconds),
        "power": (power[:, None], seconds),
        "aperiodicity": (frames[:, common_frames.APERIODICITY], seconds),
        "voicing": (given.voiced[:, None], seconds),
        "pitch": (log_f0[:, None], seconds * pitched),
        "pitch_range": (np.full((len(pitched), 1), np.log(deviation)), seconds * pitched),
    }


def _sums(design: Array, values: Array, weights: Array) -> Array:
    return (weights[:, None] * design).T @ np.hstack([design, values])
