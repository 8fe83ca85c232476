"""Spanish: Epitran's rules, and the stress that the spelling shows."""

import re

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage


class Spanish(EpitranLanguage):
    """Spanish by Epitran's rules, with stress from accents and word endings."""

    names = ("spanish",)

    def stressed_syllable(self, word: str) -> int | None:
        """Return the index of the stressed syllable, counted from the end.

        Epitran makes a syllable of each vowel letter, even in a diphthong, so vowel letters are
        counted.
        """
        sounded = re.sub("(?<=[qg])u(?=[eéií])", "", word)
        nuclei = list(re.finditer("[aeoáéíóú]|[iuü](?![aeiouáéó])(?<![aeoáéó].)", sounded))
        if not nuclei:
            return None
        usual = nuclei[-2:][0] if sounded[-1] in "aeiouns" else nuclei[-1]
        stressed = next((match for match in nuclei if match[0] in "áéíóú"), usual)
        return -len(re.findall("[aeiouáéíóúü]", sounded[stressed.start() :]))
