"""The refiner's weights, with the scales of what goes in and comes out, and their file."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.common_frames import APERIODICITY, HIGH, PITCH
from fmllr_tools.synthesis.flow import Dilations, Network, read_network, stacked

DILATIONS = Dilations(encoder=(1, 3, 9, 27), decoder=(1, 2, 4, 10))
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

    network: Network
    scales: Scales


@functools.cache
def read_refiner(path: Path = voices.REFINER) -> Refiner:
    """Read a refiner, by default the bundled one."""
    weights, scales = read_network(path, "refiner")
    return Refiner(Network(weights, DILATIONS), Scales(**scales))
