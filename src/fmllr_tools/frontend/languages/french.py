"""French, whose mute e is sung wherever it has a note."""

import re
from collections.abc import Callable
from typing import ClassVar

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage
from fmllr_tools.frontend.languages.espeak_rules import EspeakLanguage, abbreviations
from fmllr_tools.frontend.languages.interface import Language, SungWord
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.syllables import Syllables, flatten_syllables, syllabify

_VOWELS = "aeiouyàâéèêëîïôùûüœ"
_MUTE_ENDING = re.compile(rf"(?:.*(?:[^{_VOWELS}]|[gq]u))?e(?:s|nt)?")
_MUTE_INSIDE = re.compile(rf"(?:[^{_VOWELS}]+|[gq]u)e")


class _FrenchSong(Language):
    """The rules for sung French, which both editions share."""

    def sung_form(self, word: SungWord, pronounce: Callable[[str], Syllables]) -> Syllables:
        """Sound each mute e that has a note, elide one before a vowel, and add any liaison."""
        pieces = [piece.lower() for piece in word.pieces]
        syllables = pronounce("".join(pieces))
        for index, piece in enumerate(pieces[:-1]):
            if len(syllables) < len(pieces) and _MUTE_INSIDE.fullmatch(piece):
                syllables = _with_inner_e(syllables, index, pronounce(pieces[index + 1]))
        is_mute = _MUTE_ENDING.fullmatch(pieces[-1]) and len(pieces) > 1
        is_elided = word.shares_last_note and word.following and word.following[0] in _VOWELS + "h"
        marked = flatten_syllables(syllables)
        if is_mute and is_elided and marked[-1][0] == "ə":
            marked.pop()
        elif is_mute and not is_elided and len(syllables) < len(pieces) and marked[-1][0] != "ə":
            marked.append(("ə", 0))
        return syllabify([*marked, *((phone, None) for phone in self.liaison(word))], IPA)

    def liaison(self, word: SungWord) -> tuple[str, ...]:
        """Return the consonant that links the word to the next, if any. The default is none."""
        return ()


def _with_inner_e(syllables: Syllables, index: int, next_piece: Syllables) -> Syllables:
    """Insert a mute e inside a word, as in ap-pe-ler, before the next piece's first consonants."""
    if index >= len(syllables) or syllables[index].phones[syllables[index].nucleus] in "əøœ":
        return syllables
    marked = flatten_syllables(syllables)
    nucleus = sum(len(s.phones) for s in syllables[:index]) + syllables[index].nucleus
    place = nucleus - next_piece[0].nucleus
    if place < 1 or marked[place - 1][1] is not None:
        return syllables
    return syllabify([*marked[:place], ("ə", 0), *marked[place:]], IPA)


class French(_FrenchSong, EpitranLanguage):
    """The first edition of French, by Epitran's rules."""

    names = ("french",)


class EspeakFrench(_FrenchSong, EspeakLanguage):
    """The second edition of French, by eSpeak NG, which also gives liaisons."""

    rules = abbreviations("mme=madame mlle=mademoiselle dr=docteur etc=et_cetera st=saint")
    corrections: ClassVar = {r"(?<!ˈ)y(?=\|ˈ?i)": "ɥ", r"ɔ(?=\|z$)": "o"}

    def liaison(self, word: SungWord) -> tuple[str, ...]:
        """Return the consonant that eSpeak NG adds to the word before the next one, if any."""
        text = "".join(word.pieces).lower()
        if not word.following:
            return ()
        alone, joined = (
            flatten_syllables(self._said(text, after)) for after in ("", word.following)
        )
        is_linked = len(joined) > len(alone) and joined[-1][0] in ("z", "t", "n", "p")
        return (joined[-1][0],) if is_linked else ()
