"""Text with times: SRT and WebVTT subtitles, and Audacity's label tracks."""

import html
import re
from collections.abc import Iterator
from itertools import accumulate, filterfalse, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.formats.text import check_line_count, numbered_lines

_TIMES = re.compile(r"\s*(\S+?)\s*-+>\s*(\S+).*")
_STYLE = re.compile(r"<[^<>\n]*>|\{\\[^{}\n]*\}|[♪♫]")
_LINE_BREAK = re.compile(r"(?i)<br ?/?>|\\N")
# The reading above a ruby's base, or the brackets around it. WebVTT lets the last end tag be left.
_RUBY_TEXT = re.compile(r"(?is)<r[tp](?:[. ][^<>]*)?>.*?(?:</r[tp]>|(?=</ruby>)|\Z)")
_VOICE = re.compile(r"<v(?:\.[^\s<>]+)?[ \t]+([^<>]+)>|</v>")
_NOT_A_CUE = re.compile(r"(?:NOTE|STYLE|REGION|WEBVTT)(?:\s|\Z)")  # WebVTT's other blocks
_FLASH_SECONDS = 0.1  # nothing can be said during a cue that is shorter
_ROLLED_LINES = 3  # television's roll-up captions keep at most this many above the new line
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
    """Parse SRT or WebVTT into the cues that have words, sorted by time and without styling.

    A cue in which several voices speak becomes a cue for each. They share its time in proportion
    to the lengths of their texts.
    """
    check_line_count(text, source)
    cues: list[Cue] = []
    shown: list[str] = []
    for number, times, body in _blocks(text):
        start, end = parse_time(times[1]), parse_time(times[2])
        if start is None or end is None or end < start:
            raise FmllrError(
                f"{source}:{number}: '{times[0].strip()[:60]}' is no span of time. "
                "Write it like 00:01:02,500 --> 00:01:04,000."
            )
        lines = list(_spoken_lines(body))
        texts = [words for _, words in lines]
        repeated = _repeated_count(shown, texts, end - start)
        shown = texts or shown
        cues += _turns(lines[repeated:], start, end)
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


def _spoken_lines(body: str) -> Iterator[tuple[str, str]]:
    """Yield the speaker and the plain words of each line of a cue, or of each voice in a line."""
    parts = _VOICE.split(_RUBY_TEXT.sub("", _LINE_BREAK.sub("\n", body)))
    for voice, part in zip([None, *parts[1::2]], parts[::2], strict=True):
        for line in html.unescape(_STYLE.sub("", part)).split("\n"):
            if words := _TURN.sub("", " ".join(line.split())):
                yield " ".join(html.unescape(voice or "").split()), words


def _repeated_count(shown: list[str], lines: list[str], seconds: float) -> int:
    """Count the first lines of a cue that only repeat the last ones that were shown.

    Rolling captions show them again above a new line, or alone for a moment. A whole cue that
    stays for longer is said again.
    """
    most = min(len(shown), len(lines) - (seconds >= _FLASH_SECONDS), _ROLLED_LINES)
    return next((count for count in range(most, 0, -1) if lines[:count] == shown[-count:]), 0)


def _turns(lines: list[tuple[str, str]], start: float, end: float) -> list[Cue]:
    """Return a cue for each run of lines by one speaker, between the two times."""
    turns = [
        (who, " ".join(words for _, words in run)) for who, run in groupby(lines, itemgetter(0))
    ]
    ends = list(accumulate(len(words) for _, words in turns))
    cuts = [start, *(start + (end - start) * length / ends[-1] for length in ends[:-1]), end]
    return [
        Cue(*span, words, who) for span, (who, words) in zip(pairwise(cuts), turns, strict=False)
    ]


def _blocks(text: str) -> Iterator[tuple[int, re.Match[str], str]]:
    """Yield each cue's line number, its matched line of times and its text.

    The text runs up to the next cue and not just to an empty line, since converters write empty
    lines inside cues.
    """
    lines = text.split("\n")
    timed = [
        (index, times)
        for index, line in enumerate(lines)
        if line.lstrip()[:1].isdigit() and (times := _TIMES.fullmatch(line)) and ":" in times[1]
    ]
    is_numbered = bool(timed) and "".join(lines[: timed[0][0]]).strip().isdigit()
    for (index, times), end in zip(timed, [*(k for k, _ in timed[1:]), len(lines)], strict=False):
        body = lines[index + 1 : end]
        if end < len(lines):
            body = _without_next_name(body, is_numbered)
        paragraphs = (part.strip() for part in re.split(r"\n[ \t]*\n", "\n".join(["", *body])))
        first, *others = paragraphs
        yield index + 1, times, "\n".join([first, *filterfalse(_NOT_A_CUE.match, others)])


def _without_next_name(body: list[str], is_numbered: bool) -> list[str]:
    """Take the next cue's number, or its name in WebVTT, off the lines between two cues' times."""
    if is_numbered:
        body = "\n".join(body).rstrip().split("\n")
    if not body:
        return body
    stands_alone = len(body) > 1 and not body[-2].strip() and not is_numbered
    return body[:-1] if stands_alone or body[-1].strip().isdigit() else body
