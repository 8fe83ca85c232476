import unicodedata

import pytest

from fmllr_tools.errors import FmllrError
from tests.frontend.spoken import JA, alone, said


@pytest.mark.parametrize(
    "written",
    [
        *("がっこー", "ガッコー", "ｶﾞｯｺｰ", "ガっこぉ", "か゛っこー", "「がっこー」"),
        *("gakkoo", "gakkō", "GAKKÔ", "ｇａｋｋｏｏ", "gaxtukoo"),
        *(unicodedata.normalize("NFD", word) for word in ("ガッコー", "gakkō")),
    ],
)
def test_every_script_gives_the_same_phones(written):
    assert alone(written, JA) == said(written, JA) == "g a cl k o o"


@pytest.mark.parametrize("mark", "ーｰ－-‐‑‒–—―−─━〜～~⁓")
def test_look_alikes_of_the_long_mark(mark):
    assert alone(f"ラ{mark}メン", JA) == said(f"ラ{mark}メン", JA) == "r a a m e N"
    assert alone(f"ら{mark}", JA) == said(f"ら{mark}", JA) == "r a a"


@pytest.mark.parametrize(
    ("written", "phones"),
    [
        ("きゃ", "ky a"),
        ("シェ", "sh e"),
        ("ティ", "t i"),
        ("デュ", "dy u"),
        ("ファ", "f a"),
        ("ヴォ", "v o"),
        ("ウィ", "w i"),
        ("ツュ", "ch u"),
        ("ヷ", "v a"),
        ("ぢづをゐ", "j i z u o i"),
        ("いすゞ", "i s u z u"),
        ("こゝろ", "k o k o r o"),
        ("は", "h a"),
        ("shi", "sh i"),
        ("si", "sh i"),
        ("tu", "ts u"),
        ("zya", "j a"),
        ("n", "N"),
        ("shin'ya", "sh i N y a"),
        ("shinya", "sh i ny a"),
        ("konna", "k o N n a"),
        ("sampo", "s a N p o"),
        ("matcha", "m a cl ch a"),
        ("sa-ku-ra", "s a k u r a"),
        ("300", "s a N by a k u"),
    ],
)
def test_morae(written, phones):
    assert alone(written, JA) == phones


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("した", "sh I t a"),
        ("すし", "s u sh i"),
        ("です。", "d e s U"),
        ("ききた", "k I k i t a"),
        ("わたしは", "w a t a sh i w a"),
        ("うみへ いく", "u m i e i k u"),
        ("はな", "h a n a"),
    ],
)
def test_speech_devoices_vowels_and_reads_particles(text, phones):
    assert said(text, JA) == phones


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("今日は", "'今日は': '今' is kanji"),
        ("ラ一メン", "'ー' for a long vowel"),
        ("ー", "needs a vowel"),
        ("str", "neither"),
    ],
)
def test_errors_quote_the_word_as_written_and_name_the_cause(no_extras, written, cause):
    with pytest.raises(FmllrError, match=cause):
        said(written, JA)
