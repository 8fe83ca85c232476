from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.model.global_covariance import (
    SMOOTHED_SHARE,
    Transport,
    optimal_transport,
)
from fmllr_tools.model.speaker import (
    SPREAD_PRIOR_FRAMES,
    SpeakerStatistics,
    Spread,
    adapted_statistics,
)
from fmllr_tools.model.streams import Stream
from fmllr_tools.synthesis.acoustics.variance_stages import with_pitch_range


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


def stream_and_spread(statics, natural):
    means, count = np.tile(statics, 3)[:, None], len(statics)
    spread = Spread(count, count * np.atleast_2d(natural), np.ones(count))
    return Stream(means, np.ones_like(means[:, 0])), spread


def test_frames_get_the_speakers_covariance_and_pauses_stay():
    states, natural = np.random.default_rng(0).normal(3, 1, (500, 2)), [[3, 1.5], [1.5, 2]]
    mgc = np.r_[states, np.zeros((20, 2))]
    spoken = np.arange(len(mgc)) < 500
    transport = Transport.of(*stream_and_spread(states, natural), np.ones(1))
    mgc += transport.change(np.ones((520, 1)), mgc, spoken)
    np.testing.assert_allclose(SMOOTHED_SHARE * np.cov(mgc[:500].T), natural, atol=0.03)
    np.testing.assert_allclose(mgc[:500].mean(axis=0), states.mean(axis=0), atol=0.01)
    assert not mgc[505:].any()


@pytest.mark.parametrize(("deviation", "scale"), [(0.01, 1), (0.13, 1.3), (1, 2.2)])
def test_pitch_is_widened_within_bounds_about_its_own_mean(deviation, scale):
    voice = stream_and_spread(np.array([[4.9], [5.1]]), SMOOTHED_SHARE * deviation**2)
    plan = SimpleNamespace(
        voice=SimpleNamespace(
            pitch=voice[0],
            streams={"lf0": voice[0]},
            speaker=SpeakerStatistics(pitch_spread=voice[1]),
            own_variables={},
        ),
        timeline=SimpleNamespace(time=np.arange(3)),
        request=SimpleNamespace(values=None),
    )
    frames = np.zeros((3, 1))
    given = Trajectories(frames, np.array([5.4, 5.6, 0]), np.array([True, True, False]), frames)
    found = with_pitch_range(given, plan).log_f0
    assert found[:2] == pytest.approx([5.5 - 0.1 * scale, 5.5 + 0.1 * scale], abs=1e-4)


def test_a_voice_keeps_its_recordings_covariance_and_a_singer_none(toy, singer):
    data = api.read_data(toy / "data").select(["speaker=ann", "style=speech", "set=train"])
    frames = [f.mgc[f.f0 > 0] for f in (u.features() for u in data.utterances)]
    pooled = np.cov(np.concatenate([some - some.mean(axis=0) for some in frames]).T)
    spread = api.read_model(toy / "base.model").speaker.voiced_spread
    natural, shares = spread.covariance, spread.state_shares
    np.testing.assert_allclose(natural[1:, 1:], pooled[1:, 1:], atol=0.05 * pooled[1:, 1:].max())
    assert shares.sum() == pytest.approx(1)
    assert api.read_model(singer).speaker.voiced_spread is None


def test_little_speech_leans_on_the_bases_spread():
    base, own = (
        SpeakerStatistics(pitch_spread=Spread(n, np.full((1, 1), n * variance), np.full(1, n)))
        for n, variance in ((1e6, 4), (SPREAD_PRIOR_FRAMES, 2))
    )
    assert adapted_statistics(base, own).pitch_spread.covariance == pytest.approx(3)
    assert adapted_statistics(base, SpeakerStatistics()).pitch_spread is None
