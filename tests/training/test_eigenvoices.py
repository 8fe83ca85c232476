import numpy as np
import pytest

from fmllr_tools.model.streams import Stream
from fmllr_tools.training.eigenvoices import eigenvoices


def test_the_ways_in_which_speakers_were_made_to_differ_are_found_with_their_sizes():
    rng = np.random.default_rng(0)
    means, matrices = rng.normal(size=(40, 6)), rng.normal(size=(2, 6, 6))
    ways = (means - means.mean(axis=0)) @ matrices
    weights = rng.normal(0, [1, 0.3], (60, 2))
    channels = rng.normal(0, 5, (60, 1, 6))
    shifts = np.tensordot(weights, ways, 1)
    found = eigenvoices(Stream(means[:, None], np.ones((40, 6))), shifts + channels, np.eye(40))
    directions = (found.regressors @ found.matrices).reshape(len(found.matrices), -1)
    expected = np.cov(shifts.reshape(60, -1).T, bias=True)
    np.testing.assert_allclose(directions.T @ directions, expected, atol=1e-3)
    assert np.abs(directions[2:]).max() == pytest.approx(0, abs=1e-4)
