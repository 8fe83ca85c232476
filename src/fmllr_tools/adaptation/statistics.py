"""Holds, reads and writes the sufficient statistics of adaptation, by stream and by fold.

Statistics can be added, so accumulation can be split across files and machines.
"""

import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fmllr_tools.adaptation.portable.sums import PortableSums, pack_sums, unpack_sums
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls, merge_ranges
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.archive import Header, reading, require, write_archive
from fmllr_tools.model.bandwidth import at_analysis, differ
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.speaker_storage import speaker_from_json, speaker_to_json
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.voice import Model

K = TypeVar("K")
_ARRAYS = ("occupancy", "controls", "cross", "squares")


@dataclass(frozen=True, eq=False)
class StreamStatistics:
    """Holds one stream's statistics for each fold, and the controls that they were summed with."""

    controls: Controls
    folds: Mapping[int, SufficientStatistics]  # only those that hold a frame
    scatter: Array | None = None  # (S, WINDOWS, n, n) Σ γ x x′ of each window, if it was asked for
    # The statistics of each level of a control alone, with ξ = (1), by the level's column.
    levels: Mapping[str, SufficientStatistics] = field(default_factory=dict)

    @functools.cached_property
    def total(self) -> SufficientStatistics:
        """Return the sum of all the folds."""
        return functools.reduce(operator.add, (self.folds[fold] for fold in sorted(self.folds)))

    def under(self, controls: Controls) -> "StreamStatistics":
        """Return the statistics rearranged for other controls, matching columns by name.

        A column that the statistics lack is taken to have been zero in every frame.
        """
        if controls.columns == self.controls.columns:
            return replace(self, controls=controls)
        matrix = np.equal.outer(controls.columns, self.controls.columns).astype(float)
        folds = {fold: stats.mapped(matrix) for fold, stats in self.folds.items()}
        return replace(self, controls=controls, folds=folds)

    def __add__(self, other: "StreamStatistics") -> "StreamStatistics":
        controls = _merge_controls(self.controls, other.controls)
        ours, theirs = self.under(controls).folds, other.under(controls).folds
        scatters = [some.scatter for some in (self, other) if some.folds]
        known = [scatter for scatter in scatters if scatter is not None]
        scatter = functools.reduce(operator.add, known) if 0 < len(known) == len(scatters) else None
        return StreamStatistics(
            controls, _added(ours, theirs), scatter, _added(self.levels, other.levels)
        )


@dataclass(frozen=True, eq=False)
class Statistics:
    """Holds the result of `accumulate`: each stream's statistics, and the data they cover."""

    tying: str  # the fingerprint of the model's state tying
    streams: Mapping[str, StreamStatistics]
    note_relative: bool
    habits: SpeakerStatistics  # the name is kept for compatibility; use `speaker` to read it
    utterances: tuple[str, ...] = ()
    frames: int = 0
    log_likelihood: float = 0.0
    history: tuple[str, ...] = ()
    analysis: Analysis | None = None  # of the data; version 1 did not record it
    sums: PortableSums = field(default_factory=PortableSums)

    @property
    def speaker(self) -> SpeakerStatistics:
        """Return the statistics of the speaker's habits, such as vibrato and time-lags."""
        return self.habits

    def __add__(self, other: "Statistics") -> "Statistics":
        if self.tying != other.tying:
            raise FmllrError(
                "the statistics come from different models. Accumulate them all with one."
            )
        if self.note_relative != other.note_relative:
            raise FmllrError(
                "statistics of songs and of speech do not add. Accumulate both in one selection."
            )
        if self.analysis and other.analysis and differ(self.analysis, other.analysis):
            raise FmllrError(
                "the statistics come from data under different analyses. Extract them all alike."
            )
        if len({stats.cross.shape[2] for s in (self, other) for stats in s._spectra}) > 1:
            raise FmllrError("the statistics have different dimensions. Accumulate them all again.")
        return Statistics(
            self.tying,
            {name: ours + other.streams[name] for name, ours in self.streams.items()},
            self.note_relative,
            self.speaker + other.speaker,
            self.utterances + other.utterances,
            self.frames + other.frames,
            self.log_likelihood + other.log_likelihood,
            self.history + other.history,
            self.analysis or other.analysis,
            self.sums + other.sums,
        )

    @property
    def _spectra(self) -> Iterable[SufficientStatistics]:
        return self.streams["mgc"].folds.values()

    def check_model(self, model: Model) -> None:
        """Raise FmllrError unless the statistics match the model's tying and stream shapes."""
        model = at_analysis(model, self.analysis)
        shapes = {
            name: {stats.squares.shape for stats in s.folds.values()}
            for name, s in self.streams.items()
        }
        fits = shapes.keys() == model.streams.keys() and all(
            found <= {model.streams[name].variances.shape} for name, found in shapes.items()
        )
        if self.tying != model.tying.fingerprint() or not fits:
            raise FmllrError(
                "the statistics come from another model. Run accumulate again with this one."
            )


def write_statistics(path: Path, statistics: Statistics) -> None:
    """Write the statistics to an archive file."""
    header: Header = {
        "history": statistics.history,
        "tying": statistics.tying,
        "note_relative": statistics.note_relative,
        "habits": speaker_to_json(statistics.speaker),
        "utterances": statistics.utterances,
        "frames": statistics.frames,
        "log_likelihood": statistics.log_likelihood,
        "streams": {
            name: {"controls": stream.controls.to_json(), "folds": sorted(stream.folds)}
            for name, stream in statistics.streams.items()
        },
    }
    arrays = {
        f"{name}/{fold}/{title}": array
        for name, stream in statistics.streams.items()
        for fold in sorted(stream.folds)
        for title, array in zip(_ARRAYS, stream.folds[fold].arrays, strict=True)
    }
    for name, stream in statistics.streams.items():
        if stream.scatter is not None:
            arrays[f"{name}/scatter"] = stream.scatter
        if levels := sorted(stream.levels):
            header["streams"][name]["levels"] = levels
            by_title = zip(*(stream.levels[level].arrays for level in levels), strict=True)
            arrays |= {
                f"{name}/levels/{t}": np.array(a) for t, a in zip(_ARRAYS, by_title, strict=True)
            }
    if statistics.analysis:
        header["analysis"] = statistics.analysis.to_dict()
    cells, sums = pack_sums(statistics.sums)
    version = 2 if statistics.analysis else 1
    if cells or any(stream.levels for stream in statistics.streams.values()):
        version = 3
    write_archive(path, "statistics", header | cells, arrays | sums, version=version)


def read_statistics(path: Path) -> Statistics:
    """Read a statistics file, and check that its arrays are consistent."""
    with reading(path, "statistics") as (header, arrays):
        streams = {}
        for name, stored in header["streams"].items():
            controls = Controls.from_json(stored["controls"])
            folds = {
                int(k): SufficientStatistics(*(arrays[f"{name}/{k}/{title}"] for title in _ARRAYS))
                for k in stored["folds"]
            }
            levels = {
                str(level): SufficientStatistics(
                    *(arrays[f"{name}/levels/{t}"][k] for t in _ARRAYS)
                )
                for k, level in enumerate(stored.get("levels", ()))
            }
            lengths = [len(controls.columns)] * len(folds) + [1] * len(levels)
            for stats, length in zip((*folds.values(), *levels.values()), lengths, strict=True):
                states, width = folds[min(folds)].squares.shape
                wanted = [
                    (states,),
                    (states, width if name == "lf0" else 1, length, length),
                    (states, length, width),
                    (states, width),
                ]
                require(
                    [array.shape for array in stats.arrays] == wanted,
                    f"misshapen {name} statistics",
                )
                require((stats.counts >= 0).all(), "a count is negative")
            require(bool(folds) == bool(header["frames"]), "statistics are missing")
            require(not folds or controls.typical().size, "a control has no range")
            if (scatter := arrays.get(f"{name}/scatter")) is not None:
                states, width = folds[min(folds)].squares.shape
                size = width // WINDOWS
                require(scatter.shape == (states, WINDOWS, size, size), "misshapen scatter")
            streams[name] = StreamStatistics(controls, folds, scatter, levels)
        shapes = {n: stats.squares.shape for n, s in streams.items() for stats in s.folds.values()}
        return Statistics(
            str(header["tying"]),
            streams,
            bool(header["note_relative"]),
            speaker_from_json(header["habits"], shapes),
            tuple(map(str, header["utterances"])),
            int(header["frames"]),
            float(header["log_likelihood"]),
            tuple(map(str, header["history"])),
            Analysis.from_dict(header["analysis"]) if "analysis" in header else None,
            unpack_sums(header, arrays),
        )


def add_files(model: Model, paths: Sequence[Path]) -> Statistics:
    """Read one or more statistics files, check each against the model, and return their sum."""
    total: Statistics | None = None
    for path in paths:
        statistics = read_statistics(path)
        try:
            statistics.check_model(model)
            total = statistics if total is None else total + statistics
        except FmllrError as error:
            raise FmllrError(f"{path}: {error}") from None
    assert total is not None
    return total


def _added(
    first: Mapping[K, SufficientStatistics], second: Mapping[K, SufficientStatistics]
) -> dict[K, SufficientStatistics]:
    return {**first, **second, **{key: first[key] + second[key] for key in first if key in second}}


def _merge_controls(first: Controls, second: Controls) -> Controls:
    """Merge two sets of controls that have the same terms, joining their levels and ranges."""

    def without_levels(term: Term) -> tuple[object, ...]:
        return tuple((factor.kind, factor.variable, factor.knots) for factor in term.factors)

    def with_all_levels(factor: Factor) -> Factor:
        levels = {*factor.levels, *second.variables[factor.variable].levels}
        return replace(factor, levels=tuple(sorted(levels)))

    if set(map(without_levels, first.terms)) != set(map(without_levels, second.terms)):
        ours, theirs = (listing(map(str, controls.terms)) or "none" for controls in (first, second))
        raise FmllrError(
            f"the statistics have different controls or knots ({theirs} against {ours}), "
            "so they do not add. "
            "Accumulate them all with the same --control options, knots written out."
        )
    terms = tuple(Term(tuple(map(with_all_levels, term.factors))) for term in first.terms)
    return Controls(terms, merge_ranges(first.ranges, second.ranges))
