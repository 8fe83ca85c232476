"""Moves a score's notes onto the timeline of its recording, by the least change that fits."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import listing
from fmllr_tools.frontend.script import Note, Phone

_ON_TIME = 0.12  # seconds; singers are this loose
_MISPLACED = 0.45  # seconds; no singer is this loose, so even a single such note is moved
_DRIFT_NOTES = 3  # this many notes in a row that are not on time are drift, not looseness
_SHORTEST_NOTE = 0.01  # seconds that a moved note keeps, so that the notes stay apart


@dataclass(frozen=True)
class TimeMap:
    """A linear map from a time in the score to `offset + stretch * time` in the recording."""

    offset: float = 0.0
    stretch: float = 1.0

    def move(self, notes: Sequence[Note]) -> list[Note]:
        """Return the notes at their mapped times, kept in order and not before time 0."""
        moved = []
        floor = 0.0
        for note in notes:
            start = max(self.offset + self.stretch * note.start, floor)
            floor = max(
                self.offset + self.stretch * note.end,
                start + min(_SHORTEST_NOTE, note.end - note.start),
            )
            moved.append(replace(note, start=start, end=floor))
        return moved

    def repairs(self) -> list[str]:
        """Return a message that describes the map, or none if it changes nothing."""
        if self.stretch != 1:
            return [
                f"sung at {1 / self.stretch:.2f} times the score's tempo; "
                "refitted the notes to the recording"
            ]
        if self.offset:
            side = "later" if self.offset > 0 else "earlier"
            return [
                f"the recording starts {abs(self.offset):.2f} s {side} than the score; "
                "moved the notes"
            ]
        return []


def name_notes(indices: Iterable[int]) -> str:
    """Return the subject and verb of a repair's message: "note 3 is" or "notes 3, 4 are"."""
    numbers = [str(index + 1) for index in indices]
    return f"note {numbers[0]} is" if len(numbers) == 1 else f"notes {listing(numbers, most=6)} are"


def onsets_of(phones: Sequence[Phone], partners: Mapping[int, Phone]) -> dict[int, float]:
    """Return the sung start of each note, by index, whose nucleus matches a timed phone."""
    nuclei = (
        (written.note, phones[index].start)
        for index, written in partners.items()
        if written.nucleus
    )
    return {note: start for note, start in nuclei if note is not None and start is not None}


def fit_time_map(notes: Sequence[Note], onsets: Mapping[int, float]) -> TimeMap:
    """Fit the simplest time map that puts about as many onsets on time as any other.

    The choices are no change, a shift in time, and another tempo.
    """
    if not onsets:
        return TimeMap()
    written = np.array([notes[index].start for index in onsets])
    sung = np.array(list(onsets.values()))
    candidates = [TimeMap(), TimeMap(float(np.median(sung - written)))]
    if len(written) >= 4:
        half = len(written) // 2
        stretch = float(
            np.median((sung[half:] - sung[:-half]) / (written[half:] - written[:-half]))
        )
        if stretch > 0:
            candidates.append(TimeMap(float(np.median(sung - stretch * written)), stretch))
    on_time = [
        np.mean(np.abs(sung - each.offset - each.stretch * written) < _ON_TIME)
        for each in candidates
    ]
    return next(
        each for each, share in zip(candidates, on_time, strict=True) if share >= max(on_time) - 0.3
    )


def follow_onsets(notes: Sequence[Note], onsets: Mapping[int, float]) -> list[Note]:
    """Move the notes by the local median of their lateness.

    The result is a guide for matching a song that is sung in free time.
    """
    written = np.array([notes[index].start for index in onsets])
    late = np.pad(np.array(list(onsets.values())) - written, 2, mode="edge")
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(late, 5), axis=1)
    shifts = np.interp([note.start for note in notes], written, smooth).tolist()
    return [
        replace(n, start=n.start + shift, end=n.end + shift)
        for n, shift in zip(notes, shifts, strict=True)
    ]


def retime(
    notes: Sequence[Note], onsets: Mapping[int, float], pauses: Sequence[float]
) -> tuple[list[Note], list[str]]:
    """Move the notes onto the recording's timeline, and return them with repair messages.

    A note that the singer skipped comes back with no length.

    onsets: the sung start of each note that was found in the labels, by index.
    pauses: the time at which each phrase ends, rising.
    """
    time_map = fit_time_map(notes, onsets)
    moved = time_map.move(notes)
    found = np.array(list(onsets), int)
    written = np.array([moved[index].start for index in onsets])
    sung = np.array(list(onsets.values()))
    misplaced = _misplaced(sung - written)
    if not misplaced.any():
        return moved, time_map.repairs()
    skipped = _skipped(moved, onsets)
    kept = [index for index in range(len(moved)) if index not in skipped]
    repaired = _move(
        [moved[index] for index in kept], written, np.where(misplaced, sung, written), pauses
    )
    by_index = dict(zip(kept, repaired, strict=True))
    repair = (
        f"{name_notes(found[misplaced])} up to {np.abs(sung - written).max():.2f} s from the labels"
    )
    return (
        [by_index.get(index) or replace(note, end=note.start) for index, note in enumerate(moved)],
        [*time_map.repairs(), f"{repair}; moved to the labelled time"],
    )


def _skipped(notes: Sequence[Note], onsets: Mapping[int, float]) -> set[int]:
    """Return the indices of the notes that the labels neither have nor leave time for."""
    skipped: set[int] = set()
    for before, after in pairwise(onsets):
        room = onsets[after] - onsets[before] - (notes[before].end - notes[before].start)
        if after > before + 1 and room < (notes[after].start - notes[before + 1].start) / 2:
            skipped.update(range(before + 1, after))
    return skipped


def _move(
    notes: Sequence[Note], written: Array, sung: Array, pauses: Sequence[float]
) -> list[Note]:
    """Move the notes so that each time in `written` falls on its time in `sung`."""
    starts = _interpolate(np.array([note.start for note in notes]), written, sung)
    repaired = []
    for index, (note, start) in enumerate(zip(notes, starts, strict=True)):
        end = start + note.end - note.start
        if index + 1 < len(notes):
            if notes[index + 1].start - note.end < 1e-6:
                end = max(end, pauses[min(bisect_right(pauses, start), len(pauses) - 1)])
            end = min(end, starts[index + 1])
        repaired.append(replace(note, start=start, end=end))
    return repaired


def _misplaced(late: Array) -> Array:
    """Return which onsets need moving, given how many seconds late each is.

    A run of onsets that are not on time is moved if it is long, or if one of them is further off
    than any singer would be.
    """
    loose = np.abs(late) > _ON_TIME
    runs = np.cumsum(~loose)
    is_long = np.bincount(runs, loose)[runs] >= _DRIFT_NOTES
    return loose & (is_long | np.isin(runs, runs[np.abs(late) > _MISPLACED]))


def _interpolate(times: Array, written: Array, sung: Array) -> list[float]:
    """Map `times` through the points (written, sung), keeping them in order and apart."""
    starts = np.maximum(times + np.interp(times, written, sung - written), 0)
    room = np.r_[0.0, np.cumsum(np.minimum(np.diff(times), _SHORTEST_NOTE))]
    return (
        (np.maximum.accumulate(starts - room) + room).tolist()
        if (np.diff(starts) <= 0).any()
        else starts.tolist()
    )
