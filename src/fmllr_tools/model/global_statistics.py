"""What a voice does beyond its state means: spectral variance, pitch level, vibrato and note lag.

Each habit is an array (weight, weighted sums…), so habits of two batches add.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features
from fmllr_tools.formats.archive import is_sane, require
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import WINDOWS

Habits = dict[str, Array]

STREAM_OF = {"global_variance": "mgc", "log_pitch": "lf0", "vibrato": "lf0", "lag": "dur", "release": "dur"}
VIBRATO_HERTZ = (4.0, 8.0)
VIBRATO_DELAY = 0.2  # seconds into a note
SHORTEST_VIBRATO = 0.4  # seconds
LONGEST_LAG = 0.15  # seconds; beyond it the score is wrong, not the singer late


def measure_habits(features: Features, timeline: Timeline) -> Habits:
    habits = {}
    spoken, voiced = ~timeline.pauses[timeline.phone], features.f0 > 0
    if spoken.sum() > 1:
        habits["global_variance"] = np.r_[1, features.mgc[spoken].var(axis=0, dtype=float)]
    if voiced.any():
        habits["log_pitch"] = np.array([voiced.sum(), np.log(features.f0[voiced], dtype=float).sum()])
    phones, notes = timeline.script.phones, timeline.script.notes
    for index, phone in enumerate(phones if notes else ()):
        if phone.note is None:
            continue
        start, end = timeline.edges[index : index + 2]
        found = {}
        if phone.nucleus:
            found = _vibrato(features.f0[start:end], timeline.frame_shift)
            lag = _lag(start * timeline.frame_shift - notes[phone.note].start)
            found |= {"lag": lag, lag_name(timeline.script, index): lag}
        if index + 1 < len(phones) and phones[index + 1].is_pause:
            found["release"] = _lag(end * timeline.frame_shift - notes[phone.note].end)
        habits = add_habits(habits, found)
    return habits


def add_habits(first: Mapping[str, Array], second: Mapping[str, Array]) -> Habits:
    return {**first, **{name: values + first.get(name, 0) for name, values in second.items()}}


def habits_to_json(habits: Mapping[str, Array]) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in sorted(habits.items())}


def habits_from_json(stored: Mapping[str, Any], spectrum_width: int) -> Habits:
    habits = {name: np.array(values, float) for name, values in stored.items()}
    sizes = {"global_variance": 1 + spectrum_width // WINDOWS, "vibrato": 3}
    for name, values in habits.items():
        require(values.shape == (sizes.get(name, 2),) and is_sane(values) and values[0] >= 0, f"bad {name}")
    require((habits.get("global_variance", np.zeros(1)) >= 0).all(), "a global variance is negative")
    return habits


def habits_of(stream: str, habits: Mapping[str, Array]) -> Habits:
    return {name: values for name, values in habits.items() if STREAM_OF.get(name.partition(":")[0]) == stream}


def average(habits: Mapping[str, Array], name: str) -> Array | None:
    return habits[name][1:] / habits[name][0] if name in habits and habits[name][0] > 0 else None


def lag_name(script: Script, nucleus: int) -> str:
    """A vowel's lag depends on the consonant that leads into it."""
    phones = script.phones
    led = nucleus > 0 and phones[nucleus - 1].note == phones[nucleus].note
    return f"lag:{phones[nucleus - 1].name if led else ''}"


def _lag(seconds: float) -> Array:
    return np.array([1, np.clip(seconds, -LONGEST_LAG, LONGEST_LAG)])


def _vibrato(f0: Array, frame_shift: float) -> Habits:
    """Depth in cents and rate in Hz of the sinusoid that best fits a held vowel's detrended pitch."""
    held = f0[round(VIBRATO_DELAY / frame_shift) : len(f0) - round(0.05 / frame_shift)]
    if len(held) * frame_shift < SHORTEST_VIBRATO or not (held > 0).all():
        return {}
    seconds, cents = np.arange(len(held)) * frame_shift, 1200 * np.log2(held, dtype=float)
    cents -= np.polyval(np.polyfit(seconds, cents, 2), seconds)
    if np.abs(cents).max() > 300:  # a tracking error or a slide
        return {}
    rates = np.linspace(*VIBRATO_HERTZ, 41)
    depths = 2 * np.abs(np.exp(-2j * np.pi * rates[:, None] * seconds) @ cents) / len(held)
    depth = depths.max()
    # The rate is weighted by depth too: where there is no vibrato, its rate is noise.
    return {"vibrato": len(held) * np.array([1, depth, depth * rates[depths.argmax()]])}
