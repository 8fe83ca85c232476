"""Words that are one consonant, as Czech *v* and Russian *к*, which must not be spelt out."""

import re
from collections.abc import Callable

from fmllr_tools.frontend.phonology.syllables import Syllable, Syllables

_LANGUAGES = ("be", "bg", "bs", "cs", "hr", "hu", "mk", "ru", "sk", "sl", "sr", "uk")
_CONSONANT = re.compile("(?i)[bhksvzž]|([бвгжзклс])[ьъ]?")


def consonant_word(
    text: str, following: str, language: str, pronounce: Callable[[str], Syllables]
) -> Syllable | None:
    """Return such a word as it sounds before the next one, or None for any other word."""
    found = _CONSONANT.fullmatch(text)
    if not found or language.partition("-")[0] not in _LANGUAGES:
        return None
    # The next consonant decides its voicing. Before anything else it sounds as before an a.
    leading = re.match("[bcčdďfghkpsštťzžбгджзкптфхцчшщс]?", following)
    joined = pronounce(f"{text}{leading[0] if leading else ''}{'а' if found[1] else 'a'}")
    return Syllable(joined[0].phones[:1], 0, 0)
