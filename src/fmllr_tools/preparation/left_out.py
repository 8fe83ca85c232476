"""What was left out of a corpus, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.formats.audio import Span
from fmllr_tools.formats.tables import parse_number, read_table, write_table

SHOWN = 10
_HEADER = ("source", "start", "end", "cause", "text")


@dataclass(frozen=True)
class LeftOut:
    source: str  # a recording, or an utterance's id
    cause: str
    text: str = ""
    span: Span | None = None

    def __str__(self) -> str:
        times = "" if self.span is None else ", {} to {}".format(*map(clock, self.span))
        words = self.text if len(self.text) <= 60 else f"{self.text[:59]}…"
        return f"{self.source}{times}" + f" (“{words}”)" * bool(words) + f": {self.cause}"


def left_out_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}.left-out.tsv")


def write_left_out(path: Path, items: Sequence[LeftOut]) -> None:
    """With nothing to list, an earlier run's list goes."""

    def row(item: LeftOut) -> tuple[str, ...]:
        times = [f"{time:.2f}" for time in item.span] if item.span else ["", ""]
        return item.source, *times, item.cause, item.text

    if items:
        write_table(path, _HEADER, map(row, items))
    else:
        path.unlink(missing_ok=True)


def read_left_out(path: Path) -> list[LeftOut]:
    items = []
    for row in read_table(path, "source").rows if path.exists() else ():
        source, start, end, cause, text = (row.cells.get(name, "") for name in _HEADER)
        first, last = parse_number(start), parse_number(end)
        span = None if first is None or last is None else (first, last)
        items.append(LeftOut(source, cause, text, span))
    return items


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
