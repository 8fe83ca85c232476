"""Global variance: giving a generated spectrum back the variance that averaging took."""

from collections.abc import Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.global_statistics import average

LARGEST_SCALE = 1.5
EASING_FRAMES = 9


def scale_to_global_variance(
    mgc: Array, spoken: Array, global_statistics: Mapping[str, Array]
) -> None:
    """Variance scaling, in place: c_t(d) becomes m(d) + a(d) (c_t(d) − m(d)) for every d but 0.

    m(d) and v(d) are the mean and variance over the spoken frames, and a(d) = √(GV(d) / v(d)),
    kept from 1 to LARGEST_SCALE. Pauses stay as they are.
    mgc: (T, coefficients). spoken: (T,) of bool. global_statistics: the spectrum stream's.
    """
    natural = average(global_statistics, "global_variance")
    if natural is None or spoken.sum() < 2:
        return
    shape = mgc[spoken, 1:]
    generated = np.maximum(shape.var(axis=0), 1e-12)
    scales = np.clip(np.sqrt(natural[1:] / generated), 1, LARGEST_SCALE)
    # Eased, so that there is no step at the edge of a pause.
    padded = np.pad(spoken, EASING_FRAMES // 2, "edge")
    shares = np.convolve(padded, np.full(EASING_FRAMES, 1 / EASING_FRAMES), "valid")
    mgc[:, 1:] += shares[:, None] * (scales - 1) * (mgc[:, 1:] - shape.mean(axis=0))
