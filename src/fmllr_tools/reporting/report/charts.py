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
MOST_POINTS = 1200  # of one curve; about one a pixel, which keeps the page small
PITCH_MARGIN = 2.0  # semitones left free above and below, so that no curve touches the edge


@dataclass(frozen=True)
class Axis:
    """A chart's axis, from `start` at the left or top of the box to `end` at the other side."""

    start: float
    end: float

    def place(self, values: Array | float) -> Array:
        """Convert values to positions, in percent of the box."""
        return np.round(100 * (np.asarray(values, float) - self.start) / (self.end - self.start), 2)

    def at(self, value: float) -> float:
        """Convert one value to its position, in percent of the box."""
        return float(self.place(value))

    def ticks(self, unit: str, count: int = 6) -> Ticks:
        """Choose about `count` round values, and return their positions and labels."""
        values = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(
            *sorted((self.start, self.end))
        )
        return self.marks((value, f"{value + 0:g} {unit}") for value in values)

    def marks(self, labelled: Iterable[tuple[float, str]]) -> Ticks:
        """Place labelled values, leaving out any too near an edge for the label to fit."""
        return [(self.at(value), label) for value, label in labelled if 4 < self.at(value) < 96]


def curve(x: Array, y: Array) -> str:
    """Make an SVG path through points given in percent of the box, with gaps where `y` is NaN."""
    step = -(-len(x) // MOST_POINTS)
    x, y = x[::step], y[::step]
    drawn = np.isfinite(y)
    starts = drawn & ~np.r_[False, drawn[:-1]]
    points = zip(starts[drawn], x[drawn], y[drawn], strict=True)
    return "".join(
        f"{'M' if start else ' '}{across:g},{down:.1f}" for start, across, down in points
    )


def note_name(pitch: int) -> str:
    """Name a MIDI note, such as "C4" for 60."""
    return f"{NOTE_NAMES[pitch % 12]}{pitch // 12 - 1}"


def pitch_axis(tracks: Sequence[Array], notes: Sequence[float] = ()) -> tuple[Axis, Ticks]:
    """Make an axis in semitones, and its ticks, that spans the notes and the F0 tracks.

    The highest and lowest 1% of each track are ignored as stray frames. The ticks are note names if
    there are notes, and otherwise Hz.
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
    """Make the SVG path of a (T,) F0 track in Hz, with gaps where it is unvoiced."""
    return curve(time.place(np.arange(len(f0)) * frame_shift), pitch.place(semitones(f0)))
