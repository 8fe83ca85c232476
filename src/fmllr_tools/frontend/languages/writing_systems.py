"""Tells which language a word in another writing system is likely in, by CLDR's likely subtags."""

import functools
import re
import unicodedata

# The first word of the letters' Unicode names, and their writing system's code.
_SYSTEMS = {
    **{"CYRILLIC": "Cyrl", "GREEK": "Grek", "ARABIC": "Arab", "HEBREW": "Hebr", "THAI": "Thai"},
    **{"DEVANAGARI": "Deva", "BENGALI": "Beng", "TAMIL": "Taml", "TELUGU": "Telu", "LAO": "Laoo"},
    **{"GUJARATI": "Gujr", "GURMUKHI": "Guru", "KANNADA": "Knda", "MALAYALAM": "Mlym"},
    **{"GEORGIAN": "Geor", "ARMENIAN": "Armn", "ETHIOPIC": "Ethi", "SINHALA": "Sinh"},
    **{"KHMER": "Khmr", "MYANMAR": "Mymr", "HANGUL": "Kore", "CJK": "Hans", "IDEOGRAPHIC": "Hans"},
    **dict.fromkeys(("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"), "Hans"),
}
_KANA = "[ぁ-ヿ]"
_UKRAINIAN = "(?i)[іїєґ]"


def system_of_letter(letter: str) -> str | None:
    """Return the code of a letter's writing system, if known. Kana count as Chinese characters."""
    return _SYSTEMS.get(unicodedata.name(letter, "?").split()[0])


def language_of_letters(word: str, context: str, own: str) -> str | None:
    """Return the code of the word's language, or None if the language `own` is written so."""
    system, own_system = system_of_letter(word[0]), _system_of(own)
    if system == "Hans" and (own_system == "Jpan" or re.search(_KANA, context)):
        system = "Jpan"
    if system is None or system == own_system.replace("Hant", "Hans"):
        return None
    if system == "Cyrl" and re.search(_UKRAINIAN, word):
        return "uk"
    return _likely(f"und_{system}")[0]


def are_written_alike(one: str, other: str) -> bool:
    """Whether two languages have one writing system, as Mandarin and Cantonese do."""
    return len({_system_of(code).replace("Hant", "Hans") for code in (one, other)}) == 1


def _system_of(code: str) -> str:
    stem, *rest = code.split("-")
    stated = next((part for part in rest if len(part) == 4), None)
    return {"Hang": "Kore"}.get(stated or "", stated) or _likely(stem)[1]


@functools.cache
def _likely(tag: str) -> list[str]:
    from babel.core import get_global

    return str(get_global("likely_subtags").get(tag, "und_Latn")).split("_")
