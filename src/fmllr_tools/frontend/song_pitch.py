"""Checks a score's pitches against the F0 of its recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Note

IN_TUNE = 1.0  # semitones

_FEWEST_NOTES = 4  # fewer say more about the F0 tracker than about the singer
_PASSAGE = 7  # notes in a row; scoops and tracking errors spoil fewer
_LEAST_IN_TUNE = 0.6
_LONG_NOTE = 0.15  # seconds
_REMEDY = "Check that the score, the labels and the recording are of the same performance."

Spans = Sequence[tuple[float, float]]


def semitones(f0: Array) -> Array:
    """MIDI numbers of F0 in Hz; NaN where it is unvoiced."""
    return 69 + 12 * np.log2(np.where(f0 > 0, f0, np.nan) / 440)


def within_octave(interval: Array) -> Array:
    """The size of an interval, whole octaves aside."""
    return np.abs((interval + 6) % 12 - 6)


def pitch_errors(notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float) -> Array:
    """How many semitones above each note its span is sung, the glide at its start aside; NaN if it is unvoiced."""
    sung = semitones(f0)
    errors = np.full(len(notes), np.nan)
    for index, (start, end) in enumerate(spans):
        frames = sung[round((start + (end - start) / 4) / frame_shift) : round(end / frame_shift)]
        frames = frames[np.isfinite(frames)]
        if len(frames) * frame_shift >= 0.04:
            errors[index] = np.median(frames) - notes[index].pitch
    return errors


def retune(notes: Sequence[Note], errors: Array) -> tuple[list[Note], list[str]]:
    """The notes in the key and octave that were sung, as a whole and passage by passage, and those repairs."""
    heard = np.flatnonzero(np.isfinite(errors))
    if len(heard) < _FEWEST_NOTES:
        return list(notes), []
    key = _transposition(errors[heard])
    shifts = np.full(len(notes), key)
    repairs = [f"sung {_interval(key)} the score; transposed the notes"] if key else []
    for passage in _passages(heard, np.abs(errors[heard] - key) >= IN_TUNE):
        shift = _transposition(errors[passage] - key)
        if shift and np.mean(np.abs(errors[passage] - key - shift) < IN_TUNE) >= 0.8:
            shifts[passage[0] : passage[-1] + 1] += shift
            repairs.append(
                f"notes {passage[0] + 1} to {passage[-1] + 1} are sung {_interval(key + shift)} the score; "
                "set them to that pitch"
            )
    return [replace(note, pitch=note.pitch + int(shift)) for note, shift in zip(notes, shifts, strict=True)], repairs


def check_melody(errors: Array, spans: Spans, source: str) -> list[str]:
    """Refuses a score whose notes, timed by labels, are not the sung ones. Says if there is too little F0 to tell."""
    heard = np.flatnonzero(np.isfinite(errors))
    wrong = within_octave(errors[heard]) >= IN_TUNE
    if len(heard) >= _FEWEST_NOTES and 1 - wrong.mean() < _LEAST_IN_TUNE:
        raise FmllrError(
            f"{source}: only {len(heard) - wrong.sum()} of {len(heard)} notes are sung at the score's pitch, "
            f"in any key. {_REMEDY}"
        )
    for passage in _passages(heard, wrong):
        raise FmllrError(f"{source}: notes {passage[0] + 1} to {passage[-1] + 1} are sung to another tune. {_REMEDY}")
    long_notes = sum(end - start >= _LONG_NOTE for start, end in spans)
    if len(heard) < long_notes / 2:
        return [
            f"only {len(heard)} of {len(errors)} notes are voiced in the recording; took the score's pitch on trust"
        ]
    return []


def _transposition(errors: Array) -> int:
    shift = min(range(-48, 49), key=lambda shift: (np.minimum(np.abs(errors - shift), IN_TUNE).sum(), abs(shift)))
    is_flat_or_sharp = abs(shift) == 1 and abs(np.median(errors)) < 0.75
    return 0 if is_flat_or_sharp else shift


def _passages(numbers: Array, is_wrong: Array) -> Iterator[Array]:
    for run in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(is_wrong)) + 1):
        if len(run) >= _PASSAGE and is_wrong[run[0]]:
            yield numbers[run]


def _interval(size: int) -> str:
    if not size:
        return "as in"
    name = {1: "a semitone", 12: "an octave", 24: "two octaves"}.get(abs(size), f"{abs(size)} semitones")
    return f"{name} {'above' if size > 0 else 'below'}"
