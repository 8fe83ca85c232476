"""The pitch of a song: as written, or as sung but kept in tune and given vibrato."""

from collections.abc import Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.model.global_statistics import VIBRATO_DELAY, average

CENT = np.log(2) / 1200
MOST_MISTUNED = 20 * CENT  # the middle of a held note
MOST_MISTUNED_BRIEF = 150 * CENT
BRIEF_SECONDS, HELD_SECONDS = 0.12, 0.19
VIBRATO_RISE = 0.25  # seconds
VIBRATO_FALL = 0.06


def written_pitch(timeline: Timeline) -> Array:
    """(T,) log F0 of the note that the score has at each frame; a rest takes the note of the phone sung in it."""
    notes, seconds = timeline.script.notes, timeline.time * timeline.frame_shift
    starts, ends, pitches = np.array([(note.start, note.end, note.pitch) for note in notes]).T
    at = np.maximum(np.searchsorted(starts, seconds, "right") - 1, 0)
    sounding = (seconds >= starts[at]) & (seconds < ends[at])
    return np.where(sounding, np.log(440) + (pitches[at] - 69) * 100 * CENT, np.log(timeline.note_hertz))


def in_tune(log_f0: Array, voiced: Array, timeline: Timeline) -> Array:
    """With each note's median drawn to within reach of its pitch. Scoops and overshoot keep their shape."""
    offsets, times, corrections = log_f0 - np.log(timeline.note_hertz), [], []
    for note, (start, end) in zip(timeline.script.notes, _nuclei(timeline), strict=False):
        first, last = start + (end - start) // 4, end - (end - start) // 4
        if voiced[first:last].any():
            median = np.median(offsets[first:last][voiced[first:last]])
            reach = np.interp(
                note.end - note.start, [BRIEF_SECONDS, HELD_SECONDS], [MOST_MISTUNED_BRIEF, MOST_MISTUNED]
            )
            times += [first, last - 1]
            corrections += [np.clip(median, -reach, reach) - median] * 2
    return log_f0 + np.interp(np.arange(len(log_f0)), times, corrections) if times else log_f0


def vibrato(habits: Mapping[str, Array], timeline: Timeline) -> Array:
    """(T,) to add to log F0: the singer's depth and rate, swelling into each held note."""
    wave, found = np.zeros(len(timeline.time)), average(habits, "vibrato")
    if found is None or found[0] <= 0:
        return wave
    depth, rate = found[0] * CENT, found[1] / found[0]
    for start, end in _nuclei(timeline):
        seconds = np.arange(end - start) * timeline.frame_shift - VIBRATO_DELAY
        swell = np.clip(seconds / VIBRATO_RISE, 0, 1) * np.clip((seconds[-1:] - seconds) / VIBRATO_FALL, 0, 1)
        wave[start:end] = depth * swell * np.sin(2 * np.pi * rate * seconds)
    return wave


def _nuclei(timeline: Timeline) -> list[tuple[int, int]]:
    """The frames of each note's nucleus."""
    spans = [(0, 0)] * len(timeline.script.notes)
    for index, phone in enumerate(timeline.script.phones):
        if phone.nucleus and phone.note is not None:
            spans[phone.note] = int(timeline.edges[index]), int(timeline.edges[index + 1])
    return spans
