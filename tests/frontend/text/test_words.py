import pytest

from fmllr_tools.frontend.languages.registry import find_language
from fmllr_tools.frontend.text.words import clean, spoken_words

ENGLISH = {
    "1,234": "one thousand two hundred thirty four",
    "3.14": "three point one four",
    ".5": "point five",
    "-7": "minus seven",
    "007": "zero zero seven",
    "１２": "twelve",
    "1" * 16: " ".join(["one"] * 16),
    "1984": "nineteen eighty four",
    "1980s": "nineteen eighties",
    "21st": "twenty first",
    "10-20 km": "ten to twenty kilometers",
    "1 ft": "one foot",
    "3x4": "three by four",
    "2½": "two and a half",
    "3/4": "three quarters",
    "50%": "fifty percent",
    "$1.05": "one dollar and five cents",
    "£5m": "five million pounds",
    "5€ 3rd": "five euros third",
    "5:05 p.m.": "five oh five p.m.",
    "10:00": "ten o'clock",
    "Mar. 3, 1999": "march third nineteen ninety nine",
    "4 July": "the fourth of july",
    "2024-01-05": "january fifth twenty twenty four",
    "12/25/2020": "december twenty fifth twenty twenty",
    "555-0100": "five five five zero one zero zero",
    "No. 5": "number five",
    "Dr. Lee of Oak Dr.": "doctor lee of oak drive",
    "St. Paul on Main St.": "saint paul on main street",
    "Mrs Lee, etc.": "missus lee et cetera",
    "e.g. R&D": "for example r and d",
    "the HTS of NASA": "the h.t.s. of nasa",
    "J. Lee of the U.S.": "j. lee of the u.s.",
    "Henry VIII": "henry the eighth",
    "Chapter IV": "chapter four",
    "bob@example.com": "bob at example dot com",
    "“it’s” *so* soft\u00adly": "it's so softly",
}
POLISH = {
    "1 000 000": "milion",
    "3,5": "trzy przecinek pięć",
    "-5": "minus pięć",
    "22 zł": "dwadzieścia dwa złote",
    "12 zł": "dwanaście złotych",
    "w 1984 r.": "w tysiąc dziewięćset osiemdziesiątym czwartym roku",
    "2002 roku": "dwa tysiące drugiego roku",
    "w 2000 r.": "w dwutysięcznym roku",
    "3 maja": "trzeciego maja",
    "w XXI wieku": "w dwudziestym pierwszym wieku",
    "o 22:30": "o dwudziestej drugiej trzydzieści",
    "2:00": "druga",
    "3:15": "trzecia piętnaście",
    "Np. dr Nowak itd.": "na przykład doktor nowak i tak dalej",
    "PKP": "pe ka pe",
}
OTHERS = [("de", "21", "einundzwanzig"), ("es", "1.000", "mil"), ("tr", "IŞIK İz", "ışık iz")]


@pytest.mark.parametrize(
    ("language", "text", "words"),
    [
        *(("en", *case) for case in ENGLISH.items()),
        *(("pl", *case) for case in POLISH.items()),
        *OTHERS,
    ],
)
def test_written_forms_are_read_out(language, text, words):
    assert (
        " ".join(word.text for word in spoken_words(clean(text), find_language(language), ()))
        == words
    )


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("so far", "none"),
        ("so-far", "none"),
        ("so - far", "dash"),
        ("so--far", "dash"),
        ("so (far)", "bracket"),
        ("so,” far", "comma"),
        ("so; far", "colon"),
        ("so… far", "period"),
        ("so?! far", "question"),
        ("Mr. Far", "none"),
    ],
)
def test_the_strongest_mark_after_a_word_counts(text, mark):
    assert spoken_words(clean(text), find_language("en"), ())[0].punctuation == mark
