from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.adaptation.estimation import adapted_stream
from fmllr_tools.adaptation.prior.ridge import Ridge
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.api import Estimation, FmllrError, estimate_means
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics

WIDTH = 6
MASKS = {
    "diagonal": np.eye(WIDTH),
    "block": np.kron(np.eye(3), np.ones((2, 2))),
    "full": np.ones((WIDTH, WIDTH)),
}
TWO_HALVES = RegressionTree(np.array([-1, 0, 0]), np.repeat([1, 2], 20))


@dataclass
class Case:
    """Forty states in two clusters far apart."""

    seed: int = 0
    frames: int = 2400

    def __post_init__(self):
        self.rng = rng = np.random.default_rng(self.seed)
        self.cluster = np.repeat([0, 1], 20)
        self.means = (rng.normal(size=(40, WIDTH)) + 12 * self.cluster[:, None]).astype(np.float32)
        self.variances = rng.uniform(0.3, 3, (40, WIDTH)).astype(np.float32)
        self.states = rng.permutation(np.arange(self.frames) % 40)
        self.controls = np.c_[np.ones(self.frames), rng.normal([5, 3], [0.3, 1], (self.frames, 2))]
        self.extended = np.c_[self.means, np.ones(40)]

    def planted(self, method, structure):
        mask = np.c_[MASKS[structure] * (method != "mr"), np.ones(WIDTH)][:, :, None] * [
            1,
            *[method != "mllr"] * 2,
        ]
        matrices = 0.3 * self.rng.normal(size=(2, WIDTH, WIDTH + 1, 3)) * mask
        return np.einsum("sijl,sj->sli", matrices[self.cluster], self.extended)

    def observations(self, means, noise=0.0):
        deviations = noise * np.sqrt(self.variances[self.states])
        return np.einsum("tl,tli->ti", self.controls, means[self.states]) + self.rng.normal(
            0, deviations
        )

    def estimate(self, frames, **options):
        return estimate_means(
            frames, self.states, self.controls, self.means, self.variances, Estimation(**options)
        )

    def stream(self, name, frames, terms=(), **options):
        stats = statistics_of(frames, self.states, self.controls)
        found = StreamStatistics(Controls(terms), {0: stats})
        base = Stream(self.means[:, None], self.variances)
        return adapted_stream(
            name, base, TWO_HALVES, found, Estimation(prior="none", **options), quick=False
        )


def statistics_of(frames, states, controls):
    stats, time = (
        SufficientStatistics.zeros(40, controls.shape[1], frames.shape[1]),
        np.arange(len(frames)),
    )
    observations = Observations(frames.astype(np.float32), np.ones((len(frames), 1), bool))
    stats.add(
        np.arange(40),
        Occupancy(states, time, np.ones(len(time))),
        observations,
        np.ascontiguousarray(controls),
    )
    return stats


@pytest.mark.parametrize("structure", MASKS)
@pytest.mark.parametrize("method", ["fmllr", "mllr", "mr"])
def test_a_planted_transform_is_recovered(method, structure):
    case = Case()
    planted = case.planted(method, structure)
    found = case.estimate(
        case.observations(planted), method=method, structure=structure, classes=2, prior="none"
    )
    np.testing.assert_allclose(found, planted, atol=1e-3)


@pytest.mark.parametrize("structure", MASKS)
def test_noisy_data_give_the_papers_frame_by_frame_solution(structure):
    case = Case(1)
    frames = case.observations(case.planted("fmllr", "full"), noise=2)
    found = case.estimate(frames, structure=structure, classes=1, prior="none")
    for i in range(WIDTH):
        regressors = case.extended[:, np.r_[MASKS[structure][i], 1] > 0]
        gram, target = 0, 0
        for x, state, xi in zip(frames, case.states, case.controls, strict=True):
            row = np.kron(regressors[state], xi)
            gram, target = (
                gram + np.outer(row, row) / case.variances[state, i],
                target + row * x[i] / case.variances[state, i],
            )
        np.testing.assert_allclose(
            found[..., i], regressors @ np.linalg.solve(gram, target).reshape(-1, 3), atol=2e-3
        )


def test_one_hot_fmllr_is_one_mllr_for_each_level():
    case = Case(2)
    level = np.arange(case.frames) % 3
    case.controls = np.c_[np.ones(case.frames), np.eye(4)[level]]  # the fourth level is never seen
    frames = case.means[case.states] * (1 + level[:, None]) + case.rng.normal(
        size=(case.frames, WIDTH)
    )
    found = case.stream(
        "mgc", frames, (Term((Factor("level", "emotion", levels=tuple("abcd")),)),), classes=2
    ).means
    options = Estimation(method="mllr", prior="none", classes=2)
    for k in range(3):
        some = level == k
        own = estimate_means(
            frames[some],
            case.states[some],
            case.controls[some, :1],
            case.means,
            case.variances,
            options,
        )
        np.testing.assert_allclose(found[:, 0] + found[:, 1 + k], own[:, 0], atol=1e-3)
    np.testing.assert_allclose(found[:, 0] + found[:, 4], case.means, atol=1e-4)


@given(
    st.integers(1, 30),
    st.sampled_from(["fmllr", "mllr", "mr", "map-vfs"]),
    st.sampled_from(list(MASKS)),
    st.sampled_from(["none", "auto"]),
    st.sampled_from([None, 1, 7, 500]),
    st.booleans(),
)
def test_singular_statistics_give_finite_means(frames, method, structure, prior, classes, constant):
    case = Case(frames, frames)
    case.controls[:, 1] = 7 if constant else case.controls[:, 2]
    observations = case.means[case.states] + 1
    found = case.estimate(
        observations, method=method, structure=structure, prior=prior, classes=classes
    )
    assert np.abs(found).max() < 1e4


def test_a_class_without_data_keeps_the_base_or_for_regression_takes_its_parent():
    case = Case(3)
    case.states %= 20
    frames = case.means[case.states] + case.controls[:, 1:2]
    kept, inherited = (
        case.estimate(frames, method=m, classes=2, prior="none")[20:] for m in ("fmllr", "mr")
    )
    np.testing.assert_array_equal(kept, np.eye(3)[:, :1] * case.means[20:, None])
    np.testing.assert_allclose(
        inherited, case.estimate(frames, method="mr", classes=1, prior="none")[20:], atol=1e-4
    )


def test_two_close_means_do_not_throw_an_unheard_state_far_off():
    means, states = np.array([[0.1085], [0.1081], [0.9]]), np.repeat([0, 1], 50)
    options = Estimation(structure="diagonal", prior="none", classes=1)
    found = estimate_means(
        np.array([[0.2], [0.6]])[states], states, np.ones((100, 1)), means, means**0, options
    )
    np.testing.assert_allclose(found.ravel(), [0.2, 0.6, 0.9 + 0.4 - 0.1083], atol=1e-3)


def test_a_class_under_its_threshold_gets_its_parents_transform():
    case = Case(4)
    case.controls, case.states = (
        case.controls[:, :1],
        np.r_[np.arange(2200) % 20, 20 + np.arange(200) % 20],
    )
    frames = case.means[case.states] + case.rng.normal(
        case.cluster[case.states, None] * 3.0, 1, (2400, WIDTH)
    )
    own, mixed, root = (
        case.stream("mgc", frames, thresholds={"mgc": t}).means for t in (200, 201, 1e9)
    )
    np.testing.assert_array_equal(mixed[:20], own[:20])
    np.testing.assert_array_equal(mixed[20:], root[20:])
    assert np.abs(own[20:] - root[20:]).max() > 0.1


@pytest.mark.parametrize("method", ["fmllr", "mllr", "map-vfs"])
def test_planted_variance_scales_are_recovered(method):
    case = Case(5, 40_000)
    case.controls, scales = case.controls[:, :1], np.linspace(0.3, 4, WIDTH)
    frames = case.observations(case.means[:, None] + 0.5, noise=np.sqrt(scales))
    np.testing.assert_allclose(
        case.stream("mgc", frames, method=method).variances, scales * case.variances, rtol=0.05
    )
    np.testing.assert_array_equal(
        case.stream("mgc", frames, variances=False).variances, case.variances
    )


def test_a_planted_duration_transform_is_recovered_from_segment_posteriors():
    rng = np.random.default_rng(6)
    means, chi, nu = rng.uniform(2, 9, (40, 5)), rng.uniform(0.7, 1.6, 5), rng.uniform(-1, 2, 5)
    lengths, stats = np.tile(chi * means + nu, (20, 1)), SufficientStatistics.zeros(40, 1, 5)
    stats.add_durations(
        np.tile(np.arange(40), 20),
        np.stack([lengths**0, lengths, lengths**2 + 6], 2),
        np.ones((800, 1)),
    )
    base, found = (
        Stream(means[:, None], np.full((40, 5), 2.0)),
        StreamStatistics(Controls(), {0: stats}),
    )
    stream = adapted_stream(
        "dur", base, TWO_HALVES, found, Estimation(prior="none", structure="diagonal"), quick=False
    )
    np.testing.assert_allclose(stream.means[:, 0], chi * means + nu, rtol=1e-5)
    np.testing.assert_allclose(stream.variances, 6, rtol=1e-3)


def test_map_vfs_follows_its_equations():
    case = Case(7, 90)
    case.states %= 15
    frames = case.means[case.states] + case.rng.normal(1, 1, (90, WIDTH))
    found = case.estimate(frames, method="map-vfs", tau=4, neighbours=3, smoothing=2)
    shifts = [
        (4 * case.means[s] + frames[case.states == s].sum(0)) / (4 + sum(case.states == s))
        for s in range(15)
    ]
    shifts = np.array(shifts) - case.means[:15]
    for state, mean in enumerate(case.means):
        distances = (
            ((mean - case.means[:15]) ** 2 / case.variances.mean(axis=0)).mean(axis=1).astype(float)
        )
        near = np.argsort(distances)[:3]
        expected = mean + np.average(shifts[near], axis=0, weights=np.exp(-distances[near] / 2))
        np.testing.assert_allclose(found[state, 0], expected, atol=1e-3)


def test_conjugate_gradients_agree_with_a_dense_ridge_regression():
    case = Case(8, 300)
    case.controls[:, 1:] -= [5, 3]
    frames, features, own = (
        case.rng.normal(size=shape) for shape in [(300, WIDTH), (40, 7), (40, WIDTH)]
    )
    precisions, stats = (
        case.rng.uniform(1, 9, (8, 3, WIDTH)).astype(np.float32),
        statistics_of(frames, case.states, case.controls),
    )
    ridge = Ridge(
        *(
            a.astype(np.float32)
            for a in (features, own, stats.controls[None, :, 0], stats.cross[None])
        )
    )
    found = ridge.solve(
        precisions, ridge.preconditioner(precisions), ridge.targets, None, 100, 1e-6
    )
    for i in range(WIDTH):
        design = (
            np.c_[features, own[:, i]][case.states, :, None] * case.controls[:, None]
        ).reshape(300, -1)
        expected = np.linalg.solve(
            design.T @ design + np.diag(precisions[..., i].ravel()), design.T @ frames[:, i]
        )
        np.testing.assert_allclose(found[0, ..., i].ravel(), expected, atol=1e-4)


def test_the_prior_beats_every_class_count_on_scarce_data_and_finds_the_control_that_acts():
    case = Case(9, 400)
    case.controls[:, 1:] = case.rng.normal(size=(400, 2))
    planted = np.stack(
        [case.means + np.sin(2 * case.means), np.full((40, WIDTH), 0.6), 0 * case.means], axis=1
    )
    frames = case.observations(planted, noise=1)
    # As in speech, where neighbouring frames say little that is new.
    frames, case.states, case.controls = (
        np.repeat(a, 8, axis=0) for a in (frames, case.states, case.controls)
    )
    found = case.estimate(frames)
    rivals = [
        case.estimate(frames, prior="none", classes=n, structure=s)
        for n in (1, 2, 8)
        for s in MASKS
    ]
    assert ((found - planted) ** 2).mean() < min(
        ((rival - planted) ** 2).mean() for rival in rivals
    )
    assert np.abs(found[:, 1:]).mean(axis=(0, 2)) == pytest.approx([0.6, 0], abs=0.1)


@pytest.mark.parametrize(
    "fault",
    [{"states": np.full(2400, 40)}, {"controls": np.zeros((2400, 2))}, {"means": np.ones(3)}],
)
def test_arrays_that_do_not_fit_are_refused(fault):
    case = Case()
    vars(case).update(fault)
    with pytest.raises(FmllrError):
        case.estimate(np.zeros((2400, WIDTH)))
