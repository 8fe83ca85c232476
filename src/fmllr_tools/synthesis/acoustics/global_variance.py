"""Global variance: giving a generated spectrum back the variance that averaging took."""

import numpy as np

from fmllr_tools.arrays import Array

LARGEST_SCALE = 1.5  # a short utterance has little variance of its own, and would be distorted


def scale_to_global_variance(mgc: Array, spoken: Array, natural: Array, strengths: Array) -> Array:
    """Scale each mel-cepstrum but c0 about its mean: c_t(d) + w_t (a(d) − 1) (c_t(d) − m(d)).

    m(d) and v(d) are the mean and variance over the spoken frames, and a(d) = √(GV(d) / v(d)),
    kept from 1 to LARGEST_SCALE.
    mgc: (T, coefficients) c. spoken: (T,) of bool. natural: (coefficients,) GV. strengths: (T,) w.
    """
    if spoken.sum() < 2:
        return mgc
    moments = [(row.mean(dtype=float), row.var(dtype=float)) for row in (c[spoken] for c in mgc.T)]
    means, variances = np.transpose(moments)
    scales = np.clip(np.sqrt(natural / np.maximum(variances, 1e-12)), 1, LARGEST_SCALE)
    scales[0] = 1
    scaled = mgc - means.astype(mgc.dtype)
    scaled *= scales - 1
    scaled *= strengths[:, None]
    scaled += mgc
    return scaled
