"""Global covariance: giving generated speech the whole spread of its speaker's spectra.

Averaging shrinks the differences between states, and most of all in the directions that are the
speaker's own. Scaling each coefficient cannot restore those, since a formant spans them all.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.model.spread import spread_of
from fmllr_tools.model.voice import WINDOWS, Stream

SMOOTHED_SHARE = 0.8  # of the states' variance, that is left in a trajectory through them
SCALES = (0.5, 10.0)  # the least and the most in any direction
PITCH_SCALES = (1.0, 2.2)
EASING_FRAMES = 5


def has_global_covariance(spectrum: Stream) -> bool:
    return spread_of(spectrum.global_statistics, "voiced") is not None


def restore_covariance(
    spectrum: Stream, vectors: Array, mgc: Array, voiced: Array, spoken: Array
) -> None:
    """In place, c_t becomes m + (c_t − m) T, with one m and T for voiced frames and one for the
    others. Pauses stay as they are.

    They belong to the voice and not to the sentence, so a short one is treated as a long one is.
    m follows the user's own controls, so that their effect is not stretched.
    vectors: (T, L) with the built-in controls at their defaults. mgc: (T, coefficients).
    voiced, spoken: (T,) of bool.
    """
    change = np.zeros_like(mgc)
    for kind, frames in (("voiced", voiced), ("unvoiced", ~voiced)):
        if found := _transport(spectrum, vectors, kind, SCALES):
            centre, matrix = found
            shares = uniform_filter1d((frames & spoken) * 1.0, EASING_FRAMES, mode="nearest")
            change += shares[:, None] * ((mgc - centre) @ (matrix - np.eye(len(matrix))))
    mgc += change


def restore_pitch_range(pitch: Stream, vectors: Array, log_f0: Array, voiced: Array) -> Array:
    """(T,) log Hz, likewise spread, but about the utterance's own mean, which a control may set."""
    found = _transport(pitch, vectors, "pitch", PITCH_SCALES)
    if found is None or not voiced.any():
        return log_f0
    centre = log_f0[voiced].mean()
    return centre + found[1][0, 0] * (log_f0 - centre)


def optimal_transport(source: Array, target: Array, scales: tuple[float, float]) -> Array:
    """T = S^−½ (S^½ C S^½)^½ S^−½: of all maps with T S T = C, the one that moves points least.

    source, target: (n, n) covariances S and C. T's eigenvalues are kept within `scales`.
    """
    root = _root(source + (1e-7 * np.trace(source) + 1e-12) * np.eye(len(source)))
    inverse = np.linalg.inv(root)
    values, axes = np.linalg.eigh(inverse @ _root(root @ target @ root) @ inverse)
    return axes * np.clip(values, *scales) @ axes.T


def _transport(
    stream: Stream, vectors: Array, kind: str, scales: tuple[float, float]
) -> tuple[Array, Array] | None:
    """(T, n) centres m, and T. S is that of the static means, as the speaker visited them."""
    found = spread_of(stream.global_statistics, kind)
    if found is None:
        return None
    (natural, shares), size = found, stream.variances.shape[1] // WINDOWS
    matrices, offsets = stream.means[..., :size], stream.average_offsets
    offsets = np.zeros((len(shares), size)) if offsets is None else offsets[:, :size]
    means = vectors.mean(axis=0).astype(np.float32) @ matrices + offsets
    centred = means - shares @ means
    own = SMOOTHED_SHARE * centred.T @ (shares[:, None] * centred)
    centres = vectors @ np.tensordot(shares.astype(np.float32), matrices, 1) + shares @ offsets
    return centres, optimal_transport(own, natural, scales)


def _root(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(np.maximum(values, 0)) @ axes.T
