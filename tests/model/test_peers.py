"""Voices that go out to Open JTalk and come in from HTS, against those programs themselves."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.festival import festival_labels
from fmllr_tools.frontend.contexts.open_jtalk import open_jtalk_labels
from fmllr_tools.frontend.contexts.open_jtalk_questions import with_open_jtalk_patterns
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.hts_voices import import_voice
from fmllr_tools.model.label_layouts import layout_of
from fmllr_tools.model.matching import answer
from tests import spoken_corpus
from tests.htsvoices import (
    DEBIAN_VOICE,
    assert_alike,
    engine_says,
    needs_engine,
    needs_voice,
    we_say,
)

DICTIONARY = Path("/var/lib/mecab/dic/open-jtalk/naist-jdic")
needs_open_jtalk = pytest.mark.skipif(
    not (shutil.which("open_jtalk") and DICTIONARY.exists()), reason="open-jtalk is not installed"
)
TRADE = Path(__file__).parents[1] / "fixtures" / "trade"
TEXT = "今日は、青い海に行きます。"
JA = api.read_model(Path("builtin:ja"))


def open_jtalk(voice, text, folder):
    """The samples, and the labels."""
    words = (
        "open_jtalk",
        "-x",
        DICTIONARY,
        "-m",
        voice,
        "-ow",
        folder / "a.wav",
        "-ot",
        folder / "a",
    )
    subprocess.run(words, input=text.encode(), check=True, timeout=120)
    labels = re.findall(r"(?m)^\d+ \d+ (\S+)$", (folder / "a").read_text(encoding="utf-8"))
    return soundfile.read(folder / "a.wav")[0], labels


def said(text, front_end):
    return [p for p in text_script(text, front_end).phones if p.presence != "possible"]


@pytest.fixture(scope="module")
def exported(fmllr, tmp_path_factory):
    path = tmp_path_factory.mktemp("exported") / "ja.htsvoice"
    assert "--labels" not in fmllr("export", "builtin:ja", "-o", path).output
    return path


@needs_open_jtalk
def test_open_jtalk_says_kanji_much_as_we_do(exported, tmp_path):
    samples, labels = open_jtalk(exported, TEXT, tmp_path)
    ours = api.synthesize(JA, TEXT, api.Synthesis(refine=False))
    assert len(samples) == pytest.approx(len(ours.samples), rel=0.1)
    assert 0.3 < samples.std() / ours.samples.std() < 3
    extended = tuple(with_open_jtalk_patterns(JA.tying.questions, {}))
    expected = answer(JA.tying.questions, ours.labels)
    assert (answer(extended, ours.labels) == expected).all()
    agrees = (answer(extended, labels) == expected).all(axis=0)
    inexact = {
        re.match("[a-z_]*", q.name)[0] for q, a in zip(extended, agrees, strict=True) if not a
    }
    counted_in_phones = {"since_pause", "until_pause", "phone_in_word", "phones_to_word_end"}
    assert inexact <= counted_in_phones | {"previous_tone"}
    assert (answer(extended, labels) == expected).mean() > 0.99


@needs_open_jtalk
def test_our_labels_are_open_jtalks_but_for_the_parts_of_speech(exported, tmp_path):
    def known(labels):  # its versions disagree on the flags for a pause between accent phrases
        return [
            re.sub(r"/B:.*(?=/E:)|(![^/]*|%[^/]*)(?=/[FH]:)|(?<=#0_)[^@]*", "", x) for x in labels
        ]

    theirs = open_jtalk(exported, TEXT, tmp_path)[1]
    assert known(open_jtalk_labels(said(TEXT, JA.front_end))) == known(theirs)


@needs_open_jtalk
def test_open_jtalk_takes_an_adapted_voice_and_one_trained_on_labels(fmllr, actor, tmp_path):
    shutil.copytree(TRADE, tmp_path, dirs_exist_ok=True)
    fmllr("synthesize", "builtin:singer", TRADE / "sora.lab", "-o", tmp_path / "wavs" / "sora.wav")
    fmllr("extract-features", tmp_path / "sora-full.tsv", "-o", tmp_path / "full", "-j1")
    fmllr("train-base", tmp_path / "full", "--questions", TRADE / "sora.hed", "-o", tmp_path / "m")
    for words in ([tmp_path / "m"], [actor, "--set", "emotion=happy"]):
        fmllr("export", *words, "-o", tmp_path / "a.htsvoice")
        assert open_jtalk(tmp_path / "a.htsvoice", "空", tmp_path)[0].std() > 1e-3


def test_an_imported_japanese_voice_says_text(exported):
    voice, options = import_voice(exported), api.Synthesis(gv=False)
    ours, theirs = (api.synthesize(v, TEXT, options) for v in (JA, voice))
    assert "/K:2+4-13" in theirs.labels[0]
    assert len(theirs.samples) == pytest.approx(len(ours.samples), rel=0.1)


def test_labels_of_another_kind_are_not_guessed_at():
    sinsy = [Question(f"q{k}", (f"*/E:A{k}]*", f"*~{k}+*")) for k in range(9)]
    assert layout_of(sinsy, ["a", "k", "pau"]) is None
    assert layout_of([Question("C", ("*-ʃ+*",))], ["ʃ", "ə", "pau"]) is None


@needs_engine
@needs_voice
def test_an_imported_voice_has_the_engines_global_variance(fmllr, corpora, tmp_path):
    fmllr("import", DEBIAN_VOICE, "-o", tmp_path / "slt.model")
    fmllr("export", tmp_path / "slt.model", "-o", tmp_path / "again.htsvoice")
    for name in ("a0329", "a0501"):
        labels = corpora / "arctic_hts" / "labels" / "slt" / f"arctic_{name}.lab"
        ours = we_say(fmllr, tmp_path / "slt.model", labels, tmp_path, "--gv")
        for voice in (DEBIAN_VOICE, tmp_path / "again.htsvoice"):
            assert_alike(ours, engine_says(voice, labels, tmp_path, gv=True))


def test_our_labels_are_festivals_in_what_follows_from_the_words(corpora):
    """It predicts accents, and its lexicon cuts syllables otherwise."""
    path = corpora / "arctic_hts" / "labels" / "slt" / "arctic_a0009.lab"
    theirs = [s.name for s in read_labels(path) if "-pau+" not in s.name]
    phones = said("He turned sharply, and faced Gregson across the table.", FrontEnd("en"))
    ours = [label for label in festival_labels(phones) if "-pau+" not in label]
    for word_fields in (r"_\d+/E:", r"\+\d+@[^&]*", r"_\d+/G:", r"/H:[^|]*", r"/J:.*"):
        found = [[re.search(word_fields, x)[0] for x in labels] for labels in (ours, theirs)]
        assert found[0] == found[1]


@needs_voice
def test_an_imported_voice_says_text_and_is_a_base(fmllr, corpora, tmp_path):
    fmllr("import", DEBIAN_VOICE, "-o", tmp_path / "slt.model")
    slt = api.read_model(tmp_path / "slt.model")
    as_released = replace(slt, front_end=FrontEnd())
    sounds = [api.synthesize(voice, "Good morning.") for voice in (slt, as_released)]
    assert sounds[0].labels == sounds[1].labels
    assert sounds[0].labels[1].startswith("x^pau-g+uh=d@1_3/A:0_0_0/B:1-1-3@1-1&1-3")
    spoken_corpus.write_folder(tmp_path / "bdl", spoken_corpus.sentences(corpora, "bdl", 4))
    fmllr("make-voice", tmp_path / "bdl", "--base", tmp_path / "slt.model", "-o", tmp_path / "m")
    f0 = api.synthesize(api.read_model(tmp_path / "m"), "Good morning.").features.f0
    assert 95 < np.median(f0[f0 > 0]) < 145
