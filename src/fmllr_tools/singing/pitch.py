"""The pitch of a song: as written, or as sung but kept in tune."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline

CENT = np.log(2) / 1200  # in the natural log of F0
NOTE_SECONDS = (0.12, 0.19)  # a brief note, and a held one
MOST_MISTUNED = (150 * CENT, 20 * CENT)  # the middle of each


def written_pitch(timeline: Timeline) -> Array:
    """(T,) log Hz of the note that the score has at each frame.

    A rest takes the note of the phone that is sung in it.
    """
    seconds = timeline.time * timeline.frame_shift
    notes = [(note.start, note.end, note.pitch) for note in timeline.script.notes]
    starts, ends, pitches = np.array(notes).T
    at = np.maximum(np.searchsorted(starts, seconds, "right") - 1, 0)
    sounding = (seconds >= starts[at]) & (seconds < ends[at])
    written = np.log(440) + (pitches[at] - 69) * 100 * CENT
    return np.where(sounding, written, np.log(timeline.note_hertz))


def in_tune(log_f0: Array, voiced: Array, timeline: Timeline) -> Array:
    """Pitch correction that lets scoops and overshoot keep their shape.

    With e the median of log F0 − log(note) over the middle half of a vowel, that half moves by
    clip(e, ±MOST_MISTUNED) − e. Straight lines join the corrections.
    log_f0: (T,) log Hz, as is the result. voiced: (T,) of bool.
    """
    offsets, times, corrections = log_f0 - np.log(timeline.note_hertz), [], []
    for note, (start, end) in zip(timeline.script.notes, nucleus_spans(timeline), strict=True):
        first, last = start + (end - start) // 4, end - (end - start) // 4
        if voiced[first:last].any():
            median = np.median(offsets[first:last][voiced[first:last]])
            reach = np.interp(note.end - note.start, NOTE_SECONDS, MOST_MISTUNED)
            times += [first, last - 1]
            corrections += [np.clip(median, -reach, reach) - median] * 2
    return log_f0 + np.interp(np.arange(len(log_f0)), times, corrections) if times else log_f0


def nucleus_spans(timeline: Timeline) -> list[tuple[int, int]]:
    """The first frame and the end of each note's nucleus."""
    spans = [(0, 0)] * len(timeline.script.notes)
    for index, phone in enumerate(timeline.script.phones):
        if phone.nucleus and phone.note is not None:
            spans[phone.note] = int(timeline.edges[index]), int(timeline.edges[index + 1])
    return spans
