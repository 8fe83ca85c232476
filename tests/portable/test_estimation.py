"""Portable transforms are estimated as their equations say, and lend what was planted."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.adaptation.portable import estimation
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.formats.tables import read_table, write_table
from tests.toy import PACE, SPEECH_HERTZ

TEXT = "The old man fished there every morning."


@pytest.fixture(scope="module")
def lent(fmllr, toy, actor, tmp_path_factory):
    """Bo's happiness, with a credit."""
    folder = tmp_path_factory.mktemp("lent")
    (folder / "credit.txt").write_text("Licence: CC0\n\nBo made this.")
    chosen = "--where=speaker=bo", "--control=emotion", "-j1"
    fmllr("accumulate", actor, toy / "data", *chosen, "-o", folder / "s")
    options = "--portable=emotion", "--credit", folder / "credit.txt"
    fmllr("estimate", actor, folder / "s", *options, "-o", folder / "bo.xform")
    return folder / "bo.xform"


def said(voice, text=TEXT, **settings):
    return api.synthesize(voice, text, api.Synthesis(settings=settings))


def mean_hertz(sound):
    return np.exp(np.log(sound.features.f0[sound.features.f0 > 0]).mean())


@given(st.integers(0, 2**16), st.integers(1, 4), st.booleans())
def test_integrating_the_speakers_out_equals_solving_for_them(seed, speakers, is_within):
    random, size, rows, targets, cells = np.random.default_rng(seed), 3, [], [], []
    for speaker in range(speakers):
        for vector in random.normal(size=(3 if is_within else 1, 2)):
            facts, values = random.normal(size=(9, size)), random.normal(size=(9, 2))
            cells.append((str(speaker), vector, facts.T @ np.c_[facts, values]))
            rows.append(np.kron(np.r_[1, vector, np.eye(speakers)[speaker]], facts))
            targets.append(values)
    design = np.concatenate(rows)
    priors = [1e-6, *[estimation.EFFECT_PRIOR_SECONDS] * 2]
    ridge = np.diag(np.repeat([*priors, *[estimation.SPEAKER_PRIOR_SECONDS] * speakers], size))
    whole = np.linalg.solve(design.T @ design + ridge, design.T @ np.concatenate(targets))
    names, vectors, sums = zip(*cells, strict=True)
    mean, effects = estimation.mixed_regression(names, np.array(vectors), sums)
    found = np.concatenate([mean[None], effects.swapaxes(0, 1)]).reshape(-1, 2)
    np.testing.assert_allclose(found, whole[: 3 * size], atol=1e-6)


@pytest.mark.parametrize("warp", [-0.08, 0.03])
def test_a_planted_move_of_the_formants_is_found_apart_from_a_tilt(warp):
    voice = api.read_model(Path("builtin:en"))
    statics = voice.streams["mgc"].typical_means()[::97, : voice.analysis.coefficients]
    mean = np.zeros((len(statics), common_frames.SPECTRUM.stop))
    mean[:, : statics.shape[1]] = statics
    moved, cepstra = mean.copy(), common_frames.CEPSTRA
    moved[:, 1] += 0.3
    warps = np.full(len(mean), warp)
    moved[:, cepstra] = with_formants_moved(moved[:, cepstra], common_frames.LOW_BAND, warps)
    found, rest = estimation._warps_and_rest(
        mean, (moved - mean)[:, None], np.eye(len(mean)), np.ones(1)
    )
    assert found.item() == pytest.approx(warp, abs=0.006)
    assert rest[:, 0, 1:] == pytest.approx(0.3 * np.eye(45)[[0] * len(mean)], abs=0.06)


@pytest.mark.parametrize(("name", "text"), [("en", TEXT), ("ja", "さくらが さいた。")])
def test_any_voice_gets_the_planted_pitch_and_pace_and_is_unchanged_at_neutral(lent, name, text):
    plain = api.read_model(Path(f"builtin:{name}"))
    voice = api.apply(plain, api.read_transform(lent))
    neutral, happy = (said(voice, text, emotion=level) for level in ("neutral", "happy"))
    assert neutral.samples.tobytes() == said(plain, text).samples.tobytes()
    planted = SPEECH_HERTZ["happy"] / SPEECH_HERTZ["neutral"]
    assert mean_hertz(happy) / mean_hertz(neutral) == pytest.approx(planted, rel=0.05)
    assert len(happy.samples) / len(neutral.samples) == pytest.approx(PACE["happy"], rel=0.1)
    assert ("CC0", "Bo made this.") in voice.credits and plain.credits[0] in voice.credits


def test_a_speaker_who_is_only_ever_neutral_does_not_pass_for_an_effect(toy, lent):
    """Ann's spectrum differs from Bo's, and happiness changes nobody's."""
    base, speech = api.read_model(toy / "base.model"), api.read_data(toy / "data")
    speech = speech.select(["style=speech"])

    def change(data):
        statistics = api.accumulate(base, data, ["emotion"])
        (transform,) = api.estimate(base, statistics, portable="emotion").portable
        return transform.regressions["spectrum"].matrices[0, 1, 1:12]

    as_one = tuple(replace(u, columns={**u.columns, "speaker": "x"}) for u in speech.utterances)
    alone = change(speech.select(["speaker=bo"]))
    confused = np.linalg.norm(change(replace(speech, utterances=as_one)) - alone)
    assert np.linalg.norm(change(speech) - alone) < 0.3 * confused


def test_statistics_in_files_and_shards_give_the_same_transform(toy, actor, lent, tmp_path):
    voice, data = api.read_model(actor), api.read_data(toy / "data").select(["speaker=bo"])
    for level in ("happy", "neutral"):
        some = api.accumulate(voice, data.select([f"emotion={level}"]), ["emotion"])
        api.write_statistics(tmp_path / level, some)
    total = api.read_statistics(tmp_path / "happy") + api.read_statistics(tmp_path / "neutral")
    (found,), (whole,) = (
        t.portable
        for t in (api.estimate(voice, total, portable="emotion"), api.read_transform(lent))
    )
    for quantity, regression in whole.regressions.items():
        np.testing.assert_allclose(
            found.regressions[quantity].matrices, regression.matrices, atol=1e-4
        )


def test_a_number_becomes_portable_about_its_mean(fmllr, toy, tmp_path):
    rows = [
        row.cells for row in read_table(toy / "corpus.tsv").rows if row.cells["speaker"] == "bo"
    ]
    cells = ([r["id"], toy / r["audio"], r["text"], 10 * (r["emotion"] == "happy")] for r in rows)
    write_table(tmp_path / "t.tsv", ["id", "audio", "text", "joy"], cells)
    data = api.extract_features(tmp_path / "t.tsv", tmp_path / "data", language="ja")
    base = api.read_model(toy / "base.model")
    transform = api.estimate(base, api.accumulate(base, data, ["joy"]), portable="joy")
    plain = api.read_model(Path("builtin:en"))
    voice = api.apply(plain, transform)
    assert said(voice).samples.tobytes() == said(plain).samples.tobytes()
    ratio = mean_hertz(said(voice, joy=10)) / mean_hertz(said(voice, joy=0))
    assert ratio == pytest.approx(SPEECH_HERTZ["happy"] / SPEECH_HERTZ["neutral"], rel=0.05)


@pytest.mark.parametrize(
    ("where", "control", "name", "message"),
    [
        ("speaker=bo", "emotion", "emotoin", "Did you mean 'emotion'"),
        ("speaker=bo", "none", "emotion", "Accumulate with --control emotion"),
        ("emotion=happy", "emotion", "emotion", "only one value"),
        ("style=song", "pitch", "pitch", "built-in"),
        ("style=song", "number", "number", "no speech"),
    ],
)
def test_what_cannot_be_portable_is_explained(fmllr, toy, tmp_path, where, control, name, message):
    base, words = toy / "base.model", (f"--where={where}", f"--control={control}", "-j1")
    fmllr("accumulate", base, toy / "data", *words, "-o", tmp_path / "s")
    result = fmllr(
        "estimate", base, tmp_path / "s", "--portable", name, "-o", tmp_path / "x", fails=True
    )
    assert message in result.stderr and not (tmp_path / "x").exists()


def test_levels_of_two_transforms_become_one_control(fmllr, lent, tmp_path):
    fmllr("apply", "builtin:en", "builtin:emotions", lent, "-o", tmp_path / "both")
    facts = json.loads(fmllr("inspect", tmp_path / "both", "--json").stdout)
    assert facts["controls"]["emotion"]["levels"] == [
        "anger",
        "happiness",
        "happy",
        "neutral",
        "sadness",
    ]
    plain, both = api.read_model(Path("builtin:en")), api.read_model(tmp_path / "both")
    only_lent = api.apply(plain, api.read_transform(lent))
    for alone, level in ((plain, "anger:0.6"), (only_lent, "happy")):
        expected = said(alone, emotion=level).features
        np.testing.assert_allclose(said(both, emotion=level).features.mgc, expected.mgc, atol=1e-4)
    again = api.apply(only_lent, api.read_transform(lent))  # the later one wins; they do not add
    assert mean_hertz(said(again, emotion="happy")) == pytest.approx(
        mean_hertz(said(only_lent, emotion="happy"))
    )


def test_a_voices_own_control_is_not_lent_over(fmllr, actor, lent, tmp_path):
    assert (
        "--set emotion=VALUE"
        in fmllr("apply", actor, lent, "-o", tmp_path / "m", fails=True).stderr
    )
    with pytest.raises(api.FmllrError, match="no emotion 'anger'"):
        said(api.read_model(actor), "さま。", emotion="anger")
