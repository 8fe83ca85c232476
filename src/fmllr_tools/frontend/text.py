"""Text, or a list of phones, to a script with the contexts of its syllables, words and phrases."""

import re
from collections.abc import Sequence
from itertools import groupby

from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES, Phone, Script
from fmllr_tools.frontend.words import spoken_words


def text_script(text: str, front_end: FrontEnd) -> Script:
    phones = [Phone(PAUSE, presence="likely")]
    words = spoken_words(text, front_end)
    for word in words:
        phones += [Phone(p, {"stress": s.stress}) for s in front_end.pronounce(word.text) for p in s.phones]
        phones.append(
            Phone(PAUSE, presence="possible" if word.punctuation == "none" and word is not words[-1] else "likely")
        )
    return Script(tuple(phones))


def phones_script(names: Sequence[str], front_end: FrontEnd) -> Script:
    phones = []
    for is_pause, run in groupby(names, PAUSE_NAMES.__contains__):
        phones += [Phone(PAUSE)] if is_pause else [Phone(name) for name in run]
    edge = [Phone(PAUSE, presence="likely")]
    return Script(tuple(edge * (not phones[0].is_pause) + phones + edge * (not phones[-1].is_pause)))


def guessed_words(text: str, front_end: FrontEnd) -> list[str]:
    return []


def split_sentences(text: str, front_end: FrontEnd) -> list[str]:
    return [sentence for sentence in re.split(r"(?<=[.?!。])\s+", text) if sentence.strip()]
