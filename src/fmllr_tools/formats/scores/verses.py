"""Which of a note's lyrics is sung on each pass: verses, and the refrains between them."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.musicxml_bars import Bar, Lyric, WrittenNote
from fmllr_tools.formats.scores.repeats import sections
from fmllr_tools.formats.scores.score import SAME_BEAT

log = logging.getLogger(__name__)

# If other verses have up to this many syllables where the sung verse has none, the sung verse holds
# its last syllable over them. A longer run is a refrain.
LONGEST_MELISMA = 5
LONGEST_UPBEAT = 2  # syllables; so short a run into a phrase is an upbeat, not a refrain
SUNG_SHARE = 0.75  # of a verse's syllables; if the repeats sing fewer, they leave the verse out


class PlayedNote(NamedTuple):
    """A written note on one pass. `start` is in quarter notes from the start of the piece."""

    start: float
    written: WrittenNote
    bar: Bar
    turn: int  # counts the passes from 1
    verse: int

    @property
    def end(self) -> float:
        """The end of the note, in quarter notes from the start of the piece."""
        return self.start + self.written.end - self.written.start

    @property
    def lyric(self) -> Lyric | None:
        """The lyric that is marked for this pass, or else the lyric of this verse, if any."""
        lyrics = self.written.lyrics
        timed = (lyric for lyric in lyrics.values() if self.turn in lyric.passes)
        own = lyrics.get(self.verse)
        return next(timed, None if own and own.passes else own)


def verses_of(bars: Sequence[Bar]) -> list[int]:
    """Return the numbers of the verses that have lyrics in these bars, in order."""
    return sorted({verse for bar in bars for note in bar.notes for verse in note.lyrics})


def repeat_for_each_verse(bars: Sequence[Bar], parts: Sequence[Sequence[Bar]]) -> None:
    """Set each repeat sign that gives no count to play its section once for each verse.

    Nothing changes if the music outside the repeats has several verses too, since the verses are
    then stanzas of the whole song.
    """
    starts = sections([bar.signs for bar in bars])[0]
    counts = Counter[int]()
    for start, run in groupby(range(len(bars)), starts.__getitem__):
        first, *others = run
        last = max([first, *others])
        counts[start] = max(len(_untimed_verses(part[first : last + 1])) for part in parts)
    for start, run in groupby(range(len(bars)), starts.__getitem__):
        signs, count = [bars[index].signs for index in run], counts[start]
        closing = [sign for sign in signs if sign.plays]
        plain = (other for other in counts if not _is_repeated(bars, starts, other))
        if count < 3 or len(closing) != 1 or closing[0].is_counted:
            continue
        if any(counts[other] > 1 for other in plain):
            continue
        if {sign.endings for sign in signs} <= {frozenset(), frozenset({1}), frozenset({2})}:
            closing[0].plays = count
            for sign in (sign for sign in signs if sign.endings):
                sign.endings = frozenset(range(1, count) if 1 in sign.endings else [count])


def _is_repeated(bars: Sequence[Bar], starts: Sequence[int], start: int) -> bool:
    end = starts.index(start) + starts.count(start)
    return any(bar.signs.plays for bar in bars[start:end])


def _untimed_verses(bars: Sequence[Bar]) -> set[int]:
    """Return the verses that have a fair share of the syllables.

    A stray syllable does not make a verse. Lyrics marked for particular passes are not counted.
    """
    lyrics = (item for bar in bars for note in bar.notes for item in note.lyrics.items())
    counts = Counter(verse for verse, lyric in lyrics if not lyric.passes)
    return {verse for verse, count in counts.items() if 8 * count >= max(counts.values())}


def passes(bars: Sequence[Bar], order: Sequence[int]) -> list[int]:
    """Return, for each bar in playing order, which pass through its repeat it is on, from 1."""
    visits: Counter[int] = Counter()
    turns = []
    for index in order:
        visits[index] += 1
        endings = sorted(bars[index].signs.endings)
        turns.append((endings[visits[index] - 1 :] or [visits[index]])[0])
    return turns


def bar_verses(bars: Sequence[Bar], order: Sequence[int], wanted: int | None) -> list[int]:
    """Return the verse to sing in each bar, in playing order.

    A bar that lacks the verse takes the first that it has, since a refrain has its words under one
    verse only.
    """
    written = [{verse for note in bar.notes for verse in note.lyrics} for bar in bars]
    every = verses_of(bars) or [1]
    sung = []
    for index, turn in zip(order, passes(bars, order), strict=True):
        verse = wanted or (every[turn - 1] if turn <= len(every) else every[-1] + 1)
        is_held = (
            not bars[index].signs.endings
            and 0 < index < len(bars) - 1
            and verse in written[index - 1] & written[index + 1]
        )
        sung.append(
            verse if verse in written[index] or is_held else min(written[index], default=every[0])
        )
    return sung


def check_verse(parts: Sequence[Sequence[Bar]], wanted: int | None, source: str) -> None:
    """Refuse a wanted verse that none of the parts has."""
    every = sorted({verse for bars in parts for verse in verses_of(bars)}) or [1]
    if wanted is not None and wanted not in every:
        raise FmllrError(
            f"{source}: has no verse {wanted}. Choose from: {listing(map(str, every))}."
        )


def stanzas(parts: Sequence[Sequence[Bar]], order: Sequence[int]) -> list[int]:
    """List the verses that each need a time through the piece; none if its repeats sing all."""
    every = sorted({verse for bars in parts for verse in _untimed_verses(bars)})
    written, sung = Counter[int](), Counter[int]()
    for bars in parts:
        played = [index for index in order if index < len(bars)]
        heard = set(zip(played, bar_verses(bars, played, None), strict=True))
        for index in set(played):
            for verse in (verse for note in bars[index].notes for verse in note.lyrics):
                written[verse] += 1
                sung[verse] += (index, verse) in heard
    return every if any(sung[verse] < SUNG_SHARE * written[verse] for verse in every) else []


def warn_of_unsung(bars: Sequence[Bar], order: Sequence[int], source: str) -> None:
    """Warn of the verses that are written but that no pass through a repeat sings."""
    lyrics = (item for bar in bars for note in bar.notes for item in note.lyrics.items())
    written = {verse for verse, lyric in lyrics if not lyric.passes}
    if unsung := sorted(written - set(bar_verses(bars, order, None))):
        log.warning(
            "%s: no repeat leads to verse %s. Choose it with --verse, or give --verse all.",
            source,
            listing(map(str, unsung)),
        )


def with_refrains(notes: Sequence[PlayedNote]) -> Iterator[PlayedNote]:
    """Yield one voice's notes, settling each run that has words under other verses only.

    A run that follows a rest, or is long, is a refrain and takes those words. A short upbeat
    belongs to the other verses alone, and is left out. Any other run is a melisma.
    """
    done = 0
    for lacks, run in groupby(notes, lambda note: note.lyric is None):
        some = list(run)
        before, after = notes[max(done - 1, 0) : done], notes[done + len(some) :][:1]
        done += len(some)
        yield from _fill_run(some, before, after) if lacks else some


def _fill_run(
    run: list[PlayedNote], before: Sequence[PlayedNote], after: Sequence[PlayedNote]
) -> list[PlayedNote]:
    """Apply the rules of `with_refrains` to one run, given the note on either side, if any."""

    def borrowed(note: PlayedNote) -> PlayedNote:
        return note._replace(verse=min(note.written.lyrics, default=note.verse))

    def count(some: Sequence[PlayedNote]) -> int:
        return sum(borrowed(note).lyric is not None for note in some)

    ends = [before[0].end if before else -1.0, *(note.end for note in run)]
    entry = next((k for k, note in enumerate(run) if note.start > ends[k] + SAME_BEAT), len(run))
    held, entered = run[:entry], run[entry:]
    if count(held) > LONGEST_MELISMA:
        held = list(map(borrowed, held))
    leads_on = bool(after and entered) and after[0].start <= entered[-1].end + SAME_BEAT
    leads_on = leads_on and after[0].verse == entered[0].verse
    if leads_on and 0 < count(entered) <= LONGEST_UPBEAT and entered[0].written.start > 0:
        return held
    return held + list(map(borrowed, entered))
