from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

from fmllr_tools.alignment.expectation import SentenceHsmm
from fmllr_tools.alignment.lattice import Band, Durations, forward_backward
from fmllr_tools.alignment.search import Chain, frame_scores, search
from fmllr_tools.model.durations import fitted_durations
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import Stream


def flat(band, emissions):
    return np.concatenate(
        [emissions[band.low[j] : band.high[j + 1], j] for j in range(emissions.shape[1])]
    )


def enumerated(emissions, log_duration, allowed=lambda edges: True):
    """Every segmentation, and its log probability."""
    frames, states = emissions.shape
    paths = [
        path
        for cuts in combinations(range(1, frames), states - 1)
        if allowed(path := (0, *cuts, frames))
    ]
    scores = [
        sum(
            emissions[a:b, j].sum() + log_duration(j, b - a)
            for j, (a, b) in enumerate(pairwise(path))
        )
        for path in paths
    ]
    return np.array(paths), np.array(scores)


def occupancy_of(paths, weights):
    time = np.arange(paths[0, -1])[None, :, None]
    return np.einsum(
        "p,ptj->tj", weights, (paths[:, None, :-1] <= time) & (time < paths[:, None, 1:])
    )


def dense(occupancy, shape):
    matrix = np.zeros(shape)
    matrix[occupancy.frame, occupancy.state] = occupancy.weight
    return matrix


@pytest.mark.parametrize(("seed", "slack"), [(0, 20), (1, 20), (2, 1), (3, 0)])
def test_forward_backward_and_viterbi_agree_with_enumeration(seed, slack):
    rng = np.random.default_rng(seed)
    emissions, means, variances = (
        2 * rng.normal(size=(14, 10)),
        rng.uniform(1, 3, 10),
        rng.uniform(0.5, 3, 10),
    )
    paths, scores = enumerated(
        emissions,
        lambda j, d: -0.5 * ((d - means[j]) ** 2 / variances[j] + np.log(2 * np.pi * variances[j])),
        lambda edges: abs(edges[5] - 7) <= slack,
    )
    weights, lengths = np.exp(scores - logsumexp(scores)), np.diff(paths)
    band = Band.around(np.array([0, 7, 14]), slack)
    found = forward_backward(band, flat(band, emissions), Durations(means, variances))
    assert found.log_likelihood == pytest.approx(logsumexp(scores))
    np.testing.assert_allclose(
        dense(found.occupancy, (14, 10)), occupancy_of(paths, weights), atol=1e-7
    )
    np.testing.assert_allclose(
        found.moments.reshape(10, 3).T, [weights @ lengths**k for k in range(3)], atol=1e-6
    )
    best = forward_backward(
        band, flat(band, emissions), Durations(means, variances), best_path=True
    )
    assert best.edges.tolist() == paths[scores.argmax()].tolist()


def test_tempered_posteriors_keep_the_likelihood_of_the_model():
    rng = np.random.default_rng(7)
    frames, leaves = rng.normal(size=(9, 3)).astype(np.float32), np.arange(5)[None]
    spectrum = Stream(rng.normal(size=(5, 1, 3)), np.ones((5, 3)))
    streams = {
        "mgc": spectrum,
        "lf0": spectrum,
        "dur": Stream(np.full((1, 1, 5), 2), np.ones((1, 5))),
    }
    observations = dict.fromkeys(("mgc", "lf0"), Observations.complete(frames))
    sentence = SentenceHsmm(
        streams, {"mgc": leaves, "lf0": leaves, "dur": np.zeros((1, 1), int)}, observations
    )
    emissions = 2 * norm.logpdf(frames[:, None], spectrum.means[:, 0]).sum(axis=2)
    paths, scores = enumerated(emissions, lambda _, d: norm.logpdf(d, 2))
    _, tempered = enumerated(0.02 * emissions, lambda _, d: norm.logpdf(d, 2))
    found = sentence.posterior(np.array([0, 9]), 2, "synthesis")
    assert found.log_likelihood == pytest.approx(logsumexp(scores))
    expected = occupancy_of(paths, np.exp(tempered - logsumexp(tempered)))
    np.testing.assert_allclose(dense(found.occupancy, (9, 5)), expected, atol=1e-6)


def test_hmm_posteriors_and_the_search_agree_with_enumeration():
    rng = np.random.default_rng(4)
    emissions, means = rng.normal(size=(13, 10)).astype(np.float32), rng.uniform(1.2, 3, 10)
    paths, scores = enumerated(
        emissions, lambda j, d: np.log((1 - 1 / means[j]) ** (d - 1) / means[j])
    )
    expected = occupancy_of(paths, np.exp(scores - logsumexp(scores)))
    band = Band.around(np.array([0, 6, 13]), 20)
    banded = forward_backward(
        band, flat(band, emissions).astype(float), Durations(means, means, geometric=True)
    )
    searched, _ = search(
        Chain(np.arange(10), np.full(10, 0.5), means, np.ones(2)), emissions, np.ones(13, bool), 1.0
    )
    for found in (banded, searched):
        np.testing.assert_allclose(dense(found.occupancy, (13, 10)), expected, atol=1e-5)


@pytest.mark.parametrize("is_there", [False, True])
def test_the_search_takes_an_optional_phone_only_if_it_is_heard(is_there):
    heard = np.repeat([0, 1, 2] if is_there else [0, 2], 15)
    emissions = np.where(heard[:, None] == np.arange(3), 0, -5).astype(np.float32)
    chain = Chain(
        np.repeat(np.arange(3), 5), np.full(15, 0.5), np.full(15, 3.0), np.array([1, 0.5, 1])
    )
    found, _ = search(chain, emissions, np.ones(len(heard), bool), 1.0)
    assert found.moments[1, 0, 0] == pytest.approx(int(is_there), abs=1e-3)


def test_emission_scores_are_the_gaussian_of_the_controlled_mean():
    rng = np.random.default_rng(5)
    stream = Stream(rng.normal(size=(5, 3, 4)), rng.uniform(0.5, 2, (5, 4)))
    values, controls = (
        rng.normal(size=(9, 4)).astype(np.float32),
        np.c_[np.ones(9), rng.normal(size=(9, 2))],
    )
    band = Band.around(np.array([0, 9]), 0)
    scores = band.no_scores()
    band.add_scores(
        scores, stream, np.arange(5), Observations(values, np.ones((9, 1), bool)), controls
    )
    means = np.einsum("tl,sld->tsd", controls, stream.means)
    expected = norm.logpdf(values[:, None], means, np.sqrt(stream.variances)).sum(axis=2)
    np.testing.assert_allclose(scores, flat(band, expected), rtol=1e-4)
    plain = norm.logpdf(values[:, None], stream.means[:, 0], np.sqrt(stream.variances)).sum(axis=2)
    np.testing.assert_allclose(
        frame_scores(values, stream.means[:, 0], stream.variances), plain, rtol=1e-4
    )


@given(st.lists(st.integers(0, 12), min_size=1, max_size=8), st.integers(0, 3))
def test_a_band_always_holds_a_path_however_short_the_phones(lengths, slack):
    edges = np.cumsum([0, *lengths])
    edges[-1] = max(edges[-1], 5 * len(lengths))
    band, ones = Band.around(edges, slack), np.ones(5 * len(lengths))
    found = forward_backward(band, band.no_scores(), Durations(ones, ones))
    np.testing.assert_allclose(
        np.bincount(found.occupancy.frame, found.occupancy.weight), np.ones(edges[-1]), 1e-5
    )


@given(st.integers(0, 1000), st.integers(0, 3000))
def test_fitted_lengths_fill_the_phone(seed, total):
    rng = np.random.default_rng(seed)
    lengths = fitted_durations(
        rng.uniform(0.5, 30, (1, 5)), rng.uniform(0.5, 200, (1, 5)), np.array([total])
    )
    assert lengths.sum() == total
    assert lengths.min() >= (total >= 5)
