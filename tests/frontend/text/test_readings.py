"""Ordinary texts, each with one good reading."""

from pathlib import Path

import pytest

from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import pronounced_words
from fmllr_tools.frontend.text.words import clean, spoken_words
from tests.frontend.spoken import EN, said

# Other spellings of the same sounds.
ALIKE = {"ʀ": "ʁ", "ɔ ɪ̯": "ɔɪ"}


def rows(name):
    path = Path(__file__).parents[2] / "fixtures" / "texts" / f"{name}.tsv"
    return [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()[1:]]


MORE = {
    "On 12/31/1999 or 31.12.1999.": "on december thirty first nineteen ninety nine or the thirty "
    "first of december nineteen ninety nine",
    "Tue, Mar 3, 10:30am - 2pm": "tuesday (pause) march third (pause) ten thirty a.m. to two p.m.",
    "In the 30s it took 45s.": "in the thirties it took forty five seconds",
    "A €20 note buys 3 kg.": "a twenty euro note buys three kilograms",
    "It is $1.5-2 billion, or 40 USD/hour.": "it is one point five to two billion dollars (pause) "
    "or forty u.s. dollars per hour",
    "Add 1/2 tsp and 1 1/2 lbs.": "add one half teaspoon and one and a half pounds",
    "It ended 52/48.": "it ended fifty two forty eight",
    "Open 24/7.": "open twenty four seven",
    "A 2 m³ tank at 60 km/h.": "a two cubic meter tank at sixty kilometers per hour",
    "In 1984 prices rose.": "in nineteen eighty four prices rose",
    "Visit St. Paul and Pope Pius X.": "visit saint paul and pope pius the tenth",
    "On Monday Dr. Lee left 5 Oak Dr.": "on monday doctor lee left five oak drive",
    "At 40 W. 5th Ave., Austin, TX 78701.": "at forty west fifth avenue (pause) austin (pause) "
    "texas seven eight seven zero one",
    "See https://my-site.org/a_b.": "see my dash site dot org slash a underscore b.",
    "So x² > 10 w/o help.": "so x squared is greater than ten without help",
    "Is 3 * 4 = 12?": "is three times four equals twelve",
}


@pytest.mark.parametrize(("text", "right"), [row[1:] for row in rows("words")] + [*MORE.items()])
def test_english_words(text, right):
    *words, last = spoken_words(clean(text), EN.rules, {})
    found = [word.text + " (pause)" * (word.punctuation != "none") for word in words]
    assert " ".join([*found, last.text]) == right


@pytest.mark.parametrize(
    ("language", "text", "right"),
    [
        *rows("phones"),
        ("en", "They lead the bass player.", "dh ey l iy d dh ax b ey s p l ey er"),
        ("en", "Wait a minute.", "w ey t ax m ih n ax t"),
        ("en", "He wound up the wound.", "hh iy w aw n d ah p dh ax w uw n d"),
        ("la", "Agnus caeli, gratia", "a ɲ u s t͡ʃ ɛ l i ɡ r a t͡s i a"),
        ("zh", "银行行长", "i n x a ŋ x a ŋ ʈ͡ʂ a ŋ"),
        ("zh", "105", "i p a ɪ l i ŋ u"),
        ("zh", "nǐhǎo", "n i x a ʊ"),
        ("de", "am 3. Mai", "a m d ʁ ɪ t ə n m aɪ"),
    ],
)
def test_phones(language, text, right):
    for written, ours in ALIKE.items():
        right = right.replace(written, ours)
    assert said(text, FrontEnd.create(language)) == right


@pytest.mark.parametrize(
    ("language", "text", "tones"),
    [
        ("zh", "你好", [2, 3]),
        ("zh", "ma1 ma5", [1, 5]),
        ("ja", "雨が", [3, 4, 4]),  # falls after the first mora
        ("ja", "飴が", [1, 2, 2]),  # has no fall
    ],
)
def test_tones(language, text, tones):
    words = pronounced_words(text, FrontEnd.create(language))
    assert [syllable.tone for *_, syllables in words for syllable in syllables] == tones


def test_the_first_japanese_edition_reads_kanji_and_keeps_its_kana():
    assert said("水を飲む。", FrontEnd("ja")) == "m i z u o n o m u"
    assert said("わたしはねこ", FrontEnd("ja")) == "w a t a sh I h a n e k o"
