import itertools

import numpy as np
import pytest

from benchmarks.distortion import warped_frames
from benchmarks.hts.folder import Folder
from benchmarks.tuning import climb


@pytest.mark.parametrize("seed", range(4))
def test_the_warp_is_the_cheapest_of_all_paths(seed):
    natural, generated = np.random.default_rng(seed).normal(size=(2, 7, 4))
    natural[:, 0] = 0
    steps = (
        np.cumsum([0, *some]) for some in itertools.product(range(4), repeat=6) if sum(some) == 6
    )
    costs = [
        10 / np.log(10) * np.sqrt(2 * ((natural - generated[path])[:, 1:] ** 2).sum(axis=1))
        for path in steps
    ]
    np.testing.assert_allclose(warped_frames(natural, generated), min(costs, key=sum))


def test_tempo_level_and_quiet_frames_do_not_count():
    natural = np.random.default_rng(0).normal(size=(40, 5))
    natural[:, 0] = np.where(np.arange(40) < 10, -9, 0)
    generated = natural.repeat(2, axis=0) + np.array([5, 0, 0, 0, 0])
    np.testing.assert_allclose(warped_frames(natural, generated), np.zeros(30), atol=1e-5)


def test_a_sweep_passes_a_small_bump_and_stops_at_overfitting():
    tried = []
    climb([6.0, 6.05, 5.9, 5.95, 5.97, 6.1, 1.0], lambda value: tried.append(value) or value)
    assert tried == [6.0, 6.05, 5.9, 5.95, 5.97, 6.1]


def test_hts_gets_pitch_deltas_only_inside_voiced_runs(tmp_path):
    none = -1e10
    np.array([5, 6, 8, none, 5, 5], "<f4").tofile(tmp_path / "a.lf0")
    np.ones((6, 25), "<f4").tofile(tmp_path / "a.mgc")
    Folder(tmp_path / "hts", tmp_path, ()).write_observations(tmp_path, ["a"])
    frames = np.fromfile(tmp_path / "hts" / "observations" / "a.cmp", "<f4", offset=12).reshape(
        6, 78
    )
    expected = [[5, 0.5, 1], [6, 1.5, 1], [8, none, none], [none] * 3, [5, none, none], [5, 0, 0]]
    np.testing.assert_allclose(frames[:, 75:], expected)
