"""The network that the refiner and the post-filter are each one of, and sampling from it.

It has residual blocks of dilated convolutions, over pairs of frames. It is written once for any
array library: synthesis gives it NumPy, and the recipes PyTorch.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.credits import Credit

STACKED = 2  # frames at each position
TIME_TERMS = 8


class Dilations(NamedTuple):
    """The dilation of each block. The encoder's run once, and the decoder's at every step."""

    encoder: tuple[int, ...]
    decoder: tuple[int, ...]

    def reach(self, steps: int) -> int:
        """Count the frames beyond which no input affects an output, after so many steps."""
        return STACKED * (1 + sum(self.encoder) + steps * sum(self.decoder))


def _convolved(values: Array, weights: Array, dilation: int) -> Array:
    before, here, after = weights.reshape(3, len(weights) // 3, -1)
    result = values @ here
    result[dilation:] += values[:-dilation] @ before
    result[:-dilation] += values[dilation:] @ after
    return result


def _silu(values: Array) -> Array:
    half = 0.5 * values
    result = np.tanh(half)
    result += 1
    result *= half
    return result


@dataclass(frozen=True, eq=False)
class Network:
    """The network's arithmetic, on these weights.

    convolved: multiplies the (…, N, W) positions `dilation` before, at and after each one by the
        three parts of (3 W, W) weights, and adds the products.
    """

    weights: Mapping[str, Any]
    dilations: Dilations
    convolved: Callable[[Any, Any, int], Any] = _convolved
    silu: Callable[[Any], Any] = _silu

    def encode(self, conditions: Any) -> Any:
        """Encode (…, N, inputs) conditions as (…, N, W). One result serves every flow step."""
        weights = self.weights
        hidden = conditions @ weights["conditions"]
        for block, dilation in enumerate(self.dilations.encoder):
            name = f"encoder{block}"
            inner = self.convolved(hidden, weights[f"{name}/taps"], dilation)
            hidden = hidden + self.silu(inner + weights[f"{name}/bias"]) @ weights[f"{name}/mix"]
        return hidden

    def velocity(self, points: Any, times: Any, encoded: Any) -> Any:
        """Compute v(x_t, t, c), shaped as the (…, N, D) points x_t. times: (…, 1, TIME_TERMS).

        Each value also has a path of its own from x_t, whose gain the network sets. That lets it
        be sure of one value and unsure of the next.
        """
        weights = self.weights
        hidden = points @ weights["points"] + encoded
        for block, dilation in enumerate(self.dilations.decoder):
            name = f"decoder{block}"
            inner = self.convolved(hidden, weights[f"{name}/taps"], dilation)
            inner = inner * (1 + times @ weights[f"{name}/gain"]) + times @ weights[f"{name}/bias"]
            hidden = hidden + self.silu(inner) @ weights[f"{name}/mix"]
        gains = times @ weights["skip"] + hidden @ weights["gate"]
        return hidden @ weights["velocity"] + points * gains

    def flow(self, conditions: Array, noise: Array, present: Array, steps: int) -> Array:
        """Find x_1 from x_0 by Euler steps along dx/dt = v(x, t, c).

        conditions: (N, inputs). noise: (N, D) x_0. present: (D,), 0 where x stays 0.
        """
        encoded, points = self.encode(conditions), noise * present
        for now, later in pairwise(np.linspace(0, 1, steps + 1)):
            velocity = self.velocity(points, time_terms(np.array(now)), encoded)
            points += np.float32(later - now) * present * velocity
        return points


def time_terms(times: Array) -> Array:
    """Expand (…,) times between 0 and 1 into the (…, 1, TIME_TERMS) values cos(π k t)."""
    terms = np.cos(np.pi * np.arange(TIME_TERMS) * times[..., None, None])
    return terms.astype(np.float32)


def stacked(frames: Array) -> Array:
    """Join every STACKED frames into one position of the network."""
    return frames.reshape(len(frames) // STACKED, -1)


def write_network(
    path: Path, kind: str, weights: Mapping[str, Array], scales: Mapping[str, Array], credit: Credit
) -> None:
    """Write the weights as 16-bit floats, with the credit of their training data."""
    arrays = {f"weights/{name}": array.astype(np.float16) for name, array in weights.items()}
    arrays |= {f"scales/{name}": array for name, array in scales.items()}
    write_archive(path, kind, {"credits": [credit]}, arrays)


def read_network(path: Path, kind: str) -> tuple[dict[str, Array], dict[str, Array]]:
    """Read the weights and the scales that `write_network` wrote."""
    with reading(path, kind) as (_, arrays):

        def named(prefix: str) -> dict[str, Array]:
            chosen = (name for name in arrays if name.startswith(prefix))
            return {name.removeprefix(prefix): arrays[name].astype(np.float32) for name in chosen}

        return named("weights/"), named("scales/")
