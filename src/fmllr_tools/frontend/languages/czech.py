"""Czech: Epitran's rules, kept from voicing the t of tráva."""

import re

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class Czech(EpitranLanguage):
    names = ("czech",)

    def respell(self, word: str) -> str:
        return re.sub("(?:(?<=[fkpsštť])|(?<=ch))(?=[jlmnňr])", "'", word)
