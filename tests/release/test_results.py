"""Stored files still give what their release computed from them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.adaptation import variance_transform
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.evaluation import measures
from fmllr_tools.model import trees
from tests.release import observations
from tests.release.observations import PLANTED, STORED

RESULTS = json.loads((STORED / "results.json").read_bytes())
TEXTBOOK = [name for name in observations.ESTIMATIONS if name != "default"]
CONTEXT_KEYS = sorted(
    {
        (language, key)
        for language in ("en", "ja")
        for question in api.read_model(PLANTED / f"{language}.model").tying.questions
        for key in re.findall(r"^\*/(\w+):", question.patterns[0])
    }
)


def assert_as_released(group, arrays, tolerance=1e-4):
    with np.load(STORED / "results.npz") as archive:
        released = {
            key.removeprefix(f"{group}/"): archive[key]
            for key in archive
            if key.startswith(f"{group}/")
        }
    assert released
    for name, expected in released.items():
        np.testing.assert_allclose(
            arrays[name], expected, rtol=tolerance, atol=tolerance, err_msg=name
        )


def check_trajectories(name, folder):
    assert_as_released(f"trajectories/{name}", observations.trajectories(name, folder))


def assert_same_figures(found, expected):
    for key, value in expected.items():
        assert found[key] == (
            pytest.approx(value, rel=1e-3) if isinstance(value, float) else value
        ), key


@pytest.mark.parametrize("name", observations.SYNTHESES)
def test_a_model_gives_the_same_trajectories(name, tmp_path):
    check_trajectories(name, tmp_path)


@pytest.mark.parametrize("name", observations.EVALUATIONS)
def test_a_model_and_a_data_folder_give_the_same_figures(name):
    assert_same_figures(observations.figures(name), RESULTS["evaluate"][name])


def test_a_data_folder_gives_the_same_features(tmp_path):
    assert_as_released("features", observations.features(tmp_path), tolerance=0)


def test_a_transform_gives_the_same_figures(tmp_path):
    assert_same_figures(
        observations.transform_figures(STORED / "songs.xform", tmp_path), RESULTS["transform"]
    )


@pytest.mark.parametrize("name", TEXTBOOK)
def test_statistics_give_the_same_textbook_estimate(name, tmp_path):
    assert_as_released(f"estimates/{name}", observations.estimate(name, tmp_path), tolerance=1e-3)


def test_statistics_give_as_good_an_estimate_under_the_prior(tmp_path):
    """The prior may be improved, so its result is held by distortion and not number for number."""
    observations.estimate("default", tmp_path)
    found = observations.transform_figures(tmp_path / "found.xform", tmp_path)
    assert found["mcd_db"] <= RESULTS["default_estimate"]["mcd_db"] + 0.05
    assert found["f0_rmse_cents"] <= RESULTS["default_estimate"]["f0_rmse_cents"] + 2


@pytest.mark.parametrize("language", observations.TEXTS)
def test_a_language_gives_the_same_phones_and_contexts(language, tmp_path):
    assert observations.pronunciation(language, tmp_path) == RESULTS["pronunciations"][language]


def test_a_listening_key_gives_the_same_scores():
    found = observations.listening_scores()
    for row, expected in zip(found["scores"], RESULTS["listening"]["scores"], strict=True):
        assert_same_figures(row, expected)


# Each test below breaks one thing, and the lock must notice.


@pytest.mark.parametrize(("language", "key"), CONTEXT_KEYS)
def test_a_renamed_context_key_is_noticed(language, key, monkeypatch, tmp_path):
    labels_of = trees.context_labels

    def renamed(*arguments):
        return [label.replace(f"/{key}:", "/renamed:") for label in labels_of(*arguments)]

    monkeypatch.setattr(trees, "context_labels", renamed)
    with pytest.raises(AssertionError, match="Not equal"):
        for source in ("text", "score"):
            check_trajectories(f"{language}-{source}", tmp_path)


@pytest.mark.parametrize("name", BUILT_INS)
def test_a_built_in_control_that_changes_its_meaning_is_noticed(name, monkeypatch, tmp_path):
    control = BUILT_INS[name]
    monkeypatch.setitem(
        BUILT_INS, name, replace(control, read=lambda timeline: 0.9 * control.read(timeline))
    )
    with pytest.raises(AssertionError, match="Not equal"):
        check_trajectories("controls-score", tmp_path)


def test_a_changed_measure_is_noticed(monkeypatch):
    monkeypatch.setattr(measures, "IN_TUNE_CENTS", 5)
    with pytest.raises(AssertionError, match="notes_in_tune_percent"):
        test_a_model_and_a_data_folder_give_the_same_figures("singer-songs")


def test_a_changed_estimator_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setattr(variance_transform, "VOICING_PRIOR_FRAMES", 11.0)
    with pytest.raises(AssertionError, match="lf0/voiced"):
        test_statistics_give_the_same_textbook_estimate("mllr-block", tmp_path)
