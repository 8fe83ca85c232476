"""The words of a MIDI file: lyric events, or text events as karaoke files have them."""

import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.score import Mark, ScoreNote, clean_lyric, syllabic_mark
from fmllr_tools.formats.text import decode_text

log = logging.getLogger(__name__)

Events = list[tuple[float, str]]  # beat, and bytes as Latin-1

# Quarter notes between a lyric event and the start of its note, which files do not align exactly.
_TOGETHER = 0.125  # within a 32nd note, the two count as simultaneous
_LYRIC_REACH = 1.0  # a lyric that is further from any note, and under none, is left out
_SPACED_SHARE = 1 / 3  # of the syllables; with fewer spaces, the file does not mark its words
# The code page or the credits, such as {@JP} and {#Title=...}, and marks such as [Chorus].
_TAG = re.compile(r"\{[@#][^{}]*\}|\[[^\[\]]*\]")
_SECTION = re.compile(
    r"\W*([A-H]\d?'*|(?i:intro|outro|verse|(pre-?)?chorus|refrain|bridge|interlude|solo|coda"
    r"|ending|end|fine)\W*\d*|\d+)\W*"
)
_LINE_MARKS = "/\\"


def unattached_lyrics(lyrics: Sequence[Events], texts: Sequence[Events], onsets: int) -> Events:
    """Choose, from the events of all tracks, the lyrics for a track that has none of its own.

    Text events count only if the file is a karaoke file or they are spread over the song, and only
    if they do not just name its sections.
    """
    is_karaoke = any(text.startswith("@") for some in texts for _, text in some)
    words = max(([e for e in some if not e[1].startswith(("@", "%"))] for some in texts), key=len)
    is_spread = len({beat for beat, _ in words}) > max(onsets / 2, 1)
    are_marks = 2 * sum(bool(_SECTION.fullmatch(text)) for _, text in words) > len(words)
    return max(lyrics, key=len) or (words if (is_karaoke or is_spread) and not are_marks else [])


def lyric_fit(notes: Sequence[ScoreNote], events: Events) -> float:
    """Return how nearly the notes and the lyric events pair off one to one, from 0 to 1."""
    starts = {note.start for note in notes}
    met = sum(
        bisect_left(events, (at - _TOGETHER,)) < bisect_left(events, (at + _TOGETHER,))
        for at in starts
    )
    return met / max(len(notes), len(events))


def _nearest(starts: Sequence[float], beat: float) -> int:
    after = bisect_left(starts, beat)
    return min(
        max(after - 1, 0), min(after, len(starts) - 1), key=lambda index: abs(starts[index] - beat)
    )


def with_lyrics(
    notes: Sequence[ScoreNote], events: Events, source: str, language: str | None
) -> list[ScoreNote]:
    """Return the notes with each lyric put on the nearest one.

    If many lyrics start or end with a space or a line mark, those separate the words, and the
    syllables between them are joined.
    """
    if not events:
        return list(notes)
    events = list(dict.fromkeys(events))  # some programs write each twice
    lines = (text.replace("\0", "").replace("\r", "/").replace("\n", "/") for _, text in events)
    texts = decode_text("\n".join(lines).encode("latin-1"), source, language).split("\n")
    if len(texts) != len(events):
        raise FmllrError(f"{source}: its lyrics are in an unknown encoding. Export them as UTF-8.")
    texts = [_TAG.sub("", text) for text in texts]
    starts = [note.start for note in notes]
    sung: dict[int, str] = {}
    astray = []
    for (beat, _), text in zip(events, texts, strict=True):
        spaced = text.translate({ord(mark): " " for mark in _LINE_MARKS})
        index = _nearest(starts, beat) if spaced.strip() else next(reversed(sung), 0)
        under = notes[max(bisect_right(starts, beat) - 1, 0)]
        if (
            spaced.strip()
            and abs(starts[index] - beat) > _LYRIC_REACH
            and not under.start <= beat < under.end
        ):
            astray.append(f"'{clean_lyric(spaced)[:20]}'")
        else:
            sung[index] = sung.get(index, "") + spaced
    if astray:
        log.warning("%s: no note is near the lyric %s; left out.", source, listing(astray, 4))
    worded = [(index, text) for index, text in sung.items() if text.strip()]
    is_spaced = sum(text != text.strip() for _, text in worded) >= _SPACED_SHARE * len(worded)
    unparted = [
        *(a == a.rstrip() and b == b.lstrip() for (_, a), (_, b) in pairwise(worded)),
        False,
    ]
    joins = [False, *(is_spaced and each for each in unparted)]
    is_hyphenated = any(text.strip().endswith("-") for _, text in worded)
    marked = list(notes)
    for place, (index, text) in enumerate(worded):
        marked[index] = replace(
            notes[index],
            lyric=clean_lyric(text),
            syllabic=syllabic_mark(*joins[place : place + 2]),
            marks=Mark.MAY_JOIN if unparted[place] and not is_hyphenated else Mark.NONE,
        )
    return marked
