import unicodedata

import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages import epitran_rules as ipa
from tests.frontend.spoken import PL, alone, said


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("Chrząszcz", "x ʂ ɔ̃ ʂ t͡ʂ"),
        (unicodedata.normalize("NFD", "Żółć"), "ʐ u w t͡ɕ"),
        ("chleb", "x l ɛ p"),
        ("liczba", "l i d͡ʐ b a"),
        ("twój", "t f u j"),
        ("jabłko", "j a p k ɔ"),
        ("tango punkt sanki", "t a ŋ ɡ ɔ p u ŋ k t s a n kʲ i"),
        ("nauka", "n a u k a"),
        ("trąci", "t r ɔ ɲ t͡ɕ i"),
        ("weekend", "w i k ɛ n t"),
        ("w parku", "f p a r k u"),
        ("w oku", "v ɔ k u"),
        ("jak żaba", "j a ɡ ʐ a b a"),
        ("jak, żaba", "j a k ʐ a b a"),
    ],
)
def test_polish(text, phones):
    assert said(text, PL) == phones


@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("de", "Guss", "ɡ ʊ s"),
        ("cs", "krk", "k r k"),
        ("fi", "kissa", "k i sː ɑ"),
        ("it", "ciao", "t͡ʃ a o"),
        ("ru", "мир", "mʲ i r"),
        ("tr", "IŞIK", "ɯ ʃ ɯ k"),
        ("nan-Latn", "lâng", "l a ŋ"),
    ],
)
def test_other_languages(language, word, phones):
    assert alone(word, FrontEnd(language)) == phones


@pytest.mark.parametrize(
    ("language", "word", "stresses"),
    [
        ("pl", "samochód", [0, 1, 0]),
        ("cs", "kolena", [1, 0, 0]),
        ("es", "casas", [1, 0]),
        ("es", "papel", [0, 1]),
        ("es", "música", [1, 0, 0]),
        ("es", "queso", [1, 0]),
    ],
)
def test_stress(language, word, stresses):
    assert [syllable.stress for syllable in FrontEnd.create(language).pronounce(word)] == stresses


def test_every_language_is_found_by_its_stored_name_and_has_vowels():
    for name in set(ipa.languages().values()):
        front_end = FrontEnd.create(name)
        assert front_end.language == name
        assert any(map(front_end.is_vowel, front_end.inventory())), name


def test_a_foreign_letter_is_named():
    with pytest.raises(FmllrError, match="no rule for 'ж'"):
        PL.pronounce("aжa")
