import numpy as np

from fmllr_tools.alignment.search import Chain, search


def test_a_long_search_loses_no_weight():
    states, length = 2000, 10
    scores = np.random.default_rng(0).normal(size=(states * length, 50)).astype(np.float32)
    scores[np.arange(len(scores)), np.arange(len(scores)) // length % 50] += 3
    chain = Chain(
        np.arange(states) % 50,
        np.full(states, 0.5),
        np.full(states, float(length)),
        np.ones(states // 5),
    )
    posterior, _ = search(chain, scores, np.ones(len(scores), bool), 0.2)
    np.testing.assert_allclose(
        np.bincount(posterior.occupancy.frame, posterior.occupancy.weight), 1, atol=1e-9
    )
