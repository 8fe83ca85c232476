import re

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.alignment import expectation
from fmllr_tools.formats.labels import read_alignments
from fmllr_tools.training import base
from fmllr_tools.training.accumulation import Accumulation
from fmllr_tools.training.flat_start import flat_start
from fmllr_tools.training.utterances import resolved

ANN = "--where=style=speech", "--where=speaker=ann", "--where=set=train"


def test_em_never_lowers_the_likelihood_and_workers_change_no_byte(fmllr, toy, tmp_path):
    log = fmllr("train-base", toy / "data", *ANN, "-o", tmp_path / "two.model", "-j2").stderr
    for stage in log.split("Trees:"):
        passes = [
            float(value) for value in re.findall(r"pass \d+: log likelihood (\S+) per frame", stage)
        ]
        assert len(passes) > 1
        assert (np.diff(passes) > -1e-3).all()
    assert "Warning" not in log
    assert (tmp_path / "two.model").read_bytes() == (toy / "base.model").read_bytes()


def test_self_adapting_gives_controls_and_fits_held_out_speech_no_worse(fmllr, toy, tmp_path):
    fmllr("train-base", toy / "data", *ANN, "--self-adapt", "-o", tmp_path / "own.model", "-j1")
    plain, own = map(api.read_model, (toy / "base.model", tmp_path / "own.model"))
    assert own.variables and not plain.variables
    held_out = api.read_data(toy / "data").select(["style=speech", "speaker=ann", "set=test"])
    assert api.evaluate(own, held_out)["mcd_db"] < api.evaluate(plain, held_out)["mcd_db"] + 0.02


def test_training_and_accumulate_gather_the_same_statistics(toy, monkeypatch):
    monkeypatch.setattr(expectation, "UNMATCHED_TAIL", np.inf)
    voice = api.read_model(toy / "base.model")
    data = api.read_data(toy / "data").select(["speaker=bo"]).with_alignments(toy / "truth")
    items = [
        resolved(voice.tying, item)
        for item in flat_start(data, [0] * len(data.utterances), False)[1]
    ]
    ours, theirs = Accumulation(voice.streams, {})(items), api.accumulate(voice, data)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood)
    for name, stats in ours.stats.items():
        for first, second in zip(stats.arrays, theirs.streams[name].total.arrays, strict=True):
            np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-9)


def test_a_run_that_is_cut_off_resumes_to_the_same_model(fmllr, toy, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    command = "train-base", toy / "data", *ANN, "-o", tmp_path / "m.model", "-j1"
    with monkeypatch.context() as patch:
        patch.setattr(base, "tie_states", interrupt)
        assert fmllr(*command, fails=True).exit_code == 130
    assert not (tmp_path / "m.model").exists()
    log = fmllr(*command).stderr
    assert "Resuming" in log
    assert "Flat start" not in log
    assert [path.name for path in tmp_path.iterdir()] == ["m.model"]
    assert (tmp_path / "m.model").read_bytes() == (toy / "base.model").read_bytes()


def test_speaker_adaptive_training_keeps_the_speakers_out_of_the_variances(toy):
    data = api.read_data(toy / "data").select(["style=speech", "emotion=neutral"])
    voices = [
        api.train_base(data, api.Training(speaker_adaptive=column)) for column in (None, "speaker")
    ]
    pooled, adaptive = (np.log(voice.streams["mgc"].variances[:, 1:5]).mean() for voice in voices)
    assert adaptive < pooled - 0.3


@pytest.mark.parametrize("posteriors", ["hsmm", "hmm"])
def test_durations_are_learnt(toy, posteriors):
    data = (
        api.read_data(toy / "data")
        .select(["style=speech", "speaker=ann"])
        .with_alignments(toy / "truth")
    )
    voice = api.train_base(data, api.Training(posteriors=posteriors))
    assert api.evaluate(voice, data)["duration_rmse_ms"] < 20  # the planted lengths vary by 12 ms


def test_pauses_share_no_duration_with_phones_that_are_as_long(toy):
    data = api.read_data(toy / "data").select(["style=speech", "speaker=ann"])
    tying, phones = (
        api.train_base(data, api.Training(mdl=100)).tying,
        data.utterances[0].script().phones,
    )
    leaves = tying.leaves(phones, "")["dur"][:, 0]
    assert [leaf == leaves[0] for leaf in leaves] == [phone.is_pause for phone in phones]


def test_a_voice_trains_on_scores_without_labels(toy, tmp_path):
    rows = (
        f"{name}\t{toy / name}.wav\t{toy / name}.musicxml"
        for name in read_alignments(toy / "labels")
    )
    (tmp_path / "t.tsv").write_text("\n".join(["id\taudio\tscore", *rows]))
    voice = api.train_base(
        api.extract_features(tmp_path / "t.tsv", tmp_path / "data", language="ja")
    )
    measures = api.evaluate(voice, api.read_data(toy / "data").select(["style=song"]), tuning=True)
    assert measures["notes_in_tune_percent"] > 98  # of 84; a short one is mostly scoop and fall
    assert measures["duration_rmse_ms"] < 20


@pytest.mark.parametrize("timed", [True, False])
def test_full_context_labels_train_with_a_question_file(fmllr, toy, tmp_path, timed):
    rows, truth = ["id\taudio\tlabels"], read_alignments(toy / "truth")
    for name in sorted(truth)[:16]:
        names = ["x", *(segment.name for segment in truth[name]), "x"]
        lines = [
            f"{round(s.start * 1e7)} {round(s.end * 1e7)} " * timed
            + f"x^{names[k]}-{s.name}+{names[k + 2]}=x@{k}_1|$"
            for k, s in enumerate(truth[name])
        ]
        (tmp_path / f"{name}.lab").write_text("\n".join(lines))
        rows.append(f"{name}\t{toy / name}.wav\t{name}.lab")
    (tmp_path / "t.tsv").write_text("\n".join(rows))
    questions = [f'QS "C-{phone}" {{*-{phone}+*}}' for phone in ("pau", *"smaiue")] + [
        r'CQS "Place" {@(\d+)_1|$}'
    ]
    (tmp_path / "q.hed").write_text("\n".join(questions))
    fmllr("extract-features", tmp_path / "t.tsv", "-o", tmp_path / "data", "-j1")
    fmllr(
        "train-base",
        tmp_path / "data",
        "--questions",
        tmp_path / "q.hed",
        "-o",
        tmp_path / "m.model",
        "-j1",
    )
    voice, data = api.read_model(tmp_path / "m.model"), api.read_data(tmp_path / "data")
    own = api.evaluate(api.read_model(toy / "base.model"), data.with_alignments(toy / "truth"))
    assert api.evaluate(voice, data.with_alignments(toy / "truth"))["mcd_db"] < own["mcd_db"] + 0.3
    refusal = fmllr(
        "synthesize", tmp_path / "m.model", "--text", "さ", "-o", tmp_path / "a.wav", fails=True
    )
    assert "reads HTS labels" in refusal.stderr
