"""Patterns and helpers that the rules for reading English aloud share.

In the rules' output, a form such as `h.t.s.` stands for the names of its letters.
"""

import functools
import re
from collections.abc import Iterable

from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.tables import table

NUMERALS = Numerals("en", point=".", point_word="point", unspoken="[-,]| and ")
NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)*|(?<![\w.])\.\d+"
YEAR = r"(?:1[1-9]|20)\d\d"
# Words that often begin a sentence, and so show that a full stop before them ends one.
OPENER = r"(?:The|An?|I|He|She|It|We|They|You|This|That|There|Then|But|And|In|What|How|Why)\b(?!\.)"
# Matches an abbreviation's full stop, unless that also ends the sentence.
STOP = rf"(?:\.(?![\"')]*\s*$|[\"')]*\s+[\"'(]?{OPENER}))?"

# How much text on either side of a match the rules search for cues: enough for a few words.
_CUE_CHARACTERS = 40

# Parses a table whose values may be several words, joined by underscores.
phrases = functools.partial(table, space="_")
_PLURALS = phrases(
    "foot=feet penny=pence half=halves paisa=paise yen=yen sen=sen won=won yuan=yuan"
)


def number(text: str) -> str:
    """Spell out a number, reading 1100 to 2099 as years."""
    return NUMERALS.integer(text, "year") if re.fullmatch(YEAR, text) else NUMERALS.number(text)


def ordinal(text: str) -> str:
    """Spell out a number as an ordinal."""
    return NUMERALS.integer(text.replace(",", ""), "ordinal")


def plural(word: str) -> str:
    """Return the plural of a unit, a currency or a number word."""
    if word in _PLURALS or word.endswith("hertz"):
        return _PLURALS.get(word, word)
    return re.sub("y$", "ie", word) + ("es" if word.endswith(("x", "ch")) else "s")


def letters(text: str) -> str:
    """Mark text to be read letter by letter: `HTS` becomes `h.t.s.`."""
    return "".join(f"{letter}." for letter in text.lower() if letter.isalpha())


def either(names: Iterable[str]) -> str:
    """Build a pattern that matches any of the names, trying the longest first."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def before(match: re.Match[str]) -> str:
    """Return the few words of text just before a match."""
    return match.string[max(match.start() - _CUE_CHARACTERS, 0) : match.start()]


def after(match: re.Match[str]) -> str:
    """Return the few words of text just after a match."""
    return match.string[match.end() : match.end() + _CUE_CHARACTERS]
