"""The prior follows its equation, and each part finds the kind of change that it stands for."""

from dataclasses import dataclass

import numpy as np
import pytest

from fmllr_tools.adaptation import estimation
from fmllr_tools.adaptation.prior.covariance import state_features, state_kernel
from fmllr_tools.adaptation.prior.parts import ALL_PARTS, Part
from fmllr_tools.adaptation.prior.tempo import with_base_rhythm
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.api import Estimation
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics
from fmllr_tools.model.voice import Eigenvoices

RUN = 8  # frames that are alike, as in speech


def binary_tree(states):
    return RegressionTree((np.arange(2 * states - 1) - 1) // 2, states - 1 + np.arange(states))


@dataclass
class Planted:
    """Random states under a balanced tree that has nothing to do with their means."""

    states: int = 128
    width: int = 6
    samples: int = 400
    factor: Factor | None = None
    stream: str = "mgc"
    eigenvoices: Eigenvoices | None = None
    structure: str = "full"

    def __post_init__(self):
        self.rng = np.random.default_rng(0)
        self.means = self.rng.normal(size=(self.states, self.width))
        self.heard = self.rng.integers(self.states, size=self.samples)
        self.controls = Controls((Term((self.factor,)),) if self.factor else ())
        self.vectors = np.ones((self.samples, len(self.controls.columns)))

    def adapted(self, changes):
        """`changes` is (samples, D): what each sample adds to its state's mean, besides noise."""
        frames = self.means[self.heard] + changes + self.rng.normal(size=(self.samples, self.width))
        observations, folds = Observations.complete(frames.astype(np.float32)), {}
        for fold, run in enumerate(np.array_split(np.arange(self.samples), 4)):
            folds[fold] = SufficientStatistics.zeros(self.states, self.vectors.shape[1], self.width)
            occupancy = Occupancy(self.heard[run], run, np.full(len(run), float(RUN)))
            folds[fold].add(np.arange(self.states), occupancy, observations, self.vectors)
        base, found = (
            Stream(self.means[:, None], np.ones_like(self.means)),
            StreamStatistics(self.controls, folds),
        )
        return estimation.adapted_stream(
            self.stream,
            base,
            binary_tree(self.states),
            found,
            Estimation(structure=self.structure),
            False,
            self.eigenvoices,
        )

    def error(self, changes):
        stream = self.adapted(changes)
        return (
            (stream.means_at(self.heard, self.vectors) - self.means[self.heard] - changes) ** 2
        ).mean()


def by_branch():
    case = Planted(stream="bap")  # the spectrum's prior has no tree
    return case, case.rng.normal(size=(4, 6))[case.heard // 32]


def by_matrix():
    case = Planted(width=24, samples=200)
    return case, case.means[case.heard] @ case.rng.normal(0, 0.15, (24, 24))


def by_warp():
    case = Planted(width=2, samples=800)
    return case, np.sin(2 * case.means[case.heard, ::-1])


def by_own_mean():
    case = Planted(width=24, samples=200)
    return case, -0.6 * case.means[case.heard]


def by_state():
    case = Planted(states=512, samples=4000)
    return case, case.rng.normal(size=(512, 6))[case.heard]


def by_smooth_control():
    case = Planted(states=8, samples=300, factor=Factor("spline", "x", knots=tuple(range(24))))
    x = case.rng.uniform(0, 23, (case.samples, 1))
    case.vectors[:, 1:] = case.factor.basis(x)
    return case, np.sin(x / 3) * np.ones(6)


def by_strong_control():
    case = Planted(factor=Factor("linear", "x"))
    case.vectors[:, 1] = case.rng.normal(size=case.samples)
    return case, case.vectors[:, 1:] * case.means[case.heard, ::-1]


def in_statics_alone():
    case = Planted(width=24, samples=600)
    return case, case.means[case.heard] @ case.rng.normal(0, 0.3, (24, 24)) * (np.arange(24) < 8)


def by_frequency_warping():
    """The spectra are resampled along the axis, with no matrix of ours."""
    case, axis = Planted(width=36, samples=60), np.linspace(0, np.pi, 200)
    cosines = np.cos(np.outer(np.arange(12), axis))
    spectra = case.means.reshape(-1, 12) @ np.cos(
        np.outer(np.arange(12), axis + 0.2 * np.sin(axis))
    )
    warped = np.linalg.lstsq(cosines.T, spectra.T)[0].T.reshape(case.means.shape)
    return case, (warped - case.means)[case.heard]


def by_eigenvoice():
    case = Planted(width=20, samples=60)
    case.eigenvoices = Eigenvoices(case.means[:, :8], case.rng.normal(0, 0.2, (5, 8, 20)))
    regressors, matrices = case.eigenvoices
    return case, regressors[case.heard] @ (matrices[0] - matrices[3])


CHANGES = {
    Part.FREQUENCY_WARPING: by_frequency_warping,
    Part.EIGENVOICES: by_eigenvoice,
    Part.TREE: by_branch,
    Part.LINEAR: by_matrix,
    Part.WARP: by_warp,
    Part.OFFSETS: by_state,
    Part.SMOOTH_SPLINES: by_smooth_control,
    Part.CROSS_VALIDATION: by_strong_control,
    Part.DIMENSION_WEIGHTS: in_statics_alone,
}


@pytest.mark.parametrize("part", sorted(ALL_PARTS - {Part.RHYTHM}))
def test_without_a_part_its_kind_of_change_is_found_less_well(part, monkeypatch):
    whole = Planted.error(*CHANGES[part]())
    monkeypatch.setattr(estimation, "ALL_PARTS", ALL_PARTS - {part})
    without = Planted.error(*CHANGES[part]())
    assert whole < 0.93 * without


def test_a_diagonal_structure_finds_each_dimensions_own_slope_and_no_other():
    (own, slopes), (mixed, matrix) = by_own_mean(), by_matrix()
    own.structure = mixed.structure = "diagonal"
    assert own.error(slopes) < 0.5 * Planted.error(*by_own_mean())
    assert mixed.error(matrix) > 1.2 * Planted.error(*by_matrix())


def test_few_phones_set_the_tempo_and_many_the_rhythm():
    base = Stream(np.tile([2.0, 4.0, 6.0, 4.0, 2.0], (3, 1, 1)), np.ones((3, 5)))
    adapted = Stream(np.tile([8.0, 4.0, 3.0, 4.0, 8.0], (3, 1, 1)), np.ones((3, 5)))

    def after(phones):
        stats = SufficientStatistics.zeros(3, 1, 5)
        stats.controls[:], stats.cross[:] = phones, phones * adapted.means
        return with_base_rhythm(adapted, base, stats, np.array([2])).means[:, 0]

    np.testing.assert_allclose(after(5)[:2], 1.5 * base.means[:2, 0], atol=0.03)
    np.testing.assert_allclose(after(1e6), adapted.means[:, 0], atol=0.03)
    np.testing.assert_array_equal(after(5)[2], adapted.means[2, 0])  # a pause


def test_the_kernel_is_its_equation():
    points, tree = np.random.default_rng(0).normal(2, 3, (8, 4)), binary_tree(8)
    units = points - points.mean(axis=0)
    units /= np.sqrt((units**2).sum() / 8)
    expected = np.zeros((8, 8))
    for s, a in np.ndindex(8, 8):
        shared = sum(0.1 * 0.9**depth for depth in range(3) if s >> (2 - depth) == a >> (2 - depth))
        expected[s, a] = (
            shared / 4 + units[s] @ units[a] + np.exp(-np.linalg.norm(units[s] - units[a]))
        )
    np.testing.assert_allclose(
        state_kernel(tree, points, np.arange(8), ALL_PARTS), expected, atol=1e-6
    )
    features, centring = state_features(tree, points, np.ones(8), 8, ALL_PARTS), np.eye(8) - 1 / 8
    np.testing.assert_allclose(features @ features.T, centring @ expected @ centring, atol=1e-6)


def test_a_change_that_other_stretches_contradict_falls_back_to_the_base(caplog):
    case = Planted(states=8)
    of_each_take = np.repeat([2.0, -1.0, 1.0, -1.0], case.samples // 4)[:, None] * np.ones(6)
    stream = case.adapted(of_each_take)
    assert stream.summary["held_out_gain_percent"] < 0
    assert stream.summary["kept_percent"] == {"shift": 0, "rest": 0}
    np.testing.assert_allclose(stream.means[:, 0], case.means, atol=1e-6)
    assert "falls back towards the base" in caplog.text


def test_the_fall_back_keeps_a_shift_that_all_stretches_share():
    case = Planted(states=8)
    case.heard = np.arange(case.samples) % 8
    of_each_take = np.repeat([6, -6, 6, -6], 100) * (-1) ** case.heard
    stream = case.adapted((0.3 + of_each_take)[:, None] * np.ones(6))
    assert stream.summary["kept_percent"] == {"shift": 100, "rest": 0}
    np.testing.assert_allclose(stream.means[:, 0] - case.means, 0.3, atol=0.12)


def test_a_change_in_one_dimension_alone_is_not_taken_for_no_change():
    case = Planted(states=8, width=75)
    stream = case.adapted(np.tile(np.eye(75)[0] * 5, (case.samples, 1)))
    assert (stream.means[:, 0, 0] - case.means[:, 0]).mean() == pytest.approx(5, abs=0.2)


def test_a_change_that_holds_is_kept_whole(caplog):
    case = Planted(states=8)
    stream = case.adapted(np.full((case.samples, 6), 2.0))
    assert (stream.means[:, 0] - case.means).mean() == pytest.approx(2, abs=0.05)
    assert "kept_percent" not in stream.summary
    assert not caplog.text
