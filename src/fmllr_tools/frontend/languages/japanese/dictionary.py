"""Looks up readings and pitch accents in Open JTalk's dictionary, through haqumei."""

import functools
import math
import re
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.interface import Reading
from fmllr_tools.frontend.languages.japanese import kana
from fmllr_tools.frontend.phonology.syllables import PitchAccent, Syllable, Syllables
from fmllr_tools.frontend.spelling import compose, fold_case

KANJI = "々〆\u3400-\u9fff\uf900-\ufaff\U00020000-\U0002ffff"
_PARTICLES = {"は": "わ", "へ": "え"}
_LOCK = threading.Lock()


class _Word(NamedTuple):
    text: str
    reading: str  # in kana; empty if the dictionary has none
    accent: int  # in the phrase that this word opens, the mora before the fall (from 1), or 0
    opens_phrase: bool


def accent_phrases(text: str) -> list[Reading]:
    """Split text into accent phrases, each with its morae and their tones.

    A phrase that cannot be read gets no syllables, so that `pronounce` later reports it.
    """
    phrases: list[list[_Word]] = []
    for word in _words(text):
        if not phrases or (word.opens_phrase and word.reading[:1] not in "ーぁぃぅぇぉゃゅょっ"):
            phrases.append([])
        phrases[-1].append(word)
    return [Reading("".join(w.text for w in words), _morae(words)) for words in phrases]


def read_lyrics(lyrics: Sequence[str]) -> list[str]:
    """Respell lyrics in kana. They are read together, since context decides a kanji's sound."""
    lyrics = [compose(lyric) for lyric in lyrics]
    words = _words("".join(lyrics))
    if "".join(word.text for word in words) != "".join(lyrics):  # digits have become kanji
        return ["".join(word.reading or word.text for word in _words(lyric)) for lyric in lyrics]
    by_letter = iter([share for word in words for share in _by_letter(word)])
    return ["".join(next(by_letter) for _ in lyric) for lyric in lyrics]


def _by_letter(word: _Word) -> Iterator[str]:
    """Yield the part of a word's reading that belongs to each of its characters.

    Each kana takes one character of the reading, and the kanji between them share the rest evenly.
    """
    runs = re.findall(f"[{KANJI}]+|[^{KANJI}]", word.text)
    if len(word.text) == 1:
        yield word.reading or word.text
        return
    if not re.search(f"[{KANJI}]", word.text) or not word.reading:
        yield from word.text
        return
    pattern = "".join("(.+)" if re.match(f"[{KANJI}]", run) else "(.)" for run in runs)
    found = re.fullmatch(pattern, word.reading)
    parts = zip(runs, found.groups(), strict=True) if found else [(word.text, word.reading)]
    for run, reading in parts:
        morae = re.findall(".[ぁぃぅぇぉゃゅょ]?[ーっん]?", reading)
        cuts = [math.ceil(len(morae) * k / len(run)) for k in range(len(run) + 1)]
        yield from ("".join(morae[cuts[k] : cuts[k + 1]]) for k in range(len(run)))


def _morae(words: Sequence[_Word]) -> Syllables | None:
    """Return the morae of an accent phrase with their tones, or None if it cannot be read."""
    try:
        morae = kana.pronounce("".join(word.reading or word.text for word in words))
    except FmllrError:
        return None
    accent = min(words[0].accent, len(morae))

    def toned(number: int, mora: Syllable) -> Syllable:
        if 0 < accent <= number:
            return replace(
                mora, tone=int(PitchAccent.ACCENTED if number == accent else PitchAccent.FALLEN)
            )
        return replace(mora, tone=int(PitchAccent.RISING if number == 1 else PitchAccent.HIGH))

    return tuple(toned(number, mora) for number, mora in enumerate(morae, 1)) or None


@functools.lru_cache(maxsize=4096)
def _words(text: str) -> tuple[_Word, ...]:
    """Analyse text into words with the dictionary.

    Text in kana alone is hard to parse, so it keeps its spelling, except in particles.
    """
    with _LOCK:
        try:
            found = _analyser().run_frontend(text)
        except (RuntimeError, ValueError):
            found = []
    is_kana = not re.search(f"[{KANJI}0-9A-Za-z]", text)
    words: list[_Word] = []
    for before, word in zip([None, *found], found, strict=False):
        written, reading = compose(word.string), fold_case(word.pron).replace("’", "")
        if is_kana:
            is_particle = word.pos == "助詞" and before and before.pos not in ("フィラー", "感動詞")
            is_greeting = word.pos == "感動詞" and len(written) > 3 and reading.endswith("わ")
            last = _PARTICLES.get(written[-1], written[-1]) if is_particle or is_greeting else ""
            reading = written[:-1] + (last or written[-1])
        reading = "" if word.pron in ("、", "？", "！") and not is_kana else reading
        words.append(_Word(written, reading, word.acc, word.chain_flag != 1))
    is_whole = words and (not is_kana or "".join(word.text for word in words) == text)
    if is_whole:
        return tuple(words)
    return (_Word(text, text if is_kana else "", 0, True),)


@functools.cache
def _analyser() -> Any:
    import haqumei

    return haqumei.Haqumei()
