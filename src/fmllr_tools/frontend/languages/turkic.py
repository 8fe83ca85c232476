"""Turkish and Azerbaijani: Epitran's rules, with I paired with ı and İ with i."""

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class Turkic(EpitranLanguage):
    """A language whose alphabet has both a dotted and a dotless i."""

    def lower_case(self, word: str) -> str:
        """Put a word in lower case, turning I into ı and İ into i."""
        return word.replace("I", "ı").replace("İ", "i").lower()
