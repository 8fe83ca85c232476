"""What a reader adds to a text, and single sentences of training seldom show: breaks in a long
phrase, the rise of a question, and the pauses between sentences.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Phone, Script

LONGEST_PHRASE, SHORTEST_PHRASE = 20, 6  # syllables
# How good a place for a break lies after a content word and before a word of each class.
BREAK_MERITS = {"conj": 3.0, "wh": 3.0, "aux": 1.5, "modal": 1.5, "pronoun": 1.5, "prep": 1.0}
BREAK_PHONES = 1.6
SENTENCE_PHONES, PARAGRAPH_PHONES = 6.5, 12.0  # about 0.55 s and 1 s
RISE = np.log(2) * 6 / 12  # above the phrase's median, in log Hz
RISE_SECONDS = (0.12, 0.45)


def with_breaks(script: Script) -> Script:
    """A phrase of over LONGEST_PHRASE syllables pauses at its best place, again and again."""
    phones, first = list(script.phones), 0
    for end, phone in enumerate(script.phones):
        if phone.is_pause and phone.presence != "possible":
            for index in _breaks(script.phones, first, end):
                phones[index] = replace(phones[index], presence="likely", length=BREAK_PHONES)
            first = end + 1
    return replace(script, phones=tuple(phones))


def with_gaps(paragraphs: Sequence[Sequence[Script]]) -> list[Script]:
    """The sentences in a row. Their edges' own pauses only tell how recordings were cut."""
    scripts = [script for paragraph in paragraphs for script in paragraph]
    gaps = [
        length
        for paragraph in paragraphs
        for length in (*[SENTENCE_PHONES] * (len(paragraph) - 1), PARAGRAPH_PHONES)
    ]
    for number, gap in enumerate(gaps[:-1]):
        before, after = scripts[number].phones, scripts[number + 1].phones
        end, start = replace(before[-1], length=0.7 * gap), replace(after[0], length=0.3 * gap)
        scripts[number] = replace(scripts[number], phones=(*before[:-1], end))
        scripts[number + 1] = replace(scripts[number + 1], phones=(start, *after[1:]))
    return scripts


def question_rise(log_f0: Array, voiced: Array, timeline: Timeline) -> Array:
    """(T,) to add to log F0. From its last accent on, a yes-no question climbs to RISE above its
    median. Where the voice has learnt to rise as far, nothing is added.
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
    """Among the phones from `first` to `end`. Of equal places, the most central is best."""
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
