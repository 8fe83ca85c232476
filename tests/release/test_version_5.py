"""Portable transforms, and voices whose levels have statistics of their own, sound as recorded."""

import json
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.formats.archive import read_header
from tests.release.observations_0_2 import LEARNT_STAGES

FIXTURES = Path(__file__).parents[1] / "fixtures"
FOLDER, SPEAKER = FIXTURES / "version-5", FIXTURES / "version-4" / "speaker.model"
VERSIONS = {
    "actor.model": 5,
    "character.model": 5,
    "exemplars.model": 5,
    "actor.stats": 3,
    "happy.xform": 3,
}


def voices():
    actor = api.read_model(FOLDER / "actor.model")
    speaker = api.read_model(SPEAKER).fold({"emotion": "neutral"})
    statistics = api.read_statistics(FOLDER / "actor.stats")
    return {
        "actor": (actor, "happy:0.7"),
        "character": (api.read_model(FOLDER / "character.model"), None),
        "exemplars": (api.read_model(FOLDER / "exemplars.model"), "happy:0.7"),
        "lent": (api.apply(speaker, api.read_transform(FOLDER / "happy.xform")), "happy"),
        "estimated": (
            api.apply(speaker, api.estimate(actor, statistics, portable="emotion")),
            "happy",
        ),
    }


def observed():
    found = {}
    for name, (voice, emotion) in voices().items():
        options = api.Synthesis(
            settings={"emotion": emotion} if emotion else {}, skip=LEARNT_STAGES
        )
        features = api.synthesize(voice, "さまみせ。", options).features
        found[name] = np.c_[features.f0, features.bap, features.mgc[:, :4]][::12].round(4).tolist()
    return found


def test_the_results_are_as_recorded():
    assert {name: read_header(FOLDER / name)["format_version"] for name in VERSIONS} == VERSIONS
    recorded, found = json.loads((FOLDER / "results.json").read_bytes()), observed()
    assert found.keys() == recorded.keys()
    for name, expected in recorded.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-3, atol=5e-3, err_msg=name)


@pytest.mark.parametrize("name", ["actor.model", "character.model", "exemplars.model"])
def test_a_voice_is_written_again_whole(name, tmp_path):
    api.write_model(tmp_path / name, api.read_model(FOLDER / name))
    ours, stored = (read_header(folder / name) for folder in (tmp_path, FOLDER))
    assert ours | {"fmllr_version": ""} == stored | {"fmllr_version": ""}
    with np.load(tmp_path / name) as ours, np.load(FOLDER / name) as stored:
        assert ours.files == stored.files
