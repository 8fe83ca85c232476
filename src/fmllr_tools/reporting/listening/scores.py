"""Turns listeners' answers into scores with confidence intervals.

The intervals resample listeners and not answers, since one person's answers are correlated.
"""

import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.evaluation.intervals import (
    Interval,
    mean_interval,
    paired_interval,
    share_interval,
)
from fmllr_tools.reporting.listening.answers import Answer, Sheet
from fmllr_tools.reporting.listening.key import Key
from fmllr_tools.reporting.listening.kinds import KINDS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Score:
    """One row of results: a system's score or a pair's, and how many answers it rests on."""

    style: str | None  # None: all styles together
    system: str
    against: str | None  # the other system of a pair or a difference
    choice: str | None  # of a classification; None there is the share of right answers
    interval: Interval
    listeners: int
    answers: int


def score(key: Key, sheets: list[Sheet]) -> list[Score]:
    """Compute the scores for each style and then, unless there is just one, for all together."""
    if len(sheets) < 2:
        log.warning("One listener gives no intervals. Score two or more together.")
    styles: list[str | None] = [*key.styles] if len(key.styles) == 1 else [*key.styles, None]
    if key.test_kind == "classification":
        scorer = _class_scores
    elif KINDS[key.test_kind].paired:
        scorer = _pair_scores
    else:
        scorer = _mean_scores
    scores: list[Score] = []
    for style in styles:
        heard = [
            [answer for answer in sheet.answers if style in (None, answer.clips[0].style)]
            for sheet in sheets
        ]
        scores += scorer(key, style, heard)
    if unheard := len(styles) * _rows_per_style(key) - len(
        {_row_of(key, found) for found in scores}
    ):
        log.warning("%d rows are left out, as the partial files hold no answer for them.", unheard)
    return scores


def _rows_per_style(key: Key) -> int:
    systems = len(key.systems)
    return systems * (systems - 1) // 2 if KINDS[key.test_kind].paired else systems


def _row_of(key: Key, found: Score) -> tuple[str | None, ...]:
    return found.style, found.system, found.against if KINDS[key.test_kind].paired else None


def _mean_scores(key: Key, style: str | None, heard: list[list[Answer]]) -> Iterator[Score]:
    by_system = {}
    least, most = KINDS[key.test_kind].scale
    for system in key.systems:
        totals, counts = _tally(_answers_about({system}, heard), lambda answer: int(answer.value))
        if counts.any():
            by_system[system] = totals / np.maximum(counts, 1), counts
            yield Score(
                style,
                system,
                None,
                None,
                mean_interval(*by_system[system]).within(least, most),
                *_listeners_and_answers(counts),
            )
    for first, second in itertools.combinations(by_system, 2):
        (means, counts), (other_means, other_counts) = by_system[first], by_system[second]
        difference = paired_interval(means, other_means, counts, other_counts).within(
            least - most, most - least
        )
        yield Score(
            style, first, second, None, difference, *_listeners_and_answers(counts + other_counts)
        )


def _pair_scores(key: Key, style: str | None, heard: list[list[Answer]]) -> Iterator[Score]:
    for first, second in itertools.combinations(key.systems, 2):
        totals, counts = _tally(_answers_about({first, second}, heard), _score_for(first))
        if counts.any():
            preference = key.test_kind == "preference"
            interval = (
                _percent(totals, counts)
                if preference
                else mean_interval(totals / np.maximum(counts, 1), counts)
            )
            yield Score(
                style,
                first,
                second,
                None,
                interval.within(*KINDS[key.test_kind].scale),
                *_listeners_and_answers(counts),
            )


def _score_for(system: str) -> Callable[[Answer], int]:
    """Make a function that scores an A/B answer for `system`, whichever side it was played on."""

    def merit(answer: Answer) -> int:
        was_a = answer.clips[0].system == system
        if isinstance(answer.value, str):
            return (answer.value == "A") == was_a
        return answer.value if was_a else -answer.value

    return merit


def _class_scores(key: Key, style: str | None, heard: list[list[Answer]]) -> Iterator[Score]:
    choices: list[str | None] = [None] if style is None else [*key.choices]
    for system, choice in itertools.product(key.systems, choices):
        hits, counts = _tally(_answers_about({system}, heard), _chose(choice))
        if counts.any():
            yield Score(
                style, system, None, choice, _percent(hits, counts), *_listeners_and_answers(counts)
            )


def _chose(choice: str | None) -> Callable[[Answer], int]:
    """Make a test of whether an answer is `choice` or, if that is None, the clip's true style."""
    return lambda answer: answer.value == (choice or answer.clips[0].style)


def _answers_about(systems: set[str], heard: list[list[Answer]]) -> list[list[Answer]]:
    """Keep each listener's answers to the trials that judge exactly these systems."""
    return [
        [answer for answer in own if {clip.system for clip in answer.clips} - {None} == systems]
        for own in heard
    ]


def _tally(heard: list[list[Answer]], value: Callable[[Answer], int]) -> tuple[Array, Array]:
    """Return the sum of each listener's answers, and the number of them."""
    return np.array([sum(map(value, own)) for own in heard]), np.array([len(own) for own in heard])


def _listeners_and_answers(counts: Array) -> tuple[int, int]:
    return int(np.count_nonzero(counts)), int(counts.sum())


def _percent(hits: Array, counts: Array) -> Interval:
    share = share_interval(hits, counts)
    low, high = (None if bound is None else 100 * bound for bound in (share.low, share.high))
    return Interval(100 * share.estimate, low, high)
