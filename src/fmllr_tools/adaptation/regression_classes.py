"""Regression class trees: each node is a set of states that may share one transform."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import Forest

TWO_MEANS_PASSES = 10


@dataclass(frozen=True, eq=False)
class RegressionTree:
    """Node 0 is the root, and every node follows its parent."""

    parents: Array  # (nodes,), -1 for the root
    state_nodes: Array  # (S,) the lowest node that holds each state

    @classmethod
    def of_contexts(cls, forest: Forest) -> "RegressionTree":
        """The decision trees that tied the states, joined under one root, as in the style paper."""
        inner = len(forest.nodes)
        links = np.r_[forest.roots, forest.nodes[:, 1:].ravel()]
        parents = np.full(1 + inner + forest.leaf_count, -1)
        above = np.r_[np.zeros(len(forest.roots), int), 1 + np.repeat(np.arange(inner), 2)]
        parents[1 + np.where(links >= 0, links, inner + ~links)] = above
        return cls(parents, 1 + inner + np.arange(forest.leaf_count))

    @classmethod
    def of_means(cls, means: Array, variances: Array, count: int) -> "RegressionTree":
        """`count` classes of states that sound alike, by centroid splitting of the widest class.

        means, variances: (S, D). Distances are in units of the mean deviation of each dimension.
        """
        points = means / np.sqrt(variances.mean(axis=0), dtype=float)
        parents, state_nodes = [-1], np.zeros(len(points), int)
        widest = [(-_scatter(points), 0)]
        while len(widest) < count and widest[0][0] < -1e-9:
            _, node = heapq.heappop(widest)
            members = np.flatnonzero(state_nodes == node)
            side = _two_means(points[members])
            for half in (members[side], members[~side]):
                state_nodes[half] = len(parents)
                heapq.heappush(widest, (-_scatter(points[half]), len(parents)))
                parents.append(node)
        return cls(np.array(parents), state_nodes)

    @cached_property
    def paths(self) -> Array:
        """(S, depth): each state's nodes from the root down, its last repeated to fill the row."""
        rows = [[0]]
        for node, parent in enumerate(self.parents[1:].tolist(), 1):
            rows.append([*rows[parent], node])
        depth = max(map(len, rows))
        return np.array(
            [rows[last] + [last] * (depth - len(rows[last])) for last in self.state_nodes.tolist()]
        )

    def members(self, node: int) -> Array:
        """The states under a node."""
        depth, above = 0, node
        while above:
            depth, above = depth + 1, self.parents[above]
        return np.flatnonzero(self.paths[:, depth] == node)

    def totals(self, values: Array) -> Array:
        """(nodes, …) sums of the (S, …) values of the states under each node."""
        totals = np.zeros((len(self.parents), *values.shape[1:]))
        np.add.at(totals, self.state_nodes, values)
        for node in range(len(totals) - 1, 0, -1):
            totals[self.parents[node]] += totals[node]
        return totals

    def classes(self, occupancy: Array, threshold: float) -> Array:
        """(S,) regression classes, from the (S,) occupancy.

        A state takes its lowest node whose states have `threshold` frames in all, or else the root.
        """
        enough = (self.totals(occupancy)[self.paths] >= threshold).sum(axis=1)
        return self.paths[np.arange(len(enough)), np.maximum(enough - 1, 0)]


def _scatter(points: Array) -> float:
    return float(((points - points.mean(axis=0)) ** 2).sum())


def _two_means(points: Array) -> Array:
    """(N,) of bool, with both values.

    It starts from a cut across the principal axis, so no seed is needed.
    """
    centred = points - points.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(TWO_MEANS_PASSES):
        first, second = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = (centred - (first + second) / 2) @ (first - second) > 0
    return side
