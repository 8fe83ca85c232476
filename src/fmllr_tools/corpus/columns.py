"""Normalises the values in the corpus table's columns, and selects rows by those values."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import column_name, parse_number, plain_digits

log = logging.getLogger(__name__)

TIMED_LISTS = ("phones:seconds", "score:notes", "score:seconds")
MANNER_COLUMNS = ("emotion", "style")  # the ways in which one person speaks
VERBATIM = ("id", "text", "phones", *TIMED_LISTS)  # columns that are kept as typed, not normalised
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(\1[0-9]{3})*(?!\1)[.,][0-9]+")
_NOT_GIVEN = {"", "na", "n/a", "nan", "-"}


def unify(values: Sequence[str], place: str) -> list[str]:
    """Normalise a column, so that equal values are spelled alike.

    A column of numbers gets ASCII digits and decimal points. In a column of text, values that
    differ only in case, character width or a final full stop all take their commonest spelling.
    """
    values = [" ".join(value.split()) for value in values]
    plain = [
        value.replace(grouped[1], "") if (grouped := _GROUPED.fullmatch(value)) else value
        for value in values
    ]
    given = [value for value in plain if value.lower() not in _NOT_GIVEN]
    words = [value for value in given if parse_number(value) is None]
    if not words:
        commas = [value for value in plain if "," in value]
        if commas and all(map(_THOUSANDS.fullmatch, commas)):
            log.warning(
                "%s: the comma in '%s' could mark decimals or thousands, so the column stays text. "
                "Write a decimal point or no comma.",
                place,
                commas[0],
            )
            return values
        return [plain_digits(value) for value in plain]
    if 2 * len(words) < len(given):
        log.warning(
            "%s: '%s' is not a number, so the column stays text. Correct or empty the cell.",
            place,
            words[0],
        )
    spellings: dict[str, str] = {}
    for value, _ in sorted(
        Counter(values).items(), key=lambda item: (-item[1], item[0] != _comparison_key(item[0]))
    ):
        spellings.setdefault(_comparison_key(value), value)
    return [spellings[_comparison_key(value)] for value in values]


def _comparison_key(value: str) -> str:
    """Return the form in which values are compared: without case, width or a final full stop."""
    return (
        " ".join(unicodedata.normalize("NFKC", value).casefold().split()).removesuffix(".") or value
    )


def condition(where: str, rows: Sequence[Mapping[str, str]]) -> Callable[[Mapping[str, str]], bool]:
    """Return a function that tests a row against `COLUMN=A,B` or `COLUMN!=A,B`.

    Each value must occur in `rows`, which catches typing mistakes.
    """
    parts = re.fullmatch(r"(.+?)(!=|==?)(.*)", unicodedata.normalize("NFC", where), re.DOTALL)
    if not parts:
        raise FmllrError(f"--where {where}: not a condition. Write COLUMN=A,B or COLUMN!=A.")
    column, negated = column_name(parts[1]), parts[2] == "!="
    if column not in rows[0]:
        raise FmllrError(
            f"--where {where}: the data has no column '{column}'. {suggest(column, rows[0])}"
        )
    known = {row[column] for row in rows}
    wanted: set[str] = set()
    for value in [parts[3]] if parts[3].strip() in known else parts[3].split(","):
        found = _matching(value.strip(), known, numeric=column != "id")
        if not found:
            raise FmllrError(
                f"--where {where}: no utterance has '{value.strip()}' as {column}. "
                f"{suggest(value, known - {''})}"
            )
        wanted |= found
    return lambda row: (row[column] in wanted) != negated


def _matching(value: str, known: set[str], numeric: bool) -> set[str]:
    """Return the known values that equal `value` exactly, as a number or once normalised."""
    if value in known:
        return {value}
    number = parse_number(value) if numeric else None
    if number is not None:
        return {other for other in known if parse_number(other) == number}
    return {other for other in known if _comparison_key(other) == _comparison_key(value)}
