"""The prior's covariances: which states change alike, and which control columns act alike."""

from functools import reduce

import numpy as np

from fmllr_tools.adaptation.prior.parts import Part, Parts
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.vector import Controls

MOST_ANCHORS, ANCHORS_A_FEATURE = 400, 2  # states; the time grows with their cube
LEVEL_DECAY = 0.9  # of the variance that each level of the tree adds
DEEPEST_LEVEL = 20  # deeper ones would add almost no variance
TREE_SHARE = 0.25  # the tree's variance, beside 1 for each of the other two kernels
KNOT_REACH = 1.2  # in knots: the width over which a spline's knots act alike
KNOT_OWN_SHARE = 0.1  # of a knot's variance, which its neighbours do not have
LEAST_VARIANCE = 2e-3  # of a term's largest: a direction below it is dropped
SPLINE_DEVIATION = 0.6  # about that of a spline whose knots are all well used


def state_kernel(tree: RegressionTree, points: Array, anchors: Array, parts: Parts) -> Array:
    """Return the prior covariance k(s, a) of the changes of each state s and anchor state a.

    k(s, a) = ¼ Σ_d 0.1 × 0.9^d [s and a share their ancestor at depth d + 1]
              + u_s′u_a + exp(−‖u_s − u_a‖),
    which are the parts TREE, LINEAR and WARP. u is `points`, centred and scaled to a mean square
    norm of 1.

    points: (S, D) base means, in deviations. anchors: (A,) states. Returns (S, A), without unit.
    """
    kernel = np.zeros((len(points), len(anchors)))
    if Part.TREE in parts:
        for depth, nodes in enumerate(tree.paths.T[1:DEEPEST_LEVEL]):
            variance = TREE_SHARE * (1 - LEVEL_DECAY) * LEVEL_DECAY**depth
            kernel += variance * (nodes[:, None] == nodes[anchors])
    points = points - points.mean(axis=0)
    points = points / max(np.sqrt((points**2).sum(axis=1).mean()), 1e-9)
    products, norms = points @ points[anchors].T, (points**2).sum(axis=1)
    if Part.LINEAR in parts:
        kernel += products
    if Part.WARP in parts:
        distances = np.sqrt(np.maximum(norms[:, None] + norms[anchors] - 2 * products, 0))
        kernel += np.exp(-distances)
    return kernel


def state_features(
    tree: RegressionTree, points: Array, occupancy: Array, most: int, parts: Parts
) -> Array:
    """Return (S, R) features Φ with ΦΦ′ ≈ `state_kernel`, and R at most `most`.

    Nyström's approximation Φ = K_sa K_aa^−½ takes the best-heard states as anchors. The features
    are then centred and turned to their principal axes under the (S,) occupancy, and the broadest
    are kept.
    """
    heard = max(int((occupancy > 0.1).sum()), 1)
    anchors = np.argsort(-occupancy, kind="stable")[
        : min(ANCHORS_A_FEATURE * most, MOST_ANCHORS, heard)
    ]
    kernel = state_kernel(tree, points, anchors, parts)
    eigenvalues, eigenvectors = np.linalg.eigh(kernel[anchors])
    kept = eigenvalues > 1e-6
    features = kernel @ (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept]))
    shares = occupancy / occupancy.sum()
    features -= shares @ features
    variances, axes = np.linalg.eigh(features.T @ (shares[:, None] * features))
    return features @ axes[:, variances > 1e-9][:, -most:]


def control_basis(controls: Controls, moments: Array, parts: Parts) -> tuple[Array, Array]:
    """Find the map M to centred controls ψ = M ξ on which the prior is white.

    A term with a unit, such as Hz, is scaled to a variance of 1 in all.
    moments: (L, L), the mean of ξξ′ over the frames.
    Returns M, (L', L), and the (L',) term of each row, the constant being term 0.
    """
    identity = np.eye(len(moments))
    centring = identity - np.outer(moments[0], identity[0])
    covariance = moments - np.outer(moments[0], moments[0])
    rows, terms = [identity[:1]], [0]
    for number, (term, columns) in enumerate(zip(controls.terms, controls.slices, strict=True), 1):
        root = reduce(np.kron, (_prior_root(factor, parts) for factor in term.factors))
        variances, axes = np.linalg.eigh(root.T @ covariance[columns, columns] @ root)
        rounding = 1e-10 * np.trace(moments[columns, columns])
        kept = variances > max(LEAST_VARIANCE * variances[-1], rounding)
        has_units = any(factor.kind in ("linear", "log") for factor in term.factors)
        scale = np.sqrt(variances[kept].sum()) if has_units else SPLINE_DEVIATION
        rows.append((root @ axes[:, kept]).T @ centring[columns] / scale)
        terms += [number] * int(kept.sum())
    return np.concatenate(rows), np.array(terms)


def _prior_root(factor: Factor, parts: Parts) -> Array:
    """Return a square root of the prior covariance of a factor's columns."""
    knots = np.arange(len(factor.columns))
    if factor.kind != "spline" or Part.SMOOTH_SPLINES not in parts:
        return np.eye(len(knots))
    shared = np.exp(-0.5 * ((knots[:, None] - knots) / KNOT_REACH) ** 2)
    return np.linalg.cholesky((1 - KNOT_OWN_SHARE) * shared + KNOT_OWN_SHARE * np.eye(len(knots)))
