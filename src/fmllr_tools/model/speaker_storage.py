"""Speaker statistics as files hold them, under the key `habits`. docs/formats.md has the layout.

Each entry is a flat list: a weight, and then totals. No other module knows that.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.formats.archive import is_sane, require
from fmllr_tools.model.speaker import (
    STREAM_OF_SPREAD,
    Average,
    Breaths,
    LeastSquares,
    SingersVibrato,
    SpeakerStatistics,
    Spread,
)

Shapes = Mapping[str, tuple[int, ...]]  # (S, D) of each stream

_KEY_OF_AVERAGE = {
    "log_pitch": "log_pitch",
    "onset_lag": "lag",
    "release_lag": "release",
    "power": "power",
    "level_gain": "level_gain",
}
_REGRESSIONS = ("pause_places", "pause_lengths")
_LAG_PREFIX = "lag:"
_LEVEL_MARK = "@"  # `spread:pitch@emotion=anger` is an entry of one level


def speaker_to_json(speaker: SpeakerStatistics) -> dict[str, list[float]]:
    """Flatten the statistics that were measured."""
    averages = {key: getattr(speaker, name) for name, key in _KEY_OF_AVERAGE.items()}
    averages |= {_LAG_PREFIX + name: lag for name, lag in speaker.onset_lags.items()}
    averages["global_variance"] = speaker.global_variance
    entries = {key: np.r_[value.weight, value.total] for key, value in averages.items() if value}
    for name in STREAM_OF_SPREAD:
        if spread := getattr(speaker, name):
            kind = name.removesuffix("_spread")
            entries[f"spread:{kind}"] = np.r_[spread.weight, spread.scatter.ravel()]
            entries[f"visits:{kind}"] = np.r_[spread.weight, spread.visits]
    for name in _REGRESSIONS:
        if sums := getattr(speaker, name):
            entries[name] = np.r_[sums.weight, sums.gram.ravel(), sums.cross]
    if vibrato := speaker.vibrato:
        entries["vibrato"] = np.r_[vibrato.weight, vibrato.depth_total, vibrato.rate_total]
    if breaths := speaker.breaths:
        entries["breath"] = np.r_[breaths.weight, breaths.mgc_total]
        entries["breath_seconds"] = np.r_[breaths.weight, breaths.seconds_total]
    stored = {key: values.astype(float).tolist() for key, values in sorted(entries.items())}
    for level, own in speaker.levels.items():
        stored |= {key + _LEVEL_MARK + level: entry for key, entry in speaker_to_json(own).items()}
    return stored


def speaker_from_json(stored: Mapping[str, Any], shapes: Shapes) -> SpeakerStatistics:
    """Read the statistics that belong to streams of these shapes, and check their sizes."""
    by_level: dict[str, dict[str, Any]] = {"": {}}
    for key, entry in stored.items():
        # A phone's name may hold the mark, as in SAMPA, and no level has lags.
        name, _, level = (
            (key, "", "") if key.startswith(_LAG_PREFIX) else key.partition(_LEVEL_MARK)
        )
        by_level.setdefault(level, {})[name] = entry
    levels = {level: _one_speaker(entries, shapes) for level, entries in by_level.items()}
    return replace(levels.pop(""), levels=levels)


def _one_speaker(stored: Mapping[str, Any], shapes: Shapes) -> SpeakerStatistics:
    def entry(key: str, size: int) -> tuple[float, Array] | None:
        if key not in stored:
            return None
        values = np.array(stored[key], float)
        is_sound = size and values.shape == (1 + size,) and is_sane(values) and values[0] >= 0
        require(is_sound, f"bad {key}")
        return (float(values[0]), values[1:]) if values[0] else None

    def number(key: str) -> Average | None:
        found = entry(key, 1)
        return found and Average(found[0], float(found[1][0]))

    fields: dict[str, Any] = {name: number(key) for name, key in _KEY_OF_AVERAGE.items()}
    lags = {k.removeprefix(_LAG_PREFIX): number(k) for k in stored if k.startswith(_LAG_PREFIX)}
    fields["onset_lags"] = {name: lag for name, lag in lags.items() if lag}
    for name, stream in STREAM_OF_SPREAD.items():
        (states, width), kind = shapes.get(stream, (0, 0)), name.removesuffix("_spread")
        size = width // WINDOWS
        scatter, visits = entry(f"spread:{kind}", size**2), entry(f"visits:{kind}", states)
        if scatter and visits:
            fields[name] = Spread(scatter[0], scatter[1].reshape(size, size), visits[1])
    coefficients = shapes.get("mgc", (0, 0))[1] // WINDOWS
    if variance := entry("global_variance", coefficients):
        require((variance[1] >= 0).all(), "a global variance is negative")
        fields["global_variance"] = Average(*variance)
    for name in _REGRESSIONS:
        size = math.isqrt(len(stored.get(name, ())))
        if sums := entry(name, size * (size + 1)):
            rows = sums[1].reshape(size + 1, size)
            fields[name] = LeastSquares(sums[0], rows[:-1], rows[-1])
    if vibrato := entry("vibrato", 2):
        fields["vibrato"] = SingersVibrato(vibrato[0], *vibrato[1].tolist())
    if (breath := entry("breath", coefficients)) and (length := number("breath_seconds")):
        fields["breaths"] = Breaths(*breath, length.total)
    return SpeakerStatistics(**fields)
