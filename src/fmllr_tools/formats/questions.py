"""Question files: HTS's `QS` and Merlin's `CQS`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import numbered_lines, read_text

MOST_THRESHOLDS = 16
WIDEST_LISTED_RANGE = 200

_LINE = re.compile(r"""(C?QS)\s+("[^"]*"|'[^']*'|[^\s{]+)\s*\{(.*?)\}\s*(?:#.*)?""")
_NUMBER_GROUP = re.compile(r"\((?:\\d\+|\[-\\d\]\+|\[\\d\\\.\]\+)\)")
_OTHER_COMMAND = re.compile(r"(RO|TR|TB|ST|LS|AU|CO)\s")


class Question(NamedTuple):
    """True of a label that matches any of the patterns, in which only * and ? are special."""

    name: str
    patterns: tuple[str, ...]


def read_questions(path: Path, labels: Sequence[str]) -> list[Question]:
    """The file's questions. A `CQS` becomes thresholds on the values that it finds in `labels`."""
    questions = []
    for number, line in numbered_lines(read_text(path), str(path)):
        line = line.strip()
        if line.startswith(("#", "//")) or _OTHER_COMMAND.match(line):
            continue
        match = _LINE.fullmatch(line)
        if not match or not match[3].strip(" \t,\"'"):
            raise FmllrError(
                f'{path}:{number}: not a question. Write it as: QS "name" {{pattern,pattern}}'
            )
        name = match[2].strip("\"'“”„")
        if match[1] == "QS":
            questions.append(
                Question(
                    name, tuple(_anchor(name, pattern) for pattern in split_patterns(match[3]))
                )
            )
        else:
            questions += _numeric(name, match[3].strip(), labels, f"{path}:{number}")
    if not questions:
        raise FmllrError(f"{path}: holds no question that applies. Give a file of QS lines.")
    return questions


def split_patterns(text: str) -> list[str]:
    """The patterns between a question's braces, without their quotes."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^\s,"]+)', text)]


def threshold_questions(
    name: str, before: str, after: str, values: Iterable[float]
) -> list[Question]:
    """Questions `name<=k` about the number between the patterns `before` and `after`."""
    seen = sorted(set(values))
    cuts = seen[:-1]
    if len(cuts) > MOST_THRESHOLDS:  # denser at the low end, where a step of one matters most
        places = {
            round((len(cuts) - 1) * (k / (MOST_THRESHOLDS - 1)) ** 1.5)
            for k in range(MOST_THRESHOLDS)
        }
        cuts = [cuts[place] for place in sorted(places)]
    listed = seen
    if (
        seen
        and all(value == int(value) for value in seen)
        and seen[-1] - min(seen[0], 0) <= WIDEST_LISTED_RANGE
    ):
        listed = list(
            range(int(min(seen[0], 0)), int(seen[-1]))
        )  # values that training lacks fall in order too
    return [
        Question(
            f"{name}<={cut:g}",
            tuple(f"{before}{value:g}{after}" for value in listed if value <= cut),
        )
        for cut in cuts
    ]


def _anchor(name: str, pattern: str) -> str:
    """Merlin leaves out the stars: its patterns match anywhere, but `LL-` ones at the start."""
    if "*" in pattern:
        return pattern
    return f"{pattern}*" if name.startswith("LL-") else f"*{pattern}*"


def _numeric(name: str, pattern: str, labels: Sequence[str], place: str) -> list[Question]:
    parts = _NUMBER_GROUP.split(pattern)
    if len(parts) != 2:
        raise FmllrError(
            f"{place}: a CQS needs exactly one number in its pattern. Write it like {{/A:(\\d+)_}}."
        )
    before, after = (part.strip("*") for part in parts)
    if not before:  # the pattern *1+* would also match 11+
        raise FmllrError(
            f"{place}: a CQS needs the text that precedes its number. Write it like {{/A:(\\d+)_}}."
        )
    sign, fraction = "-?" * ("[-" in pattern), r"(?:\.\d+)?" * (r"\." in pattern)
    finder = re.compile(f"{_regex(before)}({sign}\\d{{1,9}}{fraction}){_regex(after) or '$'}")
    values = (float(found[1]) for found in map(finder.search, labels) if found)
    return threshold_questions(name, f"*{before}", f"{after}*" if after else "", values)


def _regex(pattern: str) -> str:
    return re.escape(pattern).replace(r"\?", ".").replace(r"\*", ".*?")
