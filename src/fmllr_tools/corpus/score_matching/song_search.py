"""Finds a score's melody in the F0 of a recording that has no timed labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.song_pitch import IN_TUNE, within_octave
from fmllr_tools.corpus.score_matching.song_timing import TimeMap
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.frontend.script import Note

_STEP = 0.02  # seconds a frame; coarser than the analysis, to keep the search small
_LARGEST_LAG = 10.0  # seconds from its expected time within which a note is looked for
_LAG_CHANGE_COST = (
    0.3  # seconds of singing in tune that a change of lag must gain, so lags stay steady
)
_ON_TIME = 0.15  # seconds; a smaller lag is a singer's usual looseness, and needs no repair
_UNEXPLAINED_SECONDS = (
    0.6  # seconds of singing that no note explains, from which the score is refused
)
# The recording has left the score if less than the share _LEAST_IN_TUNE of any passage is in tune.
_PASSAGE = 3.0  # seconds
_LEAST_IN_TUNE = 0.2
# In the search over lags, a frame that is in tune scores 1.
_VOICED_GAIN = 0.5  # added for any voiced frame, so that a note prefers singing to silence
_DISTANCE_COST = 0.03  # for each frame that the lag changes by, so that the nearer match wins
# Notes that were not sung get squeezed, so a run of notes must keep most of its written length.
_RUN_NOTES = 8  # notes in a row
_LEAST_LENGTH_KEPT = 0.7  # share of the written length
_REMEDY = "Check that they are the same song, or give timed labels."


def locate_notes(
    notes: Sequence[Note], f0: Array, frame_shift: float, source: str
) -> tuple[list[Note], list[str]]:
    """Move the notes to where the recording sings them, and return them with repair messages.

    f0: (T,) Hz, 0 where unvoiced, a frame every `frame_shift` seconds.
    """
    hop = max(round(_STEP / frame_shift), 1)
    recording = _Recording(semitones(f0[::hop]), hop * frame_shift)
    fit = _fit_whole(notes, recording, source)
    placed = fit.time_map.move(notes)
    lags = _lags(placed, recording, fit.key)
    repairs = fit.time_map.repairs()
    if len(off := np.flatnonzero(np.abs(lags) > _ON_TIME)):
        placed = _delayed(placed, lags)
        span = (
            f"note {off[0] + 1} is" if len(off) == 1 else f"notes {off[0] + 1} to {off[-1] + 1} are"
        )
        repairs.append(
            f"{span} sung up to {np.abs(lags).max():.2f} s from the score's time; "
            "moved to the singing"
        )
    _check_followed(placed, notes, recording, fit, source)
    return placed, repairs


@dataclass(frozen=True)
class _Recording:
    """A recording's pitch track, with a frame every `step` seconds."""

    pitch: Array  # (frames,) MIDI numbers, NaN where unvoiced
    step: float

    def frames(self, notes: Sequence[Note]) -> tuple[Array, Array]:
        """Return the frames that the notes cover, and the written pitch at each."""
        spans = [
            np.arange(round(note.start / self.step), round(note.end / self.step)) for note in notes
        ]
        pitches = np.repeat([note.pitch for note in notes], [len(span) for span in spans])
        return np.concatenate(spans), pitches

    def voiced(self, start: float, end: float) -> Array:
        """Return the times of the voiced frames in a span."""
        first, last = (max(round(time / self.step), 0) for time in (start, end))
        return (first + np.flatnonzero(np.isfinite(self.pitch[first:last]))) * self.step

    def in_tune(self, frames: Array, pitches: Array) -> Array:
        """Return whether each frame is sung at the given pitch, in any octave."""
        inside = (frames >= 0) & (frames < len(self.pitch))
        return inside & (within_octave(self.pitch.take(frames, mode="clip") - pitches) < IN_TUNE)


@dataclass(frozen=True)
class _Fit:
    """A timing and key for the whole score, with the number of frames that are then in tune."""

    in_tune: float  # frames
    time_map: TimeMap
    key: int  # semitones up, whole octaves aside


def _fit_whole(notes: Sequence[Note], recording: _Recording, source: str) -> _Fit:
    """Fit the whole score to the recording by the simplest change that works.

    The choices are no change, a shift in time, and another tempo. The first that fits about as well
    as the best is taken.
    """
    voiced = np.flatnonzero(np.isfinite(recording.pitch))
    if len(voiced) < 2:
        raise FmllrError(
            f"{source}: the recording has no pitch, so it cannot be this score. Check the audio."
        )
    heard, written = (voiced[-1] - voiced[0]) * recording.step, notes[-1].end - notes[0].start
    if 1 / 3 < heard / written < 3:
        fits = _correlate(notes, recording, 1.0)
        if max(fit.in_tune for fit in fits) < 0.6 * len(voiced):
            fits.append(_fit_tempo(notes, recording, heard / written))
        most = max(fit.in_tune for fit in fits)
        best = next(fit for fit in fits if fit.in_tune >= 0.8 * most)
        sounding = (
            sum(note.end - note.start for note in notes) * best.time_map.stretch / recording.step
        )
        if most >= 0.45 * max(len(voiced), sounding / 2):
            return best
    raise FmllrError(
        f"{source}: the score's notes span {written:.1f} s and the singing {heard:.1f} s, "
        "and no shift or tempo "
        f"makes their melodies agree. {_REMEDY}"
    )


def _fit_tempo(notes: Sequence[Note], recording: _Recording, guess: float) -> _Fit:
    """Search for the best stretch of time around `guess`, on ever finer grids.

    The search stops when neighbouring stretches differ by a few frames over the whole song.
    """
    reach = 0.1
    while True:
        stretches = (guess * (1 + np.linspace(-reach, reach, 21))).tolist()
        best = max(
            (_correlate(notes, recording, stretch)[1] for stretch in stretches),
            key=lambda fit: fit.in_tune,
        )
        guess, reach = best.time_map.stretch, reach / 10
        if reach * len(recording.pitch) < 3:
            return best


def _correlate(notes: Sequence[Note], recording: _Recording, stretch: float) -> list[_Fit]:
    """Return two fits at this stretch: the best key with no lag, and the best key and lag.

    Both come from one cross-correlation over time and pitch class.
    """
    frames, pitches = recording.frames(TimeMap(0, stretch).move(notes))
    shape = (2 ** int(len(recording.pitch) + frames.max(initial=0)).bit_length(), 12)
    written = np.zeros(shape)
    written[frames, pitches.round().astype(int) % 12] = 1
    sung = within_octave(recording.pitch[:, None] - np.arange(12)) < 0.7
    in_tune = np.fft.irfft2(np.fft.rfft2(sung, shape) * np.fft.rfft2(written).conj(), shape).round()
    fits = []
    for lag in (0, int(in_tune.max(axis=1).argmax())):
        offset = (lag if lag < len(sung) else lag - shape[0]) * recording.step
        fits.append(
            _Fit(float(in_tune[lag].max()), TimeMap(offset, stretch), int(in_tune[lag].argmax()))
        )
    return fits


def _lags(notes: Sequence[Note], recording: _Recording, key: int) -> Array:
    """Return how many seconds after its time each note is sung.

    The lags are the Viterbi path that has most frames in tune.

    The lag changes after a rest of the wrong length, at a fermata, or again and again where the
    tempo drifts.
    """
    reach = round(_LARGEST_LAG / recording.step)
    lags = np.arange(-reach, reach + 1)
    slope = _DISTANCE_COST * lags
    slip = _LAG_CHANGE_COST / recording.step
    in_tune = within_octave(recording.pitch - np.arange(12)[:, None]) < IN_TUNE
    totals = np.pad(
        np.cumsum(in_tune + _VOICED_GAIN * np.isfinite(recording.pitch), axis=1), ((0, 0), (1, 0))
    )
    spans = [
        (round(note.start / recording.step), round(note.end / recording.step)) for note in notes
    ]
    # How much earlier the next note can come: by the rest before it, and half of this one.
    rooms = [
        min(after - (start + end + 1) // 2, reach) for (start, end), (after, _) in pairwise(spans)
    ]

    best = -np.abs(slope) - slip * (lags != 0)
    rows = []
    for note, (start, end), room in zip(notes, spans, [*rooms, 0], strict=True):
        total = totals[round(note.pitch + key) % 12]
        best = best + total.take(end + lags, mode="clip") - total.take(start + lags, mode="clip")
        best = np.where(start + lags < min(start, 0), -np.inf, best - best.max())
        rows.append(best.astype(np.float32))
        later = np.maximum.accumulate(best + slope) - slope
        earlier = maximum_filter1d(
            best - slope, room + 1, mode="constant", cval=-np.inf, origin=-((room + 1) // 2)
        )
        best = np.maximum(best, np.maximum(later, earlier + slope) - slip)

    path = [int(np.argmax(rows[-1]))]
    for row, room in zip(rows[-2::-1], rooms[::-1], strict=True):
        reached = row - np.abs(slope - slope[path[-1]]) - slip * (lags != lags[path[-1]])
        path.append(int(np.argmax(reached[: path[-1] + room + 1])))
    return lags[path[::-1]] * recording.step


def _delayed(notes: Sequence[Note], lags: Array) -> list[Note]:
    """Delay each note by its lag. A note with no rest after it still lasts until the next."""
    starts = [*(np.array([note.start for note in notes]) + lags).tolist(), np.inf]
    moved = []
    for index, note in enumerate(notes):
        is_joined = index + 1 < len(notes) and notes[index + 1].start - note.end < 1e-6
        end = (
            starts[index + 1]
            if is_joined
            else min(starts[index] + note.end - note.start, starts[index + 1])
        )
        moved.append(replace(note, start=starts[index], end=end))
    return TimeMap().move(moved)


def _check_followed(
    notes: Sequence[Note], written: Sequence[Note], recording: _Recording, fit: _Fit, source: str
) -> None:
    """Refuse notes that the recording does not sing, and singing that no note explains."""
    step = recording.step
    if notes[-1].start >= len(recording.pitch) * step:
        raise FmllrError(f"{source}: the recording ends before the score's last note. {_REMEDY}")
    frames, pitches = recording.frames(notes)
    in_tune = np.r_[0, np.cumsum(recording.in_tune(frames, pitches + fit.key))]
    width = round(_PASSAGE / step)
    if len(lost := np.flatnonzero(in_tune[width:] - in_tune[:-width] < _LEAST_IN_TUNE * width)):
        time = frames[lost[0]] * step
        raise FmllrError(
            f"{source}: from {time:.1f} s the recording does not follow the score. {_REMEDY}"
        )

    lengths = np.array([note.end - note.start for note in notes])
    due = np.array([note.end - note.start for note in written]) * fit.time_map.stretch
    kept, wanted = (np.convolve(each, np.ones(_RUN_NOTES))[: len(notes)] for each in (lengths, due))
    crowded = np.flatnonzero(
        kept < np.minimum(_LEAST_LENGTH_KEPT * wanted, wanted - _UNEXPLAINED_SECONDS)
    )
    if len(crowded):
        raise FmllrError(
            f"{source}: up to note {crowded[0] + 1} the score has more than is sung. {_REMEDY}"
        )
    for number, (note, length) in enumerate(zip(notes, due, strict=True), 1):
        extra = np.arange(round((note.start + length) / step), round(note.end / step))
        if (
            np.sum(~recording.in_tune(extra, np.array(note.pitch + fit.key))) * step
            >= _UNEXPLAINED_SECONDS
        ):
            raise FmllrError(
                f"{source}: after note {number} the recording has more than the score. {_REMEDY}"
            )
        if length >= 2 * _ON_TIME and not len(
            recording.voiced(note.start - _ON_TIME, note.end + _ON_TIME)
        ):
            raise FmllrError(
                f"{source}: note {number}, at {note.start:.1f} s, is not sung. {_REMEDY}"
            )

    ends = [0.0, *(note.end + _ON_TIME for note in notes)]
    starts = [*(note.start - _ON_TIME for note in notes), len(recording.pitch) * step]
    for end, start in zip(ends, starts, strict=True):
        if len(voiced := recording.voiced(end, start)) * step >= _UNEXPLAINED_SECONDS:
            raise FmllrError(
                f"{source}: from {voiced[0]:.1f} s there is singing that the score lacks. {_REMEDY}"
            )
