"""The bundled voices: their names, sizes and credits."""

import json
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.adaptation.bases import base_for, bundled_base
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.credits import read_credit

RECIPE = Path(__file__).parents[1] / "recipes" / "voices"
CREDITS = {"en": ["english"], "multilingual": ["multilingual"], "ja": ["pjs"], "singer": ["pjs"]}
CREDITS |= {name: ["english", name] for name in ("woman", "man")}


def test_they_are_listed_and_stay_under_25_mb(fmllr):
    listed = json.loads(fmllr("voices", "--json").stdout)
    assert [(v["name"], v["language"]) for v in listed] == [
        ("builtin:woman", "en"),
        ("builtin:man", "en"),
        ("builtin:en", "en"),
        ("builtin:multilingual", "ipa"),
        ("builtin:ja", "ja"),
        ("builtin:singer", "ja"),
    ]
    assert "pitch" in listed[-1]["controls"]
    assert all(voice["licence"] in fmllr("voices").stdout for voice in listed)
    assert sum(path.stat().st_size for path in voices.FOLDER.glob("*.*")) < 25e6
    assert voices.REFINER.stat().st_size < 5e6


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, "Hello.") for name in ("woman", "man", "en")),
        ("multilingual", "həˈloʊ"),
        ("ja", "さくら"),
        ("singer", "さくら"),
    ],
)
def test_each_speaks_has_its_recipes_credit_and_names_no_folder(fmllr, tmp_path, name, text):
    voice = api.read_model(voices.builtin(name))
    assert np.abs(api.synthesize(voice, text).samples).max() > 0.01
    assert voice.credits == tuple(read_credit(RECIPE / f"{n}.CREDIT.txt") for n in CREDITS[name])
    assert voice.is_refined
    assert not any(" /" in line for line in voice.history)
    assert voice.credits[0].notice.splitlines()[-1] in fmllr("inspect", f"builtin:{name}").stdout


@pytest.mark.parametrize("path", [voices.REFINER, voices.POST_FILTER, voices.PAUSES])
def test_the_weights_have_their_recipes_credit(fmllr, path):
    credit = read_credit(RECIPE.with_name("_common") / "networks.CREDIT.txt")
    facts = json.loads(fmllr("inspect", path, "--json").stdout)
    assert facts["credits"] == [credit._asdict()]


def test_the_english_base_has_a_prior_over_speakers():
    assert len(api.read_model(voices.builtin("en")).eigenvoices.matrices) == 64


def test_a_credit_passes_to_an_adapted_voice_and_its_export(fmllr, toy, tmp_path):
    fmllr("adapt", "builtin:ja", toy / "data", "--where=id=speech00", "-o", tmp_path / "m", "-j1")
    (credit,) = json.loads(fmllr("inspect", tmp_path / "m", "--json").stdout)["credits"]
    assert credit["licence"] == "CC BY-SA 4.0"
    fmllr("export", tmp_path / "m", "-o", tmp_path / "v.htsvoice")
    assert "Koguchi" in (tmp_path / "v.CREDIT.txt").read_text()


def test_a_wrong_name_or_credit_is_refused(fmllr, tmp_path):
    assert "Did you mean 'builtin:singer'" in fmllr("inspect", "builtin:singr", fails=True).stderr
    (tmp_path / "c.txt").write_text("By me.")
    words = "apply", "builtin:ja", "--credit", tmp_path / "c.txt", "-o", tmp_path / "m"
    assert "names no licence" in fmllr(*words, fails=True).stderr


@pytest.mark.parametrize(
    ("front_end", "name"),
    [
        (FrontEnd("ja"), "ja"),
        (FrontEnd("de"), "multilingual"),
        (FrontEnd(None, {"cat": "k ae/1 t"}), "en"),
        (FrontEnd(None, {"cat": "k æ/1 t"}), "multilingual"),
    ],
)
def test_a_language_without_a_base_takes_the_multilingual_one(front_end, name):
    assert bundled_base(front_end) == voices.builtin(name)


def test_the_multilingual_base_keeps_the_phones_of_a_language_that_it_never_heard_apart():
    polish = FrontEnd.create("pl")
    stand_ins = {
        name: set(base_for(polish, voices.builtin(name)).tying.phone_map.values())
        for name in ("en", "multilingual")
    }
    assert len(stand_ins["multilingual"]) >= max(
        0.85 * len(polish.inventory()), len(stand_ins["en"]) + 5
    )
