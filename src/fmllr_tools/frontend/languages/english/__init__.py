"""English: CMUdict, weak forms, and letter-to-sound by analogy."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.languages.english import normalisation, pronunciation
from fmllr_tools.frontend.languages.english.arpabet import ARPABET, PHONES, marked_phones
from fmllr_tools.frontend.languages.interface import Language, OwnWords, WordInPhrase
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.syllables import Marked, Syllables, syllabify


class English(Language):
    code = "en"
    names = ("eng", "english")
    phone_set = ARPABET
    may_have_tones = False
    rules = normalisation.RULES
    symbols = normalisation.SYMBOLS
    word_classes = pronunciation.WORD_CLASSES
    clause_openers = ("conj", "wh")

    def phones(self) -> Collection[str]:
        return PHONES

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        ours = "ax" if (name.lower(), stress) == ("ah", 0) else name.lower()
        if ours not in PHONES:
            raise FmllrError(f"'{name}' is not an ARPAbet phone. {suggest(name, PHONES)}")
        return ours

    def transcript_phone(self, name: str) -> Marked:
        """Phones may be written as in CMUdict, and then match those that text gives."""
        return (
            marked_phones(name)[0] if re.sub("[012]$", "", name.lower()) in PHONES else (name, None)
        )

    @property
    def numerals(self) -> Numerals:
        return normalisation.NUMERALS

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        return syllabify(pronunciation.pronounce(word, own.own_phones), ARPABET)

    def is_guessed(self, word: str, own: OwnWords) -> bool:
        return pronunciation.is_guessed(word, own.own_phones)

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        if word.is_own:
            return word.syllables
        before_vowel = "vowel" in ARPABET.features(word.next_phone or "")
        marked = pronunciation.in_phrase(word.text, word.previous, word.following, before_vowel)
        return syllabify(marked, ARPABET) if marked else word.syllables

    def with_stress(self, syllables: Syllables, word: str) -> Syllables:
        """On the first full vowel."""
        full = next((k for k, s in enumerate(syllables) if s.phones[s.nucleus] != "ax"), None)
        return tuple(
            replace(syllable, stress=int(k == full)) for k, syllable in enumerate(syllables)
        )

    def lyric_spelling(
        self, pieces: Sequence[str], is_guessed: Callable[[str], bool]
    ) -> Sequence[str]:
        """People spell a melisma out, as in "ni-ight".

        The dictionary tells that from "re-en-ter".
        """
        plain = [pieces[0]]
        for before, piece in pairwise(pieces):
            echo = before[-1].lower()
            plain.append(piece.lstrip(echo + echo.upper()) if echo in "aeiouy" else piece)
        written, meant = "".join(pieces), "".join(plain)
        return (
            plain if written != meant and is_guessed(written) and not is_guessed(meant) else pieces
        )
