"""Rules for reading English dates and times aloud."""

import re

from fmllr_tools.frontend.languages.english.spelling_out import (
    NUMERALS,
    STOP,
    YEAR,
    before,
    either,
    number,
    ordinal,
    phrases,
    plural,
)
from fmllr_tools.frontend.languages.interface import Rule

_MONTHS = "January February March April May June July August September October November December"
MONTHS = _MONTHS.split()
_MONTH = "|".join([*MONTHS, "Sept", *(month[:3] for month in MONTHS)])
_WEEKDAYS = phrases(
    """Mon=monday Tue=tuesday Tues=tuesday Wed=wednesday Thu=thursday Thur=thursday Thurs=thursday
    Fri=friday Sat=saturday Sun=sunday"""
)
_WEEKDAY = f"(?:{either([*_WEEKDAYS, *map(str.capitalize, _WEEKDAYS.values())])})"
_DAY = r"([0-3]?\d)(?:st|nd|rd|th)?"
_DASH = " ?[-–] ?"
_HALF_DAY = rf" ?([AaPp])\.?[Mm]\b{STOP}"


def _month(text: str) -> str:
    return next(month for month in MONTHS if month.startswith(text))


def _weekday(text: str) -> str:
    return _WEEKDAYS.get(text, text)


def _year(text: str) -> str:
    return f"oh {NUMERALS.digits(text[1])}" if text[0] == "0" and len(text) == 2 else number(text)


def _date(year: str, month: str, day: str) -> str | None:
    if not (1 <= int(month) <= 12 and 1 <= int(day) <= 31):
        return None
    return f"{MONTHS[int(month) - 1]} {ordinal(day)} {_year(year)}"


def _numeric_date(match: re.Match[str]) -> str | None:
    """Read a date such as 1/5/2024, with the month first unless that number is over 12."""
    first, mark, second, year = match.groups()
    if mark != "/" and len(year) == 2:
        return None
    if int(first) > 12 and _date(year, second, first):
        return f"the {ordinal(first)} of {MONTHS[int(second) - 1]} {_year(year)}"
    return _date(year, first, second)


def _time(match: re.Match[str]) -> str:
    hour, minutes, half = number(str(int(match[1]))), int(match[2] or 0), match[3]
    rest = "" if half or minutes else "o'clock"
    if minutes:
        rest = f"{'oh' if minutes < 10 else ''} {number(str(minutes))}"
    return f"{hour} {rest} {half.lower() + '.m.' if half else ''}"


def _duration(match: re.Match[str]) -> str:
    counts = zip(map(int, match.groups()), ("hour", "minute", "second"), strict=True)
    *first, last = [
        f"{number(str(n))} {unit if n == 1 else plural(unit)}" for n, unit in counts if n
    ] or ["zero seconds"]
    return f"{' '.join(first)} and {last}" if first else last


def _decade(match: re.Match[str]) -> str | None:
    """Read a decade such as "the 30s". Without a cue, return None, since 30s may be seconds."""
    cue = re.search(r"(?i)\b(the|his|her|my|your|our|their|early|late|mid|and)[ -]$", before(match))
    if not (cue or len(match[1]) == 4 or "'" in match[0]):
        return None
    *first, last = number(match[1]).split()
    return " ".join([*first, plural(last)])


RULES: list[Rule] = [
    (r"(\d{4})([-/.])(\d\d?)\2(\d\d?)\b(?![./]\d)", lambda m: _date(m[1], m[3], m[4])),
    (rf"(\d\d?)([-/.])(\d\d?)\2({YEAR}|\d\d)\b(?![-./]\d)", _numeric_date),
    (
        rf"({_MONTH})\.? {_DAY}{_DASH}{_DAY}\b(?![,.:]\d)",
        lambda m: f"{_month(m[1])} {ordinal(m[2])} to {ordinal(m[3])}",
    ),
    (rf"({_MONTH})\.? {_DAY}\b(?![,.:]\d)", lambda m: f"{_month(m[1])} {ordinal(m[2])}"),
    (
        rf"(?<![Tt]he ){_DAY}{_DASH}{_DAY} ({_MONTH})\b",
        lambda m: f"the {ordinal(m[1])} to the {ordinal(m[2])} of {_month(m[3])}",
    ),
    (
        rf"(?<![Tt]he )([1-3]?\d)(?:st|nd|rd|th)? ({_MONTH})\b",
        lambda m: f"the {ordinal(m[1])} of {_month(m[2])}",
    ),
    (rf"({_MONTH})\.?{_DASH}({_MONTH})\b", lambda m: f"{_month(m[1])} to {_month(m[2])}"),
    (rf"({_MONTH})\.?(?= \d)", lambda m: _month(m[1])),
    (
        rf"({_WEEKDAY})\.?{_DASH}({_WEEKDAY})\b{STOP}",
        lambda m: f"{_weekday(m[1])} to {_weekday(m[2])}",
    ),
    (rf"({_WEEKDAY})\b\.?(?=,? (?:\d|{_MONTH}))", lambda m: _weekday(m[1])),
    (rf"(?!Sat|Sun|Wed)({either(_WEEKDAYS)})\b(?!['-]){STOP}", lambda m: _weekday(m[1])),
    (rf"(?<=\bon )(Sat|Sun|Wed)(?=\.){STOP}", lambda m: _weekday(m[1])),
    (rf"([0-2]?\d):([0-5]\d):00{_HALF_DAY}", _time),
    (r"(\d{1,3}):([0-5]\d):([0-5]\d)\b", _duration),
    (rf"([0-2]?\d):([0-5]\d)(?!\d)(?:{_HALF_DAY})?", _time),
    (rf"(1?\d)(?:\.([0-5]\d))?{_HALF_DAY}", _time),
    (r"(?:(?<=[\d ][AaPp][Mm])|(?<=\.[Mm]\.))[-–](?=\d)", lambda m: "to"),
    (r"(?:(?<=[\d ][AaPp][Mm] )|(?<=\.[Mm]\. )|(?<=:\d\d ))[-–](?= \d)", lambda m: "to"),
    (r"'?(\d{1,3}0)'?s\b", _decade),
]
