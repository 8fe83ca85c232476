"""A language and a lexicon: all that is needed to pronounce a word. Models store it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.languages.registry import find_language, known_code, known_names
from fmllr_tools.frontend.lexicon import entry_phones, read_lexicon
from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.syllables import Marked, Syllables, syllabify
from fmllr_tools.frontend.spelling import LONG_MARKS, word_key

_ENTRY = re.compile(r"[^\s/]+(/[012])?( [^\s/]+(/[012])?)*")
_EDGE_PUNCTUATION = re.compile(
    rf"^[^\w'{re.escape(LONG_MARKS)}]+|[\s.,;:!?…\"“”„«»()\[\]、。「」『』・♪]+$"
)


@dataclass(frozen=True)
class FrontEnd:
    """language: a code that `find_language` knows, or any other if the lexicon has every word.
    lexicon: as `read_lexicon` gives it; it overrides the language.
    """

    language: str | None = None
    lexicon: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)

    @classmethod
    def create(cls, language: str | None, lexicon_path: Path | None = None) -> "FrontEnd":
        known = known_code(language) if language else None
        if language and not known and lexicon_path is None:
            hint = suggest(language, known_names())
            raise FmllrError(
                f"No rules for the language '{language}'; give its words with --lexicon. {hint}"
            )
        return cls(known or language or None).with_lexicon(lexicon_path)

    def with_lexicon(self, path: Path | None) -> "FrontEnd":
        """This front end with the file's words added, or put in place of those it has."""
        if path is None:
            return self
        return replace(self, lexicon={**self.lexicon, **read_lexicon(path, self.rules)})

    def to_dict(self) -> dict[str, Any]:
        return {"language": self.language, "lexicon": dict(sorted(self.lexicon.items()))}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FrontEnd":
        if isinstance(stored, Mapping):
            language, lexicon = stored.get("language"), stored.get("lexicon", {})
            if (
                isinstance(language, str | None)
                and isinstance(lexicon, Mapping)
                and all(
                    isinstance(entry, str) and _ENTRY.fullmatch(entry) for entry in lexicon.values()
                )
            ):
                return cls(language, dict(lexicon))
        raise FmllrError("The stored language and lexicon are damaged. Make the file again.")

    @property
    def rules(self) -> Language:
        """All that is known of the language."""
        return find_language(self.language)

    @cached_property
    def phone_set(self) -> PhoneSet:
        return self.rules.phone_set_with({phone for phone, _ in self._lexicon_phones})

    @cached_property
    def longest_word(self) -> int:
        return max(map(len, self.lexicon), default=0)

    @cached_property
    def _lexicon_phones(self) -> frozenset[Marked]:
        tokens = {token for entry in self.lexicon.values() for token in entry.split()}
        return frozenset(entry_phones(" ".join(tokens)))

    def inventory(self) -> tuple[str, ...]:
        """Every phone that the language and the lexicon are known to give.

        No pause is among them.
        """
        return tuple(sorted({*self.rules.phones(), *(phone for phone, _ in self._lexicon_phones)}))

    def phone_features(self, phone: str) -> frozenset[str]:
        """As `PhoneSet.features`, but a phone that the lexicon stresses is at least a vowel."""
        classes = self.phone_set.features(phone)
        if not classes and any((phone, stress) in self._lexicon_phones for stress in (0, 1, 2)):
            return frozenset({"vowel", "voiced", "sonorant", "continuant"})
        return classes

    def is_vowel(self, phone: str) -> bool:
        return "vowel" in self.phone_features(phone)

    def pronounce(self, word: str) -> Syllables:
        """The syllables of one word, or of one lyric.

        Case and punctuation around it do not matter.
        """
        key = word_key(self.rules.lower_case(word)).strip()
        if len(key) > limits.WORD_CHARACTERS:
            raise FmllrError(
                f"Cannot pronounce '{key[:20]}…': over {limits.WORD_CHARACTERS} letters. "
                "Add spaces."
            )
        if key not in self.lexicon:
            key = _EDGE_PUNCTUATION.sub("", key) or key
        if key in self.lexicon:
            return self.own_syllables(key)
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

    def own_phones(self, key: str) -> list[Marked] | None:
        """The lexicon's phones for a word, if it has any."""
        return entry_phones(self.lexicon[key]) if key in self.lexicon else None

    def own_syllables(self, key: str) -> Syllables:
        """Those of a word in the lexicon, stressed by rule if its entry marks no stress."""
        marked = entry_phones(self.lexicon[key])
        syllables = syllabify(marked, self.phone_set, self.is_vowel)
        is_marked = any(stress is not None for _, stress in marked)
        return syllables if is_marked else self.rules.with_stress(syllables, key)
