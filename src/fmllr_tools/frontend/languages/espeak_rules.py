"""Letters to IPA phones by eSpeak NG's dictionaries and rules, which serve a hundred languages."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import ClassVar

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages import espeak
from fmllr_tools.frontend.languages.interface import Language, OwnWords, Rule, WordInPhrase
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import HEIGHTS, PLACES, split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked, Syllables, syllabify
from fmllr_tools.frontend.phonology.tables import table

_CODES = """af am an ar as az ba be bg bn bs ca cs cv cy da de el eo es et eu fa fi fr ga gd gn grc
    gu haw he hi hr ht hu hy ia id is it ka kk kl kn ko kok ku ky lb lt lv mi mk ml mr ms mt my nb
    ne nl om or pa pt qu ro ru sd si sk sl sq sr sv sw ta te th ti tk tn tr tt ug uk ur uz vi yue"""
VOICES = {code: code for code in _CODES.split()} | {"no": "nb"}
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
_GLIDES = table("i=j ɪ=j e=j y=ɥ ʏ=ɥ ø=ɥ u=w ʊ=w o=w ɯ=w ɐ=ɐ̯ a=ɐ̯")
_STRESSES = {"ˈ": 1, "ˌ": 2}
_DOTTED: Rule = r"(?:[^\W\d_]\.){2,}(?=\s*\S)", lambda match: match[0]


class EspeakLanguage(Language):
    """A subclass mends what it gets wrong, and replaces symbols that mislead about their sound."""

    code: str
    edition = 2
    extra = "espeak"
    rules: ClassVar[Sequence[Rule]] = (_DOTTED,)
    respellings: ClassVar[Mapping[str, str]] = {}  # patterns in a word
    corrections: ClassVar[Mapping[str, str]] = {}  # patterns in its phonemes
    diphthongs: ClassVar[Collection[str]] = ()  # that are one phone; others are a vowel and a glide

    def __init__(self, code: str, standard: Language) -> None:
        """standard: the language's first edition, whose cases it keeps."""
        self.code, self.standard = code, standard

    def phones(self) -> Collection[str]:
        return PHONES

    def common_phones(self) -> Collection[str]:
        numbers = (self._said(str(number), "") for number in (*range(30), *range(30, 1001, 10)))
        return {phone for number in numbers for syllable in number for phone in syllable.phones}

    @property
    def numerals(self) -> Numerals:
        """eSpeak NG reads numbers itself, in every language."""
        return Numerals("")

    def lower_case(self, word: str) -> str:
        return self.standard.lower_case(word)

    def stressed_syllable(self, word: str) -> int | None:
        return self.standard.stressed_syllable(word)

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        if syllables := self._said(word, ""):
            return syllables
        raise FmllrError(f"eSpeak NG gives it no sound in '{self.code}'. Add it to a lexicon.")

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Its neighbours decide liaison, the stress of function words and some homographs."""
        if word.is_own or not (word.previous or word.following):
            return word.syllables
        return self._said(word.text, word.following or "", word.previous or "") or word.syllables

    @functools.lru_cache(maxsize=65536)  # noqa: B019 (there is one of each language)
    def _said(self, word: str, following: str, previous: str = "") -> Syllables:
        """Nothing if the words run together, so that its own cannot be told."""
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
        return re.sub(r"[\[\]\x00-\x1f]", "", word)  # these would bring in phonemes and commands

    def _marked(self, word: str) -> Iterator[Marked]:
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
        parts = [part for part in map(_known, split_ipa(phoneme)) if part]
        joined = "".join(parts)
        if joined in self.diphthongs:
            return [joined]
        if len(parts) == 2 and (affricate := "\u0361".join(parts)) in PHONES:
            parts = [affricate]
        vowels = [k for k, part in enumerate(parts) if "vowel" in IPA.features(part)]
        for index in vowels[1:]:
            parts[index] = _GLIDES.get(unicodedata.normalize("NFD", parts[index])[0], "ə̯")
        return parts[:1] * (not vowels and "ː" in phoneme) + parts


def _known(phone: str) -> str:
    """With as many of its marks as PHONES has; nothing if it is no letter of the IPA."""
    letter, *marks = list(unicodedata.normalize("NFD", phone) if phone[0] != "ç" else phone)
    forms = (unicodedata.normalize("NFC", letter + mark) for mark in (*marks, ""))
    return next((form for form in forms if form in PHONES), "")


def abbreviations(rows: str) -> tuple[Rule, ...]:
    """Rules from a `table` of short forms, whose full stops end no sentence but the last."""
    long_forms = table(rows, space="_")
    forms = "|".join(re.escape(form).replace(r"\.", r"\. ?") for form in long_forms)

    def read(match: re.Match[str]) -> str | None:
        return long_forms.get(match[0].lower().replace(" ", "").rstrip("."))

    return (rf"(?i:{forms})(?:\.(?=\s*\S)|(?=\.))", read), _DOTTED


class Dutch(EspeakLanguage):
    rules = abbreviations("bijv=bijvoorbeeld enz=enzovoort dhr=de_heer mevr=mevrouw nr=nummer")
    corrections: ClassVar = {r"s\|j": "ʃ"}


class Italian(EspeakLanguage):
    rules = abbreviations("sig=signor dott=dottor prof=professor ecc=eccetera pag=pagina")
    corrections: ClassVar = {r"(?<![ˈˌ])[uʊ](?=\|ˈ[ɔoe])": "w", "ɪ": "i", "ʊ": "u"}


class Russian(EspeakLanguage):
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
