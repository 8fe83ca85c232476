"""Generates a song's pitch, either as written or as the singer would sing it, kept in tune."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.mlpg import mlpg
from fmllr_tools.model.voice import Model

CENT = np.log(2) / 1200  # in the natural log of F0
# How far the middle of a note may lie from its written pitch, in log F0, interpolated between two
# note lengths. A brief note is all transition, so it is allowed more.
NOTE_SECONDS, MOST_MISTUNED = (0.12, 0.19), (150 * CENT, 20 * CENT)
# The same for notes that wander, whose long ones have no room left to lie off centre.
MOST_OFF_CENTRE = (MOST_MISTUNED[0], 0.0)
# Semitones from a voice's mean pitch, within which a speaker and a singer sing with ease.
SPEAKERS_RANGE, SINGERS_RANGE = (-6.0, 21.0), (-12.0, 12.0)


def written_pitch(timeline: Timeline) -> Array:
    """Return the (T,) log Hz of the note that the score has at each frame.

    A rest takes the note of the phone that is sung in it.
    """
    seconds = timeline.time * timeline.frame_shift
    notes = [(note.start, note.end, note.pitch) for note in timeline.script.notes]
    starts, ends, pitches = np.array(notes).T
    at = np.maximum(np.searchsorted(starts, seconds, "right") - 1, 0)
    sounding = (seconds >= starts[at]) & (seconds < ends[at])
    written = np.log(440) + (pitches[at] - 69) * 100 * CENT
    return np.where(sounding, written, np.log(timeline.note_hertz))


def sung_log_f0(means: Array, variances: Array, voiced: Array, timeline: Timeline) -> Array:
    """Generate (T,) log Hz, in tune, from the (T, 3) Gaussians of offsets from the notes."""
    means[:, 0] += np.log(timeline.note_hertz)
    return in_tune(mlpg(means, variances, voiced)[:, 0], voiced, timeline)


def in_tune(
    log_f0: Array, voiced: Array, timeline: Timeline, most: tuple[float, float] = MOST_MISTUNED
) -> Array:
    """Correct each note's pitch, and let scoops and overshoot keep their shape.

    With e the median of log F0 − log(note) over the middle half of a vowel, that half moves by
    clip(e, ±most) − e. Straight lines join the corrections.
    log_f0: (T,) log Hz, as is the result. voiced: (T,) of bool.
    """
    offsets, times, corrections = log_f0 - np.log(timeline.note_hertz), [], []
    for note, (start, end) in zip(timeline.script.notes, nucleus_spans(timeline), strict=True):
        first, last = start + (end - start) // 4, end - (end - start) // 4
        if voiced[first:last].any():
            median = np.median(offsets[first:last][voiced[first:last]])
            reach = np.interp(note.end - note.start, NOTE_SECONDS, most)
            times += [first, last - 1]
            corrections += [np.clip(median, -reach, reach) - median] * 2
    return log_f0 + np.interp(np.arange(len(log_f0)), times, corrections) if times else log_f0


def nucleus_spans(timeline: Timeline) -> list[tuple[int, int]]:
    """Find the first frame and the end of each note's nucleus."""
    spans = [(0, 0)] * len(timeline.script.notes)
    for index, phone in enumerate(timeline.script.phones):
        if phone.nucleus and phone.note is not None:
            spans[phone.note] = int(timeline.edges[index]), int(timeline.edges[index + 1])
    return spans


def easy_range(voice: Model) -> tuple[float, float]:
    """Return the lowest and highest MIDI notes that suit the voice.

    A singer's recorded range is used if known. Otherwise the range is set around the mean pitch.
    """
    ranges = (stream.controls.ranges for stream in voice.streams.values())
    heard = [seen["pitch"] for seen in ranges if "pitch" in seen]
    if voice.is_singer and heard:
        logs = np.log([heard[0].low, heard[0].high])
    else:
        semitones = np.array(SINGERS_RANGE if voice.is_singer else SPEAKERS_RANGE)
        logs = voice.speaking_pitch + 100 * CENT * semitones
    low, high = 69 + (logs - np.log(440)) / (100 * CENT)
    return float(low), float(high)
