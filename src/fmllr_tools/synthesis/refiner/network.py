"""The refiner's network: residual blocks of dilated convolutions, over pairs of frames.

It is written once for any array library: synthesis gives it NumPy, and the recipe PyTorch.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array

STACKED = 2  # frames at each position
ENCODER_DILATIONS = (1, 3, 9)
DECODER_DILATIONS = (1, 2, 4, 1, 2, 8)
TIME_TERMS = 8


def _taps(values: Array, dilation: int) -> Array:
    count, width = values.shape
    taps = np.zeros((count, 3, width), np.float32)
    taps[dilation:, 0], taps[:, 1] = values[:-dilation], values
    taps[:-dilation, 2] = values[dilation:]
    return taps.reshape(count, -1)


def _silu(values: Array) -> Array:
    half = 0.5 * values
    return half + half * np.tanh(half)


@dataclass(frozen=True, eq=False)
class Network:
    """The network's arithmetic, on these weights.

    taps: gathers the positions `dilation` before, at and after each one: (…, N, W) to (…, N, 3 W).
    """

    weights: Mapping[str, Any]
    taps: Callable[[Any, int], Any] = _taps
    silu: Callable[[Any], Any] = _silu

    def encode(self, conditions: Any) -> Any:
        """Encode (…, N, inputs) conditions as (…, N, W). One result serves every flow step."""
        weights = self.weights
        hidden = conditions @ weights["conditions"]
        for block, dilation in enumerate(ENCODER_DILATIONS):
            name = f"encoder{block}"
            inner = self.taps(hidden, dilation) @ weights[f"{name}/taps"] + weights[f"{name}/bias"]
            hidden = hidden + self.silu(inner) @ weights[f"{name}/mix"]
        return hidden

    def velocity(self, points: Any, times: Any, encoded: Any) -> Any:
        """Compute v(x_t, t, c), shaped as the (…, N, D) points x_t. times: (…, 1, TIME_TERMS)."""
        weights = self.weights
        hidden = points @ weights["points"] + encoded
        for block, dilation in enumerate(DECODER_DILATIONS):
            name = f"decoder{block}"
            inner = self.taps(hidden, dilation) @ weights[f"{name}/taps"]
            inner = inner * (1 + times @ weights[f"{name}/gain"]) + times @ weights[f"{name}/bias"]
            hidden = hidden + self.silu(inner) @ weights[f"{name}/mix"]
        return hidden @ weights["velocity"] + points * (times @ weights["skip"])


def time_terms(times: Array) -> Array:
    """Expand (…,) times between 0 and 1 into the (…, 1, TIME_TERMS) values cos(π k t)."""
    terms = np.cos(np.pi * np.arange(TIME_TERMS) * times[..., None, None])
    return terms.astype(np.float32)
