"""The refiner's weights, with the scales of what goes in and comes out, and their file."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.common_frames import APERIODICITY, HIGH, PITCH
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.credits import Credit
from fmllr_tools.synthesis.refiner.network import STACKED

FARTHEST = 4.0  # deviations; a voice beyond all that the refiner heard is taken for the nearest
PITCH_SLOPE = 0.01  # log Hz a frame: a brisk glide, which becomes an input of 1


class Scales(NamedTuple):
    """What standardises the network's inputs and outputs. Each is (WIDTH,), in a frame's units."""

    centres: Array  # of generated frames
    spreads: Array
    residuals: Array

    def conditions(self, frames: Array, facts: Array, room: Array, present: Array) -> Array:
        """Make the network's (T / STACKED, inputs) from (T, …) frames and `phonetic_facts`.

        room: (T, 2), the `snr_db` and `decay_seconds` of the recordings that it is to sound like.
        present: the analysis's `presence`.
        """
        scaled = (frames - self.centres) / self.spreads * present
        slope = np.gradient(frames[:, PITCH]) / PITCH_SLOPE
        steady = [present[HIGH].mean(), present[APERIODICITY].mean(), present[APERIODICITY][0], 1]
        columns = scaled, slope, 2 * facts, (room - (40, 0.1)) / (10, 0.15)
        whole = np.column_stack([*columns, np.tile(steady, (len(frames), 1))])
        return stacked(whole.clip(-FARTHEST, FARTHEST).astype(np.float32))


class Refiner(NamedTuple):
    """A trained network, as its file holds it."""

    weights: Mapping[str, Array]
    scales: Scales


def stacked(frames: Array) -> Array:
    """Join every STACKED frames into one position of the network."""
    return frames.reshape(len(frames) // STACKED, -1)


def write_refiner(path: Path, refiner: Refiner, credit: Credit) -> None:
    """Write the weights as 16-bit floats, with the credit of their training data."""
    arrays = {f"weights/{name}": w.astype(np.float16) for name, w in refiner.weights.items()}
    arrays |= {f"scales/{name}": scale for name, scale in refiner.scales._asdict().items()}
    write_archive(path, "refiner", {"credits": [credit]}, arrays)


@functools.cache
def read_refiner(path: Path = voices.REFINER) -> Refiner:
    """Read a refiner, by default the bundled one."""
    with reading(path, "refiner") as (_, arrays):
        weights = {
            name.removeprefix("weights/"): array.astype(np.float32)
            for name, array in arrays.items()
            if name.startswith("weights/")
        }
        return Refiner(weights, Scales(*(arrays[f"scales/{name}"] for name in Scales._fields)))
