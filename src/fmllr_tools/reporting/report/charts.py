"""Curves and ticks in percent of a chart's box.

The browser draws them, so text stays legible at any width.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.score.tuning import hertz, semitones

Ticks = list[tuple[float, str]]

NOTE_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")
MOST_POINTS = 1200
PITCH_MARGIN = 2.0  # semitones


@dataclass(frozen=True)
class Axis:
    """`start` lies at the left or the top of the box."""

    start: float
    end: float

    def place(self, values: Array | float) -> Array:
        return np.round(100 * (np.asarray(values, float) - self.start) / (self.end - self.start), 2)

    def at(self, value: float) -> float:
        return float(self.place(value))

    def ticks(self, unit: str, count: int = 6) -> Ticks:
        values = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(
            *sorted((self.start, self.end))
        )
        return self.marks((value, f"{value + 0:g} {unit}") for value in values)

    def marks(self, labelled: Iterable[tuple[float, str]]) -> Ticks:
        """Those far enough from the edges for their label to fit."""
        return [(self.at(value), label) for value, label in labelled if 4 < self.at(value) < 96]


def curve(x: Array, y: Array) -> str:
    """An SVG path through placed points, broken where `y` is NaN."""
    step = -(-len(x) // MOST_POINTS)
    x, y = x[::step], y[::step]
    drawn = np.isfinite(y)
    starts = drawn & ~np.r_[False, drawn[:-1]]
    points = zip(starts[drawn], x[drawn], y[drawn], strict=True)
    return "".join(
        f"{'M' if start else ' '}{across:g},{down:.1f}" for start, across, down in points
    )


def note_name(pitch: int) -> str:
    return f"{NOTE_NAMES[pitch % 12]}{pitch // 12 - 1}"


def pitch_axis(tracks: Sequence[Array], notes: Sequence[float] = ()) -> tuple[Axis, Ticks]:
    """Wide enough for the notes and all but the stray frames of each F0 track.

    Songs get the names of notes.
    """
    spans = [np.nanpercentile(semitones(f0), [1, 99]) for f0 in tracks if (f0 > 0).any()]
    pitches = np.concatenate([*spans, notes]) if spans or notes else np.array([57.0])
    low, high = pitches.min() - PITCH_MARGIN, pitches.max() + PITCH_MARGIN
    axis = Axis(high, low)
    if notes:
        step = next((step for step in (1, 2, 3, 4, 6) if (high - low) / step <= 7), 12)
        return axis, axis.marks((pitch, note_name(pitch)) for pitch in range(0, 128, step))
    values = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(hertz(low), hertz(high)))
    values = values[values > 0]
    return axis, axis.marks(
        zip(semitones(values), (f"{value:g} Hz" for value in values), strict=True)
    )


def pitch_curve(f0: Array, frame_shift: float, time: Axis, pitch: Axis) -> str:
    return curve(time.place(np.arange(len(f0)) * frame_shift), pitch.place(semitones(f0)))
