"""Question files: HTS's `QS`, and the `CQS` of Merlin and NNSVS."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import numbered_lines, read_text

MOST_THRESHOLDS = 16  # questions about one number; each is more work for tree clustering
# A threshold question needs a pattern for each value. Every whole number is listed if they span no
# more than this; otherwise only the values that were seen are.
WIDEST_LISTED_RANGE = 200

_LINE = re.compile(r"""(C?QS)\s+("[^"]*"|'[^']*'|[^\s{]+)\s*\{(.*?)\}\s*(?:#.*)?""")
_START = re.compile(r"C?QS\b")
_PATTERN = re.compile(r""""([^"]+)"|'([^'"]+)'(?![^\s,])|([^\s,"]+)""")
_BRACKETED = re.compile(r"\((.*?)\)\s*(?:,\s*(?=\()|$)")
_NOTE_NAMES = ["C", "C# Db", "D", "D# Eb", "E", "F", "F# Gb", "G", "G# Ab", "A", "A# Bb", "B"]
_OTHER_COMMAND = re.compile(r"(RO|TR|TB|ST|LS|AU|CO)\s")


class Question(NamedTuple):
    """A question that is true of a label if any pattern matches. Only * and ? are wildcards."""

    name: str
    patterns: tuple[str, ...]


def read_questions(path: Path, labels: Sequence[str]) -> list[Question]:
    """Read a question file.

    Each numeric question (`CQS`) becomes yes/no thresholds on the values that it finds in `labels`.
    """
    questions = []
    for number, line in _commands(read_text(path), str(path)):
        match = _LINE.fullmatch(line)
        if not match or not match[3].strip(" \t,\"'"):
            raise FmllrError(
                f'{path}:{number}: not a question. Write it as: QS "name" {{pattern,pattern}}'
            )
        name = match[2].strip("\"'“”„")
        if match[1] == "QS":
            questions.append(
                Question(
                    name,
                    tuple(_with_wildcards(name, pattern) for pattern in split_patterns(match[3])),
                )
            )
        else:
            questions += _numeric_questions(name, match[3].strip(), labels, f"{path}:{number}")
    if not questions:
        raise FmllrError(f"{path}: holds no question that applies. Give a file of QS lines.")
    return questions


def split_patterns(text: str) -> list[str]:
    """Split the text between a question's braces into patterns.

    Their quotes and HHEd's round brackets are removed.
    """
    text = text.strip()
    if text.startswith("(") and text.endswith(")"):
        text = ",".join(_BRACKETED.findall(text))
    return ["".join(kinds) for kinds in _PATTERN.findall(text)]


def misspelt(questions: Iterable[Question], labels: Iterable[str]) -> list[str]:
    """Return the names of the questions that a stray quote or bracket keeps from ever matching.

    Every pattern of such a question has a quote or bracket that occurs in no label.
    """
    absent = set("'`“”‘’()<>\\") - set().union(*labels)
    return [q.name for q in questions if all(absent.intersection(p) for p in q.patterns)]


def _plain(value: float) -> list[str]:
    return [f"{value:g}"]


def _signed(value: float) -> list[str]:
    """Spell a number with p for plus or m for minus. Zero has both spellings."""
    if value == 0:
        return ["p0", "m0"]
    return [f"{'p' if value > 0 else 'm'}{abs(value):g}"]


def _parse_signed(text: str) -> float:
    return -int(text[1:]) if text[0] == "m" else int(text[1:])


def _note_names(value: float) -> list[str]:
    octave, step = divmod(int(value), 12)
    return [f"{name}{octave - 1}" for name in _NOTE_NAMES[step].split()] if octave else []


class _Number(NamedTuple):
    """A kind of number in labels: its regular expression, how to read it and how to spell it."""

    expression: str
    value: Callable[[str], float] = float
    spellings: Callable[[float], list[str]] = _plain


_NOTES = {name: float(midi) for midi in range(132) for name in _note_names(midi)}
_NUMBERS = {
    r"(\d+)": _Number(r"\d{1,9}"),
    r"([-\d]+)": _Number(r"-?\d{1,9}"),
    r"([\d\.]+)": _Number(r"\d{1,9}(?:\.\d+)?"),
    r"([pm]\d+)": _Number(r"[pm]\d{1,9}", _parse_signed, _signed),
    r"(\NOTE)": _Number("|".join(_NOTES), _NOTES.__getitem__, _note_names),
}


def threshold_questions(
    name: str,
    before: str,
    after: str,
    values: Iterable[float],
    spellings: Callable[[float], list[str]] = _plain,
) -> list[Question]:
    """Make questions `name<=k` about the number between the patterns `before` and `after`."""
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
        # List the values that training lacks as well, so that they too get the right answer.
        listed = list(range(int(min(seen[0], 0)), int(seen[-1])))
    return [
        Question(
            f"{name}<={cut:g}",
            tuple(before + s + after for value in listed if value <= cut for s in spellings(value)),
        )
        for cut in cuts
    ]


def _commands(text: str, source: str) -> Iterator[tuple[int, str]]:
    """Yield each command of a question file, with the number of its first line.

    A command goes on until its braces close or the next command begins.
    """
    first, command = 0, ""
    for number, line in numbered_lines(text, source):
        line = line.strip()
        if line.startswith(("#", "//")):
            continue
        if command and _START.match(line):
            break
        if command or not _OTHER_COMMAND.match(line):
            first, command = first if command else number, f"{command} {line}".strip()
        if command and ("}" in line or not _START.match(command)):
            yield first, command
            command = ""
    if command:
        yield first, command


def _with_wildcards(name: str, pattern: str) -> str:
    """Add the stars that Merlin's patterns leave out.

    Those patterns match anywhere in a label, except that `LL-` questions match at the start.
    """
    if "*" in pattern:
        return pattern
    return f"{pattern}*" if name.startswith("LL-") else f"*{pattern}*"


def _numeric_questions(
    name: str, pattern: str, labels: Sequence[str], place: str
) -> list[Question]:
    """Turn one `CQS` into threshold questions on the values that `labels` hold."""
    is_quoted = pattern[0] == pattern[-1] in "\"'"
    parts = re.split(
        f"({'|'.join(map(re.escape, _NUMBERS))})", pattern[1:-1] if is_quoted else pattern
    )
    if len(parts) != 3:
        raise FmllrError(
            f"{place}: a CQS needs exactly one number in its pattern. Write it like {{/A:(\\d+)_}}."
        )
    before, after = (part.strip("*") for part in parts[::2])
    if not before:  # the pattern *1+* would also match 11+
        raise FmllrError(
            f"{place}: a CQS needs the text that precedes its number. Write it like {{/A:(\\d+)_}}."
        )
    number = _NUMBERS[parts[1]]
    finder = re.compile(f"{_regex(before)}({number.expression}){_regex(after) or '$'}")
    values = (number.value(found[1]) for found in map(finder.search, labels) if found)
    ends = f"*{before}", f"{after}*" if after else ""
    return threshold_questions(name, *ends, values, number.spellings)


def _regex(pattern: str) -> str:
    return re.escape(pattern).replace(r"\?", ".").replace(r"\*", ".*?")
