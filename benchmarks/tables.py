"""Markdown tables in which any figure may be missing."""

from collections.abc import Iterable, Sequence
from typing import Any

from benchmarks.parts import Results

MISSING = "–"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def figure(results: Results, part: str, *keys: str) -> Any:
    found: Any = results.get(part)
    for key in keys:
        found = found and found.get(key)
    return found


def ratio(above: float | None, below: float | None) -> float | None:
    return None if above is None or not below else above / below


def lead(theirs: float | None, ours: float | None) -> float | None:
    return None if theirs is None or ours is None else theirs - ours


def at_least(value: float | None, least: float) -> bool | None:
    return None if value is None else value >= least


def at_most(value: float | None, most: float) -> bool | None:
    return None if value is None else value <= most


def goal_at_least(title: str, value: float | None, least: float) -> Sequence[object]:
    return f"{title}: at least {least:.3g}", value, at_least(value, least)


def goal_at_most(title: str, value: float | None, most: float) -> Sequence[object]:
    return f"{title}: at most {most:.4g}", value, at_most(value, most)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return MISSING if value is None else str(value)
