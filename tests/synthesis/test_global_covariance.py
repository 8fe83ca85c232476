import numpy as np
import pytest
from fmllr_tools.model.spread import PRIOR_FRAMES, adapted_spread, spread_of
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.model.streams import Stream
from fmllr_tools.synthesis.acoustics.global_covariance import (
    SMOOTHED_SHARE,
    optimal_transport,
    restore_covariance,
    restore_pitch_range,
)


def covariance(rng, size):
    root = rng.normal(size=(size, 2 * size))
    return root @ root.T


@given(st.integers(0, 2**32), st.integers(1, 6))
def test_the_map_gives_the_target_and_moves_points_less_than_choleskys(seed, size):
    rng = np.random.default_rng(seed)
    source, target = covariance(rng, size), covariance(rng, size)
    found = optimal_transport(source, target, (0, np.inf))
    np.testing.assert_allclose(found @ source @ found, target, atol=2e-3 * target.max())
    other = np.linalg.solve(np.linalg.cholesky(source).T, np.linalg.cholesky(target).T)
    ours, theirs = (
        np.trace((m - np.eye(size)).T @ source @ (m - np.eye(size))) for m in (found, other)
    )
    assert ours <= theirs + 1e-3 * np.trace(source + target)


def stream_of(statics, kind, natural):
    entries = {
        f"spread:{kind}": np.r_[1, np.ravel(natural)],
        f"visits:{kind}": np.r_[len(statics), np.ones(len(statics))],
    }
    means = np.tile(statics, 3)[:, None]
    return Stream(means, np.ones_like(means[:, 0]), global_statistics=entries)


def test_frames_get_the_speakers_covariance_and_pauses_stay():
    states, natural = np.random.default_rng(0).normal(3, 1, (500, 2)), [[3, 1.5], [1.5, 2]]
    mgc = np.r_[states, np.zeros((20, 2))]
    spoken = np.arange(len(mgc)) < 500
    restore_covariance(stream_of(states, "voiced", natural), np.ones((520, 1)), mgc, spoken, spoken)
    np.testing.assert_allclose(SMOOTHED_SHARE * np.cov(mgc[:500].T), natural, atol=0.03)
    np.testing.assert_allclose(mgc[:500].mean(axis=0), states.mean(axis=0), atol=0.01)
    assert not mgc[505:].any()


@pytest.mark.parametrize(("deviation", "scale"), [(0.01, 1), (0.13, 1.3), (1, 2.2)])
def test_pitch_is_widened_within_bounds_about_its_own_mean(deviation, scale):
    stream = stream_of(np.array([[4.9], [5.1]]), "pitch", SMOOTHED_SHARE * deviation**2)
    found = restore_pitch_range(
        stream, np.ones((3, 1)), np.array([5.4, 5.6, 0]), np.array([True, True, False])
    )
    assert found[:2] == pytest.approx([5.5 - 0.1 * scale, 5.5 + 0.1 * scale], abs=1e-4)


def test_a_voice_keeps_its_recordings_covariance_and_a_singer_none(toy, singer):
    data = api.read_data(toy / "data").select(["speaker=ann", "style=speech", "set=train"])
    frames = [f.mgc[f.f0 > 0] for f in (u.features() for u in data.utterances)]
    pooled = np.cov(np.concatenate([some - some.mean(axis=0) for some in frames]).T)
    entries = api.read_model(toy / "base.model").streams["mgc"].global_statistics
    natural, shares = spread_of(entries, "voiced")
    np.testing.assert_allclose(natural[1:, 1:], pooled[1:, 1:], atol=0.05 * pooled[1:, 1:].max())
    assert shares.sum() == pytest.approx(1)
    assert spread_of(api.read_model(singer).streams["mgc"].global_statistics, "voiced") is None


def test_little_speech_leans_on_the_bases_spread():
    base, own = ({"spread:pitch": np.array([n, n * v])} for n, v in ((1e6, 4), (PRIOR_FRAMES, 2)))
    weight, total = adapted_spread(base, own)["spread:pitch"]
    assert total / weight == pytest.approx(3)
