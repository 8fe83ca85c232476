"""The parts of the prior. `make bench-prior` measures what each one earns."""

from enum import StrEnum


class Part(StrEnum):
    """Names one assumption of the prior, which can be left out to measure its worth."""

    FREQUENCY_WARPING = "frequency-warping"  # of the base's spectrum, before all else
    EIGENVOICES = "eigenvoices"  # with it, the ways in which the base's own speakers differ
    TREE = "tree"  # states with common ancestors in the regression tree change alike
    LINEAR = "linear"  # a full regression matrix on the base means
    WARP = "warp"  # states that sound alike change alike
    OFFSETS = "offsets"  # each state's own MAP shift, last of all
    RHYTHM = "rhythm"  # speech keeps the base's durations, at its own tempo
    SMOOTH_SPLINES = "smooth-splines"  # neighbouring knots of a control act alike
    CROSS_VALIDATION = "cross-validation"  # the data choose each term's prior weight
    DIMENSION_WEIGHTS = "dimension-weights"  # and how it differs for deltas and high cepstra


Parts = frozenset[Part]
ALL_PARTS: Parts = frozenset(Part)
