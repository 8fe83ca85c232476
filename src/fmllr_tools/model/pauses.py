"""Where a speaker pauses between words, and for how long: two Bayesian linear regressions.

One gives the chance of a pause, and one its log length. A voice keeps its speaker's sums, and the
bundled prior holds what readers do in general.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.formats.archive import reading
from fmllr_tools.model.speaker import LeastSquares, SpeakerStatistics
from fmllr_tools.model.word_gaps import CLASSES, COMMA, END, NONE, STRONGER

LONG_PHRASE = 10  # syllables; a gap with so many on both sides has all the room for a pause
PAUSE_PHONES = (0.6, 14.0)  # the shortest and the longest pause, in mean phones
# The classes of the word after a gap that are told apart. The first ones open a clause.
OPENERS = (("conj",), ("wh",), ("pronoun",), ("prep", "to"), ("det", "other"), ("aux", "modal"))


class Prior(NamedTuple):
    """The Gaussian prior of a regression's weights, for noise of unit variance."""

    mean: Array  # (n,) w₀
    precision: Array  # (n, n) Λ

    def weights(self, sums: LeastSquares | None) -> Array:
        """Find the likeliest weights (X′X + Λ)⁻¹ (X′y + Λ w₀), given a speaker's sums."""
        if sums is None or sums.cross.shape != self.mean.shape:
            return self.mean
        known = sums.cross + self.precision @ self.mean
        return np.linalg.lstsq(sums.gram + self.precision, known, rcond=None)[0]


def place_terms(words: Array) -> Array:
    """Describe the gap after each of the `words_of` a script, as (words, n).

    Gaps with no mark, with a comma and with a stronger mark each have terms of their own.
    """
    since, until = (np.minimum(counts / LONG_PHRASE, 1) for counts in _syllables_around(words))
    follows = [
        np.isin(np.roll(words["word_class"], -1), [CLASSES.index(name) for name in names])
        for names in (("content",), *OPENERS)
    ]
    room, after_content = np.sqrt(since * until), words["word_class"] == CLASSES.index("content")
    unmarked = [1, after_content, since, room, *(room * after_content * kind for kind in follows)]
    unmarked.append(room * ~after_content * follows[1])
    comma = [1, since, until, follows[1] | follows[2], follows[0]]
    marks = words["mark"]
    columns = [(marks == NONE) * term for term in unmarked]
    columns += [(marks == COMMA) * term for term in comma]
    return np.column_stack([*columns, marks == STRONGER]).astype(float)


def length_terms(words: Array) -> Array:
    """Describe each gap by what decides the length of a pause in it, as (words, n)."""
    since, until = (np.minimum(counts / LONG_PHRASE, 1) for counts in _syllables_around(words))
    opens = np.isin(np.roll(words["word_class"], -1), [CLASSES.index(n) for n in ("conj", "wh")])
    marks = words["mark"]
    return np.column_stack([marks != END, marks == COMMA, marks == STRONGER, since, until, opens])


def measure_pauses(words: Array) -> SpeakerStatistics:
    """Sum the two regressions over the `words_of` one recording."""
    if not len(words):
        return SpeakerStatistics()
    is_gap = words["mark"] != END
    is_pause = is_gap & (words["pause"] >= PAUSE_PHONES[0])
    lengths = np.log(words["pause"][is_pause].clip(*PAUSE_PHONES))
    return SpeakerStatistics(
        pause_places=LeastSquares.of(place_terms(words)[is_gap], is_pause[is_gap]),
        pause_lengths=LeastSquares.of(length_terms(words)[is_pause], lengths),
    )


def pause_chances(words: Array, speaker: SpeakerStatistics) -> Array:
    """Predict the (words,) chance that the speaker pauses after each word."""
    return (place_terms(words) @ read_priors()[0].weights(speaker.pause_places)).clip(0, 1)


def pause_lengths(words: Array, speaker: SpeakerStatistics) -> Array:
    """Predict the (words,) length of a pause after each word, in mean phones."""
    logs = length_terms(words) @ read_priors()[1].weights(speaker.pause_lengths)
    return np.exp(logs.clip(*np.log(PAUSE_PHONES)))


@functools.cache
def read_priors(path: Path = voices.PAUSES) -> tuple[Prior, Prior]:
    """Read the priors of places and of lengths, by default the bundled ones."""
    with reading(path, "pauses") as (_, arrays):
        places, lengths = (
            Prior(*(arrays[f"{name}/{part}"] for part in Prior._fields))
            for name in ("places", "lengths")
        )
        return places, lengths


def _syllables_around(words: Array) -> tuple[Array, Array]:
    """Count each gap's syllables back to the last mark before it, and on to the next one."""
    ends, marked = np.cumsum(words["syllables"]), np.flatnonzero(words["mark"] != NONE)
    edges, numbers = np.r_[0, ends[marked], ends[-1:]], np.arange(len(words))
    before = edges[np.searchsorted(marked, numbers)]
    after = edges[np.searchsorted(marked, numbers, side="right") + 1]
    return ends - before, after - ends
