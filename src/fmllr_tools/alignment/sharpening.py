"""Moves phone boundaries to where the sound changes fastest, as a labeller would place them.

A voice trained without times may otherwise give the glide into a long vowel to the consonant.
"""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import STATES

# Mel-cepstral coefficients whose change is measured. The low ones hold the spectrum's broad shape.
COEFFICIENTS = 13
# Standard deviations of two Gaussians. The first smooths out frame-to-frame noise, and the second
# favours changes near the original boundary.
SMOOTHING_SECONDS, TRUST_SECONDS = 0.015, 0.04
# Frames that a sharpened boundary may still move. With more, training drifts back to the old one.
SHARP_SLACK = 1
# A longer mean phone length counts as song. Speech is not sharpened, because it adapts better from
# the boundaries that training chooses.
SUNG_PHONE_SECONDS = 0.125


def sharpened(edges: Array, mgc: Array, pauses: Array, frame_shift: float) -> Array:
    """Return the phone boundaries, each moved to the fastest spectral change nearby.

    Boundary b goes to the argmax over t of |dc/dt| exp(−½ ((t − b) / TRUST_SECONDS)²), between the
    middles of its two phones. A boundary after a pause stays, since a stop consonant opens in
    silence.

    edges: (phones + 1,) frames. mgc: (T, coefficients) c. pauses: (phones,) of bool.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to import, and labelled data never needs it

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
