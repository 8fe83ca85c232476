"""Latin as choirs sing it, in the Italian manner. eSpeak NG has only the classical one."""

import re
import unicodedata
from collections.abc import Collection

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.interface import Language, OwnWords
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.syllables import Syllables, syllabify
from fmllr_tools.frontend.phonology.tables import table

# A capital stands for a sound that has no letter.
_RULES = (
    *(("æ|œ|ae|oe(?!l)|ë", "e"), ("y", "i"), ("(?<=[mn]i)h(?=i)|ch", "k"), ("ph", "f"), ("h", "")),
    *(("(?<![^aeou])i(?=[aeou])", "j"), ("(?<=q)u|(?<=ng)u(?=[aeio])|(?<=a)u(?![ms]$)", "w")),
    *(("xc(?=[ei])", "kS"), ("sc(?=[ei])", "S"), ("cc(?=[ei])", "tC"), ("c(?=[ei])", "C")),
    *(("g(?=[ei])", "G"), ("gn", "N"), ("(?<=[^stx])t(?=i[aeou])", "T")),
    *(("(?<=[aeiou])s(?=[aeiou])", "Z"), ("x", "ks"), ("c|q", "k"), ("n(?=[kg])", "M")),
)
_SOUNDS = table("e=ɛ o=ɔ g=ɡ z=d͡z S=ʃ C=t͡ʃ G=d͡ʒ N=ɲ T=t͡s Z=z M=ŋ") | {
    letter: letter for letter in "aiubdfjklmnprstvw"
}


class Latin(Language):
    code = "la"
    names = ("lat", "latin")

    def phones(self) -> Collection[str]:
        return set(_SOUNDS.values())

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        text = "".join(c if c == "ë" else unicodedata.normalize("NFD", c)[0] for c in word)
        text = text.replace("'", "")
        for pattern, replacement in _RULES:
            text = re.sub(pattern, replacement, text)
        if unknown := [letter for letter in text if letter not in _SOUNDS]:
            raise FmllrError(f"Latin has no '{unknown[0]}'. Add it to a lexicon.")
        syllables = syllabify([(_SOUNDS[letter], None) for letter in text or "a"], IPA)
        return self.with_stress(syllables, word)

    def stressed_syllable(self, word: str) -> int | None:
        """Spelling does not show long vowels, but one just before another is short."""
        return -3 if re.search("[ie][aeou][ms]?$", word) else -2
