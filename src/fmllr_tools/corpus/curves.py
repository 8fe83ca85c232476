"""A control that changes within an utterance, such as loudness, read from a text file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.praat import is_praat_object
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.formats.text import numbered_lines, read_text

# A curve that runs this many times as long as its utterance is another's, or is not in seconds.
LONGEST_RATIO = 2.0
_UNDEFINED = {"", "nan", "na", "n/a", "#n/a", "--undefined--"}
_LARGEST = 1e30  # keeps values well within the range of float32
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #DIV/0!
_TIME = re.compile(r"(t|time|sec|seconds)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Curve:
    """A control's values over time, joined by straight lines.

    The lines bridge undefined values, and the first and last values hold beyond the ends.
    """

    path: Path
    values: Array  # (rows,), NaN where undefined
    seconds: Array | None  # (rows,); without them, the rows are spread evenly over the utterance

    def at(self, positions: Array, frames: int, frame_shift: float) -> Array:
        """Interpolate the curve at (N,) positions, which run from 0 to frames − 1."""
        rows, defined = np.arange(len(self.values)), ~np.isnan(self.values)
        if self.seconds is None:
            step = rows[-1] / max(frames - 1, 1)
            return np.interp(positions * step, rows[defined], self.values[defined])
        return np.interp(positions * frame_shift, self.seconds[defined], self.values[defined])

    def check_length(self, seconds: float) -> None:
        """Refuse a curve whose times run far past an utterance of this length."""
        if self.seconds is not None and self.seconds[-1] > LONGEST_RATIO * seconds + 1:
            raise FmllrError(
                f"{self.path}: runs to {self.seconds[-1]:g} s, "
                f"but the utterance lasts {seconds:.2f} s. "
                "Give this utterance's curve, with times in seconds."
            )


def read_curve(path: Path, frames: int, frame_shift: float) -> Array:
    """Read a curve file, and return its (frames,) float32 values over an utterance."""
    curve = parse_curve(path)
    curve.check_length(frames * frame_shift)
    return curve.at(np.arange(frames), frames, frame_shift).astype(np.float32)


def parse_curve(path: Path) -> Curve:
    """Read a curve file, which has rows of seconds and value, or one column of values."""
    rows = _rows(path)
    width = len(rows[0][1])
    for number, cells in rows:
        readable = all(parse_number(cell) is not None for cell in cells[:-1])
        readable &= parse_number(cells[-1]) is not None or cells[-1].lower() in _UNDEFINED
        if not readable or len(cells) != width or width > 2:
            raise FmllrError(
                f"{path}:{number}: cannot read '{' '.join(cells)[:40]}'. "
                "Write SECONDS VALUE, or VALUE."
            )
    table = np.array([[parse_number(cell) for cell in cells] for _, cells in rows], float)
    values, defined = table[:, -1], ~np.isnan(table[:, -1])
    if not defined.any() or np.abs(table[defined]).max() > _LARGEST:
        raise FmllrError(
            f"{path}: holds no usable values. Write numbers smaller than {_LARGEST:g}."
        )
    if width == 1:
        return Curve(path, values, None)
    seconds = table[:, 0]
    if (backwards := seconds[1:] < seconds[:-1]).any():
        raise FmllrError(
            f"{path}:{rows[backwards.argmax() + 1][0]}: the time goes back. Sort the rows by time."
        )
    return Curve(path, values, seconds)


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Return the line number and the cells of each line below any title and header."""
    text = read_text(path)
    if is_praat_object(text):
        raise FmllrError(
            f"{path}: one of Praat's own objects. "
            "Save its listing instead: SECONDS VALUE on each line."
        )
    lines = [
        (k, line.strip(" ")) for k, line in numbered_lines(text, str(path)) if line.strip(' \t,;"')
    ]
    lines = [(number, line) for number, line in lines if not _COMMENT.match(line)]
    numeric = (k for k, (_, line) in enumerate(lines) if _starts_with_value(line))
    first = next(numeric, None)
    if first is None:
        raise FmllrError(f"{path}: holds no numbers. Write SECONDS VALUE, or VALUE, on each line.")
    header_line, header = lines[first - 1] if first else (0, "")
    lines = lines[first:]
    separator = r"\s*;\s*|\s*,\s+|(?<=\"),|,(?=\")|\s+"
    if not any(re.search(separator, line.strip()) for _, line in lines) and "," in lines[0][1]:
        # "1,5" is one number or two. Points, or a comma in the header, show that it is two.
        wholes = [parse_number(line.split(",")[0]) or 0.0 for _, line in lines]
        if "," in header or any("." in line for _, line in lines):
            separator = ","
        elif all("," in line for _, line in lines) and wholes == sorted(set(wholes)):
            raise FmllrError(
                f"{path}:{lines[0][0]}: '{lines[0][1][:40]}' could be a time and a value, "
                "or one value with a "
                "decimal comma. Part the columns with tabs, or use decimal points."
            )
    rows = [
        (number, [cell.strip('"') for cell in re.split(separator, line.lstrip())])
        for number, line in lines
    ]
    width = max((k + 1 for _, cells in rows for k, cell in enumerate(cells) if cell), default=1)
    rows = [(number, cells[:width]) for number, cells in rows]
    names = [name.strip('"') for name in re.split(separator, header.strip())]
    if (
        width == 2
        and len(names) > 1
        and parse_number(names[-1]) is not None
        and re.search(r"[.,;\t]", header)
    ):
        # What looked like a header is a damaged first row. Keep it, so that it is reported.
        return [(header_line, [" ".join(names[:-1]), names[-1]]), *rows]
    if width == 1 and _TIME.match(names[0]):
        raise FmllrError(f"{path}: has times but no values. Write SECONDS VALUE on each line.")
    if len(names) == width == 2 and _TIME.match(names[1]) and not _TIME.match(names[0]):
        return [(number, cells[::-1]) for number, cells in rows]
    return rows


def _starts_with_value(line: str) -> bool:
    word = re.split(r"[\s,;]", line.strip().lstrip('"'))[0].rstrip('"')
    return parse_number(word) is not None or word.lower() in _UNDEFINED - {""}
