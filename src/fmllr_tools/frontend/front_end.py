"""Defines `FrontEnd`: a language and a lexicon, which together can pronounce a word."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.extras import advise, has_extra, installing
from fmllr_tools.frontend.languages.detection import (
    LOAN_WORD_LANGUAGE,
    by_script,
    detect,
    is_evidence,
)
from fmllr_tools.frontend.languages.interface import Language, Source, SungWord
from fmllr_tools.frontend.languages.registry import (
    COMMON_LANGUAGE,
    EDITIONS,
    LANGUAGES,
    REGIONAL_CODES,
    find_language,
    known_code,
    known_names,
    names_first_edition,
)
from fmllr_tools.frontend.languages.writing_systems import (
    are_written_alike,
    language_of_letters,
)
from fmllr_tools.frontend.lexicon import entry_phones, given_phone, read_lexicon
from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.phonetics import PLACES, ipa_features
from fmllr_tools.frontend.phonology.syllables import (
    Marked,
    Syllable,
    Syllables,
    flatten_syllables,
    syllabify,
)
from fmllr_tools.frontend.phonology.transcriptions import ipa_phones
from fmllr_tools.frontend.spelling import LONG_MARKS, word_key

# A stored lexicon entry, such as `k ae/1 t`.
_ENTRY = re.compile(r"[^\s/]+(/[012])?( [^\s/]+(/[012])?)*")
_EDGE_PUNCTUATION = re.compile(
    rf"^[^\w'{re.escape(LONG_MARKS)}]+|[\s.,;:!?…\"“”„«»()\[\]、。「」『』・♪]+$"
)


def language_of(name: str) -> str:
    """Return a language's code without region or script: `en` for `en-US`, `eng` or `English`."""
    return re.split("[-_]", (known_code(name) or name).lower())[0]


@cache
def language_codes() -> frozenset[str]:
    """Return the stored code of every language that has rules, less its other scripts."""
    codes = {known_code(name) or "" for name in known_names()}
    return frozenset(
        code for code in codes if re.fullmatch(r"[a-z]{2,3}(-[A-Z0-9]{2,3})?", code)
    ) - {COMMON_LANGUAGE}


@dataclass(frozen=True)
class FrontEnd:
    """A language's rules together with the user's lexicon. Models and data folders store one.

    language: a code that `find_language` knows, or any other name if the lexicon has every word.
    lexicon: entries as `read_lexicon` returns them. They override the language's rules.
    edition: the version of the language's rules. A stored voice keeps the edition that it was made
        with.
    """

    language: str | None = None
    lexicon: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)
    edition: int = 1

    @classmethod
    def create(cls, language: str | None, lexicon_path: Path | None = None) -> "FrontEnd":
        """Make a front end for a language, using the latest edition whose extras are installed."""
        known = known_code(language) if language else None
        if language and not known and lexicon_path is None:
            hint = suggest(language, known_names())
            raise FmllrError(
                f"No rules for the language '{language}'; give its words with --lexicon. {hint}"
            )
        is_first = not known or names_first_edition(language or "")
        latest = find_language(known, 1 if is_first else EDITIONS[-1])
        if not latest.extra or has_extra(latest.extra):
            return cls(known or language or None, {}, latest.edition).with_lexicon(lexicon_path)
        known = (known or "").partition("-")[0] if known in REGIONAL_CODES else known
        if not find_language(known).phones() and lexicon_path is None:
            raise FmllrError(
                f"The language '{language}' needs eSpeak NG. {installing(latest.extra)}"
            )
        advise(latest.extra, f"'{known}' is read better with an extra.")
        return cls(known).with_lexicon(lexicon_path)

    @classmethod
    def listed(cls) -> list["FrontEnd"]:
        """Return a front end for each language and edition that has a module of its own."""
        return [cls(language.code, {}, language.edition) for language in LANGUAGES]

    @classmethod
    def common(cls) -> "FrontEnd":
        """Return the front end into whose phones those of every language can be renamed."""
        return cls(COMMON_LANGUAGE)

    def with_lexicon(self, path: Path | None) -> "FrontEnd":
        """Return this front end with a lexicon file's words added, replacing earlier entries."""
        if path is None:
            return self
        return replace(
            self,
            lexicon={
                **self.lexicon,
                **read_lexicon(path, self.rules, self.from_ipa, self._respelt),
            },
        )

    def _respelt(self, text: str) -> list[Marked]:
        """Pronounce a respelling. A part in capitals, as in shiv-AWN, takes the stress."""
        parts = re.findall(r"[^\s\-‐.]+", text)
        is_marked = any(part.isupper() for part in parts) and not text.isupper()
        # Otherwise the parts are ordinary words, as in "World Health Organization".
        are_syllables = is_marked or text.isupper() or len(parts) > len(text.split())
        phones: list[Marked] = []
        for part in parts:
            is_stressed = part.isupper() or not is_marked
            found = self.rules.respelt_syllable(part, is_stressed) if are_syllables else None
            found = found or flatten_syllables(self.pronounce(part))
            phones += [(phone, stress and stress * is_stressed) for phone, stress in found]
        return phones

    def to_dict(self) -> dict[str, Any]:
        """Return the form that is stored in files. The edition is left out if it is the first."""
        stored = {"language": self.language, "lexicon": dict(sorted(self.lexicon.items()))}
        return stored | ({"edition": self.edition} if self.edition > 1 else {})

    @property
    def format_version(self) -> int:
        """The earliest version of the data folder and model formats that can store this."""
        return 3 if self.edition > 1 else 1

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FrontEnd":
        """Rebuild a front end from what `to_dict` returned, checking that it is undamaged."""
        if isinstance(stored, Mapping):
            language, lexicon = stored.get("language"), stored.get("lexicon", {})
            if (
                isinstance(language, str | None)
                and stored.get("edition", 1) in EDITIONS
                and isinstance(lexicon, Mapping)
                and all(
                    isinstance(entry, str) and _ENTRY.fullmatch(entry) for entry in lexicon.values()
                )
            ):
                return cls(language, dict(lexicon), int(stored.get("edition", 1)))
        raise FmllrError("The stored language and lexicon are damaged. Make the file again.")

    @property
    def rules(self) -> Language:
        """The `Language` object for this language and edition."""
        return find_language(self.language, self.edition)

    @cached_property
    def phone_set(self) -> PhoneSet:
        """The phone set of the language, or the one that the lexicon's phones belong to."""
        return self.rules.phone_set_with({phone for phone, _ in self._lexicon_phones})

    @cached_property
    def longest_word(self) -> int:
        """The number of characters in the lexicon's longest word."""
        return max(map(len, self.lexicon), default=0)

    @cached_property
    def _lexicon_phones(self) -> frozenset[Marked]:
        tokens = {token for entry in self.lexicon.values() for token in entry.split()}
        return frozenset(entry_phones(" ".join(tokens)))

    def inventory(self) -> tuple[str, ...]:
        """Return every phone that the language and the lexicon can give, excluding pauses."""
        return tuple(sorted({*self.rules.phones(), *(phone for phone, _ in self._lexicon_phones)}))

    def common_phones(self) -> tuple[str, ...]:
        """Return the phones that are typical of the language, and all those of the lexicon."""
        own = (phone for phone, _ in self._lexicon_phones)
        return tuple(sorted({*self.rules.common_phones(), *own}))

    def phone_features(self, phone: str) -> frozenset[str]:
        """Return the phonetic classes of a phone, as `PhoneSet.features` does.

        A phone with an unknown name counts as a vowel if the lexicon marks a stress on it.
        """
        classes = self.phone_set.features(phone)
        if not classes and any((phone, stress) in self._lexicon_phones for stress in (0, 1, 2)):
            return frozenset({"vowel", "voiced", "sonorant", "continuant"})
        return classes

    def classes_by_phone(self, phones: Iterable[str]) -> dict[str, frozenset[str]]:
        """Return the classes of each phone as it is heard, leaving out phones of unknown sound.

        A moraic consonant takes its place of articulation from the next consonant, so it is given
        the commonest place, alveolar.
        """
        found = {}
        for name in sorted(phones):
            heard = self.phone_set.heard_as(name)
            if own := ipa_features(heard) if heard else self.phone_features(name):
                found[name] = (own.difference(PLACES) | {"alveolar"}) if "moraic" in own else own
        return found

    def from_ipa(self, text: str) -> list[Marked]:
        """Read a word in the IPA into this language's nearest phones."""
        classes = self.classes_by_phone(self.inventory())
        return ipa_phones(text, classes, {self.phone_set.ipa(name): name for name in classes})

    def is_vowel(self, phone: str) -> bool:
        """Whether the phone is a vowel."""
        return "vowel" in self.phone_features(phone)

    def pronounce(self, word: str) -> Syllables:
        """Return the syllables of one word or one lyric.

        Letter case and surrounding punctuation are ignored.
        """
        key = self._key(word)
        if len(key) > limits.WORD_CHARACTERS:
            raise FmllrError(
                f"Cannot pronounce '{key[:20]}…': over {limits.WORD_CHARACTERS} letters. "
                "Add spaces."
            )
        if key in self.lexicon:
            return self.lexicon_syllables(key)
        written, parts = " ".join(word.split()), self.rules.words_in(key)
        if parts != [key]:
            syllables = tuple(syllable for part in parts for syllable in self.pronounce(part))
        else:
            try:
                syllables = self.rules.pronounce(key, self) if key.strip("'") else ()
            except FmllrError as error:
                raise FmllrError(f"Cannot pronounce '{written}': {error}") from None
        if not syllables:
            raise FmllrError(f"Cannot pronounce '{written}': it has no letters.")
        return syllables

    def source(self, word: str) -> Source:
        """Return where a word's pronunciation comes from, such as the lexicon or a guess."""
        key = self._key(word)
        if key in self.lexicon:
            return "lexicon"
        sources = [self.rules.source(part, self) for part in self.rules.words_in(key)]
        return "guess" if "guess" in sources else next(iter(sources), "rules")

    def knows(self, word: str) -> bool | None:
        """Whether the word is in the lexicon or the language; None if there is no way to tell."""
        return self._key(word) in self.lexicon or self.rules.knows(self._key(word), self)

    def language_of(self, words: Sequence[str]) -> str | None:
        """Return the code of the words' language, or None if it is this front end's own.

        A front end that has only a lexicon always returns None.
        """
        if not self.rules.phones():
            return None
        return detect([self._key(word) for word in words], self.rules, self)

    def may_be_foreign(self, words: Sequence[str]) -> bool:
        """Whether a text has enough words to be clearly foreign, and few of this language."""
        return is_evidence([self._key(word) for word in words], self.rules, self)

    def language_of_letters(self, word: str, context: str) -> str | None:
        """Return the language of a word whose writing system is not this language's, or None."""
        is_any = self.language in (None, COMMON_LANGUAGE)
        return None if is_any else language_of_letters(word, context, self.language or "")

    def stated_language(self, name: str | None, words: Sequence[str]) -> str | None:
        """Return the code of the language that a file names, or None if the name is unknown.

        If the words are in the writing system of another language, that language is returned
        instead.
        """
        code = known_code(name) if name else None
        script = by_script([self._key(word) for word in words], find_language(code))
        return code and (script if script and not are_written_alike(script, code) else code)

    def fallback_language(self, word: str) -> str | None:
        """Choose a language for a word that this one cannot pronounce, by its writing system.

        Returns None if the writing system suggests no other language.
        """
        script = by_script([self._key(word)], self.rules)
        is_latin = re.fullmatch("[a-z']+", self._key(word)) and self.rules.phones()
        code = script or (LOAN_WORD_LANGUAGE if is_latin else None)
        return None if code == self.language else code

    def given_phones(self, names: Sequence[str]) -> list[Marked] | None:
        """Read the phones that a score spells out, or return None if one is of no known sound."""
        plain = (each for name in names for each in self.phone_set.phonemes_of(name))
        try:
            marked = [given_phone(name, self.rules) for name in plain]
        except FmllrError:
            return None
        unknown = {phone for phone, _ in marked if not self.phone_features(phone)}
        return None if unknown and self.rules.phones() and unknown - {*self.inventory()} else marked

    def lyric_readings(self, lyrics: Sequence[str]) -> Sequence[str]:
        """Respell each note's lyric so that it shows its sound, such as kanji as kana."""
        return self.rules.lyric_readings(lyrics, self)

    def lyric_syllables(self, word: SungWord) -> list[Sequence[Syllable]]:
        """Return the syllables that are sung on each written piece of a word."""
        return self.rules.lyric_syllables(word, self.pronounce)

    def _key(self, word: str) -> str:
        """Return the word's lookup key, without outer punctuation unless the lexicon has it so."""
        key = word_key(self.rules.lower_case(word)).strip()
        return key if key in self.lexicon else _EDGE_PUNCTUATION.sub("", key) or key

    def lexicon_entry(self, key: str) -> list[Marked] | None:
        """Return the lexicon's phones for a word, or None if the word is not listed."""
        return entry_phones(self.lexicon[key]) if key in self.lexicon else None

    def lexicon_syllables(self, key: str) -> Syllables:
        """Return the syllables of a lexicon word, stressed by rule if its entry marks no stress."""
        marked = entry_phones(self.lexicon[key])
        syllables = syllabify(marked, self.phone_set, self.is_vowel)
        is_marked = any(stress is not None for _, stress in marked)
        return syllables if is_marked else self.rules.with_stress(syllables, key)
