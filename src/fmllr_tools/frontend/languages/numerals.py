"""Spells out numbers as words, using num2words."""

import re
from dataclasses import dataclass
from itertools import pairwise

# A float holds 15 decimal digits exactly. Longer numbers are read digit by digit.
_EXACT_DIGITS = 15
_ROMAN = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}


@dataclass(frozen=True)
class Numerals:
    """How a language writes and reads its numbers."""

    code: str  # the language's code in num2words; if empty, `number` leaves digits as they are
    point: str = ","
    point_word: str | None = None  # without it, num2words reads a decimal number its own way
    whole_decimals: bool = False  # read the decimals as one number, not digit by digit
    as_reading: bool = False  # ask num2words for the sound, not the usual script
    unspoken: str = "[-,]"  # a pattern for what num2words writes and nobody says

    def digits(self, text: str) -> str:
        """Read the digits of the text one by one, skipping other characters."""
        return " ".join(self._spell(int(digit)) for digit in text if digit.isdecimal())

    def integer(self, text: str, kind: str = "cardinal") -> str:
        """Spell out a whole number. `kind` is "cardinal", "ordinal" or "year".

        A very long number, or a cardinal with a leading zero, is read digit by digit.
        """
        if len(text) > _EXACT_DIGITS or (len(text) > 1 and text[0] == "0" and kind == "cardinal"):
            return self.digits(text)
        return self._spell(int(text), kind)

    def number(self, text: str) -> str:
        """Spell out a number that may have the language's thousands and decimal separators.

        The text is returned unchanged if num2words cannot read it.
        """
        if not self.code:
            return text
        point = self.point
        if re.fullmatch(rf"[1-9]\d{{0,2}}([^\d{point}]\d{{3}})+([{point}]\d+)?", text):
            text = re.sub(rf"[^\d{point}]", "", text)
        parts = re.split(r"\D", text)
        try:
            if len(parts) == 2 and not (point == "." and "," in text):
                return self._decimal(*parts)
            is_dotted = "." in text and point == "." and self.point_word
            return (f" {self.point_word} " if is_dotted else " ").join(map(self.integer, parts))
        # Each language of num2words fails in its own way on what it lacks.
        except (NotImplementedError, ArithmeticError, LookupError, TypeError, ValueError):
            return text

    def _decimal(self, whole: str, fraction: str) -> str:
        if self.point_word is None:
            text = f"{whole}.{fraction}"
            return self._spell(float(text)) if len(text) <= _EXACT_DIGITS else self.digits(text)
        decimals = self.integer(fraction) if self.whole_decimals else self.digits(fraction)
        return f"{self.integer(whole) if whole else ''} {self.point_word} {decimals}"

    def _spell(self, number: float, kind: str = "cardinal") -> str:
        from num2words import num2words

        options = {"reading": True} if self.as_reading else {}
        return re.sub(self.unspoken, " ", num2words(number, lang=self.code, to=kind, **options))


def roman(text: str) -> int:
    """Return the value of a Roman numeral in capitals."""
    values = [_ROMAN[letter] for letter in text]
    return sum(-value if value < after else value for value, after in pairwise([*values, 0]))
