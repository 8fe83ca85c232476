"""The emotions and characters that any voice borrows, in speech and in song."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from fmllr_tools import api, voices
from fmllr_tools.arrays import smoothed
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.cepstrum import log_spectrum, power_db
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.formats.scores import write_musicxml
from fmllr_tools.model.credits import read_credit
from fmllr_tools.model.mixing import mix

TEXT = "We were away a year ago, and you were all alone."
FIXTURES, RECIPE = Path(__file__).parents[1] / "fixtures", Path(__file__).parents[2] / "recipes"
ZEROS = dict.fromkeys(voices.CONTROLS, 0) | {"emotion": "anger:0"}
NUMBERS = sorted(voices.CONTROLS.keys() - {"emotion"})


@pytest.fixture(scope="module")
def english():
    return api.read_model(Path("builtin:en"))


@pytest.fixture(scope="module")
def tune(tmp_path_factory):
    path = tmp_path_factory.mktemp("tune") / "tune.musicxml"
    write_musicxml(path, [(57, 2, "la"), (64, 3, "la")], 120)
    return path


def said(voice, source=TEXT, **controls):
    return api.synthesize(voice, source, api.Synthesis(settings=controls))


def semitones(sound):
    return 12 * np.log2(sound.features.f0[sound.features.f0 > 0])


def level_db(sound):
    return 20 * np.log10(sound.samples.std())


def stretch_of_formants(moved, plain, analysis):
    """The factor on frequency that best carries one mean voiced spectrum onto another."""
    hertz = np.linspace(0, analysis.sample_rate / 2, 513)
    band, factors = hertz[(hertz > 300) & (hertz < 3000)], np.linspace(0.7, 1.5, 81)
    ours, theirs = (
        np.gradient(log_spectrum(f.mgc[f.f0 > 0].mean(axis=0), analysis)) for f in (moved, plain)
    )
    wanted = np.interp(band, hertz, theirs)
    fits = [np.corrcoef(np.interp(band * k, hertz, ours), wanted)[0, 1] for k in factors]
    return factors[np.argmax(fits)]


@pytest.mark.parametrize("name", ["builtin:en", "builtin:singer", "version-1/singer.model"])
def test_controls_at_zero_give_the_same_bytes(name, tune):
    voice = api.read_model(Path(name) if ":" in name else FIXTURES / name)
    source = TEXT if name == "builtin:en" else "さまみせ。"
    for each in (source, tune) if ":" in name else (source,):
        assert said(voice, each, **ZEROS).samples.tobytes() == said(voice, each).samples.tobytes()


def test_each_character_does_what_its_name_says(english):
    plain = said(english)
    man, woman, child = (said(english, **c) for c in ({"gender": 1}, {"gender": -1}, {"youth": 1}))
    assert 7 < semitones(plain).mean() - semitones(man).mean() < 11
    assert 240 < 2 ** (semitones(child).mean() / 12) < 320
    stretches = [
        stretch_of_formants(s.features, plain.features, english.analysis)
        for s in (man, woman, child)
    ]
    assert 0.8 < stretches[0] < 0.92 and 1.08 < stretches[1] < stretches[2]
    assert all(abs(level_db(sound) - level_db(plain)) < 1.5 for sound in (man, woman, child))
    soft, loud = (said(english, effort=value) for value in (-1, 1))
    assert level_db(soft) + 4 < level_db(plain) < level_db(loud) - 4
    flat, lively = (semitones(said(english, liveliness=value)).std() for value in (-1, 1))
    assert 1.5 * flat < semitones(plain).std() < lively / 1.5


@pytest.mark.parametrize("sings", [False, True])
def test_a_whisper_has_no_pitch_and_half_of_one_keeps_it(english, tune, sings):
    source = tune if sings else TEXT
    plain, breathy, whispered = (said(english, source, whisper=value) for value in (0, 0.5, 1))
    assert not whispered.features.f0.any()
    tracked = analyse(whispered.samples, english.analysis).f0  # which may follow the first formant
    assert ((tracked > 0) & (tracked < 340)).mean() < 0.05
    np.testing.assert_allclose(breathy.features.f0, plain.features.f0, rtol=1e-5)
    assert breathy.features.bap.mean() > plain.features.bap.mean() + 1


@pytest.mark.parametrize("name", ["en", "singer"])
@pytest.mark.parametrize(
    "control", [{"gender": 1}, {"youth": 1}, {"emotion": "sadness:2"}, {"liveliness": 1}]
)
def test_a_song_keeps_its_notes_and_its_time(name, control, tune):
    voice = api.read_model(voices.builtin(name))
    plain, changed = said(voice, tune), said(voice, tune, **control)
    assert len(changed.samples) == len(plain.samples)
    assert not np.array_equal(changed.samples, plain.samples)
    for frames, note in ((slice(60, 160), 57), (slice(260, 440), 64)):
        # A vibrato is heard at its mean. Over so few swings, its median depends on their phase.
        cents = 1200 * np.log2(changed.features.f0[frames] / 440).mean() - 100 * (note - 69)
        assert abs(cents) < 45


def test_an_intensity_goes_on_beyond_one_and_a_blend_lies_between(english, caplog):
    heights = [semitones(said(english, emotion=f"happiness:{x}")).mean() for x in (0, 0.5, 1, 1.5)]
    assert np.diff(heights) == pytest.approx(heights[1] - heights[0], rel=0.15) and not caplog.text
    sad, blend = (
        semitones(said(english, emotion=e)).mean() for e in ("sadness", "happiness,sadness")
    )
    assert blend == pytest.approx((sad + heights[2]) / 2, abs=0.4)
    most = said(english, emotion="happiness:3").samples
    np.testing.assert_array_equal(said(english, emotion="happiness:9").samples, most)
    assert "scaled to 3" in caplog.text


def test_a_curve_of_intensity_acts_only_where_it_is_above_zero(fmllr, english, tmp_path):
    (curve := tmp_path / "Late.txt").write_text("0\n" * 6 + "1\n" * 4)
    plain, late = (
        said(english).features.f0,
        said(english, emotion=f"happiness:@{curve}").features.f0,
    )
    half = len(plain) // 2 - 40
    np.testing.assert_allclose(late[:half], plain[:half], rtol=0.01)
    assert np.log2(late[-150:].max() / plain[-150:].max()) > 0.4
    words = "synthesize", "builtin:en", "--text", "Hi.", f"--set=emotion=anger:@{curve}"
    assert "Late.txt" in fmllr(*words, "-o", curve, fails=True).stderr  # it is an input
    assert (
        "changing value"
        in fmllr("apply", "builtin:en", words[-1], "-o", tmp_path / "m", fails=True).stderr
    )


def test_a_saved_character_sounds_as_the_setting_does_and_carries_credits(fmllr, english, tmp_path):
    fmllr(
        "apply", "builtin:en", "--set=youth=0.8", "--set=emotion=sadness:0.5", "-o", tmp_path / "m"
    )
    voice, expected = (
        api.read_model(tmp_path / "m"),
        said(english, youth=0.8, emotion="sadness:0.5"),
    )
    np.testing.assert_allclose(said(voice).features.mgc, expected.features.mgc, atol=1e-4)
    assert level_db(said(voice)) == pytest.approx(level_db(expected), abs=0.01)
    for corpus in ("emodb", "speechocean"):
        assert read_credit(RECIPE / "controls" / f"{corpus}.CREDIT.txt") in voice.credits
    assert not said(voice, whisper=1).features.f0.any()  # it still takes every control
    assert (
        "portable"
        in fmllr("export", tmp_path / "m", "-o", tmp_path / "v.htsvoice", fails=True).stderr
    )


def test_a_mix_takes_its_share_of_a_character(english):
    mixed = mix({"a": (english, 3), "b": (english.fold({"gender": 1}), 1)})
    expected = said(english, gender=0.25).features
    np.testing.assert_allclose(said(mixed).features.f0, expected.f0, rtol=1e-3)


def test_adapting_keeps_a_lent_control_and_drops_a_fixed_character(toy):
    base = api.apply(
        api.read_model(toy / "base.model"), api.read_transform(Path("builtin:emotions"))
    )
    data = api.read_data(toy / "data").select(["speaker=bo"])
    calm = api.adapt(base.fold({"gender": 1}), data.select(["emotion=neutral"]))
    assert [(each.name, each.is_fixed) for each in calm.portable] == [("emotion", False)]
    assert not api.adapt(base, data).portable  # which has emotions of its own


def test_every_control_is_listed_with_its_range(fmllr):
    inspected = json.loads(fmllr("inspect", "builtin:en", "--json").stdout)["borrowed_controls"]
    for found in (inspected, *(v["ranges"] for v in json.loads(fmllr("voices", "--json").stdout))):
        assert found["emotion"]["levels"] == ["anger", "happiness", "neutral", "sadness"]
        assert [(found[name]["low"], found[name]["high"]) for name in NUMBERS] == [
            *((-1, 1), (-1, 1), (-1, 1)),
            *((0, 1), (0, 1)),
        ]
    for name in voices.TRANSFORMS:
        facts = json.loads(fmllr("inspect", f"builtin:{name}", "--json").stdout)
        assert facts["credits"] and not any(" /" in line for line in facts["history"])
    words = "synthesize", "builtin:en", "--text=Hi.", "--set=gendre=1", "-o", "-"
    assert "Did you mean 'gender'" in fmllr(*words, fails=True).stderr


def test_the_singing_transform_can_be_lent_like_any_other(english, tune):
    (bundled,) = (transform := api.read_transform(Path("builtin:singing"))).portable
    assert (
        said(api.apply(english, transform), tune).samples.tobytes()
        == said(english, tune).samples.tobytes()
    )
    weaker = api.apply(english, replace(transform, portable=(bundled.scaled(0.2),)))
    assert not np.allclose(
        said(weaker, tune).features.mgc, said(english, tune).features.mgc, atol=0.05
    )


@settings(max_examples=8)
@given(
    st.lists(st.floats(-1, 1), min_size=5, max_size=5), st.sampled_from(["anger:3", "sadness:3"])
)
def test_any_settings_give_a_finite_sound_of_bounded_power(english, numbers, emotion):
    controls = dict(zip(NUMBERS, numbers, strict=True)) | {"emotion": emotion}
    plain, sound = said(english, "Yes, I see."), said(english, "Yes, I see.", **controls)
    assert np.isfinite(sound.samples).all() and sound.samples.any()
    loudest = [power_db(s.features.mgc, english.analysis).max() for s in (plain, sound)]
    assert abs(loudest[1] - loudest[0]) < 35


@given(st.integers(1, 40), st.floats(0.2, 12))
def test_smoothing_agrees_with_scipy(count, deviation):
    values = np.random.default_rng(count).normal(size=(count, 2))
    np.testing.assert_allclose(
        smoothed(values, deviation), gaussian_filter1d(values, deviation, axis=0), atol=1e-12
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry, _: entry["regressors"].update(pitch=["1", "x", "y", "z", "w"]),
        lambda entry, _: entry["regressors"].update(colour=["1"]),
        lambda entry, _: entry.update(bounds={"height": [1, 0]}),
        lambda entry, _: entry.update(name="mood"),
        lambda _, arrays: arrays.update({"portable/0/warp": np.zeros((1, 2, 1))}),
    ],
)
def test_a_damaged_transform_is_named(damage, tmp_path):
    with reading(Path("builtin:emotions"), "transform") as (header, arrays):
        pass
    damage(header["portable"][0], arrays)
    write_archive(tmp_path / "x", "transform", header, arrays)
    with pytest.raises(api.FmllrError, match="damaged"):
        api.read_transform(tmp_path / "x")


def test_an_intensity_may_have_a_decimal_comma(english):
    comma, point = (said(english, emotion=e) for e in ("anger:0,5,sadness", "anger:0.5,sadness"))
    np.testing.assert_array_equal(comma.samples, point.samples)


def test_anger_is_louder_than_calm_speech_and_sadness_softer(english):
    sad, calm, angry = (
        20 * np.log10(said(english, emotion=e).samples.std())
        for e in ("sadness", "neutral", "anger")
    )
    assert sad < calm - 1 and angry > calm + 3
