"""Reads English abbreviations and symbols aloud, and puts all the English rules in order."""

import re

from fmllr_tools.frontend.languages.english import addresses, dates, pronunciation, quantities
from fmllr_tools.frontend.languages.english.cmudict import dictionary
from fmllr_tools.frontend.languages.english.spelling_out import (
    OPENER,
    STOP,
    after,
    before,
    either,
    letters,
    number,
    ordinal,
    phrases,
)
from fmllr_tools.frontend.languages.interface import Rule
from fmllr_tools.frontend.languages.numerals import roman

SYMBOLS = phrases(
    "&=and +=plus @=at %=percent °=degrees ×=times ÷=divided_by ±=plus_or_minus §=section "
    "©=copyright"
)
SYMBOLS |= {
    "=": "equals",
    "$": "dollars",
    "€": "euros",
    "£": "pounds",
    "₹": "rupees",
    "√": "the square root of",
}
_TITLES = phrases(
    """mr=mister mrs=missus ms=miz messrs=messrs dr=doctor prof=professor st=saint mt=mount ft=fort
    gen=general col=colonel capt=captain lt=lieutenant sgt=sergeant maj=major rev=reverend
    hon=honorable gov=governor sen=senator rep=representative pres=president"""
)
_ABBREVIATIONS = phrases(
    """etc=et_cetera vs=versus e.g=for_example i.e=that_is cf=compare approx=approximately jr=junior
    sr=senior inc=incorporated ltd=limited corp=corporation co=company bros=brothers dept=department
    univ=university st=street dr=drive ave=avenue rd=road blvd=boulevard ph.d=p.h.d. phd=p.h.d.
    misc=miscellaneous ft=feet govt=government assn=association intl=international"""
)
_BEFORE_NUMBERS = phrases(
    "no=number nos=numbers vol=volume ch=chapter fig=figure p=page pp=pages sec=section"
)
# Dictionary words that are read letter by letter when written in capitals, as US and IT are.
_SPELLED = "us un eu ai id la os ip pa er ui it ad bc who pm am"
_ROMAN = r"(?=[IVXLCDM])(M{0,3}(?:C[MD]|D?C{0,3})(?:X[CL]|L?X{0,3})(?:I[XV]|V?I{0,3}))\b"
_NUMBERED = "chapter|part|volume|book|act|scene|section|article|title|war|phase|stage|type|bowl"
# An I that ends a heading is a number, and not the pronoun.
FIRST_HEADING: Rule = (
    r"\b(CHAPTER|PART|VOLUME|ACT|BOOK|SCENE|CANTO|Book|Scene|Canto) I(?= ?(?:[.:,—]|$))",
    lambda m: f"{m[1]} 1",
)


def _acronym(match: re.Match[str]) -> str | None:
    """Spell out a word in capitals letter by letter, or return None to read it as a word."""
    word = match[1].lower()
    # Capitals suggest an initialism only if a word or two on either side has small letters.
    nearby = (
        match.string[max(0, match.start() - 12) : match.start()]
        + match.string[match.end() : match.end() + 12]
    )
    among_small_letters = nearby != nearby.upper()
    if word in dictionary():
        spelled = among_small_letters and word in _SPELLED.split() and not _is_shouted(match)
    else:
        spelled = len(word) <= 3 or not re.fullmatch(
            r"(s?[^aeiouy]?[lrh]?[aeiouy]{1,2}[^aeiouy]{0,2})+", word
        )
    return letters(word) + ("'s" if match[2] else "") if spelled else None


def _is_shouted(match: re.Match[str]) -> bool:
    """Whether the word just before or after is an ordinary word in capitals, as in I LOVE IT."""
    neighbours = (
        re.search(r"\b([A-Z]{2,}) $", before(match)),
        re.match(r" ([A-Z]{2,})\b", after(match)),
    )
    words = (found[1].lower() for found in neighbours if found)
    return any(
        word in pronunciation.WORD_CLASSES or (len(word) > 3 and word in dictionary())
        for word in words
        if word not in _SPELLED.split()
    )


def _roman(match: re.Match[str]) -> str | None:
    """Read a Roman numeral, or return None if the letters are more likely something else.

    After a name it is a ruler's ordinal, as in Henry VIII. Elsewhere it needs four letters or more,
    since a shorter one may be a word or an initialism.
    """
    text, value = match[0], str(roman(match[0]))
    name = re.search(r"\b(?:(King|Queen|Pope|Emperor|Tsar) )?[A-Z][a-z]+ $", before(match))
    if name and re.fullmatch("[IVX]+", text) and (len(text) > 1 or name[1]):
        is_word = name[0].lower().strip() in pronunciation.WORD_CLASSES
        return None if is_word else f"the {ordinal(value)}"
    return number(value) if len(text) > 3 and not pronunciation.is_listed(text.lower()) else None


RULES: list[Rule] = [
    (rf"&c\b{STOP}", lambda m: _ABBREVIATIONS["etc"]),
    *quantities.MONEY,
    *addresses.RULES,
    *dates.RULES,
    *quantities.RULES,
    (rf"(?ai:({either(_BEFORE_NUMBERS)}))\.(?= ?\d)", lambda m: _BEFORE_NUMBERS[m[1].lower()]),
    (
        rf"(?=[A-Z][a-z])(?ai:({either(_TITLES)}))(?:\. ?| )(?=[A-Z])(?!{OPENER})",
        lambda m: _TITLES[m[1].lower()],
    ),
    (r"(?ai:(mrs?))\b\.?", lambda m: _TITLES[m[1].lower()]),
    (
        rf"(?ai:({either(_ABBREVIATIONS)}))\b(?![-']|(?<=[Cc][Oo])(?!\.)){STOP}",
        lambda m: _ABBREVIATIONS[m[1].lower()],
    ),
    (
        rf"((?ai:{_NUMBERED})) (?!I\b){_ROMAN}",
        lambda m: f"{m[1]} {number(str(roman(m[2])))}",
    ),
    (r"((?:Chapter|Part|Volume|Act|War)) I\b", lambda m: f"{m[1]} one"),
    (_ROMAN, _roman),
    (rf"[A-Za-z](?:\.[A-Za-z]\b)+{STOP}", lambda m: letters(m[0])),
    (rf"([A-HJ-Z])\.(?= [A-Z])(?! {OPENER})", lambda m: letters(m[1])),
    (r"(?<=[a-z] )A(?![\w'])(?! [A-Z][a-z])|A(?=-?\d|&)|(?<=[\d&])A\b", lambda m: "a."),
    (r"([A-Z]{2,6})('?s)?(?![^\W\d]|')", _acronym),
    (r"[Ww]/(o\b|(?= ?\w\w))", lambda m: "without" if m[1] else "with"),
]
