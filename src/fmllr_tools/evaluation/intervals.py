"""Seeded 95% bootstrap intervals of a mean over independent units: utterances or listeners."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from fmllr_tools.arrays import Array

UPPER_QUANTILE = 0.975  # leaves 2.5% on each side of a 95% interval
RESAMPLES = 10_000  # enough that the ends of an interval hardly depend on the seed
_DRAWS_AT_ONCE = 2**20  # units drawn in one batch of resamples, which bounds the memory


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% confidence interval.

    `low` and `high` are None if there was only one unit, which says nothing about the spread.
    """

    estimate: float
    low: float | None
    high: float | None

    @property
    def excludes_zero(self) -> bool:
        """Whether the interval lies wholly above or wholly below zero."""
        return self.low is not None and self.high is not None and (self.low > 0 or self.high < 0)

    def within(self, least: float, most: float) -> "Interval":
        """Clip the interval to the values that the measure can take.

        With few units an interval may reach past them.
        """
        if self.low is None or self.high is None:
            return self
        return Interval(self.estimate, max(self.low, least), min(self.high, most))


def mean_interval(
    values: ArrayLike, weights: ArrayLike | None = None, *, root: bool = False
) -> Interval:
    """Estimate the weighted mean of one value per unit, with its interval.

    Weights are counts, such as each unit's frames. Units of weight 0 are left out, whatever their
    value. With `root`, the values are RMS errors, so their squares are averaged.
    """
    return _bootstrap([values], [weights], root).within(0 if root else -np.inf, np.inf)


def paired_interval(
    first: ArrayLike,
    second: ArrayLike,
    weights: ArrayLike | None = None,
    second_weights: ArrayLike | None = None,
    *,
    root: bool = False,
) -> Interval:
    """Estimate the mean of `first` minus the mean of `second`, with its interval.

    Both are measured on the same units, and are resampled together. Give `second_weights` if their
    counts differ, as two voices' counts of voiced frames do.
    """
    return _bootstrap(
        [first, second], [weights, weights if second_weights is None else second_weights], root
    )


def share_interval(hits: ArrayLike, trials: ArrayLike) -> Interval:
    """Estimate the share of hits, with its interval, from each unit's hits and trials.

    The interval is never narrower than Wilson's, because the bootstrap alone gives a width of zero
    whenever the units happen to agree.
    """
    trials = np.asarray(trials, float)
    found = mean_interval(np.asarray(hits) / np.maximum(trials, 1), trials)
    if found.low is None or found.high is None:
        return found
    share, slack = found.estimate, float(ndtri(UPPER_QUANTILE) ** 2 / trials.sum())
    centre = (share + slack / 2) / (1 + slack)
    reach = (slack * share * (1 - share) + slack**2 / 4) ** 0.5 / (1 + slack)
    low, high = min(found.low, centre - reach), max(found.high, centre + reach)
    return Interval(share, low, high).within(0.0, 1.0)


def _bootstrap(series: list[ArrayLike], counts: list[ArrayLike | None], root: bool) -> Interval:
    values = np.array(series, float)  # (1 or 2, units)
    weights = np.array(
        [np.ones(values.shape[1:]) if count is None else count for count in counts], float
    )
    if values.ndim != 2 or weights.shape != values.shape:
        raise ValueError(
            f"values have shape {values.shape[1:]} and weights {weights.shape[1:]}, "
            "expected (units,)"
        )
    totals = weights * np.where(weights > 0, values, 0) ** (2 if root else 1)
    if not np.isfinite(totals).all() or (weights < 0).any() or not weights.any(axis=1).all():
        raise ValueError("values must be finite, and weights at least 0 and not all 0")
    units = np.flatnonzero(weights.any(axis=0))

    def statistic(draws: Array) -> Array:
        with np.errstate(invalid="ignore"):  # NaN where a resample holds no weight of one series
            means = (totals[:, draws].sum(axis=-1) / weights[:, draws].sum(axis=-1)) ** (
                0.5 if root else 1
            )
        return means[0] - means[1] if len(means) == 2 else means[0]

    estimate, size = float(statistic(units)), len(units)
    if size < 2:
        return Interval(estimate, None, None)
    random, step = np.random.default_rng(0), max(1, _DRAWS_AT_ONCE // size)
    resampled = [
        statistic(random.choice(units, (min(step, RESAMPLES - done), size)))
        for done in range(0, RESAMPLES, step)
    ]
    low, high = (
        np.nanquantile(np.concatenate(resampled), [1 - UPPER_QUANTILE, UPPER_QUANTILE]) - estimate
    )
    # With few units, plain percentile intervals are too narrow and never reach beyond the values
    # seen. Stretch them to the width of Student's t interval.
    stretch = np.sqrt(size / (size - 1)) * stdtrit(size - 1, UPPER_QUANTILE) / ndtri(UPPER_QUANTILE)
    return Interval(
        estimate, estimate + float(stretch * min(low, 0)), estimate + float(stretch * max(high, 0))
    )
