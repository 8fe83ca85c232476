"""The list of the languages that have a module. Epitran's rules serve a hundred more."""

import functools

from fmllr_tools.frontend.languages import epitran_rules
from fmllr_tools.frontend.languages.czech import Czech
from fmllr_tools.frontend.languages.english import English
from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage
from fmllr_tools.frontend.languages.german import German
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.languages.japanese import Japanese
from fmllr_tools.frontend.languages.lexicon_only import LexiconOnly
from fmllr_tools.frontend.languages.polish import Polish
from fmllr_tools.frontend.languages.spanish import Spanish
from fmllr_tools.frontend.languages.turkic import Turkic

LANGUAGES: list[Language] = [
    Czech("cs"),
    English(),
    German("de"),
    Japanese(),
    Polish("pl"),
    Spanish("es"),
    Turkic("az"),
    Turkic("tr"),
]


def known_code(name: str) -> str | None:
    """The stored code of a language given as `pl`, `pl_PL`, `pol`, `pol-Latn` or `Polish`."""
    lower = name.strip().lower().replace("_", "-")
    stem = lower.split("-")[0]
    return _aliases().get(stem) or epitran_rules.languages().get(stem if len(stem) == 2 else lower)


def known_names() -> list[str]:
    return [*_aliases(), *epitran_rules.languages().values()]


@functools.cache
def find_language(code: str | None) -> Language:
    """By its stored code. One that has no rules, or None, takes every word from the lexicon.

    A variety, such as `spa-Latn-eu`, counts and stresses as its standard language does.
    """
    listed = {language.code: language for language in LANGUAGES}
    if code in listed:
        return listed[code]
    standard_code = epitran_rules.two_letter_code(code or "")
    standard = listed.get(standard_code) or EpitranLanguage(standard_code)
    if code is None or known_code(code) != code:
        return LexiconOnly(code, standard)
    return standard if code == standard_code else EpitranLanguage(code, standard)


def _aliases() -> dict[str, str]:
    own = {name: str(each.code) for each in LANGUAGES for name in (str(each.code), *each.names)}
    return epitran_rules.ENGLISH_NAMES | own
