"""Phrasing: the pauses inside a sentence and between sentences, and the rise of a question."""

from dataclasses import replace
from itertools import groupby
from typing import Literal

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.marked_sentences import TRAILING_SHARE
from fmllr_tools.model.pauses import pause_chances, pause_lengths
from fmllr_tools.model.word_gaps import words_of
from fmllr_tools.synthesis.request import Request

LEAST_CHANCE = 0.3  # of a pause that is made
# Syllables. Of two gaps that lie closer, only the likelier gets a pause, unless the other
# has a better than even chance.
SHORTEST_PHRASE = 5
# Pauses are counted in mean phones, so that they follow the voice's pace. These are about 0.55 s
# between sentences and 1 s between paragraphs.
BOUNDARY_PHONES = {"phrase": 3.0, "sentence": 6.5, "item": 8.5, "paragraph": 12.0, "heading": 16.0}
RISE = np.log(2) * 6 / 12  # six semitones above the phrase's median, in log Hz
RISE_SECONDS = (0.12, 0.45)  # the rise takes at least one syllable, and about three at most


def with_phrase_breaks(script: Script, request: Request) -> Script:
    """Pause between words where this speaker likely would, and for as long.

    A pause that is certain, as one that labels give, stays as it is.
    """
    phones, words, speaker = list(script.phones), words_of(script), request.voice.speaker
    if len(words) < 2:
        return script
    chosen = likely_pauses(words, pause_chances(words, speaker))
    gaps = zip(words["last"][:-1] + 1, chosen, pause_lengths(words, speaker), strict=False)
    for index, pauses, length in gaps:
        if phones[index].is_pause and phones[index].presence != "certain":
            presence: Literal["likely", "possible"] = "likely" if pauses else "possible"
            phones[index] = replace(phones[index], presence=presence, length=float(length))
    return replace(script, phones=tuple(phones))


def likely_pauses(words: Array, chances: Array) -> Array:
    """Choose the (words,) gaps that get a pause, the likeliest first."""
    ends, chosen = np.cumsum(words["syllables"]), np.zeros(len(words), bool)
    for gap in np.argsort(-chances, kind="stable")[: (chances >= LEAST_CHANCE).sum()]:
        is_crowded = (chosen & (np.abs(ends - ends[gap]) < SHORTEST_PHRASE)).any()
        chosen[gap] = chances[gap] > 0.5 or not is_crowded
    return chosen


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
