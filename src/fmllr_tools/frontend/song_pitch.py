"""Checks a score against the F0 of its recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Note
from fmllr_tools.frontend.song_timing import TimeMap

_IN_TUNE = 1.0  # semitones
_FEWEST_NOTES = 4  # fewer say more about the F0 tracker than about the singer
_OCTAVE_RUN = 6
_SEARCH_STEP = 0.02  # seconds


def retune(
    notes: Sequence[Note], spans: Sequence[tuple[float, float]], f0: Array, frame_shift: float, source: str
) -> tuple[list[Note], list[str]]:
    """The notes in the key and octave that were sung during `spans`, and the repairs that this took."""
    sung = _semitones(f0)
    errors = np.array([_typical(sung, span, frame_shift) - n.pitch for n, span in zip(notes, spans, strict=True)])
    heard = np.flatnonzero(np.isfinite(errors))
    if len(heard) < _FEWEST_NOTES:
        return list(notes), []
    errors = errors[heard]
    key = min(range(-48, 49), key=lambda shift: (np.minimum(np.abs(errors - shift), _IN_TUNE).sum(), abs(shift)))
    if abs(key) == 1 and abs(np.median(errors)) < 0.75:  # flat or sharp, but not another key
        key = 0
    shifts = np.full(len(notes), key)
    repairs = [f"sung {_interval(key)} the score; transposed the notes"] if key else []
    octaves = np.round((errors - key) / 12).astype(int)
    in_tune = np.abs(errors - key - 12 * octaves) < _IN_TUNE
    if in_tune.mean() < 0.6:
        raise FmllrError(
            f"{source}: only {in_tune.sum()} of {len(heard)} notes are sung at the score's pitch, in any key. "
            "Check that the score and the recording are of the same song."
        )
    for run in np.split(np.arange(len(heard)), np.flatnonzero(np.diff(octaves)) + 1):
        if octaves[run[0]] and in_tune[run].sum() >= _OCTAVE_RUN:
            first, last, shift = heard[run[0]], heard[run[-1]], 12 * int(octaves[run[0]])
            shifts[first : last + 1] += shift
            repairs.append(f"notes {first + 1} to {last + 1} are sung {_interval(shift)} the rest; transposed them")
    return [replace(note, pitch=note.pitch + int(shift)) for note, shift in zip(notes, shifts, strict=True)], repairs


def find_time_map(notes: Sequence[Note], f0: Array, frame_shift: float, source: str) -> TimeMap:
    """No change, a shift or another tempo: the first under which the melody fits the F0 about as well as any."""
    hop = max(round(_SEARCH_STEP / frame_shift), 1)
    step = hop * frame_shift
    sung = _semitones(f0[::hop])
    voiced = np.flatnonzero(np.isfinite(sung))
    if len(voiced) < 2:
        raise FmllrError(f"{source}: the recording has no pitch, so it cannot be this score. Check the audio.")
    heard, written = (voiced[-1] - voiced[0]) * step, notes[-1].end - notes[0].start
    mismatch = FmllrError(
        f"{source}: the score's notes span {written:.1f} s and the singing {heard:.1f} s, and no shift or tempo makes "
        "their melodies agree. Check that they are the same song, or give timed labels."
    )
    if not 1 / 3 < heard / written < 3:
        raise mismatch
    spectrum = _Melody(sung, max(len(sung), int(3.3 * notes[-1].end / step)))
    unmoved, shifted, offset = spectrum.fit(notes, step)
    fits = [(unmoved, TimeMap()), (shifted, TimeMap(offset * step))]
    if unmoved < 0.6 * len(voiced):
        for stretch in (heard / written * np.linspace(0.9, 1.1, 41)).tolist():
            _, frames, offset = spectrum.fit(TimeMap(0, stretch).move(notes), step)
            fits.append((frames, TimeMap(offset * step, stretch)))
    best = max(frames for frames, _ in fits)
    if best < 0.5 * max(len(voiced), 0.5 * sum(note.end - note.start for note in notes) * heard / written / step):
        raise mismatch
    return next(time_map for frames, time_map in [*fits[:2], max(fits, key=lambda fit: fit[0])] if frames >= 0.8 * best)


class _Melody:
    """The pitch classes of a recording, ready to be correlated with a score's over every lag and key."""

    def __init__(self, sung: Array, longest: int):
        self._frames = len(sung)
        self._shape = (2 ** int(len(sung) + longest).bit_length(), 12)
        distance = np.abs((sung[:, None] - np.arange(12) + 6) % 12 - 6)
        self._spectrum = np.fft.rfftn(distance < 0.7, self._shape, axes=(0, 1))

    def fit(self, notes: Sequence[Note], step: float) -> tuple[float, float, int]:
        """The frames in tune with no lag and with the best lag, and that lag."""
        written = np.zeros(self._shape)
        for note in notes:
            written[round(note.start / step) : round(note.end / step), round(note.pitch) % 12] = 1
        product = self._spectrum * np.fft.rfftn(written).conj()
        in_tune = np.fft.irfftn(product, self._shape, axes=(0, 1)).max(axis=1).round()
        lag = int(in_tune.argmax())
        return float(in_tune[0]), float(in_tune[lag]), lag if lag < self._frames else lag - len(in_tune)


def _semitones(f0: Array) -> Array:
    """MIDI numbers of F0 in Hz; NaN where it is unvoiced."""
    return 69 + 12 * np.log2(np.where(f0 > 0, f0, np.nan) / 440)


def _typical(sung: Array, span: tuple[float, float], frame_shift: float) -> float:
    """The median pitch of a span, less the glide at its start."""
    start, end = span[0] / frame_shift, span[1] / frame_shift
    frames = sung[round(start + (end - start) / 4) : round(end)]
    frames = frames[np.isfinite(frames)]
    return float(np.median(frames)) if len(frames) * frame_shift >= 0.04 else np.nan


def _interval(semitones: int) -> str:
    size = {1: "a semitone", 12: "an octave", 24: "two octaves"}.get(abs(semitones), f"{abs(semitones)} semitones")
    return f"{size} {'above' if semitones > 0 else 'below'}"
