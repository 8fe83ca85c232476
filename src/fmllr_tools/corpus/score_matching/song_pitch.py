"""Checks a score's pitches against the F0 of its recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.song_timing import name_notes
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.frontend.script import Note

IN_TUNE = 1.0  # semitones

_FEWEST_NOTES = 4  # fewer say more about the F0 tracker than about the singer
_PASSAGE = 7  # notes in a row; scoops and tracking errors spoil fewer
_LEAST_IN_TUNE = 0.6
_LONG_NOTE = 0.15  # seconds, as are the next two
_STEADY_NOTE = 0.19  # a shorter one may be all glide
_STRAY = 0.5
_WRONG_NOTE, _FAR_NOTE = 1.5, 2.2  # semitones
_REMEDY = "Check that the score, the labels and the recording are of the same performance."

Spans = Sequence[tuple[float, float]]


def within_octave(interval: Array) -> Array:
    """The size of an interval, whole octaves aside."""
    return np.abs((interval + 6) % 12 - 6)


def pitch_errors(notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float) -> Array:
    """(notes,) semitones: the median pitch over each note's span, less the note's. NaN if unvoiced.

    spans: a start and an end for each note, in seconds. f0: (T,) Hz, 0 where unvoiced.
    """
    sung = semitones(f0)
    errors = np.full(len(notes), np.nan)
    for index, span in enumerate(spans):
        frames = _held(sung, span, frame_shift)
        frames = frames[np.isfinite(frames)]
        if len(frames) * frame_shift >= 0.04:
            errors[index] = np.median(frames) - notes[index].pitch
    return errors


def retune(notes: Sequence[Note], errors: Array) -> tuple[list[Note], list[str]]:
    """The notes in the key and octave that were sung, as a whole and passage by passage, and those
    repairs.
    """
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
                f"notes {passage[0] + 1} to {passage[-1] + 1} are sung {_interval(key + shift)} "
                "the score; "
                "set them to that pitch"
            )
    return [
        replace(note, pitch=note.pitch + int(shift))
        for note, shift in zip(notes, shifts, strict=True)
    ], repairs


def mend_strays(
    notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float
) -> tuple[list[Note], list[str]]:
    """The notes with those that are held at another pitch, alone or a few in a row, set to it; and
    that repair.
    """
    errors = pitch_errors(notes, spans, f0, frame_shift)
    sung = semitones(f0)
    lengths = np.array([end - start for start, end in spans])
    telling = np.flatnonzero(np.isfinite(errors) & (lengths >= _STEADY_NOTE))
    steps = (errors + 6) % 12 - 6  # a lone octave is rather the tracker's error
    is_stray = np.abs(steps[telling]) >= _WRONG_NOTE
    for place in np.flatnonzero(is_stray):
        index = telling[place]
        held = _held(sung, spans[index], frame_shift)
        is_stray[place] = (
            np.mean(np.abs(held - notes[index].pitch - errors[index]) < IN_TUNE) >= 0.7
        )
    runs = [run for run in _runs(telling, is_stray) if lengths[run].sum() >= _STRAY]
    heard = np.flatnonzero(np.isfinite(errors))
    for side in (1, -1):  # lateness on quick notes errs both ways in turn
        runs += [run for run in _runs(heard, side * steps[heard] >= _FAR_NOTE) if len(run) >= 3]
    strays = sorted({int(index) for run in runs for index in run})
    mended = list(notes)
    for index in strays:
        mended[index] = replace(notes[index], pitch=notes[index].pitch + round(steps[index]))
    repair = f"{name_notes(strays)} sung at another pitch than the score's; set to the sung pitch"
    return mended, [repair] if strays else []


def check_melody(errors: Array, spans: Spans, source: str) -> list[str]:
    """Refuses a score whose notes are not the sung ones. Says if there is too little F0 to tell."""
    heard = np.flatnonzero(np.isfinite(errors))
    wrong = within_octave(errors[heard]) >= IN_TUNE
    lengths = np.array([end - start for start, end in spans])
    if len(heard) >= _FEWEST_NOTES and np.average(~wrong, weights=lengths[heard]) < _LEAST_IN_TUNE:
        raise FmllrError(
            f"{source}: only {len(heard) - wrong.sum()} of {len(heard)} notes are sung at the "
            "score's pitch, "
            f"in any key. {_REMEDY}"
        )
    for passage in _passages(heard, wrong):
        raise FmllrError(
            f"{source}: notes {passage[0] + 1} to {passage[-1] + 1} are sung to another tune. "
            f"{_REMEDY}"
        )
    if len(heard) < np.sum(lengths >= _LONG_NOTE) / 2:
        return [
            f"only {len(heard)} of {len(errors)} notes are voiced in the recording; "
            "took the score's pitch on trust"
        ]
    return []


def _transposition(errors: Array) -> int:
    shift = min(
        range(-48, 49),
        key=lambda shift: (np.minimum(np.abs(errors - shift), IN_TUNE).sum(), abs(shift)),
    )
    is_flat_or_sharp = abs(shift) == 1 and abs(np.median(errors)) < 0.75
    return 0 if is_flat_or_sharp else shift


def _held(sung: Array, span: tuple[float, float], frame_shift: float) -> Array:
    """The frames of a span, the glide at its start aside."""
    start, end = span
    return sung[round((start + (end - start) / 4) / frame_shift) : round(end / frame_shift)]


def _passages(numbers: Array, is_wrong: Array) -> list[Array]:
    return [run for run in _runs(numbers, is_wrong) if len(run) >= _PASSAGE]


def _runs(numbers: Array, flags: Array) -> list[Array]:
    """The numbers of each run of set flags."""
    runs = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(flags)) + 1)
    return [numbers[run] for run in runs if len(run) and flags[run[0]]]


def _interval(size: int) -> str:
    if not size:
        return "as in"
    name = {1: "a semitone", 12: "an octave", 24: "two octaves"}.get(
        abs(size), f"{abs(size)} semitones"
    )
    return f"{name} {'above' if size > 0 else 'below'}"
