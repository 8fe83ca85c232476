"""German: Epitran's rules, kept from dropping the u of gut."""

import re

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class German(EpitranLanguage):
    names = ("german",)

    def respell(self, word: str) -> str:
        return re.sub("(?<=g)(?=[un])", "'", word)
