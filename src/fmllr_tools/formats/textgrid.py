"""Reads the phones or the words of a Praat TextGrid, and writes phones as one."""

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.praat import CHRONOLOGICAL, INTERVAL_TIER, damaged, values

Interval = tuple[float, float, str]

SHORTEST_SECONDS = 1e-6  # Praat has no empty intervals
# A tier's name may include a speaker's, which the Montreal Forced Aligner and ELAN add.
_TIER = "(?i)(.*[-_ ])?({})(@.*)?"
_PHONE_TIER = re.compile(_TIER.format("phones?|phonemes?|phon|segments?|(?<!ort-)(?<!kan-)mau"))
_OTHER_TIER = re.compile(_TIER.format("words?|syllables?|sentences?|ort(-mau)?"))


def parse_textgrid(text: str, source: str) -> list[Interval]:
    """Return the intervals of the tier that is named for phones, or of the only interval tier."""
    tiers = _interval_tiers(text, source)
    chosen = [tier for tier in tiers if _PHONE_TIER.fullmatch(tier.name)] or tiers
    chosen = [tier for tier in chosen if any(name for *_, name in tier.intervals)] or chosen
    if len(chosen) != 1 or _OTHER_TIER.fullmatch(chosen[0].name):
        names = listing(repr(tier.name) for tier in chosen) or "none"
        raise FmllrError(
            f"{source}: which interval tier holds the phones (it has {names})? Name one 'phones'."
        )
    return _checked(chosen[0], source, limits.AUDIO_SECONDS)


def word_intervals(text: str, source: str) -> list[Interval] | None:
    """Return the intervals that have text, from the coarsest tier of words or sentences.

    Returns None if the TextGrid has no such tier, or has a tier of phones.
    """
    tiers = _interval_tiers(text, source)
    worded = [
        tier
        for tier in tiers
        if _OTHER_TIER.fullmatch(tier.name) or any(" " in name for *_, name in tier.intervals)
    ]
    if not worded or any(_PHONE_TIER.fullmatch(tier.name) for tier in tiers):
        return None
    coarsest = min(worded, key=lambda tier: len(tier.intervals))
    found = _checked(coarsest, source, limits.RECORDING_SECONDS)
    return [interval for interval in found if interval[2]]


class _Tier(NamedTuple):
    kind: str
    name: str
    end: float
    intervals: list[Interval]
    declared: float | None = None  # how many intervals the file says that the tier has


class _Values:
    """The strings and numbers of a TextGrid, taken one at a time."""

    def __init__(self, text: str, source: str) -> None:
        self.left, self.source = deque(values(text, source)), source

    def has(self, kind: type) -> bool:
        return bool(self.left) and isinstance(self.left[0], kind)

    def number(self) -> float:
        if not self.has(float):
            raise damaged(self.source)
        return float(self.left.popleft())

    def string(self) -> str:
        if not self.has(str):
            raise damaged(self.source)
        return " ".join(str(self.left.popleft()).split())

    def tier(self) -> _Tier:
        kind, name, _, end = self.string(), self.string(), self.number(), self.number()
        return _Tier(kind, name, end, [])

    def add_entry(self, tier: _Tier) -> None:
        start = self.number()
        end = self.number() if tier.kind == INTERVAL_TIER else start
        tier.intervals.append((start, end, self.string()))


def _interval_tiers(text: str, source: str) -> list[_Tier]:
    file = _Values(text, source)
    is_chronological = file.string() == CHRONOLOGICAL
    if not is_chronological and file.string() != "TextGrid":
        raise damaged(source)
    *_, count = (file.number() for _ in range(3))
    tiers = []
    while file.has(str):
        tiers.append(file.tier())
        if not is_chronological:  # some programs miscount, so the entries decide
            tiers[-1] = tiers[-1]._replace(declared=file.number())
            while file.has(float):
                file.add_entry(tiers[-1])
    while file.left:
        if (number := file.number()) not in range(1, len(tiers) + 1):
            raise damaged(source)
        file.add_entry(tiers[int(number) - 1])
    if len(tiers) < count:
        raise damaged(source)
    return [tier for tier in tiers if tier.kind == INTERVAL_TIER]


def _checked(tier: _Tier, source: str, longest: float) -> list[Interval]:
    """Check a tier's times and return its intervals, cutting off what lies before time 0."""
    intervals = tier.intervals
    # Some programs end a tier before its stated end; a file cut short also lacks intervals.
    if not intervals or not (
        abs(intervals[-1][1] - tier.end) < 1e-3 or tier.declared == len(intervals)
    ):
        raise damaged(source)
    for number, (start, end, name) in enumerate(intervals, 1):
        if not start <= end <= longest or (start < 0 and end <= 0 and name):
            raise FmllrError(
                f"{source}: interval {number} runs from {start:g} to {end:g} s. Correct the times."
            )
    kept = [(max(start, 0), end, name) for start, end, name in intervals if start >= 0 or end > 0]
    if not kept:
        raise damaged(source)
    return kept


def format_textgrid(intervals: Sequence[Interval]) -> str:
    """Return the text of a TextGrid with one tier, named "phones"."""
    return format_tiers({"phones": intervals})


def format_tiers(tiers: Mapping[str, Sequence[Interval]], seconds: float = 0.0) -> str:
    """Return the text of a TextGrid that lasts so long, or as long as its longest tier."""
    from praatio.utilities import textgrid_io

    entries = {name: list(_apart(intervals)) for name, intervals in tiers.items()}
    span = {"xmin": 0, "xmax": max([seconds, *(some[-1][1] for some in entries.values() if some)])}
    listed = [
        {"class": "IntervalTier", "name": name, **span, "entries": some}
        for name, some in entries.items()
    ]
    return textgrid_io.getTextgridAsStr({**span, "tiers": listed}, "long_textgrid", True)


def _apart(intervals: Sequence[Interval]) -> Iterator[Interval]:
    """Yield the intervals, none of them empty or overlapping, as Praat needs them."""
    reached = 0.0
    for start, end, name in intervals:
        start = max(round(start, 7), reached)
        reached = round(max(end, start + SHORTEST_SECONDS), 7)
        yield start, reached, name
