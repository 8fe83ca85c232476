"""Constrained MLLR finds a planted transform, and the optimum of its likelihood."""

import numpy as np
import pytest
from scipy.optimize import minimize

from fmllr_tools import api
from fmllr_tools.adaptation import cmllr as module
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics, add_scatter

STATES, SIZE = 12, 3


def planted(seed, frames):
    rng = np.random.default_rng(seed)
    means, variances = rng.normal(0, 2, (STATES, SIZE)), rng.uniform(0.3, 2, (STATES, SIZE))
    states = rng.integers(STATES, size=frames)
    matrix, shift = np.eye(SIZE) + rng.normal(0, 0.25, (SIZE, SIZE)), rng.normal(size=SIZE)
    heard = rng.normal(means[states], np.sqrt(variances[states])) @ matrix.T + shift
    return means, variances, states, heard.astype(np.float32), matrix, shift


def estimated(means, variances, states, heard):
    stats, scatter = SufficientStatistics.zeros(STATES, 1, SIZE), np.zeros((STATES, 1, SIZE, SIZE))
    occupancy = Occupancy(states, np.arange(len(states)), np.ones(len(states)))
    seen = Observations.complete(heard)
    stats.add(np.arange(STATES), occupancy, seen, np.ones((len(states), 1)))
    add_scatter(scatter, np.arange(STATES), occupancy, seen)
    tree = RegressionTree.of_means(means, variances, 1)
    found = module.cmllr(means, variances, stats, scatter, tree, np.zeros(STATES, int), 1)
    return found[0][:, 0], found[1]


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_transform_moves_means_and_variances_together(seed):
    means, variances, states, heard, matrix, shift = planted(seed, 60_000)
    new_means, new_variances = estimated(means, variances, states, heard)
    np.testing.assert_allclose(new_means, means @ matrix.T + shift, atol=0.05)
    np.testing.assert_allclose(new_variances, variances @ (matrix**2).T, rtol=0.04)


def test_it_is_the_optimum_that_a_general_search_finds(monkeypatch):
    monkeypatch.setattr(module, "SMOOTHING_FRAMES", 1e-6)
    monkeypatch.setattr(module, "SWEEPS", 2000)
    means, variances, states, heard, *_ = planted(0, 150)

    def cost(numbers):
        matrix, shift = numbers[:-SIZE].reshape(SIZE, SIZE), numbers[-SIZE:]
        errors = (heard @ matrix.T + shift - means[states]) ** 2 / variances[states]
        return errors.sum() / 2 - len(heard) * np.linalg.slogdet(matrix)[1]

    best = minimize(cost, np.r_[np.eye(SIZE).ravel(), np.zeros(SIZE)]).x
    inverse = np.linalg.inv(best[:-SIZE].reshape(SIZE, SIZE))
    new_means, new_variances = estimated(means, variances, states, heard)
    np.testing.assert_allclose(new_means, (means - best[-SIZE:]) @ inverse.T, atol=5e-3)
    np.testing.assert_allclose(new_variances, variances @ (inverse**2).T, rtol=5e-3)


def test_the_commands_adapt_with_and_without_the_scatter(fmllr, toy, tmp_path):
    base, data = toy / "base.model", toy / "data"
    chosen = "--where=speaker=bo", "--where=emotion=neutral"
    fmllr("adapt", base, data, *chosen, "--method=cmllr", "-o", tmp_path / "m", "-j1")
    for shard in ("1/2", "2/2"):
        words = *chosen, "--shard", shard, "-j1", "-o"
        fmllr("accumulate", base, data, "--scatter", *words, tmp_path / f"s{shard[0]}")
    fmllr("accumulate", base, data, *words, tmp_path / "plain")

    def warns(*names):
        files = (tmp_path / name for name in names)
        result = fmllr("estimate", base, *files, "--method=cmllr", "-o", tmp_path / "x")
        return "--scatter" in result.stderr

    assert (warns("s1", "s2"), warns("s1", "plain")) == (False, True)
    bo = api.read_data(data).select(["speaker=bo", "emotion=neutral"])
    before, after = (api.evaluate(api.read_model(m), bo)["mcd_db"] for m in (base, tmp_path / "m"))
    assert after < before / 2
