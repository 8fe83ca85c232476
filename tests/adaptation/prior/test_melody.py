import numpy as np
import pytest

from fmllr_tools.adaptation.prior.melody import LEAST_ACCENTS, with_base_accents
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics


@pytest.mark.parametrize("slope", [0, 0.3, 1.2])
def test_the_accents_are_kept_and_the_level_and_fall_stay_the_speakers(slope):
    rng = np.random.default_rng(0)
    states, place = rng.integers(20, size=2000), rng.random(2000)
    base = 5 + rng.normal(0, 0.1, (20, 1, 3))
    vectors = np.c_[np.ones(2000), place]
    stats = SufficientStatistics.for_stream("lf0", 20, 2, 3)
    np.add.at(stats.controls, states, np.einsum("tl,tm->tlm", vectors, vectors)[:, None])
    adapted = np.concatenate([4.6 + slope * (base - 5), np.full((20, 1, 3), -0.2)], axis=1)
    given = (Stream(means, np.ones((20, 3))) for means in (adapted, base))
    kept = with_base_accents(*given, stats).means
    before, after = (np.einsum("tl,tl->t", vectors, m[states, :, 0]) for m in (adapted, kept))
    fitted = np.linalg.lstsq(np.c_[vectors, base[states, 0, 0]], after)[0]
    assert fitted[2] == pytest.approx(max(slope, LEAST_ACCENTS))
    np.testing.assert_allclose(np.polyfit(place, after, 1), np.polyfit(place, before, 1))
