"""Text with times: SRT and WebVTT subtitles, and Audacity's label tracks."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.formats.text import check_line_count, numbered_lines

_TIMES = re.compile(r"\s*(\S+?)\s*-+>\s*(\S+).*")
_STYLE = re.compile(r"<[^<>]*>|\{\\[^{}]*\}|[♪♫]")
_VOICE = re.compile(r"<v(?:\.\S+)? ([^<>]+)>")
_TURN = re.compile(r"^(?:[-–—]|>>)\s*")


class Cue(NamedTuple):
    """A piece of text and the time during which it is spoken."""

    start: float  # seconds
    end: float
    text: str
    speaker: str = ""


def parse_time(text: str) -> float | None:
    """Parse `62.5`, `1:02.5` or `00:01:02,500` into seconds. Return None for anything else."""
    parts = [parse_number(part) for part in text.strip().split(":")]
    numbers = [part for part in parts if part is not None and part >= 0]
    if len(numbers) < len(parts) or len(parts) > 3:
        return None
    return sum(number * 60**place for place, number in enumerate(reversed(numbers)))


def parse_subtitles(text: str, source: str) -> list[Cue]:
    """Parse SRT or WebVTT into the cues that have words, sorted by time and without styling."""
    check_line_count(text, source)
    cues: list[Cue] = []
    shown = ""
    for number, times, lines in _blocks(text):
        start, end = parse_time(times[1]), parse_time(times[2])
        if start is None or end is None or end < start:
            raise FmllrError(
                f"{source}:{number}: '{times[0].strip()[:60]}' is no span of time. "
                "Write it like 00:01:02,500 --> 00:01:04,000."
            )
        voice = _VOICE.search(" ".join(lines))
        plain = [_TURN.sub("", html.unescape(_STYLE.sub("", line)).strip()) for line in lines]
        plain = [line for line in plain if line]
        # Rolling captions show the last line again, above the new one or alone for a moment.
        is_rolling = plain[:1] == [shown] and (len(plain) > 1 or end - start < 0.1)
        shown = plain[-1] if plain else shown
        if words := " ".join(plain[1:] if is_rolling else plain):
            cues.append(Cue(start, end, words, voice[1].strip() if voice else ""))
    if not cues:
        raise FmllrError(f"{source}: holds no subtitle. Save it again as SRT or WebVTT.")
    return sorted(cues)


def parse_label_track(text: str, source: str) -> list[Cue] | None:
    """Parse an Audacity label track, or return None if the text is anything else.

    Each line has a start, an end and words, separated by tabs.
    """
    cues = []
    for _, line in numbered_lines(text, source):
        cells = line.split("\t", 2)
        if cells[0] == "\\":  # the frequencies of the label above
            continue
        start, end = (parse_number(cell.strip()) for cell in [*cells, ""][:2])
        if start is None or end is None:
            return None
        cues.append(Cue(start, end, " ".join(cells[2:]).strip()))
    return sorted(cue for cue in cues if cue.text) or None


def _blocks(text: str) -> Iterator[tuple[int, re.Match[str], list[str]]]:
    """Yield each cue's line number, its matched line of times and its lines of text."""
    lines = text.split("\n")
    timed = [
        (index, times)
        for index, line in enumerate(lines)
        if line.lstrip()[:1].isdigit() and (times := _TIMES.fullmatch(line)) and ":" in times[1]
    ]
    for (index, times), end in zip(timed, [*(k for k, _ in timed[1:]), len(lines)], strict=False):
        body = lines[index + 1 : end]
        if "" in body:
            body = body[: body.index("")]
        elif body and body[-1].strip().isdigit() and end < len(lines):  # the next cue's number
            body.pop()
        yield index + 1, times, body
