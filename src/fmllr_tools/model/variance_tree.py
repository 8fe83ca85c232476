"""The global variance of an imported voice, which hts_engine chooses by a decision tree."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.archive import is_sane, require
from fmllr_tools.formats.questions import Question
from fmllr_tools.model.matching import answer
from fmllr_tools.model.trees import Forest


class VarianceTree(NamedTuple):
    """Gaussians over the global variance, and the tree that picks one for each sentence."""

    questions: tuple[Question, ...]
    forest: Forest  # of one tree
    gaussians: Array  # (leaves, 2, n): the means and variances of n static dimensions' variances

    def gaussian(self, first_label: str) -> Array:
        """Pick a sentence's Gaussian by its first label. Returns (2, n): means and variances."""
        return self.gaussians[self.forest.descend(answer(self.questions, [first_label]))[0, 0]]

    def to_json(self) -> dict[str, Any]:
        """Convert the tree to the plain values that a model file's header holds."""
        return {
            "questions": self.questions,
            "roots": self.forest.roots.tolist(),
            "nodes": self.forest.nodes.tolist(),
            "gaussians": self.gaussians.tolist(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], size: int) -> "VarianceTree":
        """Read what `to_json` wrote, and check that it has `size` dimensions."""
        questions = tuple(Question(str(n), tuple(map(str, p))) for n, p in stored["questions"])
        roots, nodes = (np.array(stored[key], np.int64) for key in ("roots", "nodes"))
        forest = Forest(roots, nodes.reshape(-1, 3))
        gaussians = np.array(stored["gaussians"], float)
        forest.check(len(questions))
        fits = roots.shape == (1,) and gaussians.shape == (forest.leaf_count, 2, size)
        require(fits and is_sane(gaussians) and (gaussians >= 0).all(), "bad global variance")
        return cls(questions, forest, gaussians)
