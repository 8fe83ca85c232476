"""Maximum-likelihood parameter generation (MLPG)."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.kernels import kernel, require_fit


def mlpg(means: Array, variances: Array, present: Array | None = None) -> Array:
    """Find the static trajectory c that solves W′ Σ⁻¹ W c = W′ Σ⁻¹ μ (speaker paper, eq. 3).

    W turns statics into statics, deltas and delta-deltas, by the windows of `with_deltas`. As in
    hts_engine, a delta whose window reaches past an edge or an absent frame is left out.

    means, variances: (T, 3 D), each frame's μ and the diagonal of its Σ.
    present: (T,) of bool, the voiced frames of a multi-space stream. The others come out as 0.
    Returns (T, D), in the units of the static means.
    """
    present = np.ones(len(means), np.bool_) if present is None else present
    require_fit(
        "the means, variances and presence",
        means.ndim == 2 and means.shape == variances.shape and means.shape[1] % WINDOWS == 0,
        present.shape == means.shape[:1],
    )
    padded = np.r_[False, present, False]
    steady = padded[:-2] & present & padded[2:]
    gaussians = means.astype(float, copy=False), variances.astype(np.float32, copy=False)
    bands = [np.zeros((len(means) + 4, means.shape[1] // WINDOWS)) for _ in range(4)]
    _solve(*gaussians, steady, *bands)
    return bands[-1][2:-2] * present[:, None]


@kernel
def _solve(
    means: Array,
    variances: Array,
    steady: Array,
    diagonal: Array,
    first: Array,
    second: Array,
    solved: Array,
) -> None:
    """Solve the banded system by LDL′ decomposition, all dimensions side by side.

    The last four arrays start as zeros, and get the matrix's entries (t, t), (t, t + 1) and
    (t, t + 2), and the solution. Frame t is in row t + 2, so that the edges need no special case.
    """
    frames, width = len(means), means.shape[1] // WINDOWS
    for t in range(frames):
        for i in range(width):
            diagonal[t + 2, i] += 1.0 / variances[t, i]
            solved[t + 2, i] += means[t, i] / variances[t, i]
        if steady[t]:
            for i in range(width):
                slope, bend = 1.0 / variances[t, width + i], 1.0 / variances[t, 2 * width + i]
                rise, curve = 0.5 * slope * means[t, width + i], bend * means[t, 2 * width + i]
                diagonal[t + 1, i] += 0.25 * slope + bend
                diagonal[t + 2, i] += 4 * bend
                diagonal[t + 3, i] += 0.25 * slope + bend
                first[t + 1, i] -= 2 * bend
                first[t + 2, i] -= 2 * bend
                second[t + 1, i] += bend - 0.25 * slope
                solved[t + 1, i] += curve - rise
                solved[t + 2, i] -= 2 * curve
                solved[t + 3, i] += curve + rise
    for t in range(2, frames + 2):
        for i in range(width):
            near, far = first[t - 1, i], second[t - 2, i]
            diagonal[t, i] -= near * near * diagonal[t - 1, i] + far * far * diagonal[t - 2, i]
            first[t, i] -= near * second[t - 1, i] * diagonal[t - 1, i]
            first[t, i] /= diagonal[t, i]
            second[t, i] /= diagonal[t, i]
            solved[t, i] -= near * solved[t - 1, i] + far * solved[t - 2, i]
    for t in range(frames + 1, 1, -1):
        for i in range(width):
            later = first[t, i] * solved[t + 1, i] + second[t, i] * solved[t + 2, i]
            solved[t, i] = solved[t, i] / diagonal[t, i] - later
