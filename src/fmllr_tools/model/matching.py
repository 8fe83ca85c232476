"""Answers every question about every label in one walk of a trie of the patterns."""

import fnmatch
import functools
import re
from collections.abc import Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.questions import Question
from fmllr_tools.kernels import kernel

_START, _END = "\x02", "\x03"  # put around each label, so that a pattern can match at its ends
_UNKNOWN, _ANY, _START_SYMBOL, _END_SYMBOL = range(4)


def answer(questions: tuple[Question, ...], labels: Sequence[str]) -> Array:
    """Test every question on every label, and return (labels, questions) booleans.

    An answer is true if any pattern of the question matches the label.
    """
    return _matcher(questions).answer(labels)


class _Matcher:
    """The questions' patterns, compiled into a trie in which `?` matches any one character."""

    def __init__(self, questions: tuple[Question, ...]) -> None:
        self.count = len(questions)
        self.expressions: list[tuple[int, re.Pattern[str]]] = []
        questions_by_pattern: dict[str, list[int]] = {}
        for index, question in enumerate(questions):
            for pattern in question.patterns:
                anchored = f"{_START}{pattern}{_END}"
                core = anchored.removeprefix(f"{_START}*").removesuffix(f"*{_END}")
                if "*" in core:  # a star inside is rare, and left to a regular expression
                    self.expressions.append(
                        (index, re.compile(fnmatch.translate(pattern.replace("[", "[[]"))))
                    )
                else:
                    questions_by_pattern.setdefault(core or _END, []).append(index)
        letters = sorted(set("".join(questions_by_pattern)) - {"?", _START, _END})
        symbols = {letter: k for k, letter in enumerate(["?", _START, _END, *letters], _ANY)}
        self.symbol_of = np.full(max(map(ord, symbols)) + 2, _UNKNOWN, np.int32)
        self.symbol_of[[ord(letter) for letter in symbols]] = list(symbols.values())
        self.symbol_of[ord("?")] = _UNKNOWN
        edges: dict[tuple[int, int], int] = {}
        ends: dict[int, list[int]] = {}
        for core, indices in questions_by_pattern.items():
            node = 0
            for letter in core:
                node = edges.setdefault((node, symbols[letter]), len(edges) + 1)
            ends[node] = indices
        self.children = np.zeros((len(edges) + 1, len(symbols) + 1), np.int32)
        for (node, symbol), child in edges.items():
            self.children[node, symbol] = child
        found = [ends.get(node, []) for node in range(len(self.children))]
        self.first_found = np.cumsum([0, *map(len, found)])
        self.found = np.array([index for indices in found for index in indices], np.int64)
        self.longest = max(map(len, questions_by_pattern), default=0)

    def answer(self, labels: Sequence[str]) -> Array:
        text = "".join(f"{_START}{label}{_END}" for label in labels)
        points = np.frombuffer(text.encode("utf-32-le", "replace"), "<u4")
        symbols = self.symbol_of[np.minimum(points, len(self.symbol_of) - 1)]
        starts = np.cumsum([0, *(len(label) + 2 for label in labels)])
        answers = np.zeros((len(labels), self.count), np.bool_)
        nodes, positions = np.empty((2, self.longest + 2), np.int64)
        _walk(
            symbols, starts, self.children, self.first_found, self.found, nodes, positions, answers
        )
        for index, expression in self.expressions:
            answers[:, index] |= np.array(
                [bool(expression.match(label)) for label in labels], np.bool_
            )
        return answers


_matcher = functools.lru_cache(maxsize=2)(_Matcher)


@kernel
def _walk(
    symbols: Array,
    starts: Array,
    children: Array,
    first_found: Array,
    found: Array,
    nodes: Array,
    positions: Array,
    answers: Array,
) -> None:
    """Walk the trie from every position of every label, marking the questions that match.

    `nodes` and `positions` are room for the stack of branches that are still to be walked.
    """
    for label in range(len(starts) - 1):
        for start in range(starts[label], starts[label + 1]):
            nodes[0], positions[0], depth = 0, start, 1
            while depth:
                depth -= 1
                node, position = nodes[depth], positions[depth]
                for k in range(first_found[node], first_found[node + 1]):
                    answers[label, found[k]] = True
                if position == starts[label + 1]:
                    continue
                symbol = symbols[position]
                if children[node, symbol]:
                    nodes[depth], positions[depth] = children[node, symbol], position + 1
                    depth += 1
                if children[node, _ANY] and symbol != _START_SYMBOL and symbol != _END_SYMBOL:
                    nodes[depth], positions[depth] = children[node, _ANY], position + 1
                    depth += 1
