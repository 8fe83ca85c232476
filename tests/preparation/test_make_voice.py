import re
import shutil

import numpy as np
import pytest
import soundfile
import soxr

from fmllr_tools import api
from fmllr_tools.preparation import voice_making
from tests.spoken_corpus import sentences, write_folder


def pitch(path, text="Good morning to you all."):
    f0 = api.synthesize(api.read_model(path), text).features.f0
    return np.median(f0[f0 > 0])


@pytest.fixture
def folder(corpora, tmp_path):
    pairs = sentences(corpora, "slt", 8)
    return write_folder(tmp_path / "in", [*pairs[:6], (pairs[6][0], pairs[7][1])])


def test_a_folder_becomes_a_voice_and_the_wrong_text_is_listed(fmllr, folder, tmp_path):
    words = folder, "--language=en", "--report", tmp_path / "me.html", "-j1"
    said = fmllr("make-voice", *words, "-o", tmp_path / "me.model").stdout
    assert "in 6 utterances" in said
    assert re.search(r"take06 .*: text: ", said)
    voice, base = map(float, re.findall(r"([0-9.]+) dB", said))
    assert voice < base - 0.5
    assert "CC BY 4.0" in said
    assert said.splitlines()[-1].startswith("Next: fmllr synthesize")
    assert pitch(tmp_path / "me.model") == pytest.approx(175, abs=15)
    assert {p.name for p in tmp_path.iterdir()} == {"in", "me.model", "me.html", "me.left-out.tsv"}


def test_a_run_that_was_cut_off_goes_on_and_gives_the_same_voice(
    fmllr, folder, tmp_path, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    words = "make-voice", folder, "--language=en", "-j1", "-o"
    with monkeypatch.context() as patch:
        patch.setattr(voice_making, "review", interrupt)
        fmllr(*words, tmp_path / "a.model", fails=True)
    assert not (tmp_path / "a.model").exists()
    assert "(0 analysed, 7 reused" in fmllr(*words, tmp_path / "a.model").stderr
    fmllr(*words, tmp_path / "b.model", "--work", tmp_path / "kept")
    assert (tmp_path / "a.model").read_bytes() == (tmp_path / "b.model").read_bytes()
    assert len(api.read_data(tmp_path / "kept/data").utterances) == 7


def test_narrow_sound_in_48_khz_files_gets_the_narrow_analysis(fmllr, corpora, tmp_path):
    ((audio, text),) = sentences(corpora, "bdl", 1)
    soundfile.write(
        tmp_path / "a.wav", soxr.resample(soundfile.read(audio)[0], 16000, 48000), 48000
    )
    (tmp_path / "a.txt").write_text(text)
    said = fmllr("make-voice", tmp_path, "--language=en", "-o", tmp_path / "m", "-j1").stdout
    assert "16000 Hz" in said
    assert "not measured" in said


def test_songs_with_lyrics_give_a_singer_with_pitch_control(fmllr, corpora, tmp_path):
    from fmllr_tools.formats.scores import read_score

    for name in ("pjs005", "pjs011", "pjs017"):
        source = corpora / "PJS_corpus_ver1.1" / name
        shutil.copy(next(source.glob("*_song.*")), tmp_path / f"{name}.flac")
        notes = read_score(source / f"{name}.musicxml", api.ScoreOptions(), "ja").notes
        (tmp_path / f"{name}.txt").write_text("".join(n.lyric for n in notes), encoding="utf-8")
    said = fmllr(
        "make-voice", tmp_path, "--language=ja", "--sung", "-o", tmp_path / "m", "-j1"
    ).stdout
    assert "in 3 utterances" in said
    assert {"pitch", "duration"} <= api.read_model(tmp_path / "m").variables.keys()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "Give --language"),
        (["--language=xx"], "No rules for the language"),
        (["--language=en"], "check --language"),
        (["--language=ja", "--base=absent.model"], "cannot be read"),
        (["--language=ja", "--report=a.pdf"], "web page"),
        (["--language=ja", "--work=in"], "did not write"),
        (["--language=ja", "absent"], "no such file"),
        (["--language=ja", "-o", "in"], "one of the sources"),
        (["--language=ja", "-o", "in/a.txt/m"], "a.txt"),
        (["--language=ja", "--where=speker=a"], "speker"),
    ],
)
def test_bad_input_is_named_before_any_analysis(fmllr, toy, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(voice_making, "extract_features")
    (write_folder(tmp_path / "in", [(toy / "speech00.wav", "さま")]) / "data").mkdir()
    (tmp_path / "in/a.txt").touch()
    assert cause in fmllr("make-voice", "in", "-o", "m", *options, "-j1", fails=True).stderr
    assert not (tmp_path / "m").exists()
