"""What the rules for reading English aloud share. `h.t.s.` stands for the names of its letters."""

import functools
import re
from collections.abc import Iterable

from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.tables import table

NUMERALS = Numerals("en", point=".", point_word="point", unspoken="[-,]| and ")
NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)*|(?<![\w.])\.\d+"
YEAR = r"(?:1[1-9]|20)\d\d"
OPENER = r"(?:The|An?|I|He|She|It|We|They|You|This|That|There|Then|But|And|In|What|How|Why)\b(?!\.)"
# An abbreviation keeps its full stop, unless that ends the sentence too.
STOP = rf"(?:\.(?![\"')]*\s*$|[\"')]*\s+[\"'(]?{OPENER}))?"

phrases = functools.partial(table, space="_")
_PLURALS = phrases(
    "foot=feet penny=pence half=halves paisa=paise yen=yen sen=sen won=won yuan=yuan"
)


def number(text: str) -> str:
    return NUMERALS.integer(text, "year") if re.fullmatch(YEAR, text) else NUMERALS.number(text)


def ordinal(text: str) -> str:
    return NUMERALS.integer(text.replace(",", ""), "ordinal")


def plural(word: str) -> str:
    if word in _PLURALS or word.endswith("hertz"):
        return _PLURALS.get(word, word)
    return re.sub("y$", "ie", word) + ("es" if word.endswith(("x", "ch")) else "s")


def letters(text: str) -> str:
    return "".join(f"{letter}." for letter in text.lower() if letter.isalpha())


def either(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def before(match: re.Match[str]) -> str:
    """The text that leads up to it."""
    return match.string[max(match.start() - 40, 0) : match.start()]


def after(match: re.Match[str]) -> str:
    return match.string[match.end() : match.end() + 40]
