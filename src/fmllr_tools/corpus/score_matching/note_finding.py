"""Finds the notes of a song that has no score, from the pitch of each timed syllable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import fit_to_audio, with_times
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.score.lyrics import SungSyllable
from fmllr_tools.frontend.score.song import syllables_script
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script

SHORTEST_NOTE = 0.11  # seconds; a briefer pitch is taken for a glide or a swing of vibrato
SHORTEST_PIECE = 0.025  # seconds; a vowel is not split so near its edge, as it would leave a sliver
# Seconds. A shorter syllable with no onset consonant gets no note, but ends the note before it.
SHORTEST_OWN_NOTE = 0.07
SCOOP = 0.08  # seconds at the start of a vowel, in which a singer may still slide to the pitch
NOTE_COST = 0.08  # semitones² × seconds of error that another note must save
WORST_ERROR = 2.0  # semitones; a frame that is further off was tracked wrongly or is in a glide
LEAST_DETUNING = 0.15  # semitones; a song that is nearer to A at 440 Hz counts as in tune with it
# Speech glides and song holds its pitch. A pitch is held if it stays within HELD_RANGE for
# HELD_SECONDS, and a recording may be sung if more than HELD_SHARE of its voiced frames are held.
HELD_SECONDS = 0.15
HELD_RANGE = 0.7  # semitones
HELD_SHARE = 0.15

Steps = list[tuple[float, float]]  # the start in seconds and the pitch of each note of a vowel


@dataclass
class _TimedSyllable:
    """A syllable's timed phones. `start` and `end` are those of its nucleus."""

    phones: list[Phone]
    nucleus: int
    word: int
    after_pause: bool

    @property
    def start(self) -> float:
        return self.phones[self.nucleus].start or 0.0

    @property
    def end(self) -> float:
        return self.phones[self.nucleus].end or 0.0


def with_found_notes(
    timed: Script, f0: Array, shift: float, front_end: FrontEnd, source: str
) -> Script:
    """Turn a timed script into a song, with notes found from the pitch that was sung.

    f0: (T,) Hz, 0 where unvoiced, a frame every `shift` seconds.
    """
    pitches = semitones(f0)
    if not np.isfinite(pitches).any():
        raise FmllrError(f"{source}: has no pitch to find notes in. Check the recording.")
    song = _song(timed, partial(_sung_steps, pitches, shift), front_end, source)
    tuning = _tuning(song.notes)
    notes = tuple(replace(n, pitch=round(round(n.pitch - tuning) + tuning, 2)) for n in song.notes)
    return with_notes(timed, notes, front_end, source)


def with_notes(timed: Script, notes: Sequence[Note], front_end: FrontEnd, source: str) -> Script:
    """Turn a timed script into a song, given notes without lyrics on the same timeline."""
    return _song(timed, partial(_written_steps, notes), front_end, source)


def seems_sung(f0: Array, shift: float) -> bool:
    """Whether a pitch track looks like singing.

    Singers hold a pitch for much of the time, and on several notes. Speakers glide.
    """
    pitches, length = semitones(f0), round(HELD_SECONDS / shift)
    if np.isfinite(pitches).sum() < 4 * length:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(pitches, length)
    held = windows[np.ptp(windows, axis=1) < HELD_RANGE, length // 2]
    is_often = len(held) > HELD_SHARE * np.isfinite(pitches).sum()
    return bool(is_often and np.ptp(np.percentile(held, [10, 90])) > 2 * HELD_RANGE + 1)


def steady_pitches(pitches: Array, shift: float) -> list[tuple[int, float]]:
    """Fit a staircase to a pitch track, and return the first frame and the pitch of each step.

    A Viterbi search minimises Σ min(|error|, WORST_ERROR)² × shift, plus NOTE_COST for each step.
    The levels are a quarter of a semitone apart, and a step lasts at least SHORTEST_NOTE.

    pitches: (T,) MIDI numbers, NaN where unvoiced. At least one frame must be voiced.
    """
    levels = np.arange(np.nanmin(pitches), np.nanmax(pitches) + 0.25, 0.25)
    errors = np.nan_to_num(np.minimum(np.abs(pitches[:, None] - levels), WORST_ERROR) ** 2) * shift
    errors *= np.minimum((np.arange(len(pitches)) + 0.5) * shift / SCOOP, 1)[:, None] ** 2
    totals = np.r_[np.zeros((1, len(levels))), errors.cumsum(axis=0)]
    shortest, frames = min(max(round(SHORTEST_NOTE / shift), 1), len(pitches)), len(pitches)
    best = np.r_[0, np.full(frames, np.inf)]  # of all that comes before a step at each frame
    opened, opened_at = np.full(len(levels), np.inf), np.zeros(len(levels), int)
    last = [(0, 0)] * (frames + 1)
    for end in range(shortest, frames + 1):
        fresh = best[end - shortest] - totals[end - shortest]
        opened_at[fresh < opened] = end - shortest
        opened = np.minimum(opened, fresh)
        level = int((opened + totals[end]).argmin())
        best[end] = opened[level] + totals[end, level] + NOTE_COST
        last[end] = opened_at[level], level
    steps, end = [], frames
    while end:
        end, level = last[end]
        steps.append((int(end), float(levels[level])))
    return steps[::-1]


def _sung_steps(pitches: Array, shift: float, start: float, end: float) -> Steps:
    """Return the notes sung on a vowel. An unvoiced vowel takes the nearest voiced pitch."""
    first = min(round(start / shift), len(pitches) - 1)
    held = pitches[first : max(round(end / shift), first + 1)]
    if not np.isfinite(held).any():
        voiced = np.flatnonzero(np.isfinite(pitches))
        return [(start, float(pitches[voiced[np.abs(voiced - first).argmin()]]))]
    return [(start + frame * shift, pitch) for frame, pitch in steady_pitches(held, shift)]


def _written_steps(notes: Sequence[Note], start: float, end: float) -> Steps:
    """Return the given notes that fall on a vowel, or else the one that is nearest to it."""

    def overlap(note: Note) -> float:
        return min(note.end, end) - max(note.start, start)

    held = [note for note in notes if overlap(note) >= min(SCOOP, (note.end - note.start) / 2)]
    first, *others = held or [max(notes, key=overlap)]
    later = [note for note in others if start + SHORTEST_PIECE < note.start < end - SHORTEST_PIECE]
    return [(start, first.pitch), *((note.start, note.pitch) for note in later)]


def _tuning(notes: Sequence[Note]) -> float:
    """Return a song's offset from A at 440 Hz, in semitones.

    The offset is the circular mean of the notes' pitches, weighted by their lengths.
    """
    turns = sum((note.end - note.start) * np.exp(2j * np.pi * note.pitch) for note in notes)
    offset = float(np.angle(turns) / (2 * np.pi))
    return offset if abs(offset) > LEAST_DETUNING else 0.0


def _song(
    timed: Script, steps_of: Callable[[float, float], Steps], front_end: FrontEnd, source: str
) -> Script:
    """Build a song from a timed script and `steps_of`, which gives the notes of each vowel.

    The phones get the contexts that a score of these notes would give, to match synthesis.
    """
    notes, sung, segments = list[Note](), list[SungSyllable](), list[Segment]()
    for heard in _syllables(timed, source):
        names, end = tuple(phone.name for phone in heard.phones), heard.phones[-1].end or 0.0
        syllable = Syllable(names, heard.nucleus, int(heard.phones[0].context.get("stress", 0)))
        is_brief = heard.nucleus == 0 and heard.end - heard.start < SHORTEST_OWN_NOTE
        is_mute = (
            "voiced" not in front_end.phone_features(names[heard.nucleus]) and not heard.nucleus
        )
        holds = heard.after_pause or not (is_brief or is_mute)
        steps = steps_of(heard.start, heard.end) if holds else []
        if not heard.after_pause:
            notes[-1] = replace(notes[-1], end=heard.start if holds else end)
        ends = [*(start for start, _ in steps[1:]), end]
        notes += [Note(start, to, pitch) for (start, pitch), to in zip(steps, ends, strict=False)]
        span = range(len(notes) - max(len(steps), 1), len(notes))
        sung.append(SungSyllable(syllable, heard.word, span, holds))
        if heard.after_pause and segments:
            segments.append(Segment(PAUSE, segments[-1].end, heard.phones[0].start))
        for index, phone in enumerate(heard.phones):
            cuts = ends[:-1] if index == heard.nucleus else []
            segments += [Segment(phone.name, *t) for t in pairwise([phone.start, *cuts, phone.end])]
    seconds = timed.phones[-1].end or 0.0
    song = syllables_script(sung, tuple(notes), seconds, front_end)
    return fit_to_audio(with_times(song, segments, source), seconds, source)


def _syllables(timed: Script, source: str) -> list[_TimedSyllable]:
    """Group the timed phones into syllables.

    A vowel that only prolongs the one before it, as Japanese ー does, is merged into that one.
    """
    found: list[_TimedSyllable] = []
    after_pause = True
    for phone in timed.phones:
        if phone.is_pause:
            after_pause = True
            continue
        if phone.label:
            raise FmllrError(
                f"{source}: notes cannot be put to full-context labels. Give plain phones or text."
            )
        last, opens = found[-1] if found else None, not phone.context.get("phone_in_syllable")
        is_nucleus = phone.context.get("from_nucleus", 0) == 0
        if last and not after_pause and opens and is_nucleus and last.phones[-1].name == phone.name:
            last.phones[-1] = replace(last.phones[-1], end=phone.end)
            continue
        if not last or opens or after_pause:
            word = (last.word if last else 0) + (phone.context.get("phone_in_word") == 0)
            found.append(last := _TimedSyllable([], 0, word, after_pause))
        last.nucleus = len(last.phones) if is_nucleus else last.nucleus
        last.phones.append(phone)
        after_pause = False
    return found
