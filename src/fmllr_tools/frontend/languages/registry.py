"""Lists the languages that have a module, and finds any language by its name or code.

eSpeak NG and Epitran serve about a hundred more. A language's first edition needs no extra. Files
record the edition that they were made with.
"""

import functools

from fmllr_tools.frontend.languages import epitran_rules, espeak_rules
from fmllr_tools.frontend.languages.chinese import Chinese
from fmllr_tools.frontend.languages.czech import Czech
from fmllr_tools.frontend.languages.english import English
from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage
from fmllr_tools.frontend.languages.espeak_rules import (
    Dutch,
    EspeakLanguage,
    Italian,
    Russian,
    Tonal,
)
from fmllr_tools.frontend.languages.french import EspeakFrench, French
from fmllr_tools.frontend.languages.german import EspeakGerman, German
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.languages.ipa import Ipa
from fmllr_tools.frontend.languages.japanese import AccentedJapanese, Japanese
from fmllr_tools.frontend.languages.latin import Latin
from fmllr_tools.frontend.languages.lexicon_only import LexiconOnly
from fmllr_tools.frontend.languages.polish import Polish
from fmllr_tools.frontend.languages.spanish import Spanish
from fmllr_tools.frontend.languages.turkic import Turkic

EDITIONS = (1, 2)
COMMON_LANGUAGE = Ipa.code  # into whose phones those of all others can be renamed
REGIONAL_CODES = ("es-419", "pt-BR")  # only the second edition tells these from their standard
LANGUAGES: list[Language] = [
    AccentedJapanese(),
    Chinese(),
    Czech("cs"),
    English(),
    French("fr"),
    German("de"),
    Ipa(),
    Japanese(),
    Latin(),
    Polish("pl"),
    Spanish("es"),
    Turkic("az"),
    Turkic("tr"),
]
_ESPEAK_SUBCLASSES = {
    "de": EspeakGerman,
    "fr": EspeakFrench,
    "it": Italian,
    "nl": Dutch,
    "ru": Russian,
    **dict.fromkeys(("th", "vi", "yue"), Tonal),
}


def known_code(name: str) -> str | None:
    """Return the stored code of a language, or None if the name is unknown.

    The name may be written as `pl`, `pl_PL`, `pol`, `pol-Latn` or `Polish`.
    """
    lower = name.strip().lower().replace("_", "-")
    if lower in espeak_rules.VARIETIES:
        return espeak_rules.VARIETIES[lower]
    stem = lower.split("-")[0]
    first = _aliases().get(stem) or epitran_rules.languages().get(stem if len(stem) == 2 else lower)
    return first or (stem if stem in espeak_rules.VOICES else None)


def known_names() -> list[str]:
    """List the names and codes of the known languages, for suggestions in error messages."""
    return [*_aliases(), *epitran_rules.languages().values(), *espeak_rules.VOICES]


def names_first_edition(name: str) -> bool:
    """Whether the name is one of Epitran's codes, such as `deu-Latn`, which ask for its rules."""
    return "-" in name and name.lower() in epitran_rules.languages()


@functools.cache
def find_language(code: str | None, edition: int = 1) -> Language:
    """Return the language with this stored code, in this edition or the latest before it.

    For None, or a code that has no rules, the result takes every word from the lexicon. A variety,
    such as `spa-Latn-eu`, reads numbers and places stress as its standard language does.
    """
    listed = {each.code: each for each in LANGUAGES if each.edition == edition}
    if code in listed:
        return listed[code]
    if edition > 1:
        standard_code = code[:2] if code and code in REGIONAL_CODES else code
        earlier = find_language(standard_code, edition - 1)
        is_served = code is not None and code in espeak_rules.VOICES
        return (
            _ESPEAK_SUBCLASSES.get(code, EspeakLanguage)(code, earlier)
            if code and is_served
            else earlier
        )
    standard_code = epitran_rules.two_letter_code(code or "")
    standard = listed.get(standard_code) or EpitranLanguage(standard_code)
    if code is None or code not in epitran_rules.languages().values():
        return LexiconOnly(code, standard)
    return standard if code == standard_code else EpitranLanguage(code, standard)


def _aliases() -> dict[str, str]:
    own = {name: str(each.code) for each in LANGUAGES for name in (str(each.code), *each.names)}
    return espeak_rules.ENGLISH_NAMES | epitran_rules.ENGLISH_NAMES | own
