import numpy as np
import pytest
from scipy import stats

from fmllr_tools.evaluation import intervals
from fmllr_tools.evaluation.intervals import (
    Interval,
    mean_interval,
    paired_interval,
    share_interval,
)


def _bounds(interval):
    return interval.low, interval.high


def test_many_units_give_scipys_paired_bootstrap():
    rng = np.random.default_rng(1)
    weights, shared = rng.integers(1, 50, 200), rng.gamma(2, size=200)
    first, second = shared + rng.gamma(1, 0.3, 200), shared

    def difference(a, b, w, axis=-1):
        return np.sqrt(np.average(a**2, axis, w)) - np.sqrt(np.average(b**2, axis, w))

    peer = stats.bootstrap(
        (first, second, weights), difference, paired=True, method="percentile", random_state=2
    )
    found = paired_interval(first, second, weights, root=True)
    assert found.estimate == pytest.approx(difference(first, second, weights))
    assert _bounds(found) == pytest.approx(
        tuple(peer.confidence_interval), abs=0.2 * peer.standard_error
    )
    assert found == paired_interval(first, second, weights, root=True)


@pytest.mark.parametrize("units", [2, 3, 5, 10, 20])
def test_few_units_still_cover_the_truth(units, monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 400)
    samples = np.random.default_rng(units).normal(size=(400, units))
    assert 0.02 <= np.mean([mean_interval(sample).excludes_zero for sample in samples]) <= 0.09


def test_ten_units_give_about_students_interval():
    values = np.random.default_rng(0).normal(size=10)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert _bounds(mean_interval(values)) == pytest.approx(tuple(student), abs=0.06)


def test_pairing_finds_a_small_steady_difference():
    rng = np.random.default_rng(0)
    first = rng.normal(6, 1, 15)
    second = first - 0.05 + rng.normal(0, 0.01, 15)
    assert paired_interval(first, second).excludes_zero
    assert paired_interval(second, first).high < 0
    assert not paired_interval(first, rng.permutation(second)).excludes_zero
    assert paired_interval(first, first) == Interval(0, 0, 0)


def test_units_without_weight_are_left_out():
    assert mean_interval([1, np.nan, 4, 2], [2, 0, 1, 1]) == mean_interval([1, 4, 2], [2, 1, 1])
    found = paired_interval([1, 3, np.nan], [np.nan, 1, 2], [1, 1, 0], [0, 3, 1])
    assert found.low < found.estimate == 2 - 5 / 4 < found.high


def test_one_unit_has_no_bounds():
    assert mean_interval([3]).within(0, 5) == Interval(3, None, None)
    assert share_interval([1], [4]) == Interval(0.25, None, None)
    assert not paired_interval([3], [1]).excludes_zero


def test_bounds_stay_possible():
    assert mean_interval([1, 9], root=True).low == 0
    assert _bounds(share_interval([1, 9], [10, 10])) == (0, 1)


@pytest.mark.parametrize("hits", [0, 3, 5])
def test_units_that_agree_give_wilsons_interval(hits):
    wilson = stats.binomtest(8 * hits, 40).proportion_ci(method="wilson")
    assert _bounds(share_interval([hits] * 8, [5] * 8)) == pytest.approx(tuple(wilson))


@pytest.mark.parametrize(
    ("values", "weights"),
    [([], None), ([1, np.nan], None), ([1, 2], [0, 0]), ([1, 2], [2, -1]), ([1, 2], [1])],
)
def test_impossible_input_is_refused(values, weights):
    with pytest.raises(ValueError, match="values"):
        mean_interval(values, weights)
