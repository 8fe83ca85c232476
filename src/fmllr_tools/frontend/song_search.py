"""Finds a score's melody in the F0 of a recording that has no timed labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Note
from fmllr_tools.frontend.song_pitch import IN_TUNE, semitones, within_octave
from fmllr_tools.frontend.song_timing import TimeMap

_STEP = 0.02  # seconds, as are the next three
_FURTHEST_PHRASE = 10.0
_SHORTEST_PHRASE = 0.4
_PASSAGE = 4.0
_LOST, _FOUND = 0.2, 0.5  # shares of the notes' time that are sung in tune
_REMEDY = "Check that they are the same song, or give timed labels."


def find_notes(notes: Sequence[Note], f0: Array, frame_shift: float, source: str) -> tuple[list[Note], list[str]]:
    """The notes where the recording sings them, and the repairs that this took."""
    hop = max(round(_STEP / frame_shift), 1)
    recording = _Recording(semitones(f0[::hop]), hop * frame_shift)
    fit = _fit_whole(notes, recording, source)
    moved, repairs = _fit_phrases(fit.time_map.move(notes), recording, fit.key, source)
    frames, pitches = recording.frames(moved)
    in_tune = np.r_[0, np.cumsum(recording.in_tune(frames, pitches + fit.key))]
    width = round(_PASSAGE / recording.step)
    if len(lost := np.flatnonzero(in_tune[width:] - in_tune[:-width] < _LOST * width / 2)):
        time = frames[lost[0]] * recording.step
        raise FmllrError(f"{source}: from {time:.1f} s the recording does not follow the score. {_REMEDY}")
    return moved, fit.time_map.repairs() + repairs


@dataclass(frozen=True)
class _Recording:
    pitch: Array  # (frames,) MIDI numbers, NaN where unvoiced
    step: float

    def frames(self, notes: Sequence[Note]) -> tuple[Array, Array]:
        """The frames that the notes cover, and the written pitch of each."""
        spans = [np.arange(round(note.start / self.step), round(note.end / self.step)) for note in notes]
        return np.concatenate(spans), np.repeat([note.pitch for note in notes], [len(span) for span in spans])

    def in_tune(self, frames: Array, pitches: Array) -> Array:
        inside = (frames >= 0) & (frames < len(self.pitch))
        return inside & (within_octave(self.pitch.take(frames, mode="clip") - pitches) < IN_TUNE)


@dataclass(frozen=True)
class _Fit:
    in_tune: float  # frames
    time_map: TimeMap
    key: int  # semitones up, whole octaves aside


def _fit_whole(notes: Sequence[Note], recording: _Recording, source: str) -> _Fit:
    """No change, a shift or another tempo: the first under which the melody fits about as well as under any."""
    voiced = np.flatnonzero(np.isfinite(recording.pitch))
    if len(voiced) < 2:
        raise FmllrError(f"{source}: the recording has no pitch, so it cannot be this score. Check the audio.")
    heard, written = (voiced[-1] - voiced[0]) * recording.step, notes[-1].end - notes[0].start
    if 1 / 3 < heard / written < 3:
        fits = _correlate(notes, recording, 1.0)
        if max(fit.in_tune for fit in fits) < 0.6 * len(voiced):
            fits.append(_fit_tempo(notes, recording, heard / written))
        most = max(fit.in_tune for fit in fits)
        best = next(fit for fit in fits if fit.in_tune >= 0.8 * most)
        sounding = sum(note.end - note.start for note in notes) * best.time_map.stretch / recording.step
        if most >= 0.45 * max(len(voiced), sounding / 2):
            return best
    raise FmllrError(
        f"{source}: the score's notes span {written:.1f} s and the singing {heard:.1f} s, and no shift or tempo "
        f"makes their melodies agree. {_REMEDY}"
    )


def _fit_tempo(notes: Sequence[Note], recording: _Recording, guess: float) -> _Fit:
    """Tries stretches around the guess, ever closer, until they are a few frames apart over the whole song."""
    reach = 0.1
    while True:
        stretches = (guess * (1 + np.linspace(-reach, reach, 21))).tolist()
        best = max((_correlate(notes, recording, stretch)[1] for stretch in stretches), key=lambda fit: fit.in_tune)
        guess, reach = best.time_map.stretch, reach / 10
        if reach * len(recording.pitch) < 3:
            return best


def _correlate(notes: Sequence[Note], recording: _Recording, stretch: float) -> list[_Fit]:
    """The best key with no lag, and the best key and lag, from a correlation over time and pitch class."""
    frames, pitches = recording.frames(TimeMap(0, stretch).move(notes))
    shape = (2 ** int(len(recording.pitch) + frames.max(initial=0)).bit_length(), 12)
    written = np.zeros(shape)
    written[frames, pitches.round().astype(int) % 12] = 1
    sung = within_octave(recording.pitch[:, None] - np.arange(12)) < 0.7
    in_tune = np.fft.irfft2(np.fft.rfft2(sung, shape) * np.fft.rfft2(written).conj(), shape).round()
    fits = []
    for lag in (0, int(in_tune.max(axis=1).argmax())):
        offset = (lag if lag < len(sung) else lag - shape[0]) * recording.step
        fits.append(_Fit(float(in_tune[lag].max()), TimeMap(offset, stretch), int(in_tune[lag].argmax())))
    return fits


def _fit_phrases(notes: Sequence[Note], recording: _Recording, key: int, source: str) -> tuple[list[Note], list[str]]:
    """Moves each phrase that is not sung where it stands to where it is, as after a rest of the wrong length."""
    cuts = [index for index, (a, b) in enumerate(pairwise(notes), 1) if b.start > a.end]
    reach = round(_FURTHEST_PHRASE / recording.step)
    moved: list[Note] = []
    repairs = []
    lag = 0
    for first, end in pairwise([0, *cuts, len(notes)]):
        frames, pitches = recording.frames(notes[first:end])
        earliest = int(np.ceil(((moved[-1].end if moved else 0) - notes[first].start) / recording.step - 1e-6))
        lag = max(lag, earliest)
        is_telling = len(frames) * recording.step >= _SHORTEST_PHRASE
        if is_telling and recording.in_tune(frames + lag, pitches + key).mean() < 1.5 * _LOST:
            lags = sorted(range(max(lag - reach, earliest), lag + reach), key=abs)
            shares = [recording.in_tune(frames + each, pitches + key).mean() for each in lags]
            if max(shares) >= _FOUND:
                lag = lags[int(np.argmax(shares))]
                repairs.append(
                    f"from note {first + 1} the singing is {lag * recording.step:+.2f} s off; moved the notes"
                )
        moved += TimeMap(lag * recording.step).move(notes[first:end])
        if moved[-1].start >= len(recording.pitch) * recording.step:
            raise FmllrError(f"{source}: the recording ends before note {end} of the score. {_REMEDY}")
    return moved, repairs
