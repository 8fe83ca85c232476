"""Numbers as words."""

import re
from itertools import pairwise

_EXACT_DIGITS = 15  # Longer numbers are read digit by digit.
_NUM2WORDS_CODES = {"kk": "kz", "nn": "no"}
_ROMAN = {"I": 1, "V": 5, "X": 10, "L": 50}
_DECIMAL_WORDS = {"en": "point", "ja": "てん", "pl": "przecinek"}


def _spell(number: int | float, language: str, kind: str = "cardinal") -> str:
    from num2words import num2words

    options = {"reading": True} if language == "ja" else {}
    words = num2words(number, lang=_NUM2WORDS_CODES.get(language, language), to=kind, **options)
    return re.sub(r"[-,]| and " if language == "en" else "[-,]", " ", words)


def digits(text: str, language: str) -> str:
    return " ".join(_spell(int(digit), language) for digit in text if digit.isdecimal())


def integer(text: str, language: str, kind: str = "cardinal") -> str:
    """`kind` is cardinal, ordinal or year."""
    if len(text) > _EXACT_DIGITS or (len(text) > 1 and text[0] == "0" and kind == "cardinal"):
        return digits(text, language)
    return _spell(int(text), language, kind)


def roman(text: str) -> int:
    values = [_ROMAN[letter] for letter in text]
    return sum(-value if value < after else value for value, after in pairwise([*values, 0]))


def number(text: str, language: str) -> str:
    """A number with the language's separators. It is returned as it is if we have no words for it."""
    point = "." if language in ("en", "ja", "ko", "th") else ","
    if re.fullmatch(rf"[1-9]\d{{0,2}}([^\d{point}]\d{{3}})+([{point}]\d+)?", text):
        text = re.sub(rf"[^\d{point}]", "", text)
    parts = re.split(r"\D", text)
    try:
        if len(parts) != 2 or (point == "." and "," in text):
            between = (
                f" {_DECIMAL_WORDS[language]} " if "." in text and point == "." and language in _DECIMAL_WORDS else " "
            )
            return between.join(integer(part, language) for part in parts)
        whole, fraction = parts
        if language not in _DECIMAL_WORDS:
            return (
                _spell(float(f"{whole}.{fraction}"), language) if len(text) <= _EXACT_DIGITS else digits(text, language)
            )
        decimals = integer(fraction, language) if language == "pl" else digits(fraction, language)
        return f"{integer(whole, language) if whole else ''} {_DECIMAL_WORDS[language]} {decimals}"
    # Each language of num2words fails in its own way on what it lacks.
    except (NotImplementedError, ArithmeticError, LookupError, TypeError, ValueError):
        return text
