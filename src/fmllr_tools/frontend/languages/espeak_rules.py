"""Converts letters to IPA phones with eSpeak NG, which serves about a hundred languages."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import ClassVar

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages import espeak
from fmllr_tools.frontend.languages.interface import Language, Rule, UserLexicon, WordInPhrase
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import HEIGHTS, PLACES, split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked, Syllables, syllabify
from fmllr_tools.frontend.phonology.tables import table

_CODES = """af am an ar as az ba be bg bn bs ca cs cv cy da de el eo es et eu fa fi fr ga gd gn grc
    gu haw he hi hr ht hu hy ia id is it ka kk kl kn ko kok ku ky lb lt lv mi mk ml mr ms mt my nb
    ne nl om or pa pt qu ro ru sd si sk sl sq sr sv sw ta te th ti tk tn tr tt ug uk ur uz vi yue"""
VOICES = {code: code for code in _CODES.split()} | {
    "no": "nb",
    "pt-BR": "pt-br",
    "es-419": "es-419",
}
# The names of the varieties that have a voice of their own, and the code that files store.
_AMERICAN = "419 ar bo cl co cr cu do ec gt hn mx ni pa pe pr py sv us uy ve"
VARIETIES = {f"es-{region}": "es-419" for region in _AMERICAN.split()}
VARIETIES |= {"pt-br": "pt-BR", "yue": "yue", "zh-yue": "yue", "zh-hk": "yue", "cantonese": "yue"}
ENGLISH_NAMES = table("danish=da greek=el norwegian=no finnish=fi hungarian=hu catalan=ca welsh=cy")

_VOWELS, _CONSONANTS = "".join(HEIGHTS.values()), "".join(PLACES.values())
_AFFRICATES = ("t͡s", "d͡z", "t͡ʃ", "d͡ʒ", "t͡ɕ", "d͡ʑ", "t͡ʂ", "d͡ʐ", "ʈ͡ʂ", "p͡f")
# One set for every language, since the library does not tell which phones each may give.
PHONES = frozenset(
    unicodedata.normalize("NFC", phone)
    for phone in (
        *(vowel + mark for vowel in _VOWELS for mark in ("", "ː", "\u0303")),
        *(each + mark for each in (*_CONSONANTS, *_AFFRICATES) for mark in ("", "ʲ")),
        *(each + "ʰ" for each in (*"pbtdʈɖcɟkɡq", "t͡s", "t͡ʃ", "t͡ɕ")),
        *("aɪ", "aʊ", "ɔɪ", "ɐ̯", "ə̯", "r̩", "l̩", "m̩", "n̩"),
    )
)
# The glide that the second vowel of a diphthong becomes.
_GLIDES = table("i=j ɪ=j e=j y=ɥ ʏ=ɥ ø=ɥ u=w ʊ=w o=w ɯ=w ɐ=ɐ̯ a=ɐ̯")
_STRESSES = {"ˈ": 1, "ˌ": 2}
# Keeps an initialism such as `u.s.a.` in one piece, so that its full stops end no sentence.
_DOTTED: Rule = r"(?:[^\W\d_]\.){2,}(?=\s*\S)", lambda match: match[0]


class EspeakLanguage(Language):
    """A language that eSpeak NG pronounces.

    A subclass corrects eSpeak NG's mistakes, and replaces symbols that mislead about their sound.
    """

    code: str
    edition = 2
    extra = "espeak"
    rules: ClassVar[Sequence[Rule]] = (_DOTTED,)
    respellings: ClassVar[Mapping[str, str]] = {}  # regex substitutions on a word's spelling
    corrections: ClassVar[Mapping[str, str]] = {}  # regex substitutions on eSpeak NG's phonemes
    # The diphthongs that stay one phone. Any other becomes a vowel and a glide.
    diphthongs: ClassVar[Collection[str]] = ()

    def __init__(self, code: str, standard: Language) -> None:
        """`standard` is the language's first edition, whose case and stress rules are reused."""
        self.code, self.standard = code, standard

    def phones(self) -> Collection[str]:
        """Return the phones that all of eSpeak NG's languages share."""
        return PHONES

    def common_phones(self) -> Collection[str]:
        """Return the phones of the words for numbers up to 1000, as a sample of the language."""
        numbers = (self._said(str(number), "") for number in (*range(30), *range(30, 1001, 10)))
        return {phone for number in numbers for syllable in number for phone in syllable.phones}

    @property
    def numerals(self) -> Numerals:
        """Rules that leave numbers as digits, since eSpeak NG reads them itself."""
        return Numerals("")

    def lower_case(self, word: str) -> str:
        """Put a word in lower case as the first edition does."""
        return self.standard.lower_case(word)

    def stressed_syllable(self, word: str) -> int | None:
        """Find the stress as the first edition does, for lexicon entries that mark none."""
        return self.standard.stressed_syllable(word)

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Return the syllables that eSpeak NG gives the word alone."""
        if syllables := self._said(word, ""):
            return syllables
        raise FmllrError(f"eSpeak NG gives it no sound in '{self.code}'. Add it to a lexicon.")

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Pronounce the word between its neighbours.

        They decide liaison, the stress of function words and some homographs.
        """
        if word.in_lexicon or not (word.previous or word.following):
            return word.syllables
        return self._said(word.text, word.following or "", word.previous or "") or word.syllables

    @functools.lru_cache(maxsize=65536)  # noqa: B019 (there is one of each language)
    def _said(self, word: str, following: str, previous: str = "") -> Syllables:
        """Return a word's syllables when eSpeak NG reads it between two others.

        The result is empty if eSpeak NG runs the words together, so that they cannot be separated.
        """
        texts = [self._respelled(text) for text in (previous, word, following)]
        before, own, after = (len(espeak.phonemes(VOICES[self.code], text)) for text in texts)
        found = espeak.phonemes(VOICES[self.code], " ".join(texts).strip())
        if len(found) != before + own + after:
            return ()
        words = (list(self._marked(each)) for each in found[before : before + own])
        return tuple(syllable for marked in words if marked for syllable in syllabify(marked, IPA))

    def _respelled(self, word: str) -> str:
        for pattern, replacement in self.respellings.items():
            word = re.sub(pattern, replacement, word)
        # eSpeak NG would read brackets as phoneme input, and control characters as commands.
        return re.sub(r"[\[\]\x00-\x1f]", "", word)

    def _marked(self, word: str) -> Iterator[Marked]:
        """Convert one word of eSpeak NG's output to our phones and their stresses."""
        word = re.sub(r"\([\w-]+\)", "", word).replace("|ʲ", "ʲ").replace("g", "ɡ")
        word = "|".join(filter(None, word.split(espeak.SEPARATOR)))
        for pattern, replacement in self.corrections.items():
            word = re.sub(pattern, replacement, word)
        for phoneme in word.split(espeak.SEPARATOR):
            stress = next((value for mark, value in _STRESSES.items() if mark in phoneme), 0)
            for phone in self._phones(re.sub("[ˈˌ]", "", phoneme)):
                is_nucleus = IPA.features(phone) & {"vowel", "syllabic"}
                yield phone, stress if is_nucleus else None

    def _phones(self, phoneme: str) -> list[str]:
        """Convert one of eSpeak NG's phonemes to phones of the shared inventory."""
        parts = [part for part in map(_reduce_to_inventory, split_ipa(phoneme)) if part]
        joined = "".join(parts)
        if joined in self.diphthongs:
            return [joined]
        if len(parts) == 2 and (affricate := "\u0361".join(parts)) in PHONES:
            parts = [affricate]
        vowels = [k for k, part in enumerate(parts) if "vowel" in IPA.features(part)]
        for index in vowels[1:]:
            parts[index] = _GLIDES.get(unicodedata.normalize("NFD", parts[index])[0], "ə̯")
        if not vowels and "ː" in phoneme:  # a long consonant is written as two phones
            return parts[:1] + parts
        return parts


def _reduce_to_inventory(phone: str) -> str:
    """Return the phone with the first of its diacritics that PHONES allows, or with none.

    The result is "" if the phone is not an IPA letter.
    """
    letter, *marks = list(unicodedata.normalize("NFD", phone) if phone[0] != "ç" else phone)
    forms = (unicodedata.normalize("NFC", letter + mark) for mark in (*marks, ""))
    return next((form for form in forms if form in PHONES), "")


def abbreviations(rows: str) -> tuple[Rule, ...]:
    """Make the rules that expand abbreviations, given as `short=long_form` pairs.

    An abbreviation's full stop does not end a sentence, except at the end of the text.
    """
    long_forms = table(rows, space="_")
    forms = "|".join(re.escape(form).replace(r"\.", r"\. ?") for form in long_forms)

    def read(match: re.Match[str]) -> str | None:
        return long_forms.get(match[0].lower().replace(" ", "").rstrip("."))

    return (rf"(?i:{forms})(?:\.(?=\s*\S)|(?=\.))", read), _DOTTED


class Dutch(EspeakLanguage):
    """Dutch by eSpeak NG, with common abbreviations, and with sj as one phone."""

    rules = abbreviations("bijv=bijvoorbeeld enz=enzovoort dhr=de_heer mevr=mevrouw nr=nummer")
    corrections: ClassVar = {r"s\|j": "ʃ"}


class Italian(EspeakLanguage):
    """Italian by eSpeak NG, with common abbreviations and corrected high vowels."""

    rules = abbreviations("sig=signor dott=dottor prof=professor ecc=eccetera pag=pagina")
    corrections: ClassVar = {r"(?<![ˈˌ])[uʊ](?=\|ˈ[ɔoe])": "w", "ɪ": "i", "ʊ": "u"}


class Russian(EspeakLanguage):
    """Russian by eSpeak NG, with common abbreviations, usual IPA symbols and vowel reduction."""

    rules = abbreviations("т.е=то_есть т.д=так_далее т.п=тому_подобное т.к=так_как ул=улица")
    respellings: ClassVar = {"лнц": "нц"}
    corrections: ClassVar = {
        **table("ɭ=l ʃ=ʂ ʒ=ʐ ɑ=a"),
        "tʂʲ": "tɕ",
        r"(?<=ts\|)y$": "ə",
        "y": "ɨ",
        r"^ʌ|ʌ(?=[^ʌaeiouɨɪəɛɵ]*ˈ)": "ɐ",  # just before the stress it is less reduced
        "ʌ": "ə",
    }


class Tonal(EspeakLanguage):
    """Vietnamese, Thai or Cantonese by eSpeak NG, which prints their tone 3 as the vowel ɜ."""

    corrections: ClassVar = {r"(?<=[^|ˈˌ])ɜ(?=\||$)": ""}
