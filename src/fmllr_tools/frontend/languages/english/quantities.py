"""Rules for reading English money, measures, fractions and arithmetic aloud."""

import re

from fmllr_tools.frontend.languages.english.pronunciation import WORD_CLASSES
from fmllr_tools.frontend.languages.english.spelling_out import (
    NUMBER,
    NUMERALS,
    STOP,
    YEAR,
    after,
    before,
    either,
    number,
    ordinal,
    phrases,
    plural,
)
from fmllr_tools.frontend.languages.interface import Rule

# In a unit, * stands before the word that takes the plural, if that is not the first.
_CURRENCIES = phrases(
    """$=dollar €=euro £=pound ¥=yen ₹=rupee ₩=won ₽=ruble ₺=lira ₪=shekel ₱=peso ₿=bitcoin
    US$=u.s._*dollar A$=australian_*dollar AU$=australian_*dollar C$=canadian_*dollar
    CA$=canadian_*dollar NZ$=new_zealand_*dollar HK$=hong_kong_*dollar R$=real"""
)
_CODES = phrases(
    """USD=u.s._*dollar EUR=euro GBP=pound JPY=yen INR=rupee CHF=swiss_*franc CNY=yuan
    CAD=canadian_*dollar AUD=australian_*dollar"""
)
_SUBUNITS = phrases("pound=penny yen=sen rupee=paisa ruble=kopek")
_UNITS = phrases(
    """km=kilometer m=meter cm=centimeter mm=millimeter nm=nanometer μm=micrometer kg=kilogram
    g=gram mg=milligram μg=microgram ml=milliliter mL=milliliter l=liter L=liter lb=pound lbs=pound
    oz=ounce ft=foot yd=yard mi=mile mph=mile_per_hour kph=kilometer_per_hour mpg=mile_per_gallon
    h=hour hr=hour hrs=hour min=minute mins=minute s=second sec=second secs=second ms=millisecond
    yr=year yrs=year mo=month wk=week Hz=hertz kHz=kilohertz MHz=megahertz GHz=gigahertz dB=decibel
    kB=kilobyte KB=kilobyte MB=megabyte GB=gigabyte TB=terabyte Mbps=megabit_per_second
    Gbps=gigabit_per_second kbps=kilobit_per_second °C=degree_celsius °F=degree_fahrenheit °=degree
    ¢=cent €=euro $=dollar W=watt kW=kilowatt MW=megawatt GW=gigawatt V=volt kV=kilovolt mA=milliamp
    Wh=watt_*hour kWh=kilowatt_*hour MWh=megawatt_*hour mAh=milliamp_*hour kJ=kilojoule cal=calorie
    kcal=kilocalorie hp=horsepower psi=pound_per_square_inch kPa=kilopascal tsp=teaspoon
    tbsp=tablespoon Tbsp=tablespoon qt=quart gal=gallon ha=hectare rpm=revolution_per_minute
    bpm=beat_per_minute fps=frame_per_second px=pixel"""
) | {"fl oz": "fluid *ounce"}
_UNITS |= _CODES | {
    form: f"{word} *{_UNITS.get(unit, 'inch')}"
    for unit in ("km", "m", "cm", "mm", "ft", "in", "mi", "yd")
    for word, forms in {
        "square": (f"{unit}^2", f"{unit}2", f"sq {unit}", f"sq. {unit}"),
        "cubic": (f"{unit}^3", f"{unit}3", f"cu {unit}"),
    }.items()
    for form in forms
}
_UNIT = either(_UNITS)
_SCALES = phrases("k=thousand m=million b=billion bn=billion")
_SCALE = r"(?: (thousand|[mb]illion|trillion)\b|(bn|[kKmMB])\b)?"
_PERIODS = "hour|day|night|week|month|year|person|share|unit|item|gallon|liter|mile|second|minute"
_OPERATORS = {
    "<": "is less than",
    ">": "is greater than",
    **dict.fromkeys(("<=", "≤"), "is less than or equal to"),
    **dict.fromkeys((">=", "≥"), "is greater than or equal to"),
    **dict.fromkeys(("!=", "≠"), "is not equal to"),
}
_YEAR_CUES = re.compile(r"(?i)\b(in|since|by|from|until|till|of|year|circa|c\.|[A-Z]\w+ \d+,) $")
# Words that end in s and often follow a year, but are not things being counted.
_NOT_PLURAL_NOUNS = {
    "was",
    "is",
    "has",
    "as",
    "its",
    "his",
    "this",
    "marks",
    "seems",
    "saw",
    "brings",
}


def _counted(amount: str, unit: str, is_singular: bool = False, said: str = "") -> str:
    """Read an amount and its unit, in the plural if needed. `said` replaces the amount's words."""
    words = unit.split()
    noun = next((k for k, word in enumerate(words) if word[0] == "*"), 0)
    words[noun] = words[noun].lstrip("*")
    if amount != "1" and not is_singular and words[noun] != "horsepower":
        words[noun] = plural(words[noun])
    return " ".join([said or NUMERALS.number(amount), *words])


def _is_attribute(match: re.Match[str]) -> bool:
    """Whether the quantity describes a noun, as in "a 5 kg bag", so that its unit is singular."""
    article = re.search(r"(?i)\b(an?|the|this|my|your|his|her|our|their|each|one) $", before(match))
    noun = re.match(r" ([A-Za-z]+)", after(match))
    return bool(article and noun and noun[1].lower() not in WORD_CLASSES)


def _money(match: re.Match[str]) -> str:
    sign, amount, top, *scales = match.groups()
    unit, scale = (_CURRENCIES | _CODES)[sign], next(filter(None, scales), "")
    if scale or top:
        said = f"{NUMERALS.number(amount)} {f'to {NUMERALS.number(top)}' if top else ''}"
        return _counted(
            "", unit, _is_attribute(match), f"{said} {_SCALES.get(scale.lower(), scale)}"
        )
    whole, _, cents = amount.partition(".")
    if len(cents) != 2:
        return _counted(amount, unit, _is_attribute(match))
    parts = [(whole.lstrip("0"), unit), (cents.lstrip("0"), _SUBUNITS.get(unit, "cent"))]
    said = " and ".join(_counted(n, name, _is_attribute(match)) for n, name in parts if n)
    return said or _counted("0", unit)


def _fraction(match: re.Match[str]) -> str | None:
    """Read a fraction, or return None for pairs that are not fractions, such as 24/7 or 50/50."""
    whole, above, below, unit = match.groups()
    may_pass_one = int(below) in (2, 3, 4, 8) and above != below
    if below == "1" or (int(above) >= int(below) and not may_pass_one):
        return None
    name = {"2": "half", "4": "quarter"}.get(below) or ordinal(below).removeprefix("one ")
    part = f"{number(above)} {name if above == '1' else plural(name)}"
    said = f"{number(whole)} and {part.replace('one half', 'a half')}" if whole else part
    return _counted("", _UNITS[unit], not whole, said) if unit else said


def _power(match: re.Match[str]) -> str:
    named = {"2": "squared", "3": "cubed"}.get(match[1])
    sign = "minus" if match[1].startswith("-") else ""
    digits = match[1].lstrip("-")
    return named or f"to the power of {sign} {NUMERALS.number(digits)}"


def _minus(match: re.Match[str]) -> str:
    """Read a dash between numbers as "to", or as "minus" if it is part of a sum."""
    is_sum = match[0] == "−" or re.search("[=+×]", before(match)[-12:] + after(match)[:12])
    return "minus" if is_sum else "to"


def _year_or_count(match: re.Match[str]) -> str:
    """Read four digits as a year, unless they count the plural noun after them."""
    noun = re.match(r" ([a-z]+s|people|men|women|children|feet)\b", after(match))
    counts = noun and noun[1] not in _NOT_PLURAL_NOUNS and not _YEAR_CUES.search(before(match))
    return (
        NUMERALS.number(match[0])
        if counts and not before(match).endswith("he ")
        else number(match[0])
    )


MONEY: list[Rule] = [
    (
        rf"({either(_CURRENCIES | _CODES)}) ?({NUMBER})(?:[-–][$€£]?({NUMBER}))?{_SCALE}",
        _money,
    ),
]
RULES: list[Rule] = [
    (r"(\d{1,15}(?:,\d{3})*)(?ai:st|nd|rd|th)\b", lambda m: ordinal(m[1])),
    (
        r"(\d)['′] ?(\d\d?)(?:[\"”]|''|′′|(?!\w))",
        lambda m: f"{_counted(m[1], 'foot')} {_counted(m[2], 'inch')}",
    ),
    (
        rf"(?:(\d{{1,3}}) +)?([1-9]\d?)[/⁄]([1-9]\d?|10{{2,3}})\b(?!/)(?: ({_UNIT})(?![\w']))?",
        _fraction,
    ),
    (r"(?<=\d)[-–−](?=[$€£]?\d)|(?<=\d )[-–−](?= \d)", _minus),
    (r"(?<=%)[-–](?=\d)|(?<=\d):(?=\d)", lambda m: "to"),
    (r"(?<![\w-])[-−](?=[$€£.]?\d)", lambda m: "minus"),
    (r"(?<=\d)x(?=\d)|(?<=\d )x(?= \d)", lambda m: "times" if "=" in after(m) else "by"),
    (r"(?<=\d)\*(?=\d)|(?<=\d )\*(?= \d)", lambda m: "times"),
    (r"(?<=\d )/(?= \d)", lambda m: "divided by"),
    (r"(?:(?<=\w)|(?<=\w ))([<>]=?|[≤≥≠]|!=)(?= ?[-$\w])|[<>](?=\d)", lambda m: _OPERATORS[m[0]]),
    (r"(?:(?<=[\d)])|(?<=\b[a-z]))\^(-?\d{1,9})", _power),
    (r"#(?=\d)", lambda m: "number"),
    (r"[~≈](?= ?[$€£]?\d)", lambda m: "about"),
    (rf"({NUMBER})[ -]?in\.(?= [a-z]|,)", lambda m: _counted(m[1], "inch", _is_attribute(m))),
    (
        rf"({NUMBER})([ -]?)({_UNIT})(?![\w'^]){STOP}",
        lambda m: _counted(m[1], _UNITS[m[3]], m[2] == "-" or _is_attribute(m)),
    ),
    (
        rf"/({_UNIT}|{_PERIODS})(\^2)?(?![\w/])",
        lambda m: (
            f"per {_UNITS.get(m[1], m[1]).replace('*', '')} {'squared' if m[2] else ''}"
            if re.search(r"\d ?[A-Za-z]*$", before(m))
            else None
        ),
    ),
    (rf"{YEAR}(?![\d,.]?\d)", _year_or_count),
    (NUMBER, lambda m: number(m[0])),
]
