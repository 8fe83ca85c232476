"""All that the front end asks of a language. The defaults suit one written in spaced words."""

import re
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Protocol

from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA, PhoneSet
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, Syllables
from fmllr_tools.frontend.phonology.underlay import shared_out, with_hiatus
from fmllr_tools.frontend.spelling import word_key

# A pattern, and the words that its match is read as; None lets the next rule try.
Rule = tuple[str, Callable[[re.Match[str]], str | None]]

Source = Literal["lexicon", "dictionary", "rules", "guess", "score"]  # of a pronunciation

_LONGEST_UNSPACED = 24  # letters of a lexicon's word


class Reading(NamedTuple):
    """A word of unspaced text, with its syllables if its neighbours have decided them."""

    text: str
    syllables: Syllables | None = None


@dataclass(frozen=True)
class SungWord:
    """pieces: as written, one a note. following: the next word, unless a rest comes first."""

    pieces: tuple[str, ...]
    following: str | None = None
    shares_last_note: bool = False  # with the next word
    last: Syllable | None = None  # sung before it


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
    phrase: Sequence[str] = ()


class Language:
    """To add a language, subclass this in a module of its own and list it in `registry.py`.

    A stored voice depends on every answer here, so those of a released language must not change.
    """

    code: str | None = None  # what files store
    edition = 1  # and this too, from the second on
    extra: str | None = None  # that it needs
    names: ClassVar[tuple[str, ...]] = ()  # others that `--language` takes, in lower case

    # Phones and their features

    phone_set: PhoneSet = IPA
    has_stress = True
    may_have_tones = True  # so that digits beyond 2 in a lexicon belong to its phones' names

    def phones(self) -> Collection[str]:
        """Every phone that `pronounce` can give."""
        raise NotImplementedError

    def common_phones(self) -> Collection[str]:
        return self.phones()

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

    def readings(self, run: str, lexicon: Container[str]) -> list[Reading]:
        """The words of what `unspaced_run` matches."""
        return [Reading(run)]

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

    def source(self, word: str, own: OwnWords) -> Source:
        """A guess is what spelling alone gives, where the language usually has a dictionary."""
        return "rules"

    def knows(self, word: str, own: OwnWords) -> bool | None:
        """Whether it is a word of the language; None if nothing tells."""
        return None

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

    reading_source: Source = "dictionary"  # of what `lyric_readings` changes

    def lyric_readings(self, lyrics: Sequence[str], own: OwnWords) -> Sequence[str]:
        """Each note's lyric, in a script that tells its sound."""
        return lyrics

    def sung_form(self, word: SungWord, pronounce: Callable[[str], Syllables]) -> Syllables:
        """The whole word as it is sung, which may take more syllables than speech does."""
        return pronounce("".join(word.pieces))

    def lyric_syllables(
        self, word: SungWord, pronounce: Callable[[str], Syllables]
    ) -> list[Sequence[Syllable]]:
        """The syllables of each written piece of a word."""
        syllables = self.sung_form(word, pronounce)
        if len(syllables) < len(word.pieces):
            syllables = with_hiatus(word.pieces, syllables, self.phone_set, self.phones())
        return shared_out(word.pieces, syllables)


def around_own_words(run: str, lexicon: Container[str]) -> list[tuple[str, bool]]:
    """Unspaced text in stretches, and whether each is a word of the lexicon; longest first."""
    found, done, position = [], 0, 0
    while lexicon and position < len(run):
        ends = range(min(len(run), position + _LONGEST_UNSPACED), position, -1)
        spans = (end for end in ends if word_key(run[position:end]) in lexicon)
        if end := next((end for end in spans if is_cut(run, position, end)), 0):
            found += [(run[done:position], False), (run[position:end], True)]
            done = end
        position = end or position + 1
    return [stretch for stretch in (*found, (run[done:], False)) if stretch[0]]


def is_cut(text: str, start: int, end: int) -> bool:
    """Whether the span splits neither a mora nor a word in Latin letters."""
    inside = r"[a-zA-Z0-9]{2}|.[ぁぃぅぇぉゃゅょゎァィゥェォャュョヮ]"
    return not any(
        edge and re.fullmatch(inside, text[edge - 1 : edge + 1]) for edge in (start, end)
    )
