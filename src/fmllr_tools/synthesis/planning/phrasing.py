"""Phrasing that single sentences of training seldom show, added by rule.

That is breaks in a long phrase, the pauses between sentences, and the rise of a question.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.synthesis.request import Request

# Syllables: a reader breathes within the first, and leaves no phrase under the second.
LONGEST_PHRASE, SHORTEST_PHRASE = 20, 6
# How good a place for a break lies after a content word and before a word of each class.
BREAK_MERITS = {"conj": 3.0, "wh": 3.0, "aux": 1.5, "modal": 1.5, "pronoun": 1.5, "prep": 1.0}
# Pauses are counted in mean phones, so that they follow the voice's pace. These are about 0.14 s
# for a break, 0.55 s between sentences and 1 s between paragraphs.
BREAK_PHONES, BOUNDARY_PHONES = 1.6, {"sentence": 6.5, "paragraph": 12.0}
TRAILING_SHARE = 0.7  # of a pause between sentences, which goes to the first one's dying away
RISE = np.log(2) * 6 / 12  # six semitones above the phrase's median, in log Hz
RISE_SECONDS = (0.12, 0.45)  # the rise takes at least one syllable, and about three at most


def with_phrase_breaks(script: Script, _: Request) -> Script:
    """Put a pause at the best place in each phrase that is too long, until none is."""
    phones, first = list(script.phones), 0
    for end, phone in enumerate(script.phones):
        if phone.is_pause and phone.presence != "possible":
            for index in _breaks(script.phones, first, end):
                phones[index] = replace(phones[index], presence="likely", length=BREAK_PHONES)
            first = end + 1
    return replace(script, phones=tuple(phones))


def with_sentence_pauses(script: Script, request: Request) -> Script:
    """Set the pauses at a sentence's edges. Their learnt lengths only tell how takes were cut."""
    phones, (before, after) = list(script.phones), request.boundaries
    if before:
        phones[0] = replace(phones[0], length=(1 - TRAILING_SHARE) * BOUNDARY_PHONES[before])
    if after:
        phones[-1] = replace(phones[-1], length=TRAILING_SHARE * BOUNDARY_PHONES[after])
    return replace(script, phones=tuple(phones))


def question_rise(log_f0: Array, voiced: Array, timeline: Timeline) -> Array:
    """Compute the (T,) rise of yes-no questions, to add to log F0.

    From its last accent on, a question climbs to RISE above its median. Where the voice has learnt
    to rise as far, nothing is added.
    """
    phones, edges, added = timeline.script.phones, timeline.edges, np.zeros(len(log_f0))
    for is_question, run in groupby(
        range(len(phones)), lambda k: phones[k].context.get("punctuation") == "question"
    ):
        indices = list(run)
        start, end = edges[indices[0]], edges[indices[-1] + 1]
        heard = start + np.flatnonzero(voiced[start:end])
        goes_on = [p.context.get("pause") for p in phones[indices[-1] + 1 :][:1]] == ["none"]
        if not is_question or goes_on or len(heard) < 2:
            continue
        nuclei = [k for k in indices if phones[k].context.get("from_nucleus") == 0] or indices
        accents = [k for k in nuclei if phones[k].context.get("prominence") == 3] or nuclei
        length = np.clip(
            heard[-1] - edges[accents[-1]], *np.divide(RISE_SECONDS, timeline.frame_shift)
        )
        rising = heard[heard >= heard[-1] - length]
        progress = (rising - rising[0]) / max(rising[-1] - rising[0], 1)
        top = np.median(log_f0[heard]) + RISE
        line = log_f0[rising[0]] + (top - log_f0[rising[0]]) * progress**1.5
        added[rising] = np.maximum(line - log_f0[rising], 0)
    return added


def _breaks(phones: Sequence[Phone], first: int, end: int) -> Iterator[int]:
    """Find where to break the phrase from `first` to `end`. A central place is preferred."""
    syllables = np.cumsum([p.context.get("from_nucleus") == 0 for p in phones[first:end]])
    if not len(syllables) or syllables[-1] <= LONGEST_PHRASE:
        return
    places = []
    for index in (k for k in range(first, end) if phones[k].is_pause):
        before, following = syllables[index - first], phones[index + 1].context
        shorter = min(before, syllables[-1] - before)
        merit = BREAK_MERITS.get(str(following.get("word_class")))
        is_apt = following.get("previous_word_class") == "content" and shorter >= SHORTEST_PHRASE
        if merit and is_apt:
            places.append((merit + 4 * shorter / syllables[-1], index))
    if places:
        best = max(places)[1]
        yield from (*_breaks(phones, first, best), best, *_breaks(phones, best + 1, end))
