"""Latin as choirs sing it, in the Italian manner. eSpeak NG has only the classical one."""

import re
import unicodedata
from collections.abc import Collection

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.interface import Language, UserLexicon
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.syllables import Syllables, syllabify
from fmllr_tools.frontend.phonology.tables import table

# Substitutions on the spelling, applied in order. A capital stands for a sound that has no letter.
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
    """Church Latin, pronounced by our own spelling rules."""

    code = "la"
    names = ("lat", "latin")

    def phones(self) -> Collection[str]:
        """Return the phones that the spelling rules can give."""
        return set(_SOUNDS.values())

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Apply the spelling rules, ignoring all accents but the diaeresis of ë."""
        text = "".join(c if c == "ë" else unicodedata.normalize("NFD", c)[0] for c in word)
        text = text.replace("'", "")
        for pattern, replacement in _RULES:
            text = re.sub(pattern, replacement, text)
        if unknown := [letter for letter in text if letter not in _SOUNDS]:
            raise FmllrError(f"Latin has no '{unknown[0]}'. Add it to a lexicon.")
        syllables = syllabify([(_SOUNDS[letter], None) for letter in text or "a"], IPA)
        return self.with_stress(syllables, word)

    def stressed_syllable(self, word: str) -> int | None:
        """Stress the last syllable but one, or the one before that in words such as gloria.

        The true rule depends on vowel length, which spelling does not show. A vowel just before
        another is short, however, and so passes the stress back.
        """
        return -3 if re.search("[ie][aeou][ms]?$", word) else -2
