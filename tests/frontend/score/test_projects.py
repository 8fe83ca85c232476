"""Lyrics as notation programs and OpenUtau really write them."""

import json
from pathlib import Path

import pytest

from fmllr_tools.formats.scores import read_score
from tests.formats.scores.written import TEMPO, musicxml, note, syllable

CASES = Path(__file__).parents[2] / "fixtures" / "scores"


def pronounced(fmllr, *arguments):
    result = fmllr("phones", *arguments, "--json")
    words = json.loads(result.stdout)
    return (
        " / ".join(" ".join(word["phones"]) for word in words),
        words[0]["language"],
        result.stderr,
    )


@pytest.mark.parametrize(
    ("name", "phones"),
    [
        ("preposition-cs.musicxml", "v / l e s e / j e / k l i t"),
        ("preposition-ru.musicxml", "k / n a m / s / t ɐ b o j / f / s a t"),
        ("elision-glyph.musicxml", "s ih ng / dh iy / ow l d / s ao ng / n aw"),
        ("hint_dx.ustx", "w aa d er / g ow"),
        ("hint_vccv.ustx", "r iy d / ih t"),
        ("hint_xsampa.ustx", "r iy d / k ae t"),
        ("hint_diffsinger.ustx", "r iy d / ih t"),
        ("phones-as-lyric-en.ustx", "s t aa r / l ay t / sh ay n z"),
        ("phones-as-lyric-zh.ustx", "n i / x a ʊ / m a"),
        ("hint-language-warning.ustx", "l eh t er / f ao l z"),
        ("muted.ustx", "hh ay"),
    ],
)
def test_lyrics(fmllr, name, phones):
    found, _, messages = pronounced(fmllr, CASES / name)
    assert found == phones and "Warning" not in messages


@pytest.mark.parametrize(("name", "language"), [("en_to_ja", "en"), ("cantonese", "yue")])
def test_the_phonemizer_tells_the_language_of_the_lyrics(fmllr, name, language):
    assert pronounced(fmllr, "builtin:singer", CASES / f"{name}.ustx")[1] == language


def test_a_hint_that_cannot_be_read_leaves_the_lyric(fmllr, tmp_path):
    path = tmp_path / "hint.ustx"
    path.write_text((CASES / "hint_dx.ustx").read_text().replace("w aa dx er", "w %% er"))
    found, _, messages = pronounced(fmllr, path)
    assert found == "w ao t er / g ow" and "cannot read the phones [w %% er]" in messages


def test_a_soloed_track_is_sung_alone_at_its_volume(fmllr, tmp_path):
    assert pronounced(fmllr, CASES / "solo.ustx", "--part", "all")[0] == "hh ay"
    assert pronounced(fmllr, CASES / "muted.ustx", "--part", "Guide")[0] == "l ow"
    path = tmp_path / "soft.ustx"
    for volume, gain in ((-6, -6), (-20, -24)):
        path.write_text(
            (CASES / "solo.ustx").read_text().replace("solo: true", f"solo: true, volume: {volume}")
        )
        assert read_score(path).gain == gain


def test_a_word_that_crosses_the_edge_of_a_passage_sounds_as_in_the_whole(fmllr, tmp_path):
    bars = note("C4", 4, syllable("na", "begin")), note("D4", 4, syllable("tion", "end"))
    (tmp_path / "tune.musicxml").write_text(musicxml(TEMPO + bars[0], bars[1]))
    for bar, phones in (("1", "n ey"), ("2", "sh ax n")):
        fmllr(
            "synthesize",
            "builtin:en",
            tmp_path / "tune.musicxml",
            "--bars",
            bar,
            "--timings",
            "json",
            "-o",
            tmp_path / "out.wav",
        )
        timings = json.loads((tmp_path / "out.json").read_text())
        assert " ".join(phone["text"] for phone in timings["phones"]) == phones
        assert [word["text"] for word in timings["words"]] == ["nation"]


@pytest.mark.parametrize("suffix", [".mscz", ".MSCX", ".sib"])
def test_a_programs_own_file_is_told_to_be_exported(fmllr, tmp_path, suffix):
    (path := tmp_path / f"song{suffix}").write_bytes(b"PK\x03\x04\xff\xfe\x80")
    for words in (("phones", path), ("synthesize", "builtin:en", path, "-o", tmp_path / "o.wav")):
        assert "Export it as MusicXML from" in fmllr(*words, fails=True).stderr
