"""`warped_mcd_db`: mel-cepstral distortion that needs no phone times, so that any system can be
scored.

The generated cepstra are stretched to the recording's length and warped onto it, by 0 to 3 frames
a step. The distortion, without c0, is averaged over the recorded frames whose c0 is within 3.5
(about 30 dB) of its 95th percentile.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data
from fmllr_tools.formats.parameters import read_parameters

LONGEST_STEP = 3  # generated frames to one recorded frame
LOUD_PERCENTILE, LOUD_RANGE = 95, 3.5  # of c0; the range is about 30 dB


def warped_frames(natural: Array, generated: Array) -> Array:
    """dB at each loud recorded frame, on the cheapest warp.

    Both are first given one length, so tempo is free.
    """
    frames = len(natural)
    heard = natural[:, 1:].astype(float)
    stretched = np.linspace(0, len(generated) - 1, frames).round().astype(int)
    made = generated[stretched, 1:].astype(float)
    squares = np.add.outer((heard**2).sum(axis=1), (made**2).sum(axis=1)) - 2 * heard @ made.T
    costs = 10 / np.log(10) * np.sqrt(2 * squares.clip(0))
    totals = np.full(
        (frames, LONGEST_STEP + frames), np.inf
    )  # padded on the left, so that no step is special
    totals[0, LONGEST_STEP] = costs[0, 0]
    reachable = np.lib.stride_tricks.sliding_window_view(totals, LONGEST_STEP + 1, axis=1)[
        ..., ::-1
    ]
    for frame in range(1, frames):
        totals[frame, LONGEST_STEP:] = costs[frame] + reachable[frame - 1].min(axis=1)
    path = [frames - 1]
    for frame in reversed(range(frames - 1)):
        path.append(path[-1] - int(reachable[frame, path[-1]].argmin()))
    level = natural[:, 0]
    return costs[np.arange(frames), path[::-1]][
        level > np.percentile(level, LOUD_PERCENTILE) - LOUD_RANGE
    ]


def warped_mcd_db(pairs: Iterable[tuple[Array, Array]]) -> float:
    return round(float(np.concatenate([warped_frames(*pair) for pair in pairs]).mean()), 3)


def folder_distortion(test: Data, folder: Path) -> float:
    """Of the files ID.mgc in the folder."""
    width = test.analysis.coefficients
    return warped_mcd_db(
        (u.features().mgc, read_parameters(folder / f"{u.id}.mgc", width)) for u in test.utterances
    )
