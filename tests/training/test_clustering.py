import numpy as np
import pytest

from fmllr_tools.model.trees import Forest
from fmllr_tools.training.clustering import ClusteringProblem, grow


def plain_tree(frames, answers, members, threshold):
    """The leaves, found by trying every question on the frames themselves."""

    def likelihood(some):
        values = frames[some].reshape(-1, frames.shape[2])
        return -0.5 * len(values) * np.log(values.var(axis=0)).sum()

    splits = [
        (members[yes], members[~yes]) for yes in answers[members].T if 0 < yes.sum() < len(members)
    ]
    gains = [likelihood(yes) + likelihood(no) - likelihood(members) for yes, no in splits]
    if not gains or max(gains) <= threshold:
        return [members.tolist()]
    return [
        leaf
        for side in splits[np.argmax(gains)]
        for leaf in plain_tree(frames, answers, side, threshold)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_trees_agree_with_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    answers = rng.random((600, 19)) < 0.4
    frames = (answers @ (rng.normal(size=(19, 3)) * 0.6 ** np.arange(19)[:, None]))[:, None]
    frames = frames + 0.5 * rng.normal(size=(600, 12, 3))
    rows = np.c_[np.full((600, 2), 12), frames.sum(axis=1), (frames**2).sum(axis=1)].astype(
        np.float32
    )
    tree = grow(
        ClusteringProblem(rows, np.packbits(answers, axis=1), 19, 1, np.full(3, 1e-6), 1.0, 1.0)
    )
    leaves = Forest(np.array([0]), tree.nodes).descend(answers)[:, 0]
    expected = plain_tree(frames, answers, np.arange(600), 3 * np.log(600 * 12))
    assert len(expected) > 5
    assert sorted(
        np.flatnonzero(leaves == leaf).tolist() for leaf in range(len(tree.totals))
    ) == sorted(expected)
