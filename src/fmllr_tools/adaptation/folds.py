"""Which fold of the cross-validation each stretch of the recordings falls in."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance

FOLDS = 4
LONGEST_STRETCH = 30.0  # seconds


def stretch_seconds(utterances: Sequence[Utterance]) -> float:
    """How long a stretch of this selection may be.

    Frames of one take are alike, so a held-out fold tells most if it holds whole takes. Only long
    recordings are cut, and short ones where there are too few to fill the folds.
    """
    return min(LONGEST_STRETCH, sum(u.seconds for u in utterances) / FOLDS)


def first_fold(utterance: Utterance) -> int:
    """By a hash of the id, so that it is the same in any shard and on any machine."""
    return zlib.crc32(utterance.id.encode(errors="surrogateescape")) % FOLDS


def phone_folds(utterance: Utterance, middles: Array, longest: float) -> Array:
    """(phones,) folds, from the (phones,) middles of its phones in frames.

    The utterance is cut into equal stretches of at most `longest` seconds, which take the folds
    in turn.
    """
    count = math.ceil(utterance.seconds / longest - 1e-9)
    stretches = np.minimum(middles * count // utterance.frames, count - 1).astype(int)
    return (first_fold(utterance) + stretches) % FOLDS
