"""Reads and writes hts_engine's voice file (.htsvoice), version 1.0.

A text header gives the byte ranges of the Gaussians, windows and trees that follow it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.htsvoice_trees import Tree, damaged, format_trees, parse_trees
from fmllr_tools.formats.questions import Question, split_patterns

_VERSION = "1.0"
# Bounds on what a damaged file can make us parse. A usual voice has two or three streams.
_HEADER_BYTES = 2**16
_WINDOW_BYTES = 2**12
_MOST_STREAMS = 8
_DATA = b"\n[DATA]\n"
_WHOLE_NUMBER = re.compile(r"([0-9]{1,9})(?:\.0*)?")
_SPAN = re.compile(r"([0-9]{1,10})-([0-9]{1,10})")


@dataclass(frozen=True, eq=False)
class Clustered:
    """A decision tree for each state, with the Gaussians at its leaves."""

    questions: Sequence[Question]
    trees: Sequence[Tree]
    # For each tree, (Gaussians, values): means, variances and, if multi-space, the voiced weight.
    rows: Sequence[Array]


@dataclass(frozen=True, eq=False)
class HtsStream:
    """One feature stream of a voice, such as the spectrum or log F0."""

    name: str
    length: int  # of the static vector
    multi_space: bool
    windows: tuple[tuple[float, ...], ...]
    option: str
    states: Clustered
    global_variance: Clustered | None


@dataclass(frozen=True, eq=False)
class HtsVoice:
    """The content of an .htsvoice file."""

    sample_rate: int
    frame_period: int  # samples
    durations: Clustered  # one tree for all states
    streams: Sequence[HtsStream]  # spectrum, log F0 and perhaps the excitation's low-pass filter
    gv_off: Sequence[str]  # patterns of the labels that global variance leaves alone
    comment: str
    label_format: str = "HTS"


def read_htsvoice(path: Path) -> HtsVoice:
    """Read an .htsvoice file, naming the file in any error."""
    content = read_bytes(path, limits.HTS_VOICE_BYTES)
    try:
        return parse_htsvoice(content)
    except FmllrError as error:
        raise FmllrError(f"{path}: {error}") from None


def parse_htsvoice(content: bytes) -> HtsVoice:
    """Parse the bytes of an .htsvoice file."""
    file = _File(content)
    if (version := file.text("HTS_VOICE_VERSION")) != _VERSION:
        raise FmllrError(
            f"an HTS voice of version {version!r:.20}. Give one of version {_VERSION}."
        )
    states, names = file.number("NUM_STATES"), file.text("STREAM_TYPE").split(",")
    if not file.number("NUM_STREAMS") == len(names) <= _MOST_STREAMS:
        raise damaged("STREAM_TYPE does not fit NUM_STREAMS")
    return HtsVoice(
        file.number("SAMPLING_FREQUENCY"),
        file.number("FRAME_PERIOD"),
        _read_clustered(file, "DURATION_{}", 1, 2 * states),
        [_read_stream(file, name, states) for name in names],
        split_patterns(file.header.get("GV_OFF_CONTEXT", "")),
        file.header.get("COMMENT", ""),
        file.header.get("FULLCONTEXT_FORMAT", ""),
    )


def format_htsvoice(voice: HtsVoice) -> bytes:
    """Return the bytes of the .htsvoice file that holds a voice."""
    blocks = _blocks(voice.durations, "DURATION_{}", "dur")
    described = []
    for stream in voice.streams:
        name, variance = stream.name, stream.global_variance
        facts = {
            "VECTOR_LENGTH": stream.length,
            "IS_MSD": int(stream.multi_space),
            "NUM_WINDOWS": len(stream.windows),
            "USE_GV": int(variance is not None),
            "OPTION": stream.option,
        }
        described += [f"{key}[{name}]:{value}" for key, value in facts.items()]
        blocks[f"STREAM_WIN[{name}]"] = [
            f"{len(w)} {' '.join(map(str, w))}\n".encode() for w in stream.windows
        ]
        blocks |= _blocks(stream.states, f"STREAM_{{}}[{name}]", name.lower())
        blocks |= _blocks(variance, f"GV_{{}}[{name}]", f"gv_{name.lower()}") if variance else {}
    data, positions = bytearray(), []
    for key, parts in blocks.items():
        spans = []
        for part in parts:
            spans.append(f"{len(data)}-{len(data) + len(part) - 1}")
            data += part
        positions.append(f"{key}:{','.join(spans)}")
    overall = {
        "HTS_VOICE_VERSION": _VERSION,
        "SAMPLING_FREQUENCY": voice.sample_rate,
        "FRAME_PERIOD": voice.frame_period,
        "NUM_STATES": len(voice.streams[0].states.trees),
        "NUM_STREAMS": len(voice.streams),
        "STREAM_TYPE": ",".join(stream.name for stream in voice.streams),
        "FULLCONTEXT_FORMAT": voice.label_format,
        "FULLCONTEXT_VERSION": "1.0",
        "GV_OFF_CONTEXT": ",".join(f'"{pattern}"' for pattern in voice.gv_off),
        "COMMENT": voice.comment,
    }
    lines = [
        "[GLOBAL]",
        *(f"{key}:{value}" for key, value in overall.items()),
        "[STREAM]",
        *described,
    ]
    return "\n".join([*lines, "[POSITION]", *positions]).encode() + _DATA + data


class _File:
    """An .htsvoice file split into its header's fields and the data that they point to."""

    def __init__(self, content: bytes) -> None:
        if content.startswith(b"[GLOBAL]\r"):
            raise damaged("its line ends were converted, as if it were text")
        if not content.startswith(b"[GLOBAL]\n"):
            raise FmllrError(
                "not an HTS voice, which starts with [GLOBAL]. Give an .htsvoice file, unpacked."
            )
        end = content.find(_DATA, 0, _HEADER_BYTES)
        if end < 0:
            raise damaged("no [DATA] follows its header")
        lines = (line.partition(":") for line in content[:end].decode(errors="replace").split("\n"))
        self.header = {key: value.strip() for key, _, value in lines}
        self.data = memoryview(content)[end + len(_DATA) :]

    def text(self, key: str) -> str:
        if key not in self.header:
            raise damaged(f"its header lacks {key!r:.40}")
        return self.header[key]

    def number(self, key: str) -> int:
        number = _WHOLE_NUMBER.fullmatch(self.text(key))
        if not number or not int(number[1]):
            raise damaged(f"{key!r:.40} is not a whole number above 0")
        return int(number[1])

    def blocks(self, key: str, count: int) -> list[memoryview]:
        """Return the `count` ranges of the data that the header lists under `key`."""
        spans = [
            (int(span[1]), int(span[2]))
            for span in map(_SPAN.fullmatch, self.text(key).split(","))
            if span
        ]
        if len(spans) != count or any(first > last for first, last in spans):
            raise damaged(f"{key!r:.40} gives no proper position")
        if any(last >= len(self.data) for _, last in spans):
            raise damaged(f"it is cut short, within {key!r:.40}")
        return [self.data[first : last + 1] for first, last in spans]


def _read_stream(file: _File, name: str, states: int) -> HtsStream:
    length = file.number(f"VECTOR_LENGTH[{name}]")
    multi_space, has_variance = (
        file.header.get(f"{key}[{name}]") == "1" for key in ("IS_MSD", "USE_GV")
    )
    windows = tuple(
        map(_parse_window, file.blocks(f"STREAM_WIN[{name}]", file.number(f"NUM_WINDOWS[{name}]")))
    )
    return HtsStream(
        name,
        length,
        multi_space,
        windows,
        file.header.get(f"OPTION[{name}]", ""),
        _read_clustered(
            file, f"STREAM_{{}}[{name}]", states, 2 * length * len(windows) + multi_space
        ),
        _read_clustered(file, f"GV_{{}}[{name}]", 1, 2 * length) if has_variance else None,
    )


def _parse_window(block: memoryview) -> tuple[float, ...]:
    try:
        count, *weights = map(float, bytes(block[:_WINDOW_BYTES]).split())
    except ValueError:
        raise damaged("a window is not a list of numbers") from None
    if count != len(weights):
        raise damaged("a window has the wrong length")
    return tuple(weights)


def _read_clustered(file: _File, keys: str, count: int, width: int) -> Clustered:
    """Read `count` trees and their Gaussians, which have `width` values each.

    `keys` is the name of their header fields, with {} in place of PDF or TREE.
    """
    tree_key, pdf_key = (keys.replace("{}", kind, 1) for kind in ("TREE", "PDF"))
    (text,), (numbers,) = file.blocks(tree_key, 1), file.blocks(pdf_key, 1)
    if len(text) > limits.HTS_TREE_BYTES:
        raise FmllrError(
            f"its trees pass the limit of {limits.HTS_TREE_BYTES // 2**20} MB a stream. "
            "Give smaller ones."
        )
    try:
        questions, trees = parse_trees(str(text, "utf-8"))
    except UnicodeError:
        raise damaged(f"{tree_key!r:.40} is not UTF-8 text") from None
    if len(trees) != count or sorted(trees) != list(range(count)):
        raise damaged(f"{tree_key!r:.40} has not one tree for each state")
    sizes = np.frombuffer(numbers, "<u4", min(count, len(numbers) // 4)).tolist()
    if len(numbers) != 4 * (count + width * sum(sizes)):
        raise damaged(f"the size of {pdf_key!r:.40} does not fit its counts")
    for tree, size in zip(trees.values(), sizes, strict=True):
        if (
            len(tree.nodes) >= size
            or min([tree.root, *(min(node[1:]) for node in tree.nodes)]) < -size
        ):
            raise damaged(f"{tree_key!r:.40} has leaves without a Gaussian")
    values = np.frombuffer(numbers, "<f4", offset=4 * count).reshape(-1, width)
    if not np.isfinite(values).all():
        raise damaged(f"{pdf_key!r:.40} holds NaN or infinity")
    rows = dict(zip(trees, np.split(values, np.cumsum(sizes)[:-1]), strict=True))
    return Clustered(
        questions, [trees[state] for state in range(count)], [rows[state] for state in range(count)]
    )


def _blocks(clustered: Clustered, keys: str, prefix: str) -> dict[str, list[bytes]]:
    """Serialise the Gaussians and trees, by header field. `keys` is as in `_read_clustered`."""
    sizes = np.array([len(rows) for rows in clustered.rows], "<u4")
    parts: Mapping[str, bytes] = {
        "PDF": sizes.tobytes() + np.concatenate(clustered.rows).astype("<f4").tobytes(),
        "TREE": format_trees(clustered.questions, clustered.trees, prefix).encode(),
    }
    return {keys.format(kind): [part] for kind, part in parts.items()}
