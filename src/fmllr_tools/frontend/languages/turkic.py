"""Turkish and Azerbaijani: Epitran's rules, with I paired with ı and İ with i."""

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class Turkic(EpitranLanguage):
    def lower_case(self, word: str) -> str:
        return word.replace("I", "ı").replace("İ", "i").lower()
