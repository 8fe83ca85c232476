"""Writes out the dates and the times of day in a text."""

import datetime
import re
from collections.abc import Mapping

from fmllr_tools.frontend.languages.amounts.measures import Measures
from fmllr_tools.frontend.languages.amounts.numbers import DASH, START, Numbers, Rewrite

LEAP_YEAR = 2000  # stands in for a year that is not written, and starts the century of a short one
_HOUR, _MINUTE = r"([01]?\d|2[0-4])", r"([0-5]\d)"
# A German day is an ordinal, whose ending depends on the word before it.
_GERMAN_CUE = r"(?i)\b(?:(?P<oblique>am|vom|zum|dem|den|bis|ab|seit)|der) $"


class Dates:
    """The dates and times of one language."""

    def __init__(self, numbers: Numbers, measures: Measures) -> None:
        self.numbers, self.measures = numbers, measures
        self.locale, self.customs = numbers.locale, numbers.customs
        self.months: Mapping[int, str] = self.locale.months["format"]["wide"]

    def rules(self) -> list[Rewrite]:
        """Return the patterns, in the order in which they are tried on a text."""
        day, up_to = rf"{START}(?P<d>\d\d?)", f" {self.customs.up_to} "
        rules: list[Rewrite] = [
            *(self._abbreviations() if self.numbers.space else ()),
            (rf"{START}(?P<y>\d{{4}})([-/])(?P<m>\d\d?)\2(?P<d>\d\d?)(?!\d)", self._date),
            (rf"{day}([-./])(?P<m>\d\d?)\2(?P<y>\d{{4}})(?!\d)(?: ?r\b\.?)?", self._date),
            (rf"{day}([./])(?P<m>\d\d?)\2(?P<y>\d\d)(?![.,/]?\d)", self._short_date),
        ]
        months = "|".join(map(re.escape, self.months.values()))
        if self.locale.language == "de":
            rules += [
                (rf"{day}\. ?(?P<m>{months})\b(?: (?P<y>\d{{4}})(?!\d))?", self._date),
                (rf"{day}\.(?P<m>\d\d?)\.(?!\d)", self._short_date),
                (rf"{START}{_HOUR}\.{_MINUTE} Uhr\b", self._time),
                (rf"{START}(1)() Uhr\b", self._time),
            ]
        elif self.customs.first_day:
            rules.append((rf"{START}1(?= (?:{months})\b)", lambda _: self.customs.first_day))
        if after_year := self.customs.after_year:
            unmarked = rf"\d (?:{months}) \d{{4}}(?!\d| ?r\b|{after_year})"
            rules.append((unmarked, lambda match: match[0] + after_year))
        if self.customs.up_to:
            rules.append((rf"(?<=\d[:h]\d\d){DASH}(?=\d\d?[:h]\d\d)", lambda _: up_to))
        time = rf"{START}{_HOUR}(?::| ?h ?){_MINUTE}(?![\d:])(?: Uhr\b| h\b)?"
        return [*rules, (time, self._time)]

    def _abbreviations(self) -> list[Rewrite]:
        """Make rules for a short month after its day, and a short weekday before its date."""

        def rule(names: Mapping[str, Mapping[int, str]], pattern: str) -> Rewrite:
            short, wide = names["abbreviated"], names["wide"]
            full = {name.rstrip("."): wide[k] for k, name in short.items() if name != wide[k]}
            choices = "|".join(map(re.escape, full)) or "(?!)"
            return pattern.replace("NAME", choices), lambda match: full[match[1]]

        return [
            rule(self.locale.months["format"], r"(?:(?<=\d )|(?<=\d\. ))(NAME)(?:\.|(?= \d{4}))"),
            rule(self.locale.days["format"], r"\b(NAME)\.(?=,? (?:de[rn] )?\d\d?[./ ])"),
        ]

    def _date(self, match: re.Match[str]) -> str | None:
        year = match.groupdict().get("y") or ""
        by_name = {name: number for number, name in self.months.items()}
        try:
            month = by_name.get(match["m"]) or int(match["m"])
            century = LEAP_YEAR if len(year) < 4 else 0
            date = datetime.date(century + int(year or 0), month, int(match["d"]))
        except ValueError:
            return None
        if self.locale.language == "de":
            said = self._in_german(date, bool(year), _german_cue(match))
        else:
            said = self._in_full(date)
        after = match.string[match.end() : match.end() + 2]
        ends_sentence = match[0][-1] == "." and not re.match(r" ?[a-zą-ż\d,]", after)
        return said + "." * ends_sentence

    def _short_date(self, match: re.Match[str]) -> str | None:
        """Tell a date without its whole year from a version or a section, such as 1.10.22."""
        is_padded = len(match["d"] + match["m"]) == 4
        return self._date(match) if is_padded or _german_cue(match) else None

    def _in_full(self, date: datetime.date) -> str:
        from babel.dates import format_date

        written = format_date(date, "long", self.locale)
        if self.customs.first_day:
            written = re.sub(r"^1\b", self.customs.first_day, written)
        return written + self.customs.after_year

    def _in_german(self, date: datetime.date, has_year: bool, cue: re.Match[str] | None) -> str:
        ending = "-r" if not cue else "-n" if cue["oblique"] else ""
        day = self.numbers.spelt(date.day, f"spellout-ordinal{ending}")
        year = f" {self.numbers.spelt(date.year, 'spellout-numbering-year')}" if has_year else ""
        return f"{day} {self.months[date.month]}{year}"

    def _time(self, match: re.Match[str]) -> str | None:
        if not self.customs.time:
            return None
        hour, minute = int(match[1]), int(match[2] or 0)
        gender = "feminine" if self.locale.language != "de" else "masculine"
        said = self.customs.time.format(
            hour=self.numbers.spelt(hour, f"spellout-cardinal-{gender}"),
            hours=self.measures.with_unit(str(hour), "h"),
            minute=self.numbers.spelt(minute) if minute else "\0",
        )
        return re.sub(" ?\0.*", "", said)


def _german_cue(date: re.Match[str]) -> re.Match[str] | None:
    """Find the German article or preposition that stands just before a date."""
    return re.search(_GERMAN_CUE, date.string[max(date.start() - 12, 0) : date.start()])
