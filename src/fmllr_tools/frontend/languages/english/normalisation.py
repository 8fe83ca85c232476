"""How English numbers, abbreviations and symbols are read aloud.

`h.t.s.` stands for the names of its letters.
"""

import functools
import re

from fmllr_tools.frontend.languages.english import pronunciation
from fmllr_tools.frontend.languages.interface import Rule
from fmllr_tools.frontend.languages.numerals import Numerals, roman
from fmllr_tools.frontend.phonology.tables import table

NUMERALS = Numerals("en", point=".", point_word="point", unspoken="[-,]| and ")

_table = functools.partial(table, space="_")

SYMBOLS = _table(
    "&=and +=plus @=at %=percent °=degrees ×=times ÷=divided_by ±=plus_or_minus §=section "
    "©=copyright"
)
SYMBOLS |= {"=": "equals", "$": "dollars", "€": "euros", "£": "pounds"}
_TITLES = _table(
    """mr=mister mrs=missus ms=miz messrs=messrs dr=doctor prof=professor st=saint mt=mount ft=fort
    gen=general col=colonel capt=captain lt=lieutenant sgt=sergeant maj=major rev=reverend
    hon=honorable gov=governor sen=senator rep=representative pres=president"""
)
_ABBREVIATIONS = _table(
    """etc=et_cetera vs=versus e.g=for_example i.e=that_is cf=compare approx=approximately jr=junior
    sr=senior inc=incorporated ltd=limited corp=corporation co=company bros=brothers dept=department
    univ=university st=street dr=drive ave=avenue rd=road blvd=boulevard ph.d=p.h.d. phd=p.h.d.
    misc=miscellaneous ft=feet"""
)
_BEFORE_NUMBERS = _table(
    "no=number nos=numbers vol=volume ch=chapter fig=figure p=page pp=pages sec=section"
)
_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
_MONTH = "|".join([*_MONTHS, "Sept", *(month[:3] for month in _MONTHS)])
_CURRENCIES = {"$": "dollar cent", "€": "euro cent", "£": "pound penny", "¥": "yen sen"}
_UNITS = _table(
    """km=kilometer m=meter cm=centimeter mm=millimeter kg=kilogram g=gram mg=milligram
    ml=milliliter lb=pound lbs=pound oz=ounce ft=foot mi=mile mph=mile_per_hour
    km/h=kilometer_per_hour hr=hour hrs=hour min=minute sec=second ms=millisecond Hz=hertz
    kHz=kilohertz MHz=megahertz GHz=gigahertz dB=decibel kB=kilobyte KB=kilobyte MB=megabyte
    GB=gigabyte TB=terabyte °C=degree_celsius °F=degree_fahrenheit °=degree ¢=cent €=euro"""
)
_PLURALS = _table("foot=feet penny=pence yen=yen sen=sen half=halves")
_SCALES = _table("k=thousand m=million b=billion bn=billion")
_NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)*|(?<![\w.])\.\d+"
_YEAR = r"(?:1[1-9]|20)\d\d"


def _number(text: str) -> str:
    return NUMERALS.integer(text, "year") if re.fullmatch(_YEAR, text) else NUMERALS.number(text)


def _ordinal(text: str) -> str:
    return NUMERALS.integer(text.replace(",", ""), "ordinal")


def _plural(word: str) -> str:
    if word in _PLURALS or word.endswith("hertz"):
        return _PLURALS.get(word, word)
    return re.sub("y$", "ie", word) + ("es" if word.endswith("x") else "s")


def _counted(amount: str, unit: str) -> str:
    noun, _, rest = unit.partition(" ")
    return f"{NUMERALS.number(amount)} {noun if amount == '1' else _plural(noun)} {rest}"


def _money(match: re.Match[str]) -> str:
    unit, subunit = _CURRENCIES[match[1]].split()
    if scale := (match[3] or match[4]):
        return f"{NUMERALS.number(match[2])} {_SCALES.get(scale.lower(), scale)} {_plural(unit)}"
    whole, _, cents = match[2].partition(".")
    if len(cents) != 2:
        return _counted(match[2], unit)
    parts = [(whole.lstrip("0"), unit), (cents.lstrip("0"), subunit)]
    return " and ".join(_counted(amount, name) for amount, name in parts if amount) or _counted(
        "0", unit
    )


def _time(match: re.Match[str]) -> str:
    hour, minutes, half = _number(str(int(match[1]))), int(match[2] or 0), match[3]
    rest = "" if half or minutes else "o'clock"
    if minutes:
        rest = f"{'oh' if minutes < 10 else ''} {_number(str(minutes))}"
    return f"{hour} {rest} {half.lower() + '.m.' if half else ''}"


def _month(text: str) -> str:
    return next(month for month in _MONTHS if month.startswith(text))


def _date(year: str, month: str, day: str) -> str:
    return f"{_MONTHS[int(month) - 1]} {_ordinal(day)} {_number(year)}"


def _fraction(match: re.Match[str]) -> str | None:
    if int(match[2]) >= int(match[3]):
        return None
    name = {"2": "half", "4": "quarter"}.get(match[3]) or _ordinal(match[3])
    part = f"{_number(match[2])} {name if match[2] == '1' else _plural(name)}"
    return f"{_number(match[1])} and {part.replace('one half', 'a half')}" if match[1] else part


def _decade(match: re.Match[str]) -> str:
    *first, last = _number(match[1]).split()
    return " ".join([*first, _plural(last)])


def _letters(text: str) -> str:
    return "".join(f"{letter}." for letter in text.lower() if letter.isalpha())


def _acronym(match: re.Match[str]) -> str | None:
    word = match[1].lower()
    nearby = (
        match.string[max(0, match.start() - 12) : match.start()]
        + match.string[match.end() : match.end() + 12]
    )
    among_small_letters = nearby != nearby.upper()
    if word in pronunciation.dictionary():
        spelled = among_small_letters and word in (
            "us",
            "un",
            "eu",
            "ai",
            "id",
            "la",
            "os",
            "ip",
            "pa",
            "er",
            "ui",
        )
    else:
        spelled = len(word) <= 3 or not re.fullmatch(
            r"(s?[^aeiouy]?[lrh]?[aeiouy]{1,2}[^aeiouy]{0,2})+", word
        )
    return _letters(word) + ("'s" if match[2] else "") if spelled else None


def _either(names: dict[str, str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


# An abbreviation keeps its full stop, unless that ends the sentence too.
_OPENER = (
    r"(?:The|An?|I|He|She|It|We|They|You|This|That|There|Then|But|And|In|What|How|Why)\b(?!\.)"
)
_STOP = rf"(?:\.(?![\"')]*\s*$|[\"')]*\s+[\"'(]?{_OPENER}))?"
_HALF_DAY = rf" ?([AaPp])\.?[Mm]\b{_STOP}"
_ROMAN_NUMBER = r"(?=[IVXL])((?:XL|L?X{0,3})(?:IX|IV|V?I{0,3}))\b"
RULES: list[Rule] = [
    (rf"([$€£¥]) ?({_NUMBER})(?: (thousand|[mb]illion|trillion)\b|(bn|[kKmMB])\b)?", _money),
    (r"(\d{4})-(0[1-9]|1[0-2])-([0-3]\d)\b", lambda m: _date(*m.groups())),
    (
        rf"({_MONTH})\.? ([0-3]?\d)(?:st|nd|rd|th)?\b(?![,.:]\d)",
        lambda m: f"{_month(m[1])} {_ordinal(m[2])}",
    ),
    (r"(0?[1-9]|1[0-2])/([0-3]?\d)/(\d{4})\b", lambda m: _date(m[3], m[1], m[2])),
    (
        rf"(?<![Tt]he )([1-3]?\d)(?:st|nd|rd|th)? ({_MONTH})\b",
        lambda m: f"the {_ordinal(m[1])} of {_month(m[2])}",
    ),
    (rf"({_MONTH})\.(?= \d)", lambda m: _month(m[1])),
    (rf"([0-2]?\d):([0-5]\d)(?!\d)(?:{_HALF_DAY})?", _time),
    (rf"(1?\d)(){_HALF_DAY}", _time),
    (r"(\d{1,15}(?:,\d{3})*)(?ai:st|nd|rd|th)\b", lambda m: _ordinal(m[1])),
    (r"'?(\d{1,3}0)'?s\b", _decade),
    (r"(?:1-)?(?:\(\d{3}\) ?|\d{3}-)?\d{3}-\d{4}\b", lambda m: NUMERALS.digits(m[0])),
    (r"(?:(\d{1,3}) +)?([1-9]\d?)[/⁄]([1-9]\d?)\b(?!/)", _fraction),
    (r"(?<=\d)[-–](?=[$€£]?\d)", lambda m: "to"),
    (r"(?<![\w-])[-−](?=[$€£.]?\d)", lambda m: "minus"),
    (r"(?<=\d)x(?=\d)", lambda m: "by"),
    (r"#(?=\d)", lambda m: "number"),
    (rf"({_NUMBER}) ?({_either(_UNITS)})(?![\w']){_STOP}", lambda m: _counted(m[1], _UNITS[m[2]])),
    (_NUMBER, lambda m: _number(m[0])),
    (rf"(?ai:({_either(_BEFORE_NUMBERS)}))\.(?= ?\d)", lambda m: _BEFORE_NUMBERS[m[1].lower()]),
    (
        rf"(?=[A-Z][a-z])(?ai:({_either(_TITLES)}))(?:\. ?| )(?=[A-Z])(?!{_OPENER})",
        lambda m: _TITLES[m[1].lower()],
    ),
    (r"(?ai:(mrs?))\b\.?", lambda m: _TITLES[m[1].lower()]),
    (
        rf"(?ai:({_either(_ABBREVIATIONS)}))\b(?![-']|(?<=[Cc][Oo])(?!\.)){_STOP}",
        lambda m: _ABBREVIATIONS[m[1].lower()],
    ),
    (
        rf"((?ai:chapter|part|volume|book|act|section|war|phase|type)) (?!I\b){_ROMAN_NUMBER}",
        lambda m: f"{m[1]} {_number(str(roman(m[2])))}",
    ),
    (r"((?:Chapter|Part|Volume|Act|War)) I\b", lambda m: f"{m[1]} one"),
    (r"(?<=[a-z] )(?:II|III|VII|VIII|XIV|XVI)\b", lambda m: f"the {_ordinal(str(roman(m[0])))}"),
    (rf"[A-Za-z](?:\.[A-Za-z]\b)+{_STOP}", lambda m: _letters(m[0])),
    (rf"([A-HJ-Z])\.(?= [A-Z])(?! {_OPENER})", lambda m: _letters(m[1])),
    (r"(?<=[a-z] )A(?![\w'])(?! [A-Z][a-z])|A(?=-?\d|&)|(?<=[\d&])A\b", lambda m: "a."),
    (r"([A-Z]{2,6})('?s)?(?![^\W\d]|')", _acronym),
    (r"(?ai:https?)://", lambda m: ""),
    (r"(?<=\w)\.(?=(?:com|org|net|edu|gov|io)\b)|(?<=www)\.", lambda m: "dot"),
]
