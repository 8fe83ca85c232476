"""Czech: Epitran's rules, with a correction to their voicing assimilation."""

import re

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class Czech(EpitranLanguage):
    """Czech by Epitran's rules."""

    names = ("czech",)

    def respell(self, word: str) -> str:
        """Separate a voiceless consonant from a sonorant, so that the t of tráva is not voiced."""
        return re.sub("(?:(?<=[fkpsštť])|(?<=ch))(?=[jlmnňr])", "'", word)
