"""A language and a lexicon: all that is needed to pronounce a word. Models store it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.languages import epitran_rules as ipa
from fmllr_tools.frontend.languages import numerals
from fmllr_tools.frontend.languages.english import pronunciation as english
from fmllr_tools.frontend.languages.japanese import kana
from fmllr_tools.frontend.lexicon import entry_phones, lower_case, read_lexicon, word_key
from fmllr_tools.frontend.phonology import phonetics
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, syllabify
from fmllr_tools.frontend.phonology.tables import table

__all__ = ["FrontEnd", "Syllable"]

_ALIASES = table(
    """en=en eng=en english=en ja=ja jp=ja jpn=ja japanese=ja polish=pl german=de french=fr spanish=es italian=it
    czech=cs russian=ru ukrainian=uk portuguese=pt dutch=nl swedish=sv turkish=tr korean=ko hindi=hi"""
)
_ENTRY = re.compile(r"[^\s/]+(/[012])?( [^\s/]+(/[012])?)*")
_EDGE_PUNCTUATION = re.compile(rf"^[^\w'{re.escape(kana.LONG_MARKS)}]+|[\s.,;:!?…\"“”„«»()\[\]、。「」『』・♪]+$")


def _known_language(name: str) -> str | None:
    """Our name for a language given as `pl`, `pl_PL`, `pol`, `pol-Latn` or `Polish`."""
    lower = name.strip().lower().replace("_", "-")
    stem = lower.split("-")[0]
    if stem in _ALIASES:
        return _ALIASES[stem]
    return ipa.languages().get(stem if len(stem) == 2 else lower)


@dataclass(frozen=True)
class FrontEnd:
    """language: `en`, `ja`, one of Epitran's, or any other name if the lexicon has every word.
    lexicon: as `read_lexicon` gives it; it overrides the language.
    """

    language: str | None = None
    lexicon: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)

    @classmethod
    def create(cls, language: str | None, lexicon_path: Path | None = None) -> "FrontEnd":
        known = _known_language(language) if language else None
        if language and not known and lexicon_path is None:
            hint = suggest(language, [*_ALIASES, *ipa.languages().values()])
            raise FmllrError(f"No rules for the language '{language}'; give its words with --lexicon. {hint}")
        return cls(known or language or None).with_lexicon(lexicon_path)

    def with_lexicon(self, path: Path | None) -> "FrontEnd":
        """This front end with the file's words added, or put in place of those it has."""
        if path is None:
            return self
        return replace(self, lexicon={**self.lexicon, **read_lexicon(path, self.language)})

    def to_dict(self) -> dict[str, Any]:
        return {"language": self.language, "lexicon": dict(sorted(self.lexicon.items()))}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FrontEnd":
        if isinstance(stored, Mapping):
            language, lexicon = stored.get("language"), stored.get("lexicon", {})
            if (
                isinstance(language, str | None)
                and isinstance(lexicon, Mapping)
                and all(isinstance(entry, str) and _ENTRY.fullmatch(entry) for entry in lexicon.values())
            ):
                return cls(language, dict(lexicon))
        raise FmllrError("The stored language and lexicon are damaged. Make the file again.")

    @cached_property
    def has_rules(self) -> bool:
        """Whether words outside the lexicon can be pronounced."""
        return self.language is not None and _known_language(self.language) == self.language

    @cached_property
    def alphabet(self) -> phonetics.Alphabet | None:
        if self.has_rules:
            return "arpabet" if self.language == "en" else "openjtalk" if self.language == "ja" else "ipa"
        return phonetics.likeliest_alphabet(phone for phone, _ in self._lexicon_phones) if self.lexicon else None

    @cached_property
    def _lexicon_phones(self) -> frozenset[Marked]:
        return frozenset(entry_phones(" ".join({token for entry in self.lexicon.values() for token in entry.split()})))

    @cached_property
    def _longest_word(self) -> int:
        return max(map(len, self.lexicon), default=0)

    def inventory(self) -> tuple[str, ...]:
        """Every phone that the language and the lexicon can produce, as far as is known. No pause is among them."""
        phones = {phone for phone, _ in self._lexicon_phones}
        if self.language == "en":
            phones.update(phonetics.ARPABET)
        elif self.language == "ja":
            phones.update(phonetics.OPENJTALK)
        elif self.language and self.has_rules:
            phones.update(ipa.inventory(self.language))
        return tuple(sorted(phones))

    def phone_features(self, phone: str) -> frozenset[str]:
        """Phonetic classes, such as vowel, nasal, voiced or front; none for a pause or an unknown phone."""
        classes = phonetics.features(phone, self.alphabet)
        if not classes and any((phone, stress) in self._lexicon_phones for stress in (0, 1, 2)):
            return frozenset({"vowel", "voiced", "sonorant", "continuant"})
        return classes

    def is_vowel(self, phone: str) -> bool:
        return "vowel" in self.phone_features(phone)

    def pronounce(self, word: str) -> tuple[Syllable, ...]:
        """The syllables of one word, or of one lyric. Case and punctuation around it do not matter."""
        key = word_key(lower_case(word, self.language)).strip()
        if len(key) > limits.WORD_CHARACTERS:
            raise FmllrError(f"Cannot pronounce '{key[:20]}…': over {limits.WORD_CHARACTERS} letters. Add spaces.")
        if key not in self.lexicon:
            key = _EDGE_PUNCTUATION.sub("", key) or key
        if key in self.lexicon:
            return self._listed(key)
        word = " ".join(word.split())
        if self.language == "ja":
            try:
                syllables = self._japanese(key)
            except FmllrError as error:
                raise FmllrError(f"Cannot pronounce '{word}': {error}") from None
        elif len(parts := self._parts(key)) != 1 or parts[0] != key:
            syllables = tuple(syllable for part in parts for syllable in self.pronounce(part))
        elif not key.strip("'"):
            syllables = ()
        elif self.language == "en":
            syllables = syllabify(english.pronounce(key, self.own_phones), "arpabet")
        elif self.language and self.has_rules:
            syllables = ipa.pronounce(key, self.language)
        elif self.lexicon:
            raise FmllrError(f"Cannot pronounce '{word}': it is not in the lexicon. Add it there.")
        else:
            raise FmllrError(f"Cannot pronounce '{word}': no language is set. Give --language or --lexicon.")
        if not syllables:
            raise FmllrError(f"Cannot pronounce '{word}': it has no letters.")
        return syllables

    def _parts(self, key: str) -> list[str]:
        """A lyric may hold several words, or a number."""
        if key.isdecimal() and self.language:
            key = numerals.number(key, ipa.two_letter_code(self.language))
        return re.findall(r"[^\s\-‐‑–—‿_]+", key)

    def own_phones(self, key: str) -> list[Marked] | None:
        """The lexicon's phones for a word, if it has any."""
        return entry_phones(self.lexicon[key]) if key in self.lexicon else None

    def _listed(self, key: str) -> tuple[Syllable, ...]:
        marked = entry_phones(self.lexicon[key])
        syllables = syllabify(marked, self.alphabet, self.is_vowel)
        if any(stress is not None for _, stress in marked) or not self.language:
            return syllables
        if self.language == "en":
            full = next((i for i, s in enumerate(syllables) if s.phones[s.nucleus] != "ax"), None)
            return tuple(replace(syllable, stress=int(index == full)) for index, syllable in enumerate(syllables))
        return syllables if self.language == "ja" else ipa.stress_by_rule(syllables, key, self.language)

    def _japanese(self, key: str) -> tuple[Syllable, ...]:
        """Japanese has no spaces, so the lexicon's words are sought inside the text, longest first."""
        key = re.sub(r"[\s・]", "", key)
        morae: tuple[Syllable, ...] = ()
        done = position = 0
        while position < len(key):
            ends = range(min(len(key), position + self._longest_word), position, -1)
            end = next((end for end in ends if key[position:end] in self.lexicon and _is_cut(key, position, end)), 0)
            if end:
                morae = _read_kana(key[done:position], morae) + self._listed(key[position:end])
                done = end
            position = end or position + 1
        return _read_kana(key[done:], morae)


def _read_kana(text: str, before: tuple[Syllable, ...]) -> tuple[Syllable, ...]:
    spelled = re.sub(r"\d+([.,]\d+)*", lambda match: numerals.number(match[0], "ja").replace(" ", ""), text)
    return kana.pronounce(spelled, before)


def _is_cut(text: str, start: int, end: int) -> bool:
    """Whether the span splits neither a mora nor a word in Latin letters."""
    inside = r"[a-z0-9]{2}|.[ぁぃぅぇぉゃゅょゎ]"
    return not any(edge and re.fullmatch(inside, text[edge - 1 : edge + 1]) for edge in (start, end))
