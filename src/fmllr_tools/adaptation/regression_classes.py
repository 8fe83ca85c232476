"""Builds regression class trees, whose nodes are sets of states that may share a transform."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import Forest

# Passes of k-means for each split. A class only needs similar states, so convergence is not
# checked.
TWO_MEANS_PASSES = 10


@dataclass(frozen=True, eq=False)
class RegressionTree:
    """Groups states into nested classes. Node 0 is the root, and parents precede children."""

    parents: Array  # (nodes,), -1 for the root
    state_nodes: Array  # (S,) the lowest node that holds each state

    @classmethod
    def of_contexts(cls, forest: Forest) -> "RegressionTree":
        """Join the decision trees that tied the states under one root, as in the style paper."""
        inner = len(forest.nodes)
        links = np.r_[forest.roots, forest.nodes[:, 1:].ravel()]
        parents = np.full(1 + inner + forest.leaf_count, -1)
        above = np.r_[np.zeros(len(forest.roots), int), 1 + np.repeat(np.arange(inner), 2)]
        parents[1 + np.where(links >= 0, links, inner + ~links)] = above
        return cls(parents, 1 + inner + np.arange(forest.leaf_count))

    @classmethod
    def of_means(cls, means: Array, variances: Array, count: int) -> "RegressionTree":
        """Cluster the states into `count` classes by centroid splitting of the widest class.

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
        """Return each state's nodes from the root down: (S, depth), padded with the last node."""
        rows = [[0]]
        for node, parent in enumerate(self.parents[1:].tolist(), 1):
            rows.append([*rows[parent], node])
        depth = max(map(len, rows))
        return np.array(
            [rows[last] + [last] * (depth - len(rows[last])) for last in self.state_nodes.tolist()]
        )

    def members(self, node: int) -> Array:
        """Return the indices of the states under a node."""
        depth, above = 0, node
        while above:
            depth, above = depth + 1, self.parents[above]
        return np.flatnonzero(self.paths[:, depth] == node)

    def totals(self, values: Array) -> Array:
        """Sum the states' (S, …) values under each node, which gives (nodes, …)."""
        totals = np.zeros((len(self.parents), *values.shape[1:]))
        np.add.at(totals, self.state_nodes, values)
        for node in range(len(totals) - 1, 0, -1):
            totals[self.parents[node]] += totals[node]
        return totals

    def classes(self, occupancy: Array, threshold: float) -> Array:
        """Return the (S,) regression class of each state, given the (S,) occupancy.

        A state takes its lowest node whose states have `threshold` frames in all, or else the root.
        """
        enough = (self.totals(occupancy)[self.paths] >= threshold).sum(axis=1)
        return self.paths[np.arange(len(enough)), np.maximum(enough - 1, 0)]


def _scatter(points: Array) -> float:
    return float(((points - points.mean(axis=0)) ** 2).sum())


def _two_means(points: Array) -> Array:
    """Split N points into two non-empty clusters by k-means, and return (N,) of bool.

    The first split cuts across the principal axis, so no random seed is needed.
    """
    centred = points - points.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(TWO_MEANS_PASSES):
        first, second = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = (centred - (first + second) / 2) @ (first - second) > 0
    return side
