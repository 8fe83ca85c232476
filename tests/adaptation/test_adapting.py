import json
import re
from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.formats.audio import write_wav

SONGS = "--where=style=song", "--where=set=train"


def measured(toy, voice, *where):
    data = api.read_data(toy / "data").select(["set=test", *where])
    return api.evaluate(
        api.read_model(voice),
        data if "style=song" in where else data.with_alignments(toy / "truth"),
    )


def test_the_stages_give_what_one_pass_of_adapt_gives(fmllr, toy, tmp_path):
    base, choices = toy / "base.model", ("--prior=none", "--classes=2", "--structure=diagonal")
    fmllr(
        "accumulate", base, toy / "data", *SONGS, "--control=log:pitch", "-o", tmp_path / "s", "-j1"
    )
    fmllr("estimate", base, tmp_path / "s", *choices, "-o", tmp_path / "x")
    fmllr("apply", base, tmp_path / "x", "-o", tmp_path / "staged")
    fmllr(
        "adapt",
        base,
        toy / "data",
        *SONGS,
        "--control=log:pitch",
        *choices,
        "--iterations=1",
        "-o",
        tmp_path / "one",
    )
    assert (
        api.read_model(tmp_path / "staged").fingerprint()
        == api.read_model(tmp_path / "one").fingerprint()
    )


def test_pitch_as_a_control_beats_mllr_which_beats_the_base(fmllr, toy, singer, tmp_path):
    fmllr(
        "adapt",
        toy / "base.model",
        toy / "data",
        *SONGS,
        "--method=mllr",
        "-o",
        tmp_path / "mllr",
        "-j1",
    )
    factored, plain, base = (
        measured(toy, v, "style=song")["mcd_db"]
        for v in (singer, tmp_path / "mllr", toy / "base.model")
    )
    assert factored < plain - 0.3
    assert plain < base


@pytest.mark.parametrize("method", ["fmllr", "mllr", "mr"])
def test_em_never_lowers_the_likelihood(fmllr, toy, tmp_path, method):
    chosen = (
        "--where=speaker=bo",
        "--alignments",
        toy / "truth",
        f"--method={method}",
        "--prior=none",
        "--classes=6",
    )
    log = fmllr(
        "adapt",
        toy / "base.model",
        toy / "data",
        *chosen,
        "--iterations=4",
        "-o",
        tmp_path / "m",
        "-j1",
    ).stderr
    passes = [float(value) for value in re.findall(r"log likelihood (\S+) per frame", log)]
    assert len(passes) == 4
    assert (
        np.diff(passes[method == "mr" :]) > -1e-3
    ).all()  # the base is not itself a regression model


@pytest.mark.parametrize(
    "choices",
    [[], ["--method=map-vfs"], ["--prior=none", "--structure=diagonal", "--posteriors=hmm"]],
)
def test_one_sentence_beats_the_base_and_the_user_hears_of_its_limits(
    fmllr, toy, tmp_path, choices
):
    result = fmllr(
        "adapt",
        toy / "base.model",
        toy / "data",
        "--where=id=speech20",
        *choices,
        "-o",
        tmp_path / "m",
    )
    before, after = (
        measured(toy, voice, "speaker=bo")["mcd_db"]
        for voice in (toy / "base.model", tmp_path / "m")
    )
    assert after < before
    assert "only broad traits can be adapted" in result.stderr


def test_a_whisper_leaves_the_pitch_alone_and_says_so(fmllr, toy, tmp_path):
    write_wav(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.01, 8000), 16000)
    (tmp_path / "t.tsv").write_text("id\taudio\ttext\na\ta.wav\tす\n")
    fmllr(
        "extract-features",
        tmp_path / "t.tsv",
        "--like",
        toy / "base.model",
        "-o",
        tmp_path / "data",
    )
    result = fmllr("adapt", toy / "base.model", tmp_path / "data", "-o", tmp_path / "m")
    assert "pitch (lf0) could not be adapted" in result.stderr
    means = [
        api.read_model(path).streams["lf0"].means for path in (toy / "base.model", tmp_path / "m")
    ]
    np.testing.assert_array_equal(*means)


def test_the_last_transform_wins_each_stream(toy):
    base, data = api.read_model(toy / "base.model"), api.read_data(toy / "data")
    songs = api.estimate(base, api.accumulate(base, data.select(["id=song00"])))
    speech = api.estimate(
        base, api.accumulate(base, data.select(["id=speech21"])), api.Estimation(streams=("dur",))
    )
    assert api.apply(base, songs, speech).streams == {**songs.streams, "dur": speech.streams["dur"]}


def test_a_voice_is_carried_into_another_language_and_adapted_twice(fmllr, toy, tmp_path):
    data = api.read_data(toy / "data").select(["speaker=bo", "emotion=neutral"])
    rows = [
        f"{u.id}\t{u.audio}\t{' '.join(p.name for p in u.script().phones)}" for u in data.utterances
    ]
    (tmp_path / "t.tsv").write_text("\n".join(["id\taudio\tphones", *rows]).replace(" e", " ɛ"))
    fmllr("extract-features", tmp_path / "t.tsv", "--language=pl", "-o", tmp_path / "pl", "-j1")
    fmllr("train-base", tmp_path / "pl", "-o", tmp_path / "pl.model", "-j1")
    assert "map-phones" in fmllr("evaluate", tmp_path / "pl.model", toy / "data", fails=True).stderr
    fmllr("map-phones", tmp_path / "pl.model", toy / "data", "-o", tmp_path / "ja.model")
    assert api.read_model(tmp_path / "ja.model").tying.phone_map["e"] == "ɛ"
    speech = "--where=speaker=ann", "--where=style=speech", "--control=none"
    fmllr(
        "adapt", tmp_path / "pl.model", toy / "data", *speech, "-o", tmp_path / "ann.model", "-j1"
    )
    fmllr(
        "adapt", tmp_path / "ann.model", toy / "data", *SONGS, "-o", tmp_path / "song.model", "-j1"
    )
    errors = [
        measured(toy, tmp_path / f"{name}.model", "style=song")["mcd_db"]
        for name in ("song", "ann", "ja")
    ]
    assert errors == sorted(errors)


def test_the_prior_reports_its_weights_and_what_each_control_explains(fmllr, singer):
    summary = api.read_model(singer).streams["mgc"].summary
    assert summary["held_out_gain_percent"] > 0
    assert max(summary["explained_percent"], key=summary["explained_percent"].get) == "spline:pitch"
    assert "explained_percent" in json.dumps(json.loads(fmllr("inspect", singer, "--json").stdout))


def test_a_curve_serves_as_a_control(fmllr, toy, tmp_path):
    rows = ["id\taudio\ttext\tcurve:height"]
    for utterance in api.read_data(toy / "data").select(["speaker=bo"]).utterances:
        height = utterance.columns["emotion"] == "happy"
        (tmp_path / f"{utterance.id}.txt").write_text(f"{height:d}\n" * utterance.frames)
        rows.append(
            f"{utterance.id}\t{utterance.audio}\t{utterance.columns['text']}\t{utterance.id}.txt"
        )
    (tmp_path / "t.tsv").write_text("\n".join(rows))
    fmllr("extract-features", tmp_path / "t.tsv", "--language=ja", "-o", tmp_path / "data", "-j1")
    voice = api.adapt(
        api.read_model(toy / "base.model"), api.read_data(tmp_path / "data"), ["height"]
    )
    (tmp_path / "rise.txt").write_text("0 0\n0.5 0\n0.6 1\n")
    f0 = api.synthesize(
        voice, "まみまみまみ", api.Synthesis(settings={"height": f"@{tmp_path / 'rise.txt'}"})
    ).features.f0
    assert f0[f0 > 0][10] < 135
    assert f0[f0 > 0][-10] > 160


def test_statistics_of_songs_and_speech_or_of_other_controls_do_not_add(toy):
    base, data = api.read_model(toy / "base.model"), api.read_data(toy / "data")
    song = api.accumulate(base, data.select(["id=song00"]))
    for other in (
        api.accumulate(base, data.select(["id=song01"]), ["pitch"]),
        replace(song, note_relative=False),
    ):
        with pytest.raises(api.FmllrError, match="do not add"):
            song + other
