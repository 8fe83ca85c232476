"""English: CMUdict, weak forms, and letter-to-sound by analogy."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.languages.english import (
    homographs,
    normalisation,
    pronunciation,
    respelling,
)
from fmllr_tools.frontend.languages.english.arpabet import ARPABET, PHONES, marked_phones
from fmllr_tools.frontend.languages.english.spelling_out import NUMERALS, letters
from fmllr_tools.frontend.languages.interface import (
    Language,
    Rule,
    Source,
    SungWord,
    UserLexicon,
    WordInPhrase,
)
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.syllables import (
    Marked,
    Syllable,
    Syllables,
    flatten_syllables,
    syllabify,
)


class English(Language):
    """American English, in ARPAbet phones."""

    code = "en"
    names = ("eng", "english")
    phone_set = ARPABET
    may_have_tones = False
    rules = normalisation.RULES
    symbols = normalisation.SYMBOLS
    word_classes = pronunciation.WORD_CLASSES
    clause_openers = ("conj", "wh")

    def phones(self) -> Collection[str]:
        """Return CMUdict's phones in lower case, and `ax`."""
        return PHONES

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        """Return the ARPAbet name in lower case, with `ax` for an unstressed AH."""
        ours = "ax" if (name.lower(), stress) == ("ah", 0) else name.lower()
        if ours not in PHONES:
            raise FmllrError(f"'{name}' is not an ARPAbet phone. {suggest(name, PHONES)}")
        return ours

    def respelt_syllable(self, part: str, is_stressed: bool) -> list[Marked] | None:
        """Read the spellings that respellings have of their own, such as `uh` and `zh`."""
        return respelling.respelt_syllable(part, is_stressed)

    def transcript_phone(self, name: str) -> Marked:
        """Convert a phone in CMUdict's notation to the name and stress that text would give."""
        return (
            marked_phones(name)[0] if re.sub("[012]$", "", name.lower()) in PHONES else (name, None)
        )

    @property
    def numerals(self) -> Numerals:
        """The rules for American numbers, read without "and"."""
        return NUMERALS

    @property
    def amount_rules(self) -> Sequence[Rule]:
        """Only the number of a first chapter, since `rules` reads every kind of amount."""
        return (normalisation.FIRST_HEADING,)

    def letter_name(self, character: str) -> str:
        """Write a letter as CMUdict lists its name, since `a` alone is the article."""
        return letters(character) if character.isascii() and character.isalpha() else character

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Look the word up, build it from a known word and affixes, or guess it by analogy."""
        return syllabify(pronunciation.pronounce(word, own.lexicon_entry), ARPABET)

    def source(self, word: str, own: UserLexicon) -> Source:
        """Return "guess" for a word pronounced from its spelling, and otherwise "dictionary"."""
        return "guess" if pronunciation.is_guessed(word, own.lexicon_entry) else "dictionary"

    def knows(self, word: str, own: UserLexicon) -> bool | None:
        """Whether the word is in CMUdict, or is such a word with regular affixes."""
        return pronunciation.is_listed(word)

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Choose weak forms and homographs by the word's neighbours."""
        if word.in_lexicon:
            return word.syllables
        before_vowel = "vowel" in ARPABET.features(word.next_phone or "")
        marked = homographs.by_sense(word) or pronunciation.in_phrase(
            word.text, word.previous, word.following, before_vowel
        )
        return syllabify(marked, ARPABET) if marked else word.syllables

    def with_stress(self, syllables: Syllables, word: str) -> Syllables:
        """Stress the first vowel that is not a schwa."""
        full = next((k for k, s in enumerate(syllables) if s.phones[s.nucleus] != "ax"), None)
        return tuple(
            replace(syllable, stress=int(k == full)) for k, syllable in enumerate(syllables)
        )

    def lyric_syllables(
        self, word: SungWord, pronounce: Callable[[str], Syllables]
    ) -> list[Sequence[Syllable]]:
        """Return the syllables of each piece, allowing for a vowel repeated to show a melisma.

        The dictionary tells a melisma such as "ni-ight" from a real double vowel as in "re-en-ter".
        """
        plain = [word.pieces[0]]
        for before, piece in pairwise(word.pieces):
            echo = before[-1].lower()
            plain.append(piece.lstrip(echo + echo.upper()) if echo in "aeiouy" else piece)
        written, meant = ("".join(pieces).lower() for pieces in (word.pieces, plain))
        if not pronunciation.is_listed(written) and pronunciation.is_listed(meant):
            shares = iter(super().lyric_syllables(SungWord(tuple(filter(None, plain))), pronounce))
            return [next(shares) if piece else () for piece in plain]
        return super().lyric_syllables(word, pronounce)

    def sung_form(self, word: SungWord, pronounce: Callable[[str], Syllables]) -> Syllables:
        """Choose the pronunciation with one syllable for each note, as in ev-ery and bless-ed."""
        text, count = "".join(word.pieces).lower(), len(word.pieces)
        usual = pronounce(text)
        if text == "a" or (text == "the" and word.following and word.following[0] in "aeiou"):
            return syllabify(marked_phones("AH0" if text == "a" else "DH IY0"), ARPABET)
        if len(usual) == count or count == 1:
            return usual
        variants = [syllabify(marked, ARPABET) for marked in pronunciation.variants(text)]
        marked = flatten_syllables(usual)
        if re.fullmatch("[^aeiou]*[eéè]d", word.pieces[-1].lower()) and marked[-1][0] in "td":
            variants.append(syllabify([*marked[:-1], *marked_phones("IH0 D")], ARPABET))
        return next((variant for variant in variants if len(variant) == count), usual)
