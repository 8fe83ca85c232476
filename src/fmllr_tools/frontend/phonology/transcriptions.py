"""Reads a word in the IPA, as dictionaries print it, into the phones of any language."""

import re
from collections.abc import Mapping

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.phonology.nearness import stand_ins
from fmllr_tools.frontend.phonology.phonetics import ipa_features, split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked

_STRESSES = {"ˈ": 1, "ˌ": 2}
# What keyboards give for the IPA's own signs, and the signs that change no phone.
_TYPED = str.maketrans("'’,:g", "ˈˈˌːɡ", "/[]()‿")
_FALLING_DIPHTHONG = re.compile("[aɑeɔoə][ɪʊ]")  # dictionaries write these without a tie


def ipa_phones(
    text: str, classes: Mapping[str, frozenset[str]], names: Mapping[str, str]
) -> list[Marked]:
    """Return the nearest phones, with their stresses. Without a mark, the first vowel is stressed.

    classes: the phonetic classes of each of the language's phones. names: each phone by its IPA.
    """
    marked: list[Marked] = []
    text = text.translate(_TYPED)
    stress = 0 if "ˈ" in text else 1
    for part in re.findall(r"[ˈˌ]|[^ˈˌ.\s-]+", text):
        stress = _STRESSES.get(part, stress)
        for sound in [] if part in _STRESSES else _sounds(part, names):
            if not (features := ipa_features(sound)) or not classes:
                raise FmllrError(f"'{sound}' in '{text[:40]}' is no sound of the IPA. Correct it.")
            own = (
                (names[sound],)
                if sound in names
                else stand_ins(sound, sound, features, classes, True)
            )
            for phone in own:
                is_nucleus = "vowel" in classes.get(phone, ())
                marked.append((phone, stress if is_nucleus else None))
                stress = 0 if is_nucleus else stress
    if not marked:
        raise FmllrError(f"'{text[:40]}' has no sounds. Write the word in the IPA.")
    return marked


def _sounds(text: str, names: Mapping[str, str]) -> list[str]:
    """Split a text into sounds, joining two letters that are one phone of the language."""
    sounds: list[str] = []
    for sound in split_ipa(text):
        last = sounds[-1] if sounds else ""
        joined = next(
            (both for both in (last + sound, f"{last}\u0361{sound}") if both in names), ""
        )
        if last and (joined or _FALLING_DIPHTHONG.fullmatch(last + sound)):
            sounds[-1] = joined or last + sound
        else:
            sounds.append(sound)
    return sounds
