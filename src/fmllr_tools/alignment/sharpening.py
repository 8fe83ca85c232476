"""Phone boundaries moved to where the sound changes fastest, as a labeller would place them.

Trained without times, a voice is free to give the glide into a long vowel to its consonant.
"""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import STATES

COEFFICIENTS = 13
SMOOTHING_SECONDS, TRUST_SECONDS = 0.015, 0.04
SHARP_SLACK = 1  # frames; with more, training drifts back
SUNG_PHONE_SECONDS = 0.125  # on average; speech adapts better from boundaries of its own choosing


def sharpened(edges: Array, mgc: Array, pauses: Array, frame_shift: float) -> Array:
    """Each boundary b goes to the argmax over t of |dc/dt| exp(−½ ((t − b) / TRUST_SECONDS)²),
    between the middles of its two phones. One after a pause stays, since a stop opens in silence.

    edges: (phones + 1,) frames. mgc: (T, coefficients) c. pauses: (phones,) of bool.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to import, and labels do without

    shape = mgc[:, :COEFFICIENTS].astype(float)
    change = np.linalg.norm(
        gaussian_filter1d(shape, SMOOTHING_SECONDS / frame_shift, axis=0, order=1), axis=1
    )
    given = np.rint(edges).astype(np.int64)
    moved, middles = given.copy(), (given[:-1] + given[1:]) // 2
    for k in np.flatnonzero(~pauses[:-1]) + 1:
        first = max(middles[k - 1], moved[k - 1] + STATES)
        frames = np.arange(first, min(middles[k], given[k + 1] - STATES) + 1)
        if len(frames):
            trust = np.exp(-0.5 * ((frames - given[k]) * frame_shift / TRUST_SECONDS) ** 2)
            moved[k] = frames[np.argmax(change[frames] * trust)]
    return moved
