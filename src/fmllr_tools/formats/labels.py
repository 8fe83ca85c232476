"""Label files of HTK, HTS, Festival, Audacity and Praat, master label files, and lists of ids."""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal
from unicodedata import normalize
from urllib.parse import unquote

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import file_name, filling, replacing, utf8_name, write_text
from fmllr_tools.formats.praat import is_praat_object, read_annotation
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.formats.text import numbered_lines, read_text
from fmllr_tools.formats.textgrid import format_textgrid, parse_textgrid

LabelFormat = Literal["mlf", "lab", "textgrid", "audacity"]
Lines = Sequence[tuple[int, str]]

UNITS_PER_SECOND = 10_000_000  # HTK counts time in units of 100 ns
UNLABELLED = "sil"  # the name given to an interval that has no text
MLF_HEADER = "#!MLF!#"
_SHORTEST_MEAN_UNITS = 10_000  # labels of under 1 ms on average are in some other unit
_SUFFIXES = {"lab": ".lab", "textgrid": ".TextGrid", "audacity": ".txt"}
_READ_SUFFIXES = (".lab", ".rec", ".textgrid", ".txt")  # by preference, where an id has several
_MLF_LINE = re.compile(r"^[^\S\n]*+\S.*", re.MULTILINE)
_MLF_NAME = re.compile(r'".*\.(lab|rec)"')
_JOINED_TIMES = re.compile(r'"?[0-9.]+"?[,;]"?[0-9]')
_FILE_SUFFIX = re.compile(
    r"\.(wav|flac|mp3|ogg|raw|lab|rec|textgrid|txt|cmp|mgc|mcep|lf0|mfc|htk|utt)$", re.IGNORECASE
)


@dataclass(frozen=True, slots=True)
class Segment:
    """One label. Times are in seconds; either all of a file's segments have them or none does."""

    name: str
    start: float | None = None
    end: float | None = None


def read_labels(path: Path, language: str | None = None) -> list[Segment]:
    """Read the labels of one utterance. `language` hints at legacy encodings."""
    return parse_labels(read_annotation(path, language), str(path))


def parse_labels(text: str, source: str) -> list[Segment]:
    """Parse the labels of one utterance, telling their format from the text."""
    if is_praat_object(text):
        return [
            Segment(name or UNLABELLED, start, end)
            for start, end, name in parse_textgrid(text, source)
        ]
    if is_mlf(text):
        entries = parse_mlf(text, source)
        if len(entries) != 1:
            raise FmllrError(
                f"{source}: holds {len(entries)} utterances, where one is wanted. "
                "Give a label file."
            )
        return next(iter(entries.values()))
    return _segments(text, source)


def is_mlf(text: str) -> bool:
    """Whether the text is an HTK master label file (MLF)."""
    return text.lstrip()[: len(MLF_HEADER)].upper() == MLF_HEADER


def read_alignments(path: Path, language: str | None = None) -> Mapping[str, list[Segment]]:
    """Read labels by utterance id from an MLF, one label file or a folder of label files.

    In an MLF or a folder, an utterance's labels are parsed only when they are looked up.
    """
    if path.is_dir():
        files = [
            file
            for file in path.iterdir()
            if file.suffix.lower() in _READ_SUFFIXES and file.name[0] != "."
        ]
        files.sort(key=lambda file: (file.stem, -_READ_SUFFIXES.index(file.suffix.lower())))
        if not files:
            raise FmllrError(
                f"{path}: holds no .lab, .rec, .TextGrid or .txt files. "
                "Name the folder of the labels."
            )
        return _OnDemand(
            {
                _identifier(utf8_name(file.stem)): partial(read_labels, file, language)
                for file in files
            }
        )
    text = read_annotation(path, language)
    if is_mlf(text):
        return parse_mlf(text, str(path))
    return {_identifier(utf8_name(path.stem)): parse_labels(text, str(path))}


def parse_mlf(text: str, source: str) -> Mapping[str, list[Segment]]:
    """Split a master label file into its entries by id. Each is parsed when it is looked up."""
    entries: dict[str, Callable[[], list[Segment]]] = {}
    name, first, body = None, 0, 0
    number, counted = 1, 0
    for match in _MLF_LINE.finditer(text):
        number += text.count("\n", counted, match.start())
        counted = match.start()
        line = match[0].strip()
        if name is not None and line == ".":
            entries[name] = partial(_parse_entry, text[body : match.start()], first, source)
            name = None
        elif name is not None:
            if _MLF_NAME.fullmatch(line):
                break
        elif line.upper() != MLF_HEADER:
            if re.search(r'["\s][-=]>\s', line):
                raise FmllrError(
                    f"{source}:{number}: points to a folder of labels. Name that folder instead."
                )
            name = _identifier(re.sub(r"\.(\w+|\*)$", "", _last_component(_unquoted(line))))
            first, body = number + 1, match.end() + 1
            if name in entries:
                raise FmllrError(f"{source}:{number}: a second entry for '{name}'. Remove one.")
    if name is not None:
        raise FmllrError(
            f"{source}:{first - 1}: the entry of '{name}' is cut short. "
            "End it with a line holding '.'."
        )
    if not entries:
        raise FmllrError(f"{source}: an MLF without entries. Check that it was written whole.")
    return _OnDemand(entries)


def write_alignments(
    path: Path, alignments: Mapping[str, Sequence[Segment]], format: LabelFormat
) -> None:
    """Write labels by id: as one file for "mlf", otherwise as a folder of one file each."""
    if format == "mlf":
        with (
            replacing(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="\n") as file,
        ):
            file.write(MLF_HEADER + "\n")
            for identifier, segments in alignments.items():
                file.write(f'"*/{file_name(identifier)}.lab"\n{format_labels(segments, "lab")}.\n')
        return
    with filling(path) as folder:
        for identifier, segments in alignments.items():
            write_text(
                folder / (file_name(identifier) + _SUFFIXES[format]),
                format_labels(segments, format),
            )


def format_labels(segments: Sequence[Segment], format: LabelFormat) -> str:
    """Return the text of one utterance's label file."""
    timed = [
        (s.start, s.end, s.name) for s in segments if s.start is not None and s.end is not None
    ]
    if format in ("lab", "mlf"):
        times = [
            f"{round(start * UNITS_PER_SECOND)} {round(end * UNITS_PER_SECOND)} "
            for start, end, _ in timed
        ]
        pairs = zip(times or [""] * len(segments), segments, strict=True)
        return "".join(f"{time}{_quoted(segment.name)}\n" for time, segment in pairs)
    if len(timed) < len(segments):
        raise FmllrError(
            f"labels without times cannot be written as {format}. Write them as lab or mlf."
        )
    if format == "textgrid":
        return format_textgrid(timed)
    return "".join(f"{start:.6f}\t{end:.6f}\t{_quoted(name)}\n" for start, end, name in timed)


def read_ids(path: Path, known: Container[str] = ()) -> list[str]:
    """Read utterance ids from a list with one a line, or from an HTK script file of paths.

    A line that is in `known` is always taken as an id, never as a path or a comment.
    """
    identifiers = []
    for _, line in numbered_lines(read_text(path), str(path)):
        line = line.strip()
        if line not in known and line.startswith("#"):
            continue
        if line not in known and (line := _unquoted(line)) not in known:
            line = re.sub(r"=.*[/\\.].*", "", line)  # HTK's logical=physical[first,last]
            line = _identifier(_FILE_SUFFIX.sub("", _last_component(line)))
        identifiers.append(line)
    if not identifiers:
        raise FmllrError(f"{path}: lists no utterances. Write an id or a file's path on each line.")
    return identifiers


class _OnDemand(Mapping[str, list[Segment]]):
    """Labels by id, parsed at each look-up so that a large corpus stays out of memory."""

    def __init__(self, readers: Mapping[str, Callable[[], list[Segment]]]) -> None:
        self.readers = readers

    def __getitem__(self, identifier: str) -> list[Segment]:
        return self.readers[identifier]()

    def __contains__(self, identifier: object) -> bool:
        return identifier in self.readers

    def __iter__(self) -> Iterator[str]:
        return iter(self.readers)

    def __len__(self) -> int:
        return len(self.readers)


def _parse_entry(text: str, first: int, source: str) -> list[Segment]:
    return _segments(text, source if text.strip() else f"{source}:{first}", first)


def _last_component(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _identifier(stem: str) -> str:
    """Return the utterance id that a file's stem stands for, undoing `file_name`."""
    return normalize("NFC", unquote(stem) if file_name(unquote(stem)) == stem else stem)


def _quoted(name: str) -> str:
    """Quote a label that HTK would misread.

    HTK reads a bare number as a time, and a full stop as the end of an entry.
    """
    special = name in (".", "#", "///") or name[:1] in "\"'" or parse_number(name) is not None
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"' if special or "\\" in name else name


def _unescaped(word: str) -> str:
    """Remove HTK's quotes and escapes from a label.

    A backslash and three octal digits stand for a byte. Any other backslash escapes the next
    character, unless it ends an X-SAMPA phone such as `r\\`, where it is kept.
    """
    is_quoted = len(word) > 2 and word[0] == word[-1] and word[0] in "\"'"
    if "\\" not in word:
        return word[1:-1] if is_quoted else word
    passed = rb"(.)" if is_quoted else rb"""((?<=^.).|[\w"'\\\x80-\xff])"""
    return re.sub(
        rb"\\(?:([0-3][0-7]{2})|" + passed + rb")",
        lambda escape: bytes([int(escape[1], 8)]) if escape[1] else escape[2],
        (word[1:-1] if is_quoted else word).encode(),
    ).decode(errors="backslashreplace")


def _unquoted(word: str) -> str:
    """Remove HTK's quotes and non-ASCII octal escapes from a path. Other backslashes stay."""
    word = re.sub(
        r"(\\[23][0-7]{2})+",
        lambda run: bytes(int(code, 8) for code in run[0].split("\\")[1:]).decode(
            errors="backslashreplace"
        ),
        word,
    )
    if len(word) > 2 and word[0] == word[-1] and word[0] in "\"'":
        return re.sub(r"""\\(["'\\])""", r"\1", word[1:-1])
    return word


def _segments(text: str, source: str, first: int = 1) -> list[Segment]:
    """Parse HTK, Festival or Audacity labels. `first` is the number of the text's first line."""
    lines: Lines = list(islice(numbered_lines(text, source, first), limits.LABELS + 1))
    if len(lines) > limits.LABELS:
        raise FmllrError(
            f"{source}: more than {limits.LABELS:,} labels in one utterance. Split it."
        )
    marks = [line.strip() for _, line in lines]
    if "///" in marks:  # HTK's alternatives, best first
        lines = lines[: marks.index("///")]
    if "#" in marks[:20] and all(
        len(line.split()) == 3 for _, line in lines[marks.index("#") + 1 :]
    ):
        lines = _from_festival(lines[marks.index("#") + 1 :])
    # Audacity puts a label's frequency range on a line of its own.
    rows = [
        (number, *_fields(line, f"{source}:{number}"))
        for number, line in lines
        if not re.match(r"\\\s|# ", line)
    ]
    if not rows:
        raise FmllrError(
            f"{source}: holds no labels. Write one a line: START END PHONE, or PHONE alone."
        )
    for number, times, _ in rows:
        if len(times) != len(rows[0][1]):
            raise FmllrError(
                f"{source}:{number}: has {len(times)} times, "
                f"but line {rows[0][0]} has {len(rows[0][1])}. "
                "Give every line a start and an end, or none."
            )
        if times and not 0 <= times[0] <= times[1]:
            raise FmllrError(
                f"{source}:{number}: runs from {times[0]:.10g} to {times[1]:.10g}. "
                "Correct the times."
            )
    names = _names([words for _, _, words in rows])
    if not rows[0][1]:
        return [Segment(name) for name in names]
    scale = _units_per_second(max(times[1] for _, times, _ in rows), len(rows), source)
    return [
        Segment(name, times[0] / scale, times[1] / scale)
        for name, (_, times, _) in zip(names, rows, strict=True)
    ]


def _from_festival(lines: Lines) -> Lines:
    """Convert Festival's lines, END COLOUR PHONE, to START END PHONE."""
    ends = ["0", *(line.split()[0] for _, line in lines)]
    return [
        (number, f"{ends[k]} {ends[k + 1]} {line.split()[2]}")
        for k, (number, line) in enumerate(lines)
    ]


def _fields(line: str, place: str) -> tuple[list[float], list[str]]:
    """Split a line into its times and its names, dropping HTK's scores."""
    words = line.split()
    if len(words) > 2:  # a spreadsheet may quote every cell
        words[:2] = [word.strip('"') for word in words[:2]]
    times = [time for word in words[:2] if (time := parse_number(word)) is not None]
    # Audacity's labels may be empty; in HTK's whole numbers, a line without a name was cut short.
    if len(times) == 2 and (len(words) > 2 or not words[1].isdigit()):
        if re.fullmatch(r"\S*[.,]\S*\t\S+\t\S+( +\S+)+ *", line):
            raise FmllrError(
                f"{place}: the label '{' '.join(words[2:])[:40]}' is not one phone. "
                "Give each its own."
            )
        return times, words[2:3] + [word for word in words[3:] if parse_number(word) is None]
    if len(words) == 1 and not _JOINED_TIMES.match(line.strip()):
        return [], words
    raise FmllrError(
        f"{place}: cannot read '{' '.join(words)[:40]}'. "
        "Write START END PHONE, or one phone a line."
    )


def _names(rows: list[list[str]]) -> list[str]:
    """Return the label of each line, which is the line's first name.

    HVite's state labels, such as `s2 a` followed by `s3`, become `a[2]` and `a[3]`.
    """
    if len(rows[0]) > 1 and all(words and re.fullmatch(r"s[0-9]+", words[0]) for words in rows):
        phone = ""
        names = []
        for state, *others in rows:
            if others:
                phone = _unescaped(others[0])
            names.append(f"{phone}[{state[1:]}]")
        return names
    return [_unescaped(words[0]) if words else UNLABELLED for words in rows]


def _units_per_second(last: float, count: int, source: str) -> int:
    """Tell from the last time of `count` labels whether they are in seconds or HTK's units."""
    if last <= limits.AUDIO_SECONDS:
        return 1
    if _SHORTEST_MEAN_UNITS * count <= last <= limits.AUDIO_SECONDS * UNITS_PER_SECOND:
        return UNITS_PER_SECOND
    raise FmllrError(
        f"{source}: the times end at {last:.10g}, "
        "which as seconds or as HTK's units of 100 ns is no utterance "
        f"of up to {limits.AUDIO_SECONDS} s. Convert them to one of these units."
    )
