"""Reads text that is written in the IPA. A base voice of several languages has this front end."""

import re
from collections.abc import Collection

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.espeak_rules import PHONES
from fmllr_tools.frontend.languages.interface import Language, UserLexicon
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked, Syllables, syllabify

_DIPHTHONGS = ("aɪ", "aʊ", "ɔɪ", "eɪ", "oʊ")
_PHONES = PHONES | set(_DIPHTHONGS)
_STRESSES = {"ˈ": 1, "ˌ": 2}


class Ipa(Language):
    """Words such as `həˈloʊ`, in which a stress mark belongs to the next vowel."""

    code = "ipa"

    def phones(self) -> Collection[str]:
        """Return the IPA's letters, plain and with their commonest marks."""
        return _PHONES

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Split a word into its phones and syllables."""
        marked: list[Marked] = []
        stress = 0
        for piece in re.split(f"([ˈˌ]|{'|'.join(_DIPHTHONGS)})", word.replace("g", "ɡ")):
            stress = _STRESSES.get(piece, stress)
            for phone in [piece] if piece in _DIPHTHONGS else split_ipa(piece.strip("ˈˌ'")):
                if phone not in _PHONES:
                    raise FmllrError(
                        f"'{phone}' is not a phone of the IPA. For plain text, give --language."
                    )
                if IPA.features(phone) & {"vowel", "syllabic"}:
                    marked.append((phone, stress))
                    stress = 0
                else:
                    marked.append((phone, None))
        return syllabify(marked, IPA) if marked else ()
