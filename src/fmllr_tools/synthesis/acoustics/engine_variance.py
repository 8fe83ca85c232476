"""Global variance as hts_engine applies it, so that an imported voice sounds as it does there."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import WINDOWS

# The engine's own constants: its steps, their first size, and the factors that change the size.
STEPS, FIRST_STEP, BOLDER, SHYER = 5, 0.1, 1.2, 0.5


def toward_global_variance(
    plain: Array, means: Array, variances: Array, present: Array, spoken: Array, gaussian: Array
) -> Array:
    """Scale the trajectory c to the global variance, then take a few diagonal Newton steps on

        L(c) = ω log N(W c; μ, Σ) − ½ p (v(c) − m)²,   ω = 1 / (3 T)

    (Toda and Tokuda, "A Speech Parameter Generation Algorithm Considering Global Variance for
    HMM-Based Speech Synthesis"). v is the variance of the spoken frames, and only they move. We
    follow the engine in two oddities: p is the stored variance of v, and the steps lead downhill.

    plain: (T, n), from `mlpg` of the (T, 3 n) means and variances, and (T,) `present` frames.
    spoken: (T,) of bool. gaussian: (2, n), m and p. Returns (T, n).
    """
    moving, count, (wanted, precision) = present & spoken, present.sum(), gaussian
    if moving.sum() < 2:
        return plain
    padded = np.r_[False, present, False]
    steady = padded[:-2] & present & padded[2:]
    weights = np.stack(np.split(1 / variances.astype(float), WINDOWS, axis=1))
    weights *= np.stack([present, steady, steady])[..., None] / (WINDOWS * count)
    targets = np.stack(np.split(means, WINDOWS, axis=1))
    curvature = weights[0] + 4 * weights[2] + sum(_beside(weights[1] / 4 + weights[2]))

    centre, spread = plain[moving].mean(axis=0), plain[moving].var(axis=0)
    scales = np.sqrt(np.divide(wanted, spread, out=np.ones_like(spread), where=spread > 1e-20))
    c = np.where(moving[:, None], centre + scales * (plain - centre), plain)
    step, earlier = np.full(len(wanted), FIRST_STEP), None
    for _ in range(STEPS):
        before, after = _beside(c)
        errors = targets - np.stack([c, (after - before) / 2, before - 2 * c + after])
        static, slope, bend = weights * errors
        offsets, excess = c - c[moving].mean(axis=0), c[moving].var(axis=0) - wanted
        objective = -0.5 * ((weights * errors**2).sum(axis=(0, 1)) + precision * excess**2)
        if earlier is not None:
            step *= np.where(objective > earlier, BOLDER, np.where(objective < earlier, SHYER, 1))
        gradient = static - 2 * bend + _beside(bend + slope / 2)[0] + _beside(bend - slope / 2)[1]
        gradient -= 2 * precision * excess * offsets / count
        hessian = -curvature - 2 * precision * ((count - 1) * excess + 2 * offsets**2) / count**2
        c[moving] += step * gradient[moving] / hessian[moving]
        earlier = objective
    return c


def _beside(values: Array) -> tuple[Array, Array]:
    """Return the values of each frame's predecessor and successor, with 0 past the edges."""
    padded = np.pad(values, ((1, 1), (0, 0)))
    return padded[:-2], padded[2:]
