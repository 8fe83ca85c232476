"""Write the prior of pauses, from the words and pauses that the refiner's pairs list."""

import argparse
import functools
import operator
from pathlib import Path

import numpy as np
from script import run

from fmllr_tools.arrays import Array
from fmllr_tools.formats.archive import write_archive
from fmllr_tools.model.credits import read_credit
from fmllr_tools.model.pauses import Prior, measure_pauses, place_terms
from fmllr_tools.model.speaker import LeastSquares
from fmllr_tools.model.word_gaps import COMMA, END, NONE, WORD

WORTH_GAPS, WORTH_PAUSES = 300, 30  # the readers' habits count as so much of a speaker's own data
# How often and how long they pause is more each speaker's own. This variance, in units of the
# noise's, is added for those weights.
OWN_VARIANCE = 0.3
RIDGE = 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", type=Path, nargs="+")
    parser.add_argument("--credit", type=Path, required=True)
    parser.add_argument("-o", type=Path, required=True)
    options = parser.parse_args()
    written = [np.load(path)["words"] for path in options.pairs]
    # Many transcripts have no punctuation, so the first corpus is also read without it.
    sums = functools.reduce(operator.add, map(measure_pauses, [*written, _unmarked(written[0])]))
    marks = np.array([(0, mark, 0, 0, 0) for mark in (NONE, COMMA)], WORD)
    constants = [int(row.argmax()) for row in place_terms(marks)]
    priors = {
        "places": prior_of(sums.pause_places, WORTH_GAPS, constants),
        "lengths": prior_of(sums.pause_lengths, WORTH_PAUSES, [0]),
    }
    arrays = {
        f"{n}/{part}": a for n, prior in priors.items() for part, a in prior._asdict().items()
    }
    write_archive(options.o, "pauses", {"credits": [read_credit(options.credit)]}, arrays)


def prior_of(sums: LeastSquares, worth: float, constants: list[int]) -> Prior:
    gram = sums.gram + RIDGE * np.eye(len(sums.cross))
    covariance = np.linalg.inv(gram * worth / sums.weight)
    covariance[constants, constants] += OWN_VARIANCE
    return Prior(np.linalg.solve(gram, sums.cross), np.linalg.inv(covariance))


def _unmarked(words: Array) -> Array:
    bare = words.copy()
    bare["mark"][bare["mark"] != END] = NONE
    return bare


if __name__ == "__main__":
    run(main)
