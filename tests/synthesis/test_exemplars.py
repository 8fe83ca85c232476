"""Frames of the speaker's recordings in a voice."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fmllr_tools import api
from fmllr_tools.adaptation import exemplars as choosing
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.model.exemplars import Exemplars
from fmllr_tools.synthesis.acoustics import likeness
from tests.spoken_corpus import sentences, write_folder

TEXT = "まみむめさせ、すまめ。"
BO = "--where=speaker=bo", "--where=set=train"


@pytest.fixture(scope="module")
def kept(fmllr, toy, actor, tmp_path_factory):
    path = tmp_path_factory.mktemp("exemplars") / "kept.model"
    fmllr("apply", actor, "--exemplars", toy / "data", *BO, "-o", path)
    return path


def spectra(voice, skip=(), **settings):
    options = api.Synthesis(settings=settings, skip=["refiner", *skip])
    features = api.synthesize(voice, TEXT, options).features
    return features.mgc[features.f0 > 0]


@pytest.mark.parametrize(("count", "kept_count"), [(1, 1), (2, 2), (9, 40), (300, 50)])
def test_the_search_is_brute_force_written_out(count, kept_count):
    random, analysis = np.random.default_rng(count), Analysis(coefficients=40)
    frames, own = (random.normal(size=(n, 42)).astype(np.float32) for n in (count, kept_count))
    exemplars = Exemplars.of(own, ())
    own = exemplars.codes * exemplars.steps
    weights = np.r_[0.5, np.ones(19), np.zeros(20), 2, 0.3]

    def patch(rows, middle):
        return rows[np.clip(np.arange(middle - 2, middle + 3), 0, len(rows) - 1)]

    total, heights = np.zeros((2, count + 4, 42))
    window = np.array([1, 2, 3, 2, 1])[:, None]
    for middle in range(0, count, 2):
        errors = [
            (((patch(frames, middle) - patch(own, k)) * weights) ** 2).sum()
            for k in range(len(own))
        ]
        for k in np.argsort(errors)[: likeness.NEAREST]:
            total[middle : middle + 5] += window * patch(own, k)
            heights[middle : middle + 5] += window
    expected = total[2:-2, :40] / heights[2:-2, :40]
    found = likeness.nearest_spectra(frames, exemplars, analysis)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("emotion", ["happy", "happy:0.5", "happy:2"])
def test_a_control_is_not_pulled_back_to_neutral(kept, emotion):
    voice = api.read_model(kept)

    def effect(setting, skip=()):
        return spectra(voice, skip, emotion=setting).mean(axis=0) - spectra(voice, skip).mean(
            axis=0
        )

    whole = effect("happy", ["exemplars"])
    plain, moved = (effect(emotion, skip) @ whole / (whole @ whole) for skip in (["exemplars"], []))
    assert plain > 0.3 and moved == pytest.approx(plain, abs=0.15)


@pytest.mark.parametrize("emotion", ["neutral", "happy", "happy:0.4"])
def test_fixing_a_control_gives_what_setting_it_does(kept, emotion):
    voice = api.read_model(kept)
    fixed = voice.fold({"emotion": emotion})
    assert len(fixed.exemplars) == (2 if ":" in emotion else 1)
    np.testing.assert_allclose(spectra(fixed), spectra(voice, emotion=emotion), atol=0.02)


def test_inspect_tells_of_them_and_they_can_be_taken_out(fmllr, kept, actor, tmp_path):
    facts = json.loads(fmllr("inspect", kept, "--json").stdout)
    assert "seconds are kept" in facts["recordings"]
    assert "exemplars" in facts["stages"]
    fmllr("apply", kept, "--no-exemplars", "-o", tmp_path / "bare.model")
    assert "none are kept" in fmllr("inspect", tmp_path / "bare.model").stdout
    with np.load(tmp_path / "bare.model") as bare, np.load(actor) as before:
        assert bare.files == before.files


def test_another_speaker_and_a_mix_lose_them(fmllr, kept, toy, tmp_path):
    fmllr("adapt", kept, toy / "data", "--where=id=speech00", "-o", tmp_path / "ann.model", "-j1")
    fmllr("mix", f"{kept}:1", f"{toy / 'base.model'}:1", "-o", tmp_path / "mix.model")
    assert not any(api.read_model(path).exemplars for path in tmp_path.iterdir())


def test_their_size_is_bounded(toy, actor, monkeypatch):
    monkeypatch.setattr(choosing, "MOST_SECONDS", 3.0)
    data = api.read_data(toy / "data").select(["speaker=bo"])
    voice = api.with_exemplars(api.read_model(actor), data)
    assert 2 < sum(some.seconds for some in voice.exemplars) <= 3 < data.seconds


def test_bad_options_and_damaged_exemplars_are_refused(fmllr, kept, toy, tmp_path):
    output = "-o", tmp_path / "m"
    both = "--exemplars", toy / "data", "--no-exemplars"
    assert "contradict" in fmllr("apply", kept, *both, *output, fails=True).stderr
    assert "Give that too" in fmllr("apply", kept, *BO, *output, fails=True).stderr
    other = fmllr("apply", "builtin:ja", "--exemplars", toy / "data", *output, fails=True)
    assert "--like MODEL" in other.stderr
    voice = api.read_model(kept)
    narrow = replace(voice.exemplars[0], codes=voice.exemplars[0].codes[:, :5])
    api.write_model(tmp_path / "m", replace(voice, exemplars=(narrow,)))
    assert "bad exemplars" in fmllr("inspect", tmp_path / "m", fails=True).stderr


def test_make_voice_keeps_them_and_they_bring_it_nearer_to_unheard_takes(corpora, tmp_path):
    pairs = sentences(corpora, "bdl", 9)
    folder = write_folder(tmp_path / "in", pairs[:4])
    voice = api.make_voice(folder, language="en").voice
    assert not api.make_voice(folder, language="en", exemplars=False).voice.exemplars
    made = api.make_voice(
        write_folder(tmp_path / "more", pairs[4:]), language="en", work=tmp_path / "w"
    )
    unheard = np.concatenate([u.features().mgc for u in made.used.utterances])[:, 1:]

    def distance(skip):
        features = api.synthesize(voice, pairs[8][1], api.Synthesis(skip=skip)).features
        return cdist(features.mgc[features.f0 > 0, 1:], unheard).min(axis=1).mean()

    assert distance([]) < 0.97 * distance(["exemplars"])
