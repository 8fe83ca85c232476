"""The results: each measure of each voice, and its paired difference from the first voice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.evaluation.intervals import Interval, mean_interval, paired_interval
from fmllr_tools.evaluation.measures import MEASURES, ROOT_MEANS, Errors

# Title, unit and decimals.
HEADINGS = {
    "mcd_db": ("Mel-cepstral distortion", "dB", 2),
    "cepstral_distance": ("Cepstral distance", "squared", 3),
    "f0_rmse_cents": ("F0 error", "RMS, cents", 0),
    "voicing_error_percent": ("Voicing error", "% of frames", 1),
    "duration_rmse_ms": ("Phone length error", "RMS, ms", 1),
}


@dataclass(frozen=True)
class Result:
    """One cell of the results table: a voice's measure, and its difference from the first voice.

    Both are None if there was nothing to measure. The first voice has no `difference`.
    """

    measure: str
    value: Interval | None
    difference: Interval | None
    is_best: bool


def compare(voices: Sequence[Sequence[Errors]]) -> list[tuple[Result, ...]]:
    """Make a row of results for each voice, from the voices' errors on the same utterances."""
    return list(zip(*(_column(measure, voices) for measure in MEASURES), strict=True))


def _column(measure: str, voices: Sequence[Sequence[Errors]]) -> list[Result]:
    root = measure in ROOT_MEANS
    series = [_by_utterance(measure, errors) for errors in voices]
    values = [
        mean_interval(*pair, root=root).within(0, np.inf) if pair[1].any() else None
        for pair in series
    ]
    estimates = {round(value.estimate, HEADINGS[measure][2]) for value in values if value}
    first_means, first_counts = series[0]
    results = []
    for number, (value, (means, counts)) in enumerate(zip(values, series, strict=True)):
        is_paired = number > 0 and value and values[0]
        difference = (
            paired_interval(means, first_means, counts, first_counts, root=root)
            if is_paired
            else None
        )
        is_best = (
            value
            and len(estimates) > 1
            and round(value.estimate, HEADINGS[measure][2]) == min(estimates)
        )
        results.append(Result(measure, value, difference, bool(is_best)))
    return results


def _by_utterance(measure: str, utterances: Sequence[Errors]) -> tuple[Array, Array]:
    totals, counts = np.array([errors.totals[measure] for errors in utterances]).T
    return (totals / np.maximum(counts, 1)) ** (0.5 if measure in ROOT_MEANS else 1), counts
