"""An adapted voice is a base like any other, and can be exported."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls
from tests.htsvoices import assert_alike, engine_says, needs_engine, we_say


def chosen(toy, *conditions):
    return api.read_data(toy / "data").select(conditions)


def pitch(voice, **settings):
    f0 = api.synthesize(voice, "まみむめ", api.Synthesis(settings=settings)).features.f0
    return np.median(f0[f0 > 0])


def test_an_actor_lends_their_emotion_to_a_speaker_who_showed_none(toy, actor):
    ann, base = chosen(toy, "speaker=ann", "style=speech", "set=train"), api.read_model(actor)
    test = chosen(toy, "speaker=ann", "style=speech", "set=test")
    kept = api.adapt(base, ann)
    assert pitch(kept, emotion="happy") / pitch(kept) == pytest.approx(1.5, abs=0.08)
    folded = api.adapt(base, ann, options=api.Estimation(base_controls="fold"))
    assert "emotion" not in folded.variables
    before = api.evaluate(base, test)["mcd_db"]
    assert max(api.evaluate(voice, test)["mcd_db"] for voice in (kept, folded)) < before / 2


@pytest.mark.parametrize("controls", [None, ["none"], ["log:pitch"], ["spline:pitch:100,200,300"]])
def test_a_singer_adapted_to_the_same_songs_counts_no_effect_twice(toy, singer, controls):
    train, test = (chosen(toy, "style=song", f"set={part}") for part in ("train", "test"))
    once = api.read_model(singer)
    twice = api.adapt(once, train, controls, iterations=1)
    assert api.evaluate(twice, test)["mcd_db"] < api.evaluate(once, test)["mcd_db"] + 0.1


def test_an_emotion_that_the_base_never_heard_is_no_dead_end(toy, actor):
    ann = chosen(toy, "speaker=ann", "style=speech", "set=train")
    sad = ann.only(replace(u, columns={**u.columns, "emotion": "sad"}) for u in ann.utterances)
    voice = api.adapt(api.read_model(actor), sad)
    assert voice.variables["emotion"].levels == ("happy", "neutral", "sad")
    assert pitch(voice, emotion="sad") == pytest.approx(120, abs=5)


def test_a_singer_takes_a_speakers_timbre_and_still_follows_the_notes(toy, singer):
    options = api.Estimation(streams=("mgc",))
    bo = api.adapt(
        api.read_model(singer), chosen(toy, "speaker=bo", "emotion=neutral"), None, options
    )
    assert "pitch" in bo.streams["mgc"].controls.variables
    assert bo.streams["lf0"].note_relative


def test_averaged_controls_give_each_state_its_mean_frame(toy, singer):
    voice, songs = api.read_model(singer), chosen(toy, "style=song", "set=train")
    stats = api.accumulate(voice, songs, posteriors="synthesis").streams["mgc"].total
    stream = voice.streams["mgc"]
    averaged, at_defaults = (
        stats.residuals(some.averaged().means).sum()
        for some in (stream, replace(stream, average_offsets=None))
    )
    best = stats.residuals(stats.cross / np.maximum(stats.counts, 1e-9)[:, None]).sum()
    assert averaged - best < (at_defaults - best) / 2


knots = st.lists(st.integers(0, 9), min_size=2, max_size=5, unique=True).map(sorted).map(tuple)


@given(knots, knots, st.floats(-2, 12))
def test_united_splines_hold_each_spline_exactly(first, second, value):
    ours, theirs = (Controls((Term((Factor("spline", "x", k),)),)) for k in (first, second))
    both = ours.united(theirs)

    def vector(controls):
        return np.r_[1, controls.variables["x"].basis(np.array([[value]]))[0]]

    for part in (ours, theirs):
        np.testing.assert_allclose(vector(both) @ both.lifting(part), vector(part), atol=1e-12)


def test_a_level_that_one_side_lacks_is_its_reference():
    ours, theirs = (
        Controls((Term((Factor("level", "emotion", levels=levels),)),))
        for levels in (("anger", "neutral"), ("neutral", "sad"))
    )
    both = ours.united(theirs)
    assert both.columns[1:] == ["emotion=anger", "emotion=neutral", "emotion=sad"]
    assert both.lifting(ours)[1:, 1:].tolist() == [[1, 0], [0, 1], [0, 1]]


@needs_engine
def test_hts_engine_says_a_default_adapted_voice_as_we_say_its_averages(fmllr, actor, tmp_path):
    voice, labels = tmp_path / "happy.htsvoice", tmp_path / "a.lab"
    fmllr("export", actor, "--set=emotion=happy", "-o", voice)
    fmllr("synthesize", actor, "--text=さまみ", "--labels", labels, "-o", tmp_path / "a.wav")
    fmllr("import", voice, "-o", tmp_path / "back.model")
    said = engine_says(voice, labels, tmp_path)
    assert_alike(we_say(fmllr, tmp_path / "back.model", labels, tmp_path), said)
    options = api.Synthesis(settings={"emotion": "happy"}, gv=False)
    ours = api.synthesize(api.read_model(actor), "さまみ", options).features
    assert np.abs(ours.mgc - said.mgc.reshape(ours.mgc.shape))[:, 1:].mean() < 0.02


def test_a_singer_is_exported_at_the_pitch_that_is_set(fmllr, singer, tmp_path):
    fmllr("export", singer, "--set=pitch=200", "-o", tmp_path / "a.htsvoice")
    fmllr("import", tmp_path / "a.htsvoice", "-o", tmp_path / "a.model")
    stream = api.read_model(tmp_path / "a.model").streams["lf0"]
    assert np.exp(np.median(stream.means[stream.voiced[:, 0] > 0.9, 0, 0])) == pytest.approx(
        200, rel=0.02
    )
