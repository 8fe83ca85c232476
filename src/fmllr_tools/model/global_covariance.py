"""Global covariance: giving generated speech the whole spread of its speaker's spectra.

Averaging shrinks the differences between states, and most of all in the directions that are the
speaker's own. Scaling each coefficient cannot restore those, since a formant spans them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.dsp.cepstrum import mean_power_db, power_db
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.model.speaker import Spread
from fmllr_tools.model.streams import Stream

SMOOTHED_SHARE = 0.8  # of the states' variance, that is left in a trajectory through them
# The least and the most that any direction is scaled by. They guard against a poor estimate.
SCALES, PITCH_SCALES = (0.5, 10.0), (1.0, 2.2)
# The states hold little of a lively emotion's melody, whose peaks fall on any word.
LEVEL_PITCH_SCALES = (1.0, 4.0)


class Transport(NamedTuple):
    """The map c → m + (c − m) T that restores the covariance of one kind of frame.

    m and T belong to the voice and not to the sentence, so a short one is treated as a long one is.
    m follows the user's own controls, so that their effect is not stretched.
    """

    centres: Array  # (L, n), which give m from ξ
    matrix: Array  # (n, n) T
    means: Array  # (S, n) the static means that T was made for

    @classmethod
    def of(
        cls, stream: Stream, spread: Spread, vector: Array, scales: tuple[float, float] = SCALES
    ) -> "Transport":
        """Find the map for the (L,) controls ξ, with the built-in ones at their defaults.

        T starts from the covariance of the static means, weighted by the speaker's visits.
        """
        shares, size = spread.state_shares, len(spread.covariance)
        matrices, offsets = stream.means[..., :size], stream.average_offsets
        offsets = np.zeros((len(shares), size)) if offsets is None else offsets[:, :size]
        means = vector.astype(np.float32) @ matrices + offsets
        centred = means - shares @ means
        own = SMOOTHED_SHARE * centred.T @ (shares[:, None] * centred)
        centres = np.tensordot(shares.astype(np.float32), matrices, 1).astype(float)
        centres[0] += shares @ offsets
        return cls(centres, optimal_transport(own, spread.covariance, scales), means)

    def change(self, vectors: Array, mgc: Array, strengths: Array) -> Array:
        """Compute the change w_t (c_t − m_t)(T − I), as (T, coefficients) nepers.

        vectors: (T, L) ξ. mgc: (T, coefficients) c. strengths: (T,) w, from 0 to 1.
        """
        excess = self.matrix - np.eye(len(self.matrix))

        def of_rows(rows: slice) -> Array:
            centred = mgc[rows] - vectors[rows] @ self.centres
            return (strengths[rows, None] * (centred @ excess)).astype(np.float32)

        return by_blocks(of_rows, len(mgc))


def restored_power_db(
    spectrum: Stream, spreads: Sequence[Spread], vector: Array, analysis: Analysis
) -> float:
    """Predict the mean power of speech with these spreads restored, at the (L,) controls ξ."""
    powers = []
    for spread in spreads:
        transport = Transport.of(spectrum, spread, vector)
        centre = spread.state_shares @ transport.means
        powers.append(power_db(centre + (transport.means - centre) @ transport.matrix, analysis))
    return mean_power_db(np.concatenate(powers), np.concatenate([s.visits for s in spreads]))


def optimal_transport(source: Array, target: Array, scales: tuple[float, float]) -> Array:
    """Compute T = S^−½ (S^½ C S^½)^½ S^−½.

    Of all maps with T S T = C, this one moves points least.
    source, target: (n, n) covariances S and C. T's eigenvalues are kept within `scales`.
    """
    root = _root(source + (1e-7 * np.trace(source) + 1e-12) * np.eye(len(source)))
    inverse = np.linalg.inv(root)
    values, axes = np.linalg.eigh(inverse @ _root(root @ target @ root) @ inverse)
    return axes * np.clip(values, *scales) @ axes.T


def _root(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.maximum(values, 0)) @ axes.T
