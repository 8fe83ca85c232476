import os
import random

import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.score.song import song_script
from tests.formats.scores.written import TEMPO, musicxml, note, read


def sing(folder, lyrics, language):
    """`lyrics` has a word for each note: R for a rest, _ for no lyric and + for a space."""
    notes = (
        note("r") if text == "R" else note("C4", 1, text.strip("_").replace("+", " "))
        for text in lyrics.split(" ")
    )
    return song_script(read(folder, musicxml(TEMPO + "".join(notes))), FrontEnd(language))


def by_note(script):
    """The phones of each note, between bars; [x] holds its note where that has several phones."""
    notes = [
        [phone for phone in script.phones if phone.note == index]
        for index in range(len(script.notes))
    ]
    return " | ".join(
        " ".join(f"[{p.name}]" if p.nucleus and len(n) > 1 else p.name for p in n) for n in notes
    )


@pytest.mark.parametrize(
    "lyrics",
    [
        "が ー っ きょ ん",
        "ガ ー ッ キョ ン",
        "ｶﾞ ｰ ｯ ｷｮ ﾝ",
        "か\u3099 ー っ きょ ん",
        "ga - cl kyo n",
        "GA a xtu Kyo N",
        "ｇａ － っ ｋｙｏ ｎ",
        "が _ っ きょ ん",
        "「が ぁ っ きょ ん。」",
        *(f"が {mark} っ きょ ん" for mark in "－―‐−〜～~+"),
    ],
)
def test_japanese_spellings(tmp_path, lyrics):
    assert by_note(sing(tmp_path, lyrics, "ja")) == "g [a] | a | cl | ky [o] | N"


@pytest.mark.parametrize(
    ("language", "lyrics", "expected"),
    [
        ("ja", "せー せ－ せ- sē", "s [e] | s [e] | s [e] | s [e]"),
        ("ja", "きっ と", "k [i] cl | t [o]"),
        ("ja", "kit- te", "k [i] cl | t [e]"),
        ("ja", "かん _ _", "k [a] | a | [a] N"),
        ("ja", "さくら", "s [a] k u r a"),
        ("ja", "さくら _ _ _", "s [a] | k [u] | r [a] | a"),
        ("ja", "か ーん", "k [a] | [a] N"),
        ("ja", "ん ー", "N | N"),
        ("en", "Twin- kle, star!", "t w [ih] ng | k [ax] l | s t [aa] r"),
        ("en", "night _ _", "n [ay] | ay | [ay] t"),
        ("en", "hel- _ lo", "hh [ax] | ax | l [ow]"),
        ("en", "hello _", "hh [ax] | l [ow]"),
        ("en", "hello", "hh ax l [ow]"),
        ("en", "1.+Don’t go+on", "d [ow] n t | g [ow] aa n"),
        ("en", "ni- ight", "n [ay] | [ay] t"),
        ("en", "sto- o- ne", "s t [ow] | ow | [ow] n"),
        ("en", "re- en- ter", "r [iy] | [ih] n | t [er]"),
        ("pl", "Wlazł ko- tek", "v l [a] z w | k [ɔ] | t [ɛ] k"),
        ("pl", "w+po- lu", "f p [ɔ] | l [u]"),
        ("pl", "dzie- ci", "d͡ʑ [ɛ] | t͡ɕ [i]"),
        ("es", "cie- lo", "s i [e] | l [o]"),
        ("it", "don- na‿a- mor", "d [o] | nː a [a] | m [o] r"),
        ("de", "Mond _", "m [ɔ] | [ɔ] n t"),
        ("ru", "ма- ма", "m [a] | m [a]"),
    ],
)
def test_syllables_fall_on_their_notes(tmp_path, language, lyrics, expected):
    assert by_note(sing(tmp_path, lyrics, language)) == expected


def test_a_lexicon_alone_is_enough(tmp_path):
    score = read(tmp_path, musicxml(TEMPO + note("C4", 1, "mi-") + note("D4", 1, "ra")))
    assert by_note(song_script(score, FrontEnd(None, {"mira": "m i/1 r a/0"}))) == "m [i] | r [a]"


def test_rests_are_pauses_and_the_timeline_is_kept(tmp_path):
    script = sing(tmp_path, "R あ R R い", "ja")
    assert [(phone.name, phone.presence) for phone in script.phones if phone.is_pause] == [
        ("pau", "certain"),
        ("pau", "certain"),
        ("pau", "possible"),
    ]
    assert ([(note.start, note.end) for note in script.notes], script.seconds) == (
        [(1, 2), (4, 5)],
        5,
    )


@pytest.mark.parametrize(
    ("lyrics", "expected", "warning"),
    [
        ("_ _", "r [a] | r [a]", "has no lyrics"),
        ("ー き", "r [a] | k [i]", "no lyric before bar 1"),
        ("き R _", "k [i] | i", "no lyric after a rest in bar 1"),
    ],
)
def test_missing_lyrics_are_named(tmp_path, caplog, lyrics, expected, warning):
    assert by_note(sing(tmp_path, lyrics, "ja")) == expected
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("lyrics", "cause"), [("あ 空", "lyric '空'.* is kanji"), ("か 一", "'ー' for a long vowel")]
)
def test_a_lyric_that_cannot_be_pronounced_is_named(no_extras, tmp_path, lyrics, cause):
    with pytest.raises(FmllrError, match=f"tune.musicxml: bar 1: .*{cause}"):
        sing(tmp_path, lyrics, "ja")


@pytest.mark.parametrize("language", ["ja", "en", "pl"])
def test_fuzz_lyrics(tmp_path, language):
    pieces = ["ka", "mm", "st", *"antw2--___+'.‿R", *"かんっーゃゝ" * (language == "ja")]
    sung = 0
    for seed in range(3000 if os.environ.get("FUZZ") == "long" else 200):
        rng = random.Random(seed)
        lyrics = " ".join(
            "".join(rng.choices(pieces, k=rng.choice([1, 1, 2, 3])))
            for _ in range(rng.randint(1, 5))
        )
        try:
            script = sing(tmp_path, lyrics, language)
        except FmllrError as error:
            assert "tune.musicxml" in str(error), lyrics
            continue
        notes = [phone.note for phone in script.phones if not phone.is_pause]
        assert notes == sorted(notes), lyrics
        assert [phone.note for phone in script.phones if phone.nucleus] == list(
            range(len(script.notes))
        ), lyrics
        sung += 1
    assert sung > 30
