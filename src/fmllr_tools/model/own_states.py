"""Gives separate states to phones that share a stand-in, as German ü and i do in English."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.contexts.labels import own_question
from fmllr_tools.model.trees import Forest, Tying
from fmllr_tools.model.voice import Eigenvoices, Model


def with_own_states(model: Model, phones: Sequence[str]) -> tuple[Model, dict[str, Array]]:
    """Give each of these mapped phones its own copy of its stand-in's states.

    Each tree now asks first for these phones, and leads each to a copy of the branches that its
    stand-in takes. The pitch trees hardly tell phones apart, so they get no copies.

    Returns the voice and, by stream, (S,) group numbers. The states copied for one phone in one
    tree share a group. The original states have −1.
    """
    tying, forests, origins, groups = model.tying, {}, {}, {}
    for name, forest in tying.forests.items():
        growth = _ForestBuilder(tying, forest)
        roots = [
            growth.tree(root, () if name == "lf0" else phones) for root in forest.roots.tolist()
        ]
        forests[name] = Forest(np.array(roots), np.array(growth.nodes).reshape(-1, 3))
        origins[name] = np.array(growth.origins)
        groups[name] = np.array(growth.groups)
    questions = (*tying.questions, *map(own_question, phones))
    tying = replace(tying, questions=questions, forests=forests)
    return replace(_with_copied_states(model, origins), tying=tying), groups


class _ForestBuilder:
    """Writes out a new forest, and records which old leaf each new leaf is a copy of."""

    def __init__(self, tying: Tying, forest: Forest) -> None:
        self._tying, self._old, self._next_group = tying, forest.nodes.tolist(), 0
        self.nodes: list[list[int]] = []
        self.origins: list[int] = []
        self.groups: list[int] = []

    def tree(self, root: int, phones: Sequence[str]) -> int:
        """Add a tree that asks for each phone in turn and then as the old one. Returns its root."""
        chain = []
        for number, phone in enumerate(phones):
            chain.append(len(self.nodes))
            self.nodes.append([len(self._tying.questions) + number, 0, 0])
            self.nodes[chain[-1]][2] = self._copy(
                root, self._tying.phone_map[phone], self._next_group
            )
            self._next_group += 1
        chain.append(self._copy(root, None, -1))
        for node, otherwise in pairwise(chain):
            self.nodes[node][1] = otherwise
        return chain[0]

    def _copy(self, link: int, stand_in: str | None, group: int) -> int:
        """Copy the subtree at `link`, leaving out the branches that the stand-in never takes."""
        if link < 0:
            self.origins.append(~link)
            self.groups.append(group)
            return ~(len(self.origins) - 1)
        asked, no, yes = self._old[link]
        chance = 0.5 if stand_in is None else self._tying.chances(asked, [stand_in])[0]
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
