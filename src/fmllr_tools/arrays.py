"""The array type of annotations. Shapes are given where an array is declared; time comes first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def rows_at(values: Array, times: Array) -> Array:
    """Rows of (T, n) at these fractional frames, joined by lines."""
    before = np.minimum(times.astype(np.int64), len(values) - 1)
    part = np.minimum(times - before, 1).astype(np.float32)[:, None]
    return (1 - part) * values[before] + part * values[np.minimum(before + 1, len(values) - 1)]
