"""The questions and decision trees of an .htsvoice, which are text as HHEd writes it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.questions import Question

FIRST_STATE = 2  # HTK counts an entry state that emits nothing
LONGEST_TOKEN = 1000  # bytes; hts_engine reads words and header lines into buffers of 1024

_TOKEN = re.compile(r""""([^"\n]*)"|'([^'\n]*)'|(,|\S+)""")
_TREE_HEAD = re.compile(r"(?:\{(.*)\})?\[([0-9]{1,3})\]\S*")
_NODE = re.compile(r"-?[0-9]{1,9}")
_LEAF = re.compile(r".*[^0-9]([0-9]{1,9})")


class Tree(NamedTuple):
    """A binary decision tree whose nodes are joined by integer links.

    A link k >= 0 leads to nodes[k], which comes after its parent. A link k < 0 is a leaf: this
    tree's Gaussian number ~k, that is -k - 1.
    """

    root: int
    nodes: Sequence[tuple[Question, int, int]]  # question, link if no, link if yes


def parse_trees(text: str) -> tuple[list[Question], dict[int, Tree]]:
    """Parse a block of questions and trees.

    Returns every question, whether or not a tree asks it, and the trees by state number from 0.
    Both are in the order of the file.
    """
    tokens = (match[match.lastindex or 0] for match in _TOKEN.finditer(text))
    questions: dict[str, Question] = {}
    trees: dict[int, Tree] = {}
    for token in tokens:
        if token == "QS":
            question = _parse_question(tokens)
            questions.setdefault(question.name, question)
            continue
        head = _TREE_HEAD.fullmatch(token[:LONGEST_TOKEN])
        if not head:
            raise damaged(f"{token!r:.40} stands where a question or a tree should")
        state = int(head[2]) - FIRST_STATE
        if state in trees or head[1] not in (None, "*", "(*)"):
            raise FmllrError(
                "has trees for some phones only. "
                "Cluster it with one tree a state, as the HTS demo does."
            )
        trees[state] = _parse_tree(tokens, questions)
    return list(questions.values()), trees


def format_trees(questions: Sequence[Question], trees: Sequence[Tree], prefix: str) -> str:
    """Return the text of the questions and trees. The leaves' names start with `prefix`."""
    names = _distinct_names(questions)
    lines = [
        f"QS {name} {{ {','.join(map(_quoted, question.patterns))} }}"
        for question, name in names.items()
    ]

    def link(state: int, target: int) -> str:
        return str(-target) if target >= 0 else f'"{prefix}_s{state}_{-target}"'

    for state, tree in enumerate(trees, FIRST_STATE):
        nodes = [
            f"{-number:5} {names[question]} {link(state, no)} {link(state, yes)}"
            for number, (question, no, yes) in enumerate(tree.nodes)
        ]
        lines += [
            "",
            f"{{*}}[{state}]",
            *(["{", *nodes, "}"] if nodes else [f"   {link(state, tree.root)}"]),
        ]
    return "\n".join(lines) + "\n"


def damaged(cause: str) -> FmllrError:
    """Return the error for a damaged HTS voice."""
    return FmllrError(f"a damaged HTS voice ({cause}). Copy or make it again.")


def _take(tokens: Iterator[str]) -> str:
    token = next(tokens, None)
    if token is None:
        raise damaged("a tree or question is cut short")
    if not 0 < len(token) <= LONGEST_TOKEN:
        raise damaged("a name or pattern is empty or far too long")
    return token


def _parse_question(tokens: Iterator[str]) -> Question:
    name, mark, patterns = _take(tokens), _take(tokens), list[str]()
    while mark == ("," if patterns else "{"):
        patterns.append(_take(tokens))
        mark = _take(tokens)
    if mark != "}" or not patterns:
        raise damaged(f"the question {name!r:.40} has no list of patterns")
    return Question(name, tuple(patterns))


def _parse_tree(tokens: Iterator[str], questions: Mapping[str, Question]) -> Tree:
    if (token := _take(tokens)) != "{":
        return Tree(_leaf(token), [])
    asked: list[Question] = []
    links = [0]  # the root's, then each node's two
    awaited = {0: 0}  # where each node that is still to come is linked from
    while (token := _take(tokens)) != "}":
        if not _NODE.fullmatch(token) or int(token) not in awaited:
            raise damaged(f"nothing leads to the tree node {token!r:.40}")
        links[awaited.pop(int(token))] = len(asked)
        if (name := _take(tokens)) not in questions:
            raise damaged(f"a tree asks the unknown question {name!r:.40}")
        asked.append(questions[name])
        for child in _take(tokens), _take(tokens):
            is_node = _NODE.fullmatch(child)
            if is_node and awaited.setdefault(int(child), len(links)) != len(links):
                raise damaged(f"the tree node {child} has two parents")
            links.append(0 if is_node else _leaf(child))
    if awaited:
        raise damaged(f"the tree node {next(iter(awaited))} is missing")
    return Tree(0, list(zip(asked, links[1::2], links[2::2], strict=True)))


def _leaf(name: str) -> int:
    number = _LEAF.fullmatch(name)
    if not number or not int(number[1]):
        raise damaged(f"the leaf {name!r:.40} has no number")
    return -int(number[1])


def _distinct_names(questions: Sequence[Question]) -> dict[Question, str]:
    """Give each question a unique one-word name, since hts_engine finds questions by name."""
    named: dict[str, Question] = {}
    for question in dict.fromkeys(questions):
        name = re.sub(r"""[\s"',\x00]""", "_", question.name[:100]) or "_"
        while name in named:
            name += f"~{len(named)}"
        named[name] = question
    return {question: name for name, question in named.items()}


def _quoted(pattern: str) -> str:
    if re.search(r'^,|^$|["\n\x00]', pattern) or len(pattern.encode()) > LONGEST_TOKEN:
        raise FmllrError(
            f"hts_engine cannot read the pattern {pattern!r:.40}. Train without its question."
        )
    return f'"{pattern}"'
