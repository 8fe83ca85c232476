"""Finds the melodies in a score's parts, and lends lyrics to those that have none."""

import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.score import (
    SAME_BEAT,
    ScoreNote,
    has_letters,
)

log = logging.getLogger(__name__)

# A line borrows another's lyrics only if this share of the syllables start with one of its notes.
SHARED_BY_A_SINGER = 0.5  # for a part that is known to be sung
SHARED_BY_ANY = 0.85  # stricter where only the rhythm suggests that the part is sung
_SINGERS = re.compile(
    r"(?i)\b(sopran|mezzo|alt(o|os|us|i)?\b|contralt|t[eé]nor|bar[iy]ton|bass(e|es|i|o|us)?\b"
    r"|cantus|canto|quint[ou]|treble|descant|voice|vocal|voix|voce|stimme|choir|chor|coro|men\b"
    r"|women|[satb]{1,2}\b)|ソプラノ|アルト|テノール|バス"
)
_INSTRUMENTS = re.compile(
    r"(?i)pian|pno|org|klav|cembal|harps|keyb|continuo|viol|vln|cell|double|contrab|string|guit"
    r"|lute|harp|fl[uöûa]|obo|clar|fag|sax|horn|cor(no|nett?o?)?\b|tromb|trump|tuba|timp|drum|perc"
    r"|record|electric|acoustic|synth|accomp|ピアノ"
)


class SungLine(NamedTuple):
    """A melody, with the index of its part."""

    part: int
    name: str
    notes: list[ScoreNote]


def is_instrument(name: str) -> bool:
    """Whether a part is named for an instrument."""
    return bool(_INSTRUMENTS.search(name))


def choose_voice(
    source: str, voices: Mapping[str, Sequence[ScoreNote]], wanted: str | None
) -> list[ScoreNote]:
    """Return the notes of the voice that is wanted, or else of the voice with most lyrics.

    A melody may stray into other voices. So, if no voice is named, the others add the syllables
    that they sing during the main voice's rests. A voice adds all its syllables if they are few and
    none starts together with a note of the main voice.
    """
    if wanted is not None:
        if wanted.strip() not in voices:
            raise FmllrError(
                f"{source}: the part has no voice '{wanted}'. "
                f"Choose from: {listing(sorted(voices))}."
            )
        return list(voices[wanted.strip()])
    if not voices:
        return []
    main = max(sorted(voices), key=lambda name: sum(bool(note.lyric) for note in voices[name]))
    line = top_line(voices[main])
    starts = [note.start for note in line]
    chosen, left_out = list(voices[main]), []
    for name in sorted(set(voices) - {main}):
        sung = _sung_notes(voices[name])
        under = [bisect_right(starts, note.end - SAME_BEAT) - 1 for note in sung]
        free = [
            note
            for note, i in zip(sung, under, strict=True)
            if i < 0 or line[i].end <= note.start + SAME_BEAT
        ]
        strays = 4 * len(sung) <= len(line) and all(
            i < 0 or line[i].start < note.start - SAME_BEAT
            for note, i in zip(sung, under, strict=True)
        )
        chosen += sung if strays else free
        if not strays and len(free) < len(sung):
            left_out.append(name)
    if left_out:
        log.warning(
            "%s: singing voice %s, not %s. Choose with --voice.", source, main, listing(left_out)
        )
    return sorted(chosen, key=lambda note: note.start)


def _sung_notes(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Return the notes that have a lyric or continue one without a rest."""
    sung: list[ScoreNote] = []
    for note in top_line(notes):
        if note.lyric or (sung and sung[-1].end == note.start):
            sung.append(note)
    return sung


def top_line(notes: Iterable[ScoreNote]) -> list[ScoreNote]:
    """Reduce notes to a melody of one note at a time.

    A chord gives its top note, which takes the chord's lyric. Each note is cut off where the next
    one starts.
    """
    line: list[ScoreNote] = []
    for note in sorted(notes, key=lambda note: note.start):
        if note.end - note.start <= SAME_BEAT:
            continue
        if line and note.start - line[-1].start <= SAME_BEAT:
            lower, top = sorted((line.pop(), note), key=lambda member: member.pitch)
            note = top if top.lyric else replace(top, lyric=lower.lyric, syllabic=lower.syllabic)
        if line and line[-1].end > note.start - SAME_BEAT:
            line[-1] = replace(line[-1], end=note.start)
        line.append(note)
    return line


def choir_lines(
    parts: Sequence[tuple[str, Mapping[str, Sequence[ScoreNote]]]],
) -> list[SungLine]:
    """Return each line that has lyrics or can borrow them.

    `parts` has the name and the voices of each part. If the score has no lyrics at all, the parts
    that are named for singers are returned, to be sung on "la".
    """
    donors = [top_line(notes) for _, voices in parts for notes in voices.values()]
    donors = [line for line in donors if _syllables(line)]
    lines = []
    for index, (name, voices) in enumerate(parts):
        is_worded = any(_syllables(notes) for notes in voices.values())
        is_singer = is_worded or bool(_SINGERS.search(name) and not is_instrument(name))
        if not is_singer and is_instrument(name):
            continue
        least = SHARED_BY_A_SINGER if is_singer else SHARED_BY_ANY
        found = [with_shared_words(line, donors, least) for line in _split_into_lines(voices)]
        found = [line for line in found if _syllables(line) or (is_singer and not donors)]
        lines += [
            SungLine(index, f"{name} {number}" if len(found) > 1 else name, line)
            for number, line in enumerate(found, 1)
        ]
    return lines


def with_shared_words(
    notes: Sequence[ScoreNote],
    donors: Iterable[Sequence[ScoreNote]],
    least: float = SHARED_BY_A_SINGER,
) -> list[ScoreNote]:
    """Return a melody with the gaps in its lyrics filled from other lines, the `donors`.

    Hymns and chorales write the words once for all parts. A gap runs from the start of the line, or
    from a rest, to the line's next lyric. It takes the words of the donor whose syllables fit its
    notes best, if at least the share `least` of them start with a note.
    """
    line = top_line(notes)
    worded = [_syllables(donor) for donor in donors]
    is_wordless, first = not _syllables(line), 0
    while first < len(line):
        end = next((k for k in range(first, len(line)) if line[k].lyric), len(line))
        if end > first and (not first or line[first].start > line[first - 1].end + SAME_BEAT):
            bare = line[first:end]
            offers = [_syllables_during(syllables, bare) for syllables in worded]
            best = max(offers, key=lambda offer: _count_shared_onsets(offer, bare), default=[])
            if best and _count_shared_onsets(best, bare) >= max(
                least * len(best), 1 if is_wordless else 3
            ):
                line[first:end] = _set_syllables(bare, best)
        elif end > first:  # a melisma, up to the next rest
            rests = (
                k for k in range(first + 1, end) if line[k].start > line[k - 1].end + SAME_BEAT
            )
            first = next(rests, end)
            continue
        first = end + 1
    return line


def _syllables(notes: Iterable[ScoreNote]) -> list[ScoreNote]:
    return [note for note in notes if has_letters(note.lyric)]


def _split_into_lines(voices: Mapping[str, Sequence[ScoreNote]]) -> list[list[ScoreNote]]:
    """Split a part into melodies.

    A voice of a few stray notes joins the first melody. A voice that often has chords gives two
    melodies, its top and its bottom.
    """
    most = max(map(len, voices.values()), default=0)
    whole = [name for name in sorted(voices) if 4 * len(voices[name]) > most]
    strays = {name: notes for name, notes in voices.items() if name not in whole}
    lines = []
    for name in whole:
        top = top_line(voices[name])
        low = top_line(replace(note, pitch=-note.pitch) for note in voices[name])
        low = [replace(note, pitch=-note.pitch) for note in low]
        is_divided = 4 * sum(a.pitch != b.pitch for a, b in zip(top, low, strict=True)) > len(top)
        if name == whole[0]:
            top = top_line(
                [*top, *(note for some in strays.values() for note in _sung_notes(some))]
            )
        lines += [top, low] if is_divided else [top]
    return lines


def _syllables_during(
    syllables: Sequence[ScoreNote], notes: Sequence[ScoreNote]
) -> list[ScoreNote]:
    """Return the syllables that are sung while one of the notes sounds."""
    ends = [note.end for note in notes]
    first, last = (
        bisect_left(syllables, beat - SAME_BEAT, key=lambda note: note.start)
        for beat in (notes[0].start, ends[-1])
    )
    return [
        syllable
        for syllable in syllables[first:last]
        if notes[min(bisect_right(ends, syllable.start + SAME_BEAT), len(notes) - 1)].start
        < syllable.end - SAME_BEAT
    ]


def _count_shared_onsets(syllables: Sequence[ScoreNote], notes: Sequence[ScoreNote]) -> int:
    """Count the syllables that start together with a note."""
    starts = {round(note.start, 4) for note in notes}
    return sum(round(syllable.start, 4) in starts for syllable in syllables)


def _set_syllables(notes: Sequence[ScoreNote], syllables: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Return the notes with the syllables set to them.

    Each syllable goes on the first note that starts between it and the next syllable. If there is
    no such note, the note that is being held is split in two.
    """
    pending, laid = list(reversed(notes)), []
    for syllable, following in pairwise([*syllables, None]):
        assert syllable is not None
        while pending and pending[-1].start < syllable.start - SAME_BEAT:
            laid.append(pending.pop())
        if pending and pending[-1].start < (following.start if following else 1e18) - SAME_BEAT:
            note = pending.pop()
        elif laid and laid[-1].start < syllable.start < laid[-1].end:
            laid[-1], note = replace(laid[-1], end=syllable.start), laid[-1]
            note = replace(note, start=syllable.start)
        else:
            continue
        laid.append(
            replace(note, lyric=syllable.lyric, syllabic=syllable.syllabic, phones=syllable.phones)
        )
    return [*laid, *reversed(pending)]
