"""Checks a score's pitches against the F0 of its recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.song_timing import name_notes
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.frontend.script import Note

IN_TUNE = 1.0  # semitones; a smaller error is intonation, not another note

_FEWEST_NOTES = 4  # fewer say more about the F0 tracker than about the singer
_PASSAGE_NOTES = 7  # notes in a row; scoops and tracking errors spoil fewer
_LEAST_IN_TUNE = 0.6  # share of the notes' time; with less in tune, the score is of another tune
_LONG_NOTE = 0.15  # seconds; a note this long is expected to have a measurable pitch
_STEADY_NOTE = 0.19  # seconds; a shorter note may be all glide
_LEAST_WRONG_SECONDS = (
    0.5  # seconds that steady wrong notes must last together, before they are corrected
)
_WRONG_NOTE = 1.5  # semitones of error from which a steady note counts as another note
_FAR_NOTE = 2.2  # semitones; the same for three or more quick notes, whose pitch is less sure
_REMEDY = "Check that the score, the labels and the recording are of the same performance."

Spans = Sequence[tuple[float, float]]


def within_octave(interval: Array) -> Array:
    """Return the distance in semitones, from 0 to 6, from an interval to the nearest octave."""
    return np.abs((interval + 6) % 12 - 6)


def pitch_errors(notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float) -> Array:
    """Return by how many semitones each note is sung above its written pitch, as (notes,).

    The sung pitch is the median over the note's span. An unvoiced note gives NaN.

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
    """Transpose the notes to the key and octave that were sung, overall and passage by passage.

    Returns the notes and a message for each repair.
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


def correct_wrong_notes(
    notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float
) -> tuple[list[Note], list[str]]:
    """Set notes that are held at another pitch, alone or a few in a row, to the sung pitch.

    Returns the notes, and a message if any was changed.
    """
    errors = pitch_errors(notes, spans, f0, frame_shift)
    sung = semitones(f0)
    lengths = np.array([end - start for start, end in spans])
    telling = np.flatnonzero(np.isfinite(errors) & (lengths >= _STEADY_NOTE))
    steps = (errors + 6) % 12 - 6  # a lone octave error is more likely the F0 tracker's
    is_stray = np.abs(steps[telling]) >= _WRONG_NOTE
    for place in np.flatnonzero(is_stray):
        index = telling[place]
        held = _held(sung, spans[index], frame_shift)
        is_stray[place] = (
            np.mean(np.abs(held - notes[index].pitch - errors[index]) < IN_TUNE) >= 0.7
        )
    runs = [run for run in _runs(telling, is_stray) if lengths[run].sum() >= _LEAST_WRONG_SECONDS]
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
    """Refuse a score whose notes are not the sung ones.

    Returns a message if too few notes are voiced to tell.
    """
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
    """Return the whole number of semitones that best explains the errors.

    Singing that is merely flat or sharp gives 0.
    """
    shift = min(
        range(-48, 49),
        key=lambda shift: (np.minimum(np.abs(errors - shift), IN_TUNE).sum(), abs(shift)),
    )
    is_flat_or_sharp = abs(shift) == 1 and abs(np.median(errors)) < 0.75
    return 0 if is_flat_or_sharp else shift


def _held(sung: Array, span: tuple[float, float], frame_shift: float) -> Array:
    """Return the frames of a span without its first quarter, which may be a glide."""
    start, end = span
    return sung[round((start + (end - start) / 4) / frame_shift) : round(end / frame_shift)]


def _passages(numbers: Array, is_wrong: Array) -> list[Array]:
    """Return the runs of wrong notes that are long enough to count as a passage."""
    return [run for run in _runs(numbers, is_wrong) if len(run) >= _PASSAGE_NOTES]


def _runs(numbers: Array, flags: Array) -> list[Array]:
    """Split `numbers` into the runs over which `flags` is true."""
    runs = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(flags)) + 1)
    return [numbers[run] for run in runs if len(run) and flags[run[0]]]


def _interval(size: int) -> str:
    """Describe an interval for a message, such as "an octave below"."""
    if not size:
        return "as in"
    name = {1: "a semitone", 12: "an octave", 24: "two octaves"}.get(
        abs(size), f"{abs(size)} semitones"
    )
    return f"{name} {'above' if size > 0 else 'below'}"
