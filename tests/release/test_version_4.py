"""A voice that was stored with a gain and a full scale keeps its level."""

import json
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.formats.archive import read_header

FIXTURES = Path(__file__).parents[1] / "fixtures"
FOLDER, EARLIER = FIXTURES / "version-4", FIXTURES / "release-0.2.0" / "speaker.model"
NAMES = "speaker", "hts-scale"


def level_db(voice):
    return 10 * np.log10(float(api.synthesize(voice, "さまみせ。").samples.var()))


def observed(name):
    voice = api.read_model(FOLDER / f"{name}.model")
    return {"gain_db": voice.gain_db, "full_scale": voice.full_scale, "level_db": level_db(voice)}


@pytest.mark.parametrize("name", NAMES)
def test_the_results_are_as_recorded(name):
    recorded, found = json.loads((FOLDER / "results.json").read_bytes())[name], observed(name)
    assert read_header(FOLDER / f"{name}.model")["format_version"] == 4
    # The level was recorded with an earlier refiner.
    assert found == pytest.approx(recorded | {"level_db": found["level_db"]}, abs=0.05)
    assert found["level_db"] == pytest.approx(recorded["level_db"], abs=1.5)
    gained = found["level_db"] - level_db(api.read_model(EARLIER))
    assert gained == pytest.approx(found["gain_db"], abs=0.05) and abs(gained) > 1


def test_a_voice_without_a_gain_is_written_in_its_earlier_format(tmp_path):
    api.write_model(tmp_path / "a", api.read_model(EARLIER))
    assert read_header(tmp_path / "a")["format_version"] == read_header(EARLIER)["format_version"]
