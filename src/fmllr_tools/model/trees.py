"""State tying: decision trees that take any context to a leaf of each stream."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Embeddings
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import fingerprint, require
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.labels import context_labels, own_question
from fmllr_tools.frontend.labelled import phone_name
from fmllr_tools.frontend.script import Phone
from fmllr_tools.kernels import are_indices, kernel, require_fit
from fmllr_tools.model.label_layouts import Layout, layout_of
from fmllr_tools.model.matching import answer

log = logging.getLogger(__name__)

STATES = 5  # emitting states of a phone, as is usual in HTS
_CENTRE_PATTERN = re.compile(r"\*-([^*?]+)\+\*")
Leaves = dict[str, Array]  # by stream: (phones, STATES), or (phones, 1) for durations


@dataclass(frozen=True, eq=False)
class Forest:
    """One stream's decision trees, stored as a table of nodes.

    A link k >= 0 points to node k, which always comes after its parent. A link k < 0 points to leaf
    ~k.
    """

    roots: Array  # (trees,) links: a tree for each state, or one for the durations of all
    nodes: Array  # (N, 3): question, link if no, link if yes

    @property
    def leaf_count(self) -> int:
        """The number of leaves in all the trees, which is the number of tied states."""
        return len(self.roots) + len(self.nodes)

    def descend(self, answers: Array) -> Array:
        """Follow (labels, questions) answers down each tree, and return (labels, trees) leaves."""
        require_fit(
            "the answers and the trees",
            answers.ndim == 2 and are_indices(self.nodes[:, 0], answers.shape[1]),
        )
        leaves = np.empty((len(answers), len(self.roots)), np.int64)
        _descend(self.roots.astype(np.int64), self.nodes.astype(np.int64), answers, leaves)
        return leaves

    def leaves_of(self, trees: Sequence[int]) -> Array:
        """Return the leaves of these trees, sorted."""
        links, leaves = self.roots[list(trees)], []
        while len(links):
            leaves.append(~links[links < 0])
            links = self.nodes[links[links >= 0], 1:].ravel()
        return np.sort(np.concatenate(leaves))

    def check(self, questions: int) -> None:
        """Refuse a damaged forest: one with stray links, loops or unknown questions."""
        require(
            self.roots.dtype.kind == self.nodes.dtype.kind == "i" and self.nodes.shape[1:] == (3,),
            "bad tree",
        )
        asked, links = self.nodes[:, 0], self.nodes[:, 1:]
        every_link = np.sort(np.r_[self.roots, links.ravel()])
        require(
            np.array_equal(every_link, np.arange(-self.leaf_count, len(links))),
            "a tree has stray links",
        )
        require(((links < 0) | (links > np.arange(len(links))[:, None])).all(), "a tree has a loop")
        require(((asked >= 0) & (asked < questions)).all(), "a tree asks an unknown question")


@dataclass(frozen=True, eq=False)
class Tying:
    """The questions and trees that map a phone in context to tied states.

    Adaptation does not change them.
    """

    questions: tuple[Question, ...]
    forests: Mapping[str, Forest]
    phones: tuple[str, ...]  # those that training saw
    reads_labels: bool  # the trees ask about HTS labels, not about our own contexts
    phone_map: Mapping[str, str] = field(default_factory=dict)
    phone_embeddings: Embeddings = field(default_factory=dict)  # stored as `places`

    @cached_property
    def mapped_embeddings(self) -> Embeddings:
        """Embeddings by the phone names in a script. A mapped phone gets its stand-in's."""
        known = self.phone_embeddings
        stand_ins = {name: name for name in known} | dict(self.phone_map)
        return {name: known[stand_in] for name, stand_in in stand_ins.items() if stand_in in known}

    @cached_property
    def own_phones(self) -> frozenset[str]:
        """The mapped phones that have states of their own."""
        asked = set(self.questions)
        return frozenset(name for name in self.phone_map if own_question(name) in asked)

    @cached_property
    def layout(self) -> Layout | None:
        """The layout of the HTS labels that the trees read, if it is one that we can write."""
        return layout_of(self.questions, self.phones) if self.reads_labels else None

    @property
    def needs_given_labels(self) -> bool:
        """Whether the trees read HTS labels that we cannot write, so the voice can say no text."""
        return self.reads_labels and not self.layout

    def labels(self, phones: Sequence[Phone], source: str) -> list[str]:
        """Return the label that the trees read for each phone.

        `source` names the utterance in an error.
        """
        if not self.reads_labels:
            return context_labels(phones, self.phone_map, self.own_phones)
        labels = [phone.label for phone in phones if phone.label]
        if len(labels) < len(phones):
            if self.layout:
                return self.layout.labels(phones)
            raise FmllrError(
                f"{source}: has no HTS full-context labels, which this voice's trees ask about. "
                "Give such labels, or use a voice trained without --questions."
            )
        return labels

    def resolve(self, labels: Sequence[str]) -> Leaves:
        """Look up the tied states of labels: by stream, (labels, STATES) or (labels, 1)."""
        answers = answer(self.questions, labels)
        return {name: forest.descend(answers) for name, forest in self.forests.items()}

    def leaves(self, phones: Sequence[Phone], source: str) -> Leaves:
        """Look up the tied states of a script's phones, and warn of phones unseen in training.

        The result is shaped as that of `resolve`. `source` names the utterance in an error.
        """
        leaves = self.resolve(self.labels(phones, source))
        names = {self.phone_map.get(phone.name, phone.name) for phone in phones}
        for name in sorted(names - set(self.phones)):
            log.warning(
                "the base voice never saw the phone '%s'; its trees pick the nearest it has.", name
            )
        return leaves

    def states_of(self, phone: str, stream: str) -> Array:
        """List the leaves of a stream that this phone reaches in any context."""
        forest, leaves = self.forests[stream], []
        links = forest.roots.tolist()
        while links:
            if (link := links.pop()) < 0:
                leaves.append(~link)
                continue
            asked, no, yes = forest.nodes[link].tolist()
            chance = self.chances(asked, [phone])[0]
            if chance < 1:
                links.append(no)
            if chance > 0:
                links.append(yes)
        return np.sort(leaves)

    def chances(self, question: int, names: Sequence[str]) -> Array:
        """Return each phone's chance of a yes to a question: 1, 0, or ½ if the context decides."""
        centres = [_CENTRE_PATTERN.fullmatch(p) for p in self.questions[question].patterns]
        members = {phone_name(centre[1]) for centre in centres if centre}
        return np.where([name in members for name in names], 1, 0 if all(centres) else 0.5)

    def fingerprint(self) -> str:
        """Hash the tying, so that statistics can be checked against the model that they are for."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        trees = [
            array.tolist() for _, f in sorted(self.forests.items()) for array in (f.roots, f.nodes)
        ]
        return fingerprint(self.questions, trees, dict(self.phone_map), dict(self.phone_embeddings))


@kernel
def _descend(roots: Array, nodes: Array, answers: Array, leaves: Array) -> None:
    for label in range(len(answers)):
        for tree in range(len(roots)):
            link = roots[tree]
            while link >= 0:
                link = nodes[link, 2] if answers[label, nodes[link, 0]] else nodes[link, 1]
            leaves[label, tree] = ~link
