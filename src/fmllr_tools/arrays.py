"""The array type of annotations, and helpers for arrays whose first axis is time."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK_ROWS = 8192  # about 40 s of frames, whose work arrays take some tens of MB


class Block(NamedTuple):
    """Some rows of a long array, and the wider span that is needed to compute them."""

    rows: slice
    with_margins: slice

    def cut(self, values: Array) -> Array:
        """Drop the margins from values that were computed for `with_margins`."""
        first = self.with_margins.start
        return values[self.rows.start - first : self.rows.stop - first]


def blocks(count: int, margin: int = 0, size: int = BLOCK_ROWS) -> list[Block]:
    """Divide `count` rows into blocks of `size`, each with `margin` more rows on both sides."""
    spans = ((start, min(start + size, count)) for start in range(0, count, size))
    return [Block(slice(a, b), slice(max(a - margin, 0), min(b + margin, count))) for a, b in spans]


def joined(parts: Iterable[Array], count: int) -> Array:
    """Concatenate parts of `count` rows in all, without holding more than one part at a time."""
    whole, filled = np.zeros(0), 0
    for part in parts:
        if not filled:
            whole = np.empty((count, *part.shape[1:]), part.dtype)
        whole[filled : filled + len(part)] = part
        filled += len(part)
    return whole


def by_blocks(compute: Callable[[slice], Array], count: int, margin: int = 0) -> Array:
    """Compute an array of `count` rows a block at a time, which bounds the memory of the work.

    compute: gives the rows of a slice. margin: how far away a row can be and still affect another.
    """
    return joined((b.cut(compute(b.with_margins)) for b in blocks(count, margin)), count)


def rows_at(values: Array, times: Array) -> Array:
    """Read (T, n) values at fractional row numbers, by linear interpolation."""
    before = np.minimum(times.astype(np.int64), len(values) - 1)
    part = np.minimum(times - before, 1).astype(np.float32)[:, None]
    return (1 - part) * values[before] + part * values[np.minimum(before + 1, len(values) - 1)]


def moving_average(values: Array, width: int) -> Array:
    """Average (T,) values over an odd number of neighbours, with the first and last repeated."""
    return np.convolve(np.pad(values, width // 2, "edge"), np.full(width, 1 / width), "valid")


def smoothed(values: Array, deviation: float) -> Array:
    """Smooth values along their first axis by a Gaussian window of this deviation, in rows."""
    reach = int(4 * deviation + 0.5)
    if not reach:
        return values
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    window = (window / window.sum()).astype(np.result_type(values, np.float32))
    # SciPy has this filter, but importing it takes longer than saying a sentence.
    rows = np.pad(np.arange(len(values)), reach, "symmetric")
    columns, made = values.reshape(len(values), -1).T, np.empty(values.shape, window.dtype)
    for column, result in zip(columns, made.reshape(len(values), -1).T, strict=True):
        result[:] = np.convolve(column[rows], window, "valid")
    return made
