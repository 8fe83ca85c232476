"""Formats scores as terminal tables in the style of the papers, and as rows for TSV and JSON."""

from collections.abc import Sequence

from rich.cells import cell_len

from fmllr_tools.evaluation.intervals import Interval
from fmllr_tools.reporting.listening.key import Key
from fmllr_tools.reporting.listening.kinds import KINDS
from fmllr_tools.reporting.listening.scores import Score

COLUMNS = ("style", "system", "against", "choice", "score", "low", "high", "listeners", "answers")
ALL_STYLES = "(all)"
_INTERVAL = "95% interval"


def score_rows(scores: Sequence[Score]) -> list[tuple[object, ...]]:
    """Convert scores to rows of values, in the order of COLUMNS."""
    rows: list[tuple[object, ...]] = []
    for found in scores:
        numbers = found.interval.estimate, found.interval.low, found.interval.high
        rounded = [None if number is None else round(number, 4) + 0.0 for number in numbers]
        rows.append(
            (
                found.style,
                found.system,
                found.against,
                found.choice,
                *rounded,
                found.listeners,
                found.answers,
            )
        )
    return rows


def format_scores(key: Key, scores: Sequence[Score], listeners: int) -> str:
    """Format the scores as aligned tables of text, under a line that names the measure."""
    noun = "listener" if listeners == 1 else "listeners"
    blocks = [f"{KINDS[key.test_kind].measure}, {listeners} {noun}"]
    if key.test_kind == "classification":
        for system in key.systems:
            if own := [found for found in scores if found.system == system]:
                blocks.append(f"{system}\n{_confusion_table(key, own)}")
    else:
        for paired in (False, True):
            if alike := [found for found in scores if (found.against is not None) == paired]:
                blocks.append(_score_table(key, alike, paired))
    return "\n\n".join(blocks)


def _score_table(key: Key, scores: Sequence[Score], paired: bool) -> str:
    names = ["system", "against"] if paired else ["system"]
    heading = {"preference": "preferred", "comparison": "score"}.get(
        key.test_kind, "difference" if paired else "mean"
    )
    digits = 1 if key.test_kind in ("rating", "preference") else 2
    sign = "+" if heading in ("score", "difference") else ""
    rows = [["style", *names, heading, _INTERVAL, "answers"]]
    for found in scores:
        systems = [found.system] if found.against is None else [found.system, found.against]
        numbers = _numbers(found.interval, f"{sign}z.{digits}f")
        rows.append([found.style or ALL_STYLES, *systems, *numbers, str(found.answers)])
    return (
        _align(rows, len(names) + 1)
        if key.styles
        else _align([row[1:] for row in rows], len(names))
    )


def _confusion_table(key: Key, scores: Sequence[Score]) -> str:
    rows = [["style", *key.choices, "right", _INTERVAL, "answers"]]
    for right in (found for found in scores if found.choice == found.style):
        shares = [
            f"{found.interval.estimate:.1f}"
            for found in scores
            if found.choice and found.style == right.style
        ]
        cells = shares or [""] * len(key.choices)
        rows.append(
            [
                right.style or ALL_STYLES,
                *cells,
                *_numbers(right.interval, ".1f"),
                str(right.answers),
            ]
        )
    return _align(rows, 1)


def _numbers(interval: Interval, form: str) -> list[str]:
    bounds = "-" if interval.low is None else f"[{interval.low:{form}}, {interval.high:{form}}]"
    return [f"{interval.estimate:{form}}", bounds]


def _align(rows: list[list[str]], text_columns: int) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(index: int, cell: str) -> str:
        padding = " " * (widths[index] - cell_len(cell))
        return cell + padding if index < text_columns else padding + cell

    return "\n".join(
        "  ".join(padded(index, cell) for index, cell in enumerate(row)) for row in rows
    )
