"""Defines `Language`, the interface through which the front end uses any language.

The defaults suit a language that is written with spaces between its words.
"""

import re
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Protocol

from fmllr_tools.frontend.languages.amounts import amount_rules
from fmllr_tools.frontend.languages.consonant_words import consonant_word
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA, PhoneSet
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, Syllables
from fmllr_tools.frontend.phonology.underlay import assign_syllables, with_hiatus
from fmllr_tools.frontend.spelling import word_key

# A normalisation rule: a pattern, and a function that returns the words that a match is read as.
# The function returns None to let the next rule try.
Rule = tuple[str, Callable[[re.Match[str]], str | None]]

# Where a pronunciation comes from.
Source = Literal["lexicon", "dictionary", "rules", "guess", "score"]

# The longest lexicon word, in characters, that is sought inside unspaced text. The limit bounds the
# lookups at each position.
_LONGEST_LEXICON_MATCH = 24


class Reading(NamedTuple):
    """A word found in unspaced text, with its syllables if the context has decided them."""

    text: str
    syllables: Syllables | None = None


@dataclass(frozen=True)
class SungWord:
    """One word of the lyrics, with what its pronunciation needs to know of its neighbours.

    pieces: the word as written, one piece for each note.
    following: the next word, or None if a rest comes first.
    shares_last_note: whether the next word starts on this word's last note.
    last: the syllable that is sung just before this word.
    """

    pieces: tuple[str, ...]
    following: str | None = None
    shares_last_note: bool = False
    last: Syllable | None = None


class UserLexicon(Protocol):
    """The user's lexicon, which overrides a language's rules. Keys are made by `word_key`."""

    @property
    def lexicon(self) -> Mapping[str, str]:
        """The entry for each word, such as `k ae/1 t`."""

    @property
    def longest_word(self) -> int:
        """The number of characters in the longest word."""

    def lexicon_entry(self, key: str) -> list[Marked] | None:
        """Return a word's phones, or None if the word is not listed."""

    def lexicon_syllables(self, key: str) -> Syllables:
        """Return the syllables of a listed word."""


@dataclass(frozen=True)
class WordInPhrase:
    """A word in lower case and its neighbours, which are None at the edges of the phrase.

    syllables: the word as it is said alone.
    in_lexicon: whether those syllables come from the user's lexicon.
    next_phone: the first phone of the following word.
    phrase: the nearby words of the phrase, including this one.
    """

    text: str
    syllables: Syllables
    in_lexicon: bool
    previous: str | None
    following: str | None
    next_phone: str | None
    phrase: Sequence[str] = ()


class Language:
    """A language's phones and its rules for normalisation, pronunciation, stress and lyrics.

    To add a language, subclass this in a module of its own and list it in `registry.py`. A stored
    voice depends on every result here, so the results of a released language must not change.
    """

    code: str | None = None  # the name under which files store the language
    edition = 1  # the version of these rules, which files store from the second edition on
    extra: str | None = None  # the optional install that this edition needs
    names: ClassVar[tuple[str, ...]] = ()  # other names that `--language` takes, in lower case

    # Phones and their features

    phone_set: PhoneSet = IPA
    has_stress = True
    may_have_tones = True  # whether a digit above 2 in a lexicon is read as a tone

    def phones(self) -> Collection[str]:
        """Return every phone that `pronounce` can give."""
        raise NotImplementedError

    def common_phones(self) -> Collection[str]:
        """Return the phones that are typical of the language. By default, all of them are."""
        return self.phones()

    def phone_set_with(self, lexicon_phones: Collection[str]) -> PhoneSet:
        """Return the phone set to use, given the phones of the user's lexicon."""
        return self.phone_set

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        """Return our name for a phone in a lexicon file, or raise `FmllrError` if it has none."""
        return name

    def respelled_entry(self, tokens: Sequence[str]) -> list[Marked] | None:
        """Return the phones of a lexicon entry that is a respelling, as in kana; else None."""
        return None

    def respelt_syllable(self, part: str, is_stressed: bool) -> list[Marked] | None:
        """Return the phones of a respelling's syllable, or None to read it as an ordinary word."""
        return None

    def transcript_phone(self, name: str) -> Marked:
        """Return our name and stress for a phone in a label file or in the column `phones`."""
        return name, None

    # Normalisation

    rules: ClassVar[Sequence[Rule]] = ()  # tried in order at the start of each word
    symbols: ClassVar[Mapping[str, str]] = {}
    # In a language written without spaces, matches a stretch of text to pass to `readings`.
    unspaced_run: re.Pattern[str] | None = None

    @property
    def has_spaces(self) -> bool:
        """Whether the language is written with spaces between its words."""
        return self.unspaced_run is None

    @property
    def numerals(self) -> Numerals:
        """The rules for reading numbers aloud."""
        return Numerals(self.code or "")

    @property
    def amount_rules(self) -> Sequence[Rule]:
        """Rules that write out dates, measures and money. Synthesis tries them before the rest."""
        return amount_rules(self.code) if self.code else ()

    def letter_name(self, character: str) -> str:
        """Return the word that names a letter, or the character if `rules` read it so anyway."""
        return character

    def read_as(self, kind: str, text: str, layout: str) -> str:
        """Rewrite a text that SSML's `say-as` calls digits, a cardinal, an ordinal or a date.

        layout: the order of a date's fields, such as `dmy`.
        """
        numbers = re.findall(r"\d+", text)
        if kind == "digits":
            return ", ".join(" ".join(number) for number in numbers) or text
        if kind == "date" and len(numbers) == 3 and sorted(layout) == list("dmy"):
            return "{y:0>4}-{m}-{d}".format(**dict(zip(layout, numbers, strict=True)))
        if kind == "date" or not re.fullmatch(r"\d{1,15}\.?", text):
            return text
        with suppress(NotImplementedError, ArithmeticError, LookupError, TypeError, ValueError):
            spelling = self.numerals if self.numerals.code else Numerals(self.code or "")
            return spelling.integer(numbers[0].lstrip("0") or "0", kind)
        return text

    def lower_case(self, word: str) -> str:
        """Put a word in lower case by the language's own conventions."""
        return word.lower()

    def readings(self, run: str, lexicon: Container[str]) -> list[Reading]:
        """Split a stretch of text that `unspaced_run` matched into words."""
        return [Reading(run)]

    def as_spoken(self, word: str, own: UserLexicon) -> str:
        """Respell a word so that `pronounce` reads it as it is said in running text."""
        return word

    # Pronunciation

    word_classes: ClassVar[Mapping[str, str]] = {}  # the class of each function word
    clause_openers: ClassVar[Collection[str]] = ()  # word classes before which a reader may breathe
    respelling_remedy = "Respell them"  # advice in the error about unpronounceable words

    def words_in(self, key: str) -> list[str]:
        """Split a lyric or token into words, spelling it out first if it is a number."""
        spelled = self.numerals.number(key) if key.isdecimal() else key
        return re.findall(r"[^\s\-‐‑–—‿_]+", spelled)

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Return the syllables of a word that the lexicon lacks, as it is said alone.

        On failure, raise an `FmllrError` that gives the cause and a remedy.
        """
        raise NotImplementedError

    def source(self, word: str, own: UserLexicon) -> Source:
        """Return where a word's pronunciation comes from.

        "guess" means from the spelling alone, in a language that normally uses a dictionary.
        """
        return "rules"

    def knows(self, word: str, own: UserLexicon) -> bool | None:
        """Whether the word belongs to the language; None if there is no way to tell."""
        return None

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Return the word as said in connected speech: weak forms, assimilation, devoicing."""
        return word.syllables

    # Syllables

    def stressed_syllable(self, word: str) -> int | None:
        """Return the index of the stressed syllable, or None if the spelling does not show it.

        A negative index counts from the end.
        """
        return None

    def with_stress(self, syllables: Syllables, word: str) -> Syllables:
        """Add stress by rule to the syllables of a word whose pronunciation marks none."""
        position, first = self.stressed_syllable(word), syllables[0]
        if position is None:
            return syllables
        if not IPA.features(first.phones[first.nucleus]) & {"vowel", "syllabic"}:
            return syllables
        stressed = max(position, -len(syllables)) % len(syllables)
        return tuple(
            replace(syllable, stress=int(k == stressed)) for k, syllable in enumerate(syllables)
        )

    # Lyrics

    reading_source: Source = "dictionary"  # reported for lyrics that `lyric_readings` respells

    def lyric_readings(self, lyrics: Sequence[str], own: UserLexicon) -> Sequence[str]:
        """Respell each note's lyric so that it shows its sound, such as kanji as kana."""
        return lyrics

    def sung_form(self, word: SungWord, pronounce: Callable[[str], Syllables]) -> Syllables:
        """Return the whole word as it is sung, which may take more syllables than speech does."""
        text = "".join(word.pieces)
        consonant = consonant_word(text, word.following or "", self.code or "", pronounce)
        return (consonant,) if consonant else pronounce(text)

    def lyric_syllables(
        self, word: SungWord, pronounce: Callable[[str], Syllables]
    ) -> list[Sequence[Syllable]]:
        """Return the syllables that are sung on each written piece of a word."""
        syllables = self.sung_form(word, pronounce)
        if len(syllables) < len(word.pieces):
            syllables = with_hiatus(word.pieces, syllables, self.phone_set, self.phones())
        return assign_syllables(word.pieces, syllables)


def split_at_lexicon_words(run: str, lexicon: Container[str]) -> list[tuple[str, bool]]:
    """Split unspaced text into the lexicon's words and the stretches between them.

    Each part comes with whether it is a lexicon word. At each position the longest word wins.
    """
    found, done, position = [], 0, 0
    while lexicon and position < len(run):
        ends = range(min(len(run), position + _LONGEST_LEXICON_MATCH), position, -1)
        spans = (end for end in ends if word_key(run[position:end]) in lexicon)
        if end := next((end for end in spans if is_clean_cut(run, position, end)), 0):
            found += [(run[done:position], False), (run[position:end], True)]
            done = end
        position = end or position + 1
    return [stretch for stretch in (*found, (run[done:], False)) if stretch[0]]


def is_clean_cut(text: str, start: int, end: int) -> bool:
    """Whether the span's edges split neither a mora nor a word in Latin letters."""
    inside = r"[a-zA-Z0-9]{2}|.[ぁぃぅぇぉゃゅょゎァィゥェォャュョヮ]"
    return not any(
        edge and re.fullmatch(inside, text[edge - 1 : edge + 1]) for edge in (start, end)
    )
