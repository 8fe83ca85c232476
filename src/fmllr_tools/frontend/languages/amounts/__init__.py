"""Writes out dates, times, measures and money in any language that CLDR knows.

The words come from the Unicode CLDR, through Babel and unicode-rbnf.
"""

import functools

from fmllr_tools.frontend.languages.amounts.dates import Dates
from fmllr_tools.frontend.languages.amounts.measures import Measures
from fmllr_tools.frontend.languages.amounts.numbers import Numbers, Rewrite


@functools.cache
def amount_rules(code: str) -> list[Rewrite]:
    """Return a language's patterns in the order in which they are tried; none if CLDR lacks it."""
    from babel import Locale, UnknownLocaleError

    try:
        numbers = Numbers(Locale.parse(code, sep="-"))
    except (ValueError, UnknownLocaleError):
        return []
    measures = Measures(numbers)
    return [*Dates(numbers, measures).rules(), *measures.rules(), *numbers.rules()]
