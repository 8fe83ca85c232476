"""Assigns each stretch of the recordings to a cross-validation fold."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance

# The number of folds. Each fold stores its own statistics, so more folds cost more memory.
FOLDS = 4
# Seconds. Longer recordings are cut, so that one recording cannot dominate a fold.
LONGEST_STRETCH = 30.0


def stretch_seconds(utterances: Sequence[Utterance]) -> float:
    """Return the most seconds that one stretch of these utterances may last.

    Frames of one take are alike, so a held-out fold is most informative if it holds whole takes.
    Only long recordings are cut, and short ones if there are too few to fill the folds.
    """
    return min(LONGEST_STRETCH, sum(u.seconds for u in utterances) / FOLDS)


def first_fold(utterance: Utterance) -> int:
    """Return the fold of the utterance's first stretch.

    The fold is a hash of the id, so it is the same in any shard and on any machine. Actors say one
    sentence in every emotion, and those takes would predict each other, so theirs is of the text.
    """
    key = (utterance.columns.get("emotion") and utterance.columns.get("text")) or utterance.id
    return zlib.crc32(key.encode(errors="surrogateescape")) % FOLDS


def phone_folds(utterance: Utterance, middles: Array, longest: float) -> Array:
    """Return the (phones,) fold of each phone, given the phones' (phones,) midpoints in frames.

    The utterance is cut into equal stretches of at most `longest` seconds, which take the folds
    in turn.
    """
    count = math.ceil(utterance.seconds / longest - 1e-9)
    stretches = np.minimum(middles * count // utterance.frames, count - 1).astype(int)
    return (first_fold(utterance) + stretches) % FOLDS
