"""Words that are one consonant, as Czech *v* and Russian *к*, which must not be spelt out."""

import re
from collections.abc import Sequence

from fmllr_tools.frontend.front_end import FrontEnd, language_of
from fmllr_tools.frontend.languages.interface import SungWord
from fmllr_tools.frontend.phonology.syllables import Syllable

_LANGUAGES = ("be", "bg", "bs", "cs", "hr", "hu", "mk", "pl", "ru", "sk", "sl", "sr", "uk")
_CONSONANT = re.compile("(?i)[bhksvwzž]|([бвгжзклс])[ьъ]?")


def consonant_word(word: SungWord, front_end: FrontEnd) -> Sequence[Syllable] | None:
    """Return such a word as it sounds before the next one, or None for any other word."""
    text = "".join(word.pieces)
    found = _CONSONANT.fullmatch(text)
    if not found or language_of(front_end.language or "") not in _LANGUAGES:
        return None
    if not any(front_end.is_vowel(p) for s in front_end.pronounce(text) for p in s.phones):
        return None  # the language's own rules know it
    # The next consonant decides its voicing. Before anything else it sounds as before an a.
    vowel = "а" if found[1] else "a"
    leading = re.match("[bcčdďfghkpsštťzžбгджзкптфхцчшщс]?", word.following or "")
    joined = front_end.pronounce(f"{text}{leading[0] if leading else ''}{vowel}")
    return [Syllable(joined[0].phones[:1], 0, 0)]
