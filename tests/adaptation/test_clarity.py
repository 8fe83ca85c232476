"""An adaptation that leaves a voice hard to understand says so, and a good one does not."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.adaptation.clarity import clarity, clarity_warning
from fmllr_tools.formats.audio import write_wav
from fmllr_tools.model.bandwidth import at_analysis

WARNING = "hard to understand"
TEXTS = ("The birch canoe slid on the smooth planks.", "Glue the sheet to the dark blue wall.")


@pytest.fixture(scope="module")
def english():
    return api.read_model(Path("builtin:en"))


@pytest.fixture(scope="module")
def spoken(fmllr, english, tmp_path_factory):
    """A folder with two `takes` of the bundled voice, and their `data`."""
    folder, rows = tmp_path_factory.mktemp("spoken"), ["id\taudio\ttext"]
    (folder / "takes").mkdir()
    for k, text in enumerate(TEXTS):
        sound = api.synthesize(english, text)
        write_wav(folder / "takes" / f"{k}.wav", sound.samples, sound.sample_rate)
        (folder / "takes" / f"{k}.txt").write_text(text)
        rows.append(f"take{k}\ttakes/{k}.wav\t{text}")
    (folder / "t.tsv").write_text("\n".join(rows))
    fmllr("extract-features", folder / "t.tsv", "--like=builtin:en", "-o", folder / "data", "-j1")
    return folder


@pytest.fixture(scope="module")
def data(spoken):
    return api.read_data(spoken / "data")


def with_means(voice, change):
    spectrum = voice.streams["mgc"].plain()
    return voice.with_streams({"mgc": replace(spectrum, means=change(spectrum.means))})


def test_another_timbre_or_rate_is_as_clear(english, data):
    moved = with_means(english, lambda means: 1.3 * means + np.linspace(1, -1, means.shape[2]))
    assert clarity(moved, english, data) == pytest.approx((1, 1), abs=1e-3)
    narrow = replace(english.analysis, sample_rate=8000, coefficients=20, alpha=0.31)
    assert clarity(at_analysis(moved, narrow), english, data) == pytest.approx((1, 1), abs=0.01)


def test_agreement_falls_as_the_correlation_of_a_signal_with_added_noise(english, data):
    """Noise of three times the signal's variance leaves a correlation of 1 / √(1 + 3)."""
    leaves = english.tying.leaves(data.utterances[0].script().phones[1:-1], "")["mgc"]
    deviations = english.streams["mgc"].typical_means()[leaves[:, 1:-1].ravel()].std(axis=0)
    rng = np.random.default_rng(0)
    noisy = with_means(english, lambda m: m + 3**0.5 * deviations * rng.normal(size=m.shape))
    assert clarity(noisy, english, data).agreement == pytest.approx(0.5, abs=0.07)


def test_a_large_move_is_trusted_under_the_prior_and_not_without(english, data):
    def twisted(means):
        turned = means.copy()
        turned[..., 2:5] *= -1
        return turned

    voice = with_means(english, twisted)
    assert 0.6 < clarity(voice, english, data).agreement < 0.8
    assert clarity_warning(voice, english, data, api.Estimation()) is None
    assert WARNING in clarity_warning(voice, english, data, api.Estimation(prior="none"))


def test_merged_phones_are_noticed_though_the_base_had_them_too(english, data):
    """These are the pairs that a way through Polish merges."""
    pairs = "ae=eh ah=aa aw=aa ax=eh ay=aa dh=v er=ao ey=eh ih=iy ow=ao oy=ao th=f uh=uw"
    names = {name: name for name in english.front_end.inventory()}
    names |= dict(pair.split("=") for pair in pairs.split())
    merged = replace(english, tying=replace(english.tying, phone_map=names))
    warning = clarity_warning(merged, merged, data, api.Estimation())
    assert warning.startswith(str(data.folder)) and "from builtin:en" in warning
    assert "emotion" not in warning


def test_an_ordinary_adaptation_is_silent(english, data, caplog):
    api.adapt(english, data)
    assert WARNING not in caplog.text


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [(["--classes=12"], "Leave out --prior"), (["--method=mr"], "more --classes")],
)
def test_a_textbook_estimator_that_ruins_the_voice_is_named(fmllr, toy, tmp_path, flags, remedy):
    words = "builtin:en", toy / "data", "--where=id=speech01,speech02", "--prior=none", *flags
    said = " ".join(fmllr("adapt", *words, "-o", tmp_path / "a.model", "-j1").stderr.split())
    assert WARNING in said and remedy in said


def test_an_actor_of_another_language_is_no_base_and_the_api_says_so(actor, data, caplog):
    with caplog.at_level(logging.WARNING, "fmllr_tools"):
        api.adapt(api.read_model(actor), data, iterations=1)
    assert caplog.text.count(WARNING) == 1
    assert "from builtin:en" in caplog.text and "--set emotion=" in caplog.text


def test_make_voice_warns_once(fmllr, spoken, tmp_path):
    words = spoken / "takes", "--base=builtin:ja", "--language=en", "-o", tmp_path / "a.model"
    said = " ".join(fmllr("make-voice", *words, "-j1").stderr.split())
    assert said.count(WARNING) == 1 and "from builtin:en" in said
