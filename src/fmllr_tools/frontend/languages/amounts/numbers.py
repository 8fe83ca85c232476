"""Finds, parses and spells the numbers in one language's amounts."""

import functools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from fmllr_tools.frontend.languages.amounts.customs import CUSTOMS, Customs

Rewrite = tuple[str, Callable[[re.Match[str]], str | None]]

# Patterns for where a number may start, and where the sign after it may end.
START, END = r"(?<![A-Za-z\d.,:])", r"(?![A-Za-zÀ-ɏ\d'^])"
DASH = " ?[-–~〜] ?"  # between the ends of a range


class Numbers:
    """The numbers of one locale of Babel's."""

    def __init__(self, locale: Any) -> None:
        from babel.numbers import get_decimal_symbol

        self.locale, self.customs = locale, CUSTOMS.get(locale.language, Customs())
        self.point = get_decimal_symbol(locale)
        self.space = "" if self.customs.counts_in_digits else " "
        groups = "," if self.point == "." else ". "
        points = "." if self.customs.counts_in_digits else ".,"
        whole = rf"(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}}){{1,4}}(?!\d)|\d{{1,15}})"
        self.digits = rf"{whole}(?:[{points}]\d{{1,9}})?"
        self.signed = rf"(?P<number>(?:(?<![A-Za-z\d])[-−])?{START}{self.digits})"

    def rules(self) -> list[Rewrite]:
        """Return the patterns for the numbers that no date or measure has taken."""
        customs = self.customs
        rules: list[Rewrite] = [
            (rf"{START}([1-9]\d{{0,3}})(?:{ending})\b", functools.partial(self._ordinal, form))
            for ending, form in customs.ordinals.items()
        ]
        if customs.counts_in_digits:
            grouped = rf"{START}[1-9]\d{{0,2}}(,\d{{3}})+(?!\d)"
            rules.append((grouped, lambda match: match[0].replace(",", "")))
        if customs.counted_two:
            two = rf"{START}(?<![第之])2(?= ?[{customs.counters}])"
            rules.append((two, lambda _: customs.counted_two))
        return rules

    def value(self, text: str) -> Decimal:
        """Parse a number. The other language's point counts as one unless it parts thousands."""
        other = "," if self.point == "." else "."
        text = re.sub(rf" |(?<!^0)[{other}](?=\d{{3}}(?!\d))", "", text.replace("−", "-"))
        whole, _, fraction = text.replace(",", ".").rpartition(".")
        return Decimal(f"{whole.replace('.', '')}.{fraction}" if whole else fraction)

    def spelt(self, number: int, *rule_sets: str) -> str:
        """Spell a whole number by the first of CLDR's rule sets that the language has."""
        engine = _engine(self.locale.language)
        for name in (*rule_sets, "spellout-numbering"):
            if engine and name in engine.rulesets and not self.customs.counts_in_digits:
                said = engine.format_number(number, ruleset_names=[name]).text
                return str(said).replace("\xad", "")
        return str(number)

    def counting(self, value: Decimal, is_feminine: bool) -> str:
        """Spell a whole number in its noun's gender. A fraction is left to the language."""
        if value.as_tuple().exponent:
            said = str(abs(value)).replace(".", self.point)
        else:
            gender = "feminine" if is_feminine else "masculine"
            said = self.spelt(abs(int(value)), f"spellout-cardinal-{gender}")
        return f"{self._minus()}{said}" if value < 0 else said

    def _minus(self) -> str:
        if not (engine := _engine(self.locale.language)):
            return "-"
        return str(engine.format_number(-7).text).replace(engine.format_number(7).text, "")

    def _ordinal(self, form: str, match: re.Match[str]) -> str:
        return self.spelt(int(match[1]), f"spellout-ordinal-{form}")


@functools.cache
def _engine(language: str) -> Any:
    from unicode_rbnf import RbnfEngine

    try:
        return RbnfEngine.for_language(language)
    except ValueError:
        return None
