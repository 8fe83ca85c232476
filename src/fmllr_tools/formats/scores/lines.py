"""Which lines of a score are sung: parts, voices, and those that share another's words."""

import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.scores.score import (
    SAME_BEAT,
    ScoreNote,
    clean_lyric,
    has_letters,
)

log = logging.getLogger(__name__)

ALL = "all"
# The share of another line's syllables that must start with a note: if the line is known to be
# sung, and if only its rhythm tells.
SHARED_BY_A_SINGER, SHARED_BY_ANY = 0.5, 0.85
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


def wants_all(wanted: str | None, names: Iterable[str]) -> bool:
    """A part that really has that name wins."""
    return (wanted or "").strip().casefold() == ALL and ALL not in map(str.casefold, names)


def choose_part(
    source: str, names: Sequence[str], lyric_counts: Sequence[int], wanted: str | None
) -> int:
    """The index of the part asked for by name or number, or else of the first with lyrics."""
    if wanted is None:
        sung = [index for index, count in enumerate(lyric_counts) if count] or list(
            range(len(names))
        )
        if len(sung) > 1:
            others = listing(names[index] for index in sung[1:])
            log.warning(
                "%s: singing the part '%s', not %s. Choose with --part.",
                source,
                names[sung[0]],
                others,
            )
        return sung[0]
    numbers = [str(index + 1) for index in range(len(names))]
    for spellings in (names, numbers):
        for index, name in enumerate(spellings):
            if name.casefold() == clean_lyric(wanted).casefold():
                return index
    raise FmllrError(f"{source}: has no part '{wanted}'. {suggest(wanted, names)}")


def choose_voice(
    source: str, voices: Mapping[str, Sequence[ScoreNote]], wanted: str | None
) -> list[ScoreNote]:
    """The voice that is asked for, or else the one with most lyrics.

    Melodies stray into other voices, so those add the syllables that they sing in its rests, and
    all their syllables if these are few and never start with one of its notes.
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
    """The notes with a lyric, and those that carry one on."""
    sung: list[ScoreNote] = []
    for note in top_line(notes):
        if note.lyric or (sung and sung[-1].end == note.start):
            sung.append(note)
    return sung


def top_line(notes: Iterable[ScoreNote]) -> list[ScoreNote]:
    """One note at a time: the top of a chord, with the chord's lyric, cut off by the next note."""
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
) -> list[tuple[int, str, list[ScoreNote]]]:
    """Each line that has words or shares them: the index of its part, a name and its notes.

    parts: a name and the voices of each. Without any words, the singers' parts are sung on la.
    """
    donors = [top_line(notes) for _, voices in parts for notes in voices.values()]
    donors = [line for line in donors if _syllables(line)]
    lines = []
    for index, (name, voices) in enumerate(parts):
        is_worded = any(_syllables(notes) for notes in voices.values())
        is_singer = is_worded or bool(_SINGERS.search(name) and not _INSTRUMENTS.search(name))
        if not is_singer and _INSTRUMENTS.search(name):
            continue
        least = SHARED_BY_A_SINGER if is_singer else SHARED_BY_ANY
        found = [with_shared_words(line, donors, least) for line in _divided(voices)]
        found = [line for line in found if _syllables(line) or (is_singer and not donors)]
        lines += [
            (index, f"{name} {number}" if len(found) > 1 else name, line)
            for number, line in enumerate(found, 1)
        ]
    return lines


def with_shared_words(
    notes: Sequence[ScoreNote],
    donors: Iterable[Sequence[ScoreNote]],
    least: float = SHARED_BY_A_SINGER,
) -> list[ScoreNote]:
    """Hymns and chorales write the words once for all. So from its start or a rest to its next
    lyric, a line takes those of the line whose syllables fit its notes best.
    """
    line = top_line(notes)
    worded = [_syllables(donor) for donor in donors]
    is_wordless, first = not _syllables(line), 0
    while first < len(line):
        end = next((k for k in range(first, len(line)) if line[k].lyric), len(line))
        if end > first and (not first or line[first].start > line[first - 1].end + SAME_BEAT):
            bare = line[first:end]
            offers = [_within(syllables, bare) for syllables in worded]
            best = max(offers, key=lambda offer: _coinciding(offer, bare), default=[])
            if best and _coinciding(best, bare) >= max(least * len(best), 1 if is_wordless else 3):
                line[first:end] = _underlaid(bare, best)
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


def _divided(voices: Mapping[str, Sequence[ScoreNote]]) -> list[list[ScoreNote]]:
    """A part's lines. A voice of a few stray notes is none, and one of chords is two."""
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


def _within(syllables: Sequence[ScoreNote], notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Those that are sung while one of the notes sounds."""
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


def _coinciding(syllables: Sequence[ScoreNote], notes: Sequence[ScoreNote]) -> int:
    starts = {round(note.start, 4) for note in notes}
    return sum(round(syllable.start, 4) in starts for syllable in syllables)


def _underlaid(notes: Sequence[ScoreNote], syllables: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Each syllable on the first note that starts before the next one's. Where none does, it
    divides the note that is held.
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
