"""Grows a voice's trees for a new language: its phones get states of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.labels import own_question
from fmllr_tools.model.trees import Forest, Tying
from fmllr_tools.model.voice import Eigenvoices, Model


class Split(NamedTuple):
    """A question about a phone's context, and any further ones after each answer."""

    question: Question
    if_no: "Split | None"
    if_yes: "Split | None"


def with_own_states(
    model: Model, phones: Sequence[str], splits: Mapping[tuple[str, int], Split] | None = None
) -> tuple[Model, dict[str, Array]]:
    """Give each of these mapped phones its own copy of its stand-in's states.

    Each tree now asks first for these phones, and leads each to a copy of the branches that its
    stand-in takes. The pitch trees hardly tell phones apart, so they get no copies.

    splits: by phone and state, questions after which the spectrum has a copy for each answer.

    Returns the voice and, by stream, (S,) group numbers. The states of one copy share a group. The
    original states have −1.
    """
    tying, forests, origins, groups = model.tying, {}, {}, {}
    added = {own_question(phone): number for number, phone in enumerate(phones)}
    for name, forest in tying.forests.items():
        growth = _ForestBuilder(tying, forest, added)
        own, of_stream = () if name == "lf0" else phones, splits if splits and name == "mgc" else {}
        roots = [
            growth.tree(root, {phone: of_stream.get((phone, state)) for phone in own})
            for state, root in enumerate(forest.roots.tolist())
        ]
        forests[name] = Forest(np.array(roots), np.array(growth.nodes).reshape(-1, 3))
        origins[name] = np.array(growth.origins)
        groups[name] = np.array(growth.groups)
    tying = replace(tying, questions=(*tying.questions, *added), forests=forests)
    return replace(_with_copied_states(model, origins), tying=tying), groups


class _ForestBuilder:
    """Writes out a new forest, and records which old leaf each new leaf is a copy of.

    `added` numbers the questions that come after the base's, and gains those that are asked.
    """

    def __init__(self, tying: Tying, forest: Forest, added: dict[Question, int]) -> None:
        self._tying, self._old, self._added = tying, forest.nodes.tolist(), added
        self._groups = count()
        self._chance = cache(lambda asked, stand_in: tying.chances(asked, [stand_in])[0])
        self.nodes: list[list[int]] = []
        self.origins: list[int] = []
        self.groups: list[int] = []

    def tree(self, root: int, phones: Mapping[str, Split | None]) -> int:
        """Add a tree that asks for each phone in turn and then as the old one. Returns its root."""
        chain = []
        for phone, split in phones.items():
            chain.append(node := self._ask(own_question(phone)))
            self.nodes[node][2] = self._copies(root, self._tying.phone_map[phone], split)
        chain.append(self._copy(root, None, -1))
        for node, otherwise in pairwise(chain):
            self.nodes[node][1] = otherwise
        return chain[0]

    def _ask(self, question: Question) -> int:
        """Add a node whose links are still to be set."""
        number = self._added.setdefault(question, len(self._added))
        self.nodes.append([len(self._tying.questions) + number, 0, 0])
        return len(self.nodes) - 1

    def _copies(self, root: int, stand_in: str, split: Split | None) -> int:
        """Add the split's questions, and under each answer a copy of the tree."""
        if split is None:
            return self._copy(root, stand_in, next(self._groups))
        node, sides = self._ask(split.question), (split.if_no, split.if_yes)
        self.nodes[node][1:] = [self._copies(root, stand_in, side) for side in sides]
        return node

    def _copy(self, link: int, stand_in: str | None, group: int) -> int:
        """Copy the subtree at `link`, leaving out the branches that the stand-in never takes."""
        if link < 0:
            self.origins.append(~link)
            self.groups.append(group)
            return ~(len(self.origins) - 1)
        asked, no, yes = self._old[link]
        chance = 0.5 if stand_in is None else self._chance(asked, stand_in)
        if chance in (0, 1):
            return self._copy(yes if chance else no, stand_in, group)
        node = len(self.nodes)
        self.nodes.append([asked])
        self.nodes[node] += [self._copy(no, stand_in, group), self._copy(yes, stand_in, group)]
        return node


def _with_copied_states(model: Model, origins: Mapping[str, Array]) -> Model:
    """Make state k of each stream a copy of state `origins[k]`, splitting visits among copies."""

    def shared(visits: Array, stream: str) -> Array:
        return (visits / np.maximum(np.bincount(origins[stream]), 1))[origins[stream]]

    voices = model.eigenvoices
    return replace(
        model,
        streams={name: stream.of_states(origins[name]) for name, stream in model.streams.items()},
        speaker=model.speaker.with_visits(shared),
        eigenvoices=voices and Eigenvoices(voices.regressors[origins["mgc"]], voices.matrices),
    )
