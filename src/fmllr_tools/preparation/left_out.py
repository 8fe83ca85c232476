"""What was left out of a corpus, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.formats.audio import Span
from fmllr_tools.formats.tables import parse_number, read_table, write_table

SHOWN = 10  # items that a message lists; the file has them all
LONGEST_QUOTE = 60  # characters of a text, so that an item fits a line or two
HEADER = ("source", "start", "end", "cause", "text")


@dataclass(frozen=True)
class LeftOut:
    """A recording, a part of one or a sentence of its text that was not used."""

    source: str  # a recording, or an utterance's id
    cause: str
    text: str = ""
    span: Span | None = None

    def __str__(self) -> str:
        times = "" if self.span is None else ", {} to {}".format(*map(clock, self.span))
        words = self.text
        if len(words) > LONGEST_QUOTE:
            words = f"{words[: LONGEST_QUOTE - 1]}…"
        quote = f" (“{words}”)" if words else ""
        return f"{self.source}{times}{quote}: {self.cause}"


def left_out_path(output: Path) -> Path:
    """Return the name of the list that goes beside a table or a voice."""
    return output.with_name(f"{output.stem}.left-out.tsv")


def write_left_out(path: Path, items: Sequence[LeftOut]) -> None:
    """Write the list as a table. If nothing was left out, remove an earlier run's list."""

    def row(item: LeftOut) -> tuple[str, ...]:
        times = [f"{time:.2f}" for time in item.span] if item.span else ["", ""]
        return item.source, *times, item.cause, item.text

    if items:
        write_table(path, HEADER, map(row, items))
    else:
        path.unlink(missing_ok=True)


def read_left_out(path: Path) -> list[LeftOut]:
    """Read a list that `write_left_out` wrote. Without the file, nothing was left out."""
    items = []
    for row in read_table(path, "source").rows if path.exists() else ():
        source, start, end, cause, text = (row.cells.get(name, "") for name in HEADER)
        first, last = parse_number(start), parse_number(end)
        span = None if first is None or last is None else (first, last)
        items.append(LeftOut(source, cause, text, span))
    return items


def clock(seconds: float) -> str:
    """Format a time as minutes and seconds, like 1:02.5."""
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
