"""All that the front end asks of a language. The defaults suit one written in spaced words."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA, PhoneSet
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, Syllables

# A pattern, and the words that its match is read as; None lets the next rule try.
Rule = tuple[str, Callable[[re.Match[str]], str | None]]

_VOWEL_LETTERS = re.compile(r"[aeiouyà-æè-ïò-öø-ýąęаеёиоуыэюя]+", re.IGNORECASE)


class OwnWords(Protocol):
    """The user's lexicon, which overrides a language. Its keys are as `word_key` gives them."""

    @property
    def lexicon(self) -> Mapping[str, str]: ...

    @property
    def longest_word(self) -> int: ...

    def own_phones(self, key: str) -> list[Marked] | None: ...

    def own_syllables(self, key: str) -> Syllables: ...


@dataclass(frozen=True)
class WordInPhrase:
    """A word in lower case, and its neighbours; at an edge of the phrase, those are None."""

    text: str
    syllables: Syllables  # when it is said alone
    is_own: bool  # the user's lexicon gave them
    previous: str | None
    following: str | None
    next_phone: str | None


class Language:
    """To add a language, subclass this in a module of its own and list it in `registry.py`.

    A stored voice depends on every answer here, so those of a released language must not change.
    """

    code: str | None = None  # what files store
    names: ClassVar[tuple[str, ...]] = ()  # others that `--language` takes, in lower case

    # Phones and their features

    phone_set: PhoneSet = IPA
    has_stress = True
    may_have_tones = True  # so that digits beyond 2 in a lexicon belong to its phones' names

    def phones(self) -> Collection[str]:
        """Every phone that `pronounce` can give."""
        raise NotImplementedError

    def phone_set_with(self, lexicon_phones: Collection[str]) -> PhoneSet:
        """The phone set, once the phones of the user's lexicon are known."""
        return self.phone_set

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        """Our name for a phone in a lexicon file. Raises `FmllrError` if there can be none such."""
        return name

    def respelled_entry(self, tokens: Sequence[str]) -> list[Marked] | None:
        """The phones of a lexicon entry that is written in the language's own script, if it is."""
        return None

    def transcript_phone(self, name: str) -> Marked:
        """Our name and stress for a phone in labels or in the column `phones`."""
        return name, None

    # Normalisation

    rules: ClassVar[Sequence[Rule]] = ()  # tried in order at the start of each word
    symbols: ClassVar[Mapping[str, str]] = {}
    unspaced_run: re.Pattern[str] | None = None  # in a script without spaces, what to read as one

    @property
    def has_spaces(self) -> bool:
        return self.unspaced_run is None

    @property
    def numerals(self) -> Numerals:
        return Numerals(self.code or "")

    def lower_case(self, word: str) -> str:
        return word.lower()

    def as_spoken(self, word: str, own: OwnWords) -> str:
        """A spelling that `pronounce` reads as the word is said in running text."""
        return word

    # Pronunciation

    word_classes: ClassVar[Mapping[str, str]] = {}  # of function words
    clause_openers: ClassVar[Collection[str]] = ()  # word classes before which a reader may breathe
    respelling_remedy = "Respell them"

    def words_in(self, key: str) -> list[str]:
        """A lyric may hold several words, or a number."""
        spelled = self.numerals.number(key) if key.isdecimal() else key
        return re.findall(r"[^\s\-‐‑–—‿_]+", spelled)

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        """A word that the lexicon lacks, said alone. An `FmllrError` gives the cause and remedy."""
        raise NotImplementedError

    def is_guessed(self, word: str, own: OwnWords) -> bool:
        """Whether `pronounce` only guesses, where it usually has a dictionary."""
        return False

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """The word in connected speech: weak forms, assimilation, devoicing."""
        return word.syllables

    # Syllables

    def stressed_syllable(self, word: str) -> int | None:
        """Its index, from the end if negative; None if spelling does not tell."""
        return None

    def with_stress(self, syllables: Syllables, word: str) -> Syllables:
        """The syllables of a word whose pronunciation marks no stress, stressed by rule."""
        position, first = self.stressed_syllable(word), syllables[0]
        if position is None or not IPA.features(first.phones[first.nucleus]) & {
            "vowel",
            "syllabic",
        }:
            return syllables
        stressed = max(position, -len(syllables)) % len(syllables)
        return tuple(
            replace(syllable, stress=int(k == stressed)) for k, syllable in enumerate(syllables)
        )

    # Lyrics

    def lyric_spelling(
        self, pieces: Sequence[str], is_guessed: Callable[[str], bool]
    ) -> Sequence[str]:
        """A word's written pieces, one a note, without letters that only spell out a melisma."""
        return pieces

    def lyric_syllables(
        self, pieces: Sequence[str], pronounce: Callable[[str], Syllables], last: Syllable | None
    ) -> list[Sequence[Syllable]]:
        """The syllables of each written piece of a word. `last` is the one sung before it.

        Each piece takes one. Spare syllables go where the spelling has most vowels, and spare
        pieces get none.
        """
        syllables = pronounce("".join(pieces))
        counts = [int(index < len(syllables)) for index in range(len(pieces))]
        vowels = [len(_VOWEL_LETTERS.findall(piece)) for piece in pieces]
        for _ in range(len(syllables) - len(pieces)):
            counts[max(range(len(pieces)), key=lambda index: vowels[index] - counts[index])] += 1
        return [
            syllables[sum(counts[:index]) : sum(counts[: index + 1])]
            for index in range(len(pieces))
        ]
