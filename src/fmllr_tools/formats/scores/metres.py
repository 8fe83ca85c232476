"""Bars and time signatures, in quarter notes."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from fmllr_tools import limits
from fmllr_tools.formats.scores.score import SAME_BEAT


class Metre(NamedTuple):
    """A time signature, such as 6/8."""

    units: float = 4
    unit: float = 4

    @property
    def quarters(self) -> float:
        """The length of a whole bar."""
        return 4 * self.units / self.unit

    @property
    def beats(self) -> int:
        """The beats that a conductor gives in a bar: two in 6/8, and three in 3/4."""
        is_compound = self.units > 3 and self.units % 3 == 0 and self.unit >= 8
        return max(round(self.units / 3 if is_compound else self.units), 1)


class BarSpan(NamedTuple):
    """A bar on one pass. `missing` is what a pickup lacks before its start."""

    number: int
    start: float
    end: float
    metre: Metre
    missing: float = 0.0


def counted_bars(changes: Iterable[tuple[float, Metre]], end: float) -> list[BarSpan]:
    """Draw bars up to `end`, from 1, for a file that has only time signatures or none."""
    marks = sorted(({0.0: Metre()} | {beat: m for beat, m in changes if beat < end}).items())
    spans = (
        (first + count * metre.quarters, min(first + (count + 1) * metre.quarters, last), metre)
        for (first, metre), (last, _) in pairwise([*marks, (end, Metre())])
        for count in range(math.ceil((last - first) / metre.quarters - SAME_BEAT))
    )
    return [BarSpan(number, *span) for number, span in enumerate(islice(spans, limits.NOTES), 1)]


def bar_numbers(labels: Sequence[str]) -> list[int]:
    """Read bars' own numbers. One such as `X1`, half of a split bar, counts with the one before."""
    numbers: list[int] = []
    for label in labels:
        digits = re.match(r"\d{1,6}", label)
        numbers.append(int(digits[0]) if digits else numbers[-1] if numbers else 0)
    return numbers


def missing_quarters(lengths: Sequence[float], metres: Sequence[Metre]) -> list[float]:
    """Find what each bar lacks at its start: a short one that opens the piece or ends a bar."""
    missing: list[float] = []
    for index, (length, metre) in enumerate(zip(lengths, metres, strict=True)):
        lack = max(metre.quarters - length, 0.0)
        is_pickup = not index or (not missing[-1] and abs(lengths[index - 1] - lack) < SAME_BEAT)
        missing.append(lack if is_pickup else 0.0)
    return missing
