"""The phones, or else the words, of a Praat TextGrid."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.text import check_line_count

Interval = tuple[float, float, str]

SHORTEST_SECONDS = 1e-6  # Praat has no empty intervals
_PHONE_TIER = re.compile(r"(.* - )?(phones?|phonemes?|phon|segments?|mau)", re.IGNORECASE)
_OTHER_TIER = re.compile(r"(.* - )?(words?|syllables?|sentences?|ort(-mau)?)", re.IGNORECASE)


def is_textgrid(text: str) -> bool:
    return "ooTextFile" in text[:200]


def parse_textgrid(text: str, source: str) -> list[Interval]:
    """The intervals of the tier named for phones, or of the only interval tier."""
    tiers = _interval_tiers(text, source)
    chosen = [tier for tier in tiers if _PHONE_TIER.fullmatch(tier.name)] or tiers
    if len(chosen) != 1 or _OTHER_TIER.fullmatch(chosen[0].name):
        names = listing(repr(tier.name) for tier in chosen) or "none"
        raise FmllrError(
            f"{source}: which interval tier holds the phones (it has {names})? Name one 'phones'."
        )
    return _checked(chosen[0], text, source, limits.AUDIO_SECONDS)


def worded_intervals(text: str, source: str) -> list[Interval] | None:
    """The intervals of words or sentences, from the tier with the fewest. None if it has phones."""
    tiers = _interval_tiers(text, source)
    worded = [
        tier
        for tier in tiers
        if _OTHER_TIER.fullmatch(tier.name) or any(" " in name for *_, name in tier.intervals)
    ]
    if not worded or any(_PHONE_TIER.fullmatch(tier.name) for tier in tiers):
        return None
    coarsest = min(worded, key=lambda tier: len(tier.intervals))
    found = _checked(coarsest, text, source, limits.RECORDING_SECONDS)
    return [interval for interval in found if interval[2]]


class _Tier(NamedTuple):
    name: str
    end: float
    intervals: list[Interval]


def _interval_tiers(text: str, source: str) -> list[_Tier]:
    from praatio.utilities import errors, textgrid_io

    check_line_count(text, source)
    try:
        grid = textgrid_io.parseTextgridStr(_as_praat_saves(text), includeEmptyIntervals=True)
        return [
            _Tier(
                tier["name"].strip(),
                float(tier["xmax"]),
                [(float(start), float(end), name.strip()) for start, end, name in tier["entries"]],
            )
            for tier in grid["tiers"]
            if tier["class"] == "IntervalTier"
        ]
    except (errors.PraatioException, ValueError, LookupError, TypeError, AttributeError):
        raise _damaged(source) from None


def _checked(tier: _Tier, text: str, source: str, longest: float) -> list[Interval]:
    intervals = tier.intervals
    if not intervals or not (
        abs(intervals[-1][1] - tier.end) < 1e-3 or _declares(text, len(intervals))
    ):
        raise _damaged(source)
    for number, (start, end, _) in enumerate(intervals, 1):
        if not 0 <= start <= end <= longest:
            raise FmllrError(
                f"{source}: interval {number} runs from {start:g} to {end:g} s. Correct the times."
            )
    return intervals


def _damaged(source: str) -> FmllrError:
    return FmllrError(
        f"{source}: a damaged or empty TextGrid. Save it again from Praat as a text file."
    )


def _as_praat_saves(text: str) -> str:
    """Praat itself ignores layout, while praatio expects Praat's own."""
    lines = (" ".join(line.split()) for line in text.split("\n"))
    text = "".join(line + "\n" for line in lines if line).replace(
        '"TextGrid"\n', '"TextGrid"\n\n', 1
    )
    # praatio's long form reads no exponents.
    return re.sub(
        r"(?m)(?<=^xm(?:in|ax) = )[0-9.]+[eE][-+]?[0-9]+$",
        lambda time: f"{float(time[0]):.9f}",
        text,
    )


def _declares(text: str, count: int) -> bool:
    """Some programs end a tier before its stated end; a file cut short also lacks intervals."""
    return re.search(rf"(?m)^\s*(intervals:\s*size\s*=\s*)?{count}\s*$", text) is not None


def format_textgrid(intervals: Sequence[Interval]) -> str:
    from praatio.utilities import textgrid_io

    entries, reached = [], 0.0
    for start, end, name in intervals:
        start = max(round(start, 7), reached)
        reached = round(max(end, start + SHORTEST_SECONDS), 7)
        entries.append((start, reached, name))
    tier = {
        "class": "IntervalTier",
        "name": "phones",
        "xmin": 0,
        "xmax": reached,
        "entries": entries,
    }
    return textgrid_io.getTextgridAsStr(
        {"xmin": 0, "xmax": reached, "tiers": [tier]}, "long_textgrid", True
    )
