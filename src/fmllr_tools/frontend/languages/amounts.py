"""Writes out dates, times, measures and money in any language that CLDR knows.

The words come from the Unicode CLDR, through Babel and unicode-rbnf. `_CUSTOMS` holds what that
data lacks: the genders of units, and how people say a time or a price.
"""

import datetime
import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from fmllr_tools.frontend.phonology.tables import table

Rewrite = tuple[str, Callable[[re.Match[str]], str | None]]

# The international symbols, each with CLDR's name for its unit.
_UNITS = table(
    """°C=celsius °F=fahrenheit °=angle-degree %=concentr-percent ‰=permille km=length-kilometer
    m=length-meter cm=length-centimeter mm=millimeter km^2=square-kilometer m^2=square-meter
    m^3=cubic-meter ha=hectare t=tonne kg=kilogram g=mass-gram mg=milligram μg=microgram
    l=volume-liter L=volume-liter ml=milliliter mL=milliliter h=duration-hour min=duration-minute
    s=duration-second ms=millisecond km/h=kilometer-per-hour m/s=meter-per-second mph=mile-per-hour
    W=power-watt kW=power-kilowatt MW=megawatt kWh=energy-kilowatt-hour V=electric-volt
    mA=milliampere Hz=frequency-hertz kHz=kilohertz MHz=megahertz GHz=gigahertz hPa=hectopascal
    kcal=kilocalorie kJ=kilojoule kB=kilobyte KB=kilobyte MB=megabyte GB=gigabyte TB=terabyte
    Ko=kilobyte Mo=megabyte Go=gigabyte ppm=part-per-1e6 lx=lux"""
)
_CURRENCIES = table("€=EUR $=USD US$=USD £=GBP ¥=JPY 円=JPY ₹=INR ₩=KRW ₽=RUB R$=BRL zł=PLN")
_CURRENCIES |= {code: code for code in (*_CURRENCIES.values(), "CHF", "CNY", "CAD", "AUD", "MXN")}


@dataclass(frozen=True)
class _Customs:
    feminine: str = ""  # the symbols of the feminine units, and the codes of such currencies
    price: str = "{whole} {cents}"
    time: str = ""  # by hour and minute; the language's own rules read it if this is empty
    first_day: str = ""  # the word for the first of a month, if it is not the number's
    after_year: str = ""
    yen: str = "JPY"  # what ¥ stands for
    celsius: str = "celsius"
    percent: str = ""  # where CLDR has only the sign
    counts_in_digits: bool = False  # its own rules read digits with their counters


_CUSTOMS = {
    "de": _Customs("h min s ms t kWh kcal mph INR", time="{hour} Uhr {minute}"),
    "es": _Customs(
        "h t ha kcal mph GBP INR", "{whole} con {cents}", "{hour} {minute}", first_day="primero"
    ),
    "fr": _Customs("h min s ms t kcal GBP INR", time="{hours} {minute}", first_day="premier"),
    "ja": _Customs(time="{hour}時{minute}分", celsius="angle-degree", counts_in_digits=True),
    "pl": _Customs("h min s ms t kWh kcal mph INR", after_year=" roku"),
    "zh": _Customs(time="{hour}点{minute}分", yen="CNY", percent="百分之{}", counts_in_digits=True),
}


@functools.cache
def amounts_in(code: str) -> "Amounts | None":
    """Return the reader for a language, or None if CLDR does not know it."""
    from babel import Locale, UnknownLocaleError

    try:
        return Amounts(Locale.parse(code, sep="-"))
    except (ValueError, UnknownLocaleError):
        return None


class Amounts:
    """Rewrites the amounts of one language as words."""

    def __init__(self, locale: Any) -> None:
        from babel.numbers import get_decimal_symbol

        self.locale, self.customs = locale, _CUSTOMS.get(locale.language, _Customs())
        self.point = get_decimal_symbol(locale)

    @functools.cached_property
    def rules(self) -> list[Rewrite]:
        """The patterns, in the order in which they are tried on a text."""
        groups = "," if self.point == "." else ". "
        digits = (
            rf"(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}}){{1,4}}(?!\d)|\d{{1,15}})(?:[.,]\d{{1,9}})?"
        )
        start = r"(?<![A-Za-z\d.,:])"
        number, end = (
            rf"(?P<number>(?:(?<![A-Za-z\d])[-−])?{start}{digits})",
            r"(?![A-Za-zÀ-ɏ\d'^])",
        )
        units, currencies = (
            "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
            for known in (_UNITS, _CURRENCIES)
        )
        rules: list[Rewrite] = [
            (rf"{start}(?P<y>\d{{4}})([-/])(?P<m>\d\d?)\2(?P<d>\d\d?)(?!\d)", self._dated),
            (
                rf"{start}(?P<d>\d\d?)([-./])(?P<m>\d\d?)\2(?P<y>\d{{4}})(?!\d)(?: ?r\b\.?)?",
                self._dated,
            ),
            (rf"{start}([01]?\d|2[0-4])(?::| ?h ?)([0-5]\d)(?![\d:])(?: Uhr\b| h\b)?", self._time),
            (rf"(?<![A-Za-z])(?P<sign>{currencies}) ?(?P<number>{digits})", self._price),
            (rf"{number}(?:,-)? ?(?P<sign>{currencies}|Euro){end}", self._price),
            (rf"{number} ?(?P<sign>°\s?[CF]|{units}){end}", self._measure),
        ]
        if self.customs.counts_in_digits:
            rules.append(
                (rf"{start}[1-9]\d{{0,2}}(,\d{{3}})+(?!\d)", lambda m: m[0].replace(",", ""))
            )
        return rules

    def date(self, date: datetime.date, before: str = "") -> str:
        """Write a date as it is said after the words `before`."""
        from babel.dates import format_date

        written = format_date(date, "long", self.locale)
        if self.locale.language == "de":  # the day is an ordinal, in the case that its cue asks for
            cue = re.search(r"(?i)\b(?:(am|vom|zum|dem|den|bis|ab|seit)|(der)) $", before)
            ending = "-r" if not cue else "-n" if cue[1] else ""
            day = self.spelt(date.day, f"spellout-ordinal{ending}")
            year = self.spelt(date.year, "spellout-numbering-year")
            return f"{day} {format_date(date, 'MMMM', self.locale)} {year}"
        if self.customs.first_day:
            written = re.sub(r"^1\b", self.customs.first_day, written)
        return written + self.customs.after_year

    def spelt(self, number: int, *rule_sets: str) -> str:
        """Spell a whole number by the first of CLDR's rule sets that the language has."""
        engine = _number_engine(self.locale.language)
        for name in (*rule_sets, "spellout-numbering"):
            if engine and name in engine.rulesets and not self.customs.counts_in_digits:
                return str(engine.format_number(number, ruleset_names=[name]).text).replace(
                    "\xad", ""
                )
        return str(number)

    def _dated(self, match: re.Match[str]) -> str | None:
        try:
            date = datetime.date(*(int(match[name]) for name in "ymd"))
        except ValueError:
            return None
        ends_sentence = match[0][-1] == "." and not re.match(
            r" ?[a-zą-ż\d,]", match.string[match.end() :][:2]
        )
        return self.date(date, match.string[: match.start()][-12:]) + "." * ends_sentence

    def _time(self, match: re.Match[str]) -> str | None:
        if not self.customs.time:
            return None
        hour, minute = int(match[1]), int(match[2])
        gender = "feminine" if self.locale.language != "de" else "masculine"
        said = self.customs.time.format(
            hour=self.spelt(hour, f"spellout-cardinal-{gender}"),
            hours=self._with_unit(str(hour), "h"),
            minute=self.spelt(minute) if minute else "\0",
        )
        return re.sub(" ?\0.*", "", said)

    def _price(self, match: re.Match[str]) -> str:
        from babel.numbers import get_currency_name

        sign, value = match["sign"], self._value(match["number"])
        code = self.customs.yen if sign == "¥" else _CURRENCIES.get(sign, "EUR")
        has_cents = value.as_tuple().exponent == -2 and not self.customs.counts_in_digits
        counted = Decimal(int(value)) if has_cents else value
        name = (
            "元"
            if (sign, code) == ("¥", "CNY")
            else get_currency_name(code, abs(counted), self.locale)
        )
        if not sign.isalpha() or sign == "zł":  # nobody says whose dollars a sign means
            name = re.split("[- ]", name)[-1 if self.locale.language == "de" else 0]
        whole = f"{self._number(counted, code)}{' ' * (not self.customs.counts_in_digits)}{name}"
        cents = int(abs(value) % 1 * 100) if has_cents else 0
        return self.customs.price.format(whole=whole, cents=self.spelt(cents)) if cents else whole

    def _measure(self, match: re.Match[str]) -> str | None:
        return self._with_unit(match["number"], match["sign"].replace(" ", ""))

    def _with_unit(self, number: str, sign: str) -> str | None:
        from babel.units import UnknownUnitError, format_unit

        value, unit = self._value(number), _UNITS[sign]
        if sign == "%" and self.customs.percent:
            return self.customs.percent.format(self._number(value, sign))
        try:
            unit = self.customs.celsius if unit == "celsius" else unit
            pattern = format_unit(abs(value), unit, "long", "'#'0", self.locale)
        except UnknownUnitError:
            return None
        said = re.sub(
            r"#?\d+", lambda _: self._number(value, sign), pattern.replace("#", ""), count=1
        )
        return re.sub(r"\s", "" if self.customs.counts_in_digits else " ", said)

    def _value(self, text: str) -> Decimal:
        """Parse a number. The other language's point counts as one unless it parts thousands."""
        other = "," if self.point == "." else "."
        text = re.sub(rf" |(?<!^0)[{other}](?=\d{{3}}(?!\d))", "", text.replace("−", "-"))
        whole, _, fraction = text.replace(",", ".").rpartition(".")
        return Decimal(f"{whole.replace('.', '')}.{fraction}" if whole else fraction)

    def _number(self, value: Decimal, sign: str) -> str:
        """Spell a whole number in its unit's gender. A fraction is left to the language."""
        gender = "feminine" if sign in self.customs.feminine.split() else "masculine"
        if value.as_tuple().exponent:
            said = str(abs(value)).replace(".", self.point)
        else:
            said = self.spelt(abs(int(value)), f"spellout-cardinal-{gender}")
        engine = _number_engine(self.locale.language) if value < 0 else None
        minus = (
            engine.format_number(-7).text.replace(engine.format_number(7).text, "")
            if engine
            else ""
        )
        return f"{minus or '-' * (value < 0)}{said}"


@functools.cache
def _number_engine(language: str) -> Any:
    from unicode_rbnf import RbnfEngine

    try:
        return RbnfEngine.for_language(language)
    except ValueError:
        return None
