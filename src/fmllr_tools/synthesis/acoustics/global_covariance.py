"""Global covariance: giving generated speech the whole spread of its speaker's spectra.

Averaging shrinks the differences between states, and most of all in the directions that are the
speaker's own. Scaling each coefficient cannot restore those, since a formant spans them all.
"""

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.model.speaker import Spread
from fmllr_tools.model.streams import Stream

SMOOTHED_SHARE = 0.8  # of the states' variance, that is left in a trajectory through them
# The least and the most that any direction is scaled by. They guard against a poor estimate.
SCALES, PITCH_SCALES = (0.5, 10.0), (1.0, 2.2)


def covariance_change(
    spectrum: Stream, spread: Spread, vectors: Array, mgc: Array, strengths: Array
) -> Array:
    """Compute the change w_t (c_t − m_t)(T − I) that restores one kind of frame's covariance.

    m and T belong to the voice and not to the sentence, so a short one is treated as a long one is.
    m follows the user's own controls, so that their effect is not stretched.
    vectors: (T, L) with the built-in controls at their defaults. mgc: (T, coefficients) c.
    strengths: (T,) w, from 0 to 1. Returns (T, coefficients) nepers.
    """
    centre, matrix = _transport(spectrum, spread, vectors, SCALES)
    excess = matrix - np.eye(len(matrix))

    def change(rows: slice) -> Array:
        centred = mgc[rows] - vectors[rows] @ centre
        return (strengths[rows, None] * (centred @ excess)).astype(np.float32)

    return by_blocks(change, len(mgc))


def restore_pitch_range(
    pitch: Stream, spread: Spread, vectors: Array, log_f0: Array, voiced: Array
) -> Array:
    """Scale (T,) log F0 to the speaker's range, about the utterance's own mean."""
    if not voiced.any():
        return log_f0
    centre = log_f0[voiced].mean()
    return centre + _transport(pitch, spread, vectors, PITCH_SCALES)[1][0, 0] * (log_f0 - centre)


def optimal_transport(source: Array, target: Array, scales: tuple[float, float]) -> Array:
    """Compute T = S^−½ (S^½ C S^½)^½ S^−½.

    Of all maps with T S T = C, this one moves points least.
    source, target: (n, n) covariances S and C. T's eigenvalues are kept within `scales`.
    """
    root = _root(source + (1e-7 * np.trace(source) + 1e-12) * np.eye(len(source)))
    inverse = np.linalg.inv(root)
    values, axes = np.linalg.eigh(inverse @ _root(root @ target @ root) @ inverse)
    return axes * np.clip(values, *scales) @ axes.T


def _transport(
    stream: Stream, spread: Spread, vectors: Array, scales: tuple[float, float]
) -> tuple[Array, Array]:
    """Find the (L, n) matrix that gives the centre m from ξ, and the (n, n) map T.

    T starts from the covariance of the static means, weighted as the speaker visited the states.
    """
    shares, size = spread.state_shares, len(spread.covariance)
    matrices, offsets = stream.means[..., :size], stream.average_offsets
    offsets = np.zeros((len(shares), size)) if offsets is None else offsets[:, :size]
    means = vectors.mean(axis=0).astype(np.float32) @ matrices + offsets
    centred = means - shares @ means
    own = SMOOTHED_SHARE * centred.T @ (shares[:, None] * centred)
    centre = np.tensordot(shares.astype(np.float32), matrices, 1).astype(float)
    centre[0] += shares @ offsets
    return centre, optimal_transport(own, spread.covariance, scales)


def _root(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.maximum(values, 0)) @ axes.T
