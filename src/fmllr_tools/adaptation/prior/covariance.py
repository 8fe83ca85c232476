"""What the prior believes: which states change alike, and which control columns act alike."""

from functools import reduce

import numpy as np

from fmllr_tools.adaptation.regression_classes import ClassTree
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.vector import Controls

MOST_ANCHORS, ANCHORS_A_FEATURE = 400, 2
LEVEL_DECAY = 0.9  # of the variance that each level of the tree adds
DEEPEST_LEVEL = 20
TREE_SHARE = 0.25
LINEAR_SHARE = 0.5
KNOT_REACH = 1.2  # knots
LEAST_SPREAD = 2e-3  # of a term's largest: a direction below it is dropped


def state_features(tree: ClassTree, points: Array | None, occupancy: Array, most: int) -> Array:
    """(S, R) features Φ, orthogonal under the occupancy and to the constant, the broadest last. R is at most `most`.

    ΦΦ′ approximates the prior covariance of the states' changes, exactly so for the best-seen states. It is the sum
    of a random walk down the tree and, given (S, M) `points`, of a linear transform and a smooth warp of those.
    """
    anchors = np.argsort(-occupancy, kind="stable")[
        : min(ANCHORS_A_FEATURE * most, MOST_ANCHORS, max(int((occupancy > 0.1).sum()), 1))
    ]
    covariance = np.zeros((len(occupancy), len(anchors)))
    for depth, nodes in enumerate(tree.paths.T[1:DEEPEST_LEVEL]):
        covariance += TREE_SHARE * (1 - LEVEL_DECAY) * LEVEL_DECAY**depth * (nodes[:, None] == nodes[anchors])
    if points is not None:
        points = points - points.mean(axis=0)
        points = points / max(np.sqrt((points**2).sum(axis=1).mean()), 1e-9)
        products, norms = points @ points[anchors].T, (points**2).sum(axis=1)
        distances = np.sqrt(np.maximum(norms[:, None] + norms[anchors] - 2 * products, 0))
        covariance += LINEAR_SHARE * products + np.exp(-distances)
    values, vectors = np.linalg.eigh(covariance[anchors])
    kept = values > 1e-6
    features = covariance @ (vectors[:, kept] / np.sqrt(values[kept]))
    shares = occupancy / occupancy.sum()
    features -= shares @ features
    evidence, axes = np.linalg.eigh(features.T @ (shares[:, None] * features))
    return features @ axes[:, evidence > 1e-9][:, -most:]


def control_basis(controls: Controls, moments: Array) -> tuple[Array, Array]:
    """(L', L) to centred controls on which the prior is white, and the (L',) term of each, the constant being 0.

    `moments` (L, L) is the mean of ξξ′.
    """
    identity = np.eye(len(moments))
    centring, covariance = identity - np.outer(moments[0], identity[0]), moments - np.outer(moments[0], moments[0])
    rows, terms = [identity[:1]], [0]
    for number, (term, columns) in enumerate(zip(controls.terms, controls.slices, strict=True), 1):
        root = reduce(np.kron, map(_prior_root, term.factors))
        spreads, axes = np.linalg.eigh(root.T @ covariance[columns, columns] @ root)
        kept = spreads > max(LEAST_SPREAD * spreads[-1], 1e-10 * np.trace(moments[columns, columns]))
        has_units = any(factor.kind in ("linear", "log") for factor in term.factors)
        scale = np.sqrt(spreads[kept].sum()) if has_units else 0.6  # about the spread of a well-used spline
        rows.append((root @ axes[:, kept]).T @ centring[columns] / scale)
        terms += [number] * int(kept.sum())
    return np.concatenate(rows), np.array(terms)


def _prior_root(factor: Factor) -> Array:
    """A square root of the prior covariance of a factor's columns: neighbouring knots act alike."""
    steps = np.arange(len(factor.columns))
    if factor.kind != "spline":
        return np.eye(len(steps))
    return np.linalg.cholesky(
        0.9 * np.exp(-0.5 * ((steps[:, None] - steps) / KNOT_REACH) ** 2) + 0.1 * np.eye(len(steps))
    )
