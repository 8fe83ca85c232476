"""Writes out the measures and the money in a text."""

import re
from collections.abc import Iterable
from decimal import Decimal

from fmllr_tools.frontend.languages.amounts.numbers import DASH, END, START, Numbers, Rewrite
from fmllr_tools.frontend.phonology.tables import table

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
_MILLIONS = (10**6, 10**9)


class Measures:
    """The measures and prices of one language."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.locale, self.customs = numbers, numbers.locale, numbers.customs
        self._millions = self._names_of_millions() if self.customs.after_millions else {}
        # A number agrees with a unit that is written as a word too, as in "1 Minute".
        self._unit_words = {
            word: sign
            for sign in (_UNITS if self.customs.feminine else ())
            for count in (1, 2)
            if (word := (self._unit_pattern(Decimal(count), sign) or "").partition(" ")[2])
        }

    def rules(self) -> list[Rewrite]:
        """Return the patterns, in the order in which they are tried on a text."""
        number, digits = self.numbers.signed, self.numbers.digits
        currencies = _any_of(_CURRENCIES)
        units = rf"°\s?[CF]|{_any_of([*_UNITS, *self._unit_words])}"
        rules: list[Rewrite] = []
        if self.customs.up_to:
            far_end = rf"{digits} ?(?:{units}|{currencies}|Euro|Uhr|[元度时時]){END}"
            up_to = self.customs.up_to.join([self.numbers.space] * 2)
            rules.append((rf"{START}({digits}){DASH}(?={far_end})", lambda m: m[1] + up_to))
        if self._millions:
            scale = rf"(?P<scale>{_any_of(self._millions)})\.?"
            sums = rf"{number} ?{scale} ?(?:de |d')?(?P<sign>{currencies}|Euro){END}"
            rules.append((sums, self._millions_of_money))
        return [
            *rules,
            (rf"(?<![A-Za-z])(?P<sign>{currencies}) ?(?P<number>{digits})", self._price),
            (rf"{number}(?:,-)? ?(?P<sign>{currencies}|Euro){END}", self._price),
            (rf"{number} ?(?P<sign>{units}){END}", self._measure),
        ]

    def with_unit(self, number: str, sign: str) -> str | None:
        """Write a number and its unit as words, or return None if CLDR has no name for the unit."""
        value = self.numbers.value(number)
        said = self.numbers.counting(value, sign in self.customs.feminine.split())
        if sign == "%" and self.customs.percent:
            return self.customs.percent.format(said)
        if not (pattern := self._unit_pattern(value, sign)):
            return None
        return pattern.replace(" ", self.numbers.space).replace("#", said)

    def _unit_pattern(self, value: Decimal, sign: str) -> str | None:
        """Write the unit in the form that this number asks for, with # in the number's place."""
        from babel.units import UnknownUnitError, format_unit

        unit = self.customs.celsius if _UNITS[sign] == "celsius" else _UNITS[sign]
        try:
            written = format_unit(abs(value), unit, "long", "0", self.locale)
        except UnknownUnitError:
            return None
        return re.sub(r"\s", " ", re.sub(r"\d+", "#", written, count=1))

    def _measure(self, match: re.Match[str]) -> str | None:
        sign = self._unit_words.get(match["sign"]) or match["sign"].replace(" ", "")
        return self.with_unit(match["number"], sign)

    def _price(self, match: re.Match[str]) -> str:
        value = self.numbers.value(match["number"])
        has_cents = value.as_tuple().exponent == -2 and not self.customs.counts_in_digits
        counted = Decimal(int(value)) if has_cents else value
        code, name = self._currency(match["sign"], abs(counted))
        if counted and not counted % _MILLIONS[0]:
            name = self._after_millions(name)
        said = self.numbers.counting(counted, code in self.customs.feminine.split())
        whole = f"{said}{self.numbers.space}{name}"
        if not (cents := int(abs(value) % 1 * 100) if has_cents else 0):
            return whole
        return self.customs.price.format(whole=whole, cents=self.numbers.spelt(cents))

    def _millions_of_money(self, match: re.Match[str]) -> str:
        value, size = self.numbers.value(match["number"]), self._millions[match["scale"]]
        if value.as_tuple().exponent:
            scale = self._scale_word("long", self.locale.plural_form(value), size)
            said = f"{self.numbers.counting(value, False)} {scale}"
        else:
            said = self.numbers.counting(value * size, False)
        return f"{said} {self._after_millions(self._currency(match['sign'], Decimal(size))[1])}"

    def _currency(self, sign: str, count: Decimal) -> tuple[str, str]:
        """Return the currency's code, and its name after this number."""
        from babel.numbers import get_currency_name

        code = self.customs.yen if sign == "¥" else _CURRENCIES.get(sign, "EUR")
        name = "元" if (sign, code) == ("¥", "CNY") else get_currency_name(code, count, self.locale)
        if not sign.isalpha() or sign == "zł":  # nobody says whose dollars a sign means
            name = re.split("[- ]", name)[-1 if self.locale.language == "de" else 0]
        return code, name

    def _after_millions(self, noun: str) -> str:
        return (self.customs.after_millions or ("", ""))[noun[0] in "aeiou"] + noun

    def _names_of_millions(self) -> dict[str, int]:
        """Map the words and abbreviations for millions and billions to their sizes."""
        return {
            self._scale_word(width, form, size).rstrip("."): size
            for size in reversed(_MILLIONS)  # Spanish has M for both
            for width in ("short", "long")
            for form in ("one", "other")
        }

    def _scale_word(self, width: str, form: str, size: int) -> str:
        patterns = self.locale.compact_decimal_formats[width]
        pattern = patterns.get(form, {}).get(str(size)) or patterns["other"][str(size)]
        return str(pattern.suffix[0]).replace("'", "").strip()


def _any_of(texts: Iterable[str]) -> str:
    """Make a pattern for these texts, which tries the longest first."""
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))
