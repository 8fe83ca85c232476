"""Reads the syllables of a respelling such as shuh-VAWN, as newspapers and dictionaries write them.

The rules for ordinary words will not do for these: they read "shuh" as in the name Schuh.
"""

import re

from fmllr_tools.frontend.languages.english.arpabet import marked_phones
from fmllr_tools.frontend.languages.english.pronunciation import is_listed
from fmllr_tools.frontend.phonology.syllables import Marked
from fmllr_tools.frontend.phonology.tables import table

# These spellings have one sound in any respelling.
VOWELS = table("uh=ah ah=aa eh=eh ih=ih oh=ow aw=ao ay=ey ee=iy oy=oy uu=uh eye=ay igh=ay")
# These have it unless the syllable is itself a word, such as "book" or "show".
LOOSE_VOWELS = table("oo=uw ow=aw")
CONSONANTS = table(
    """ch=ch sh=sh zh=zh th=th dh=dh ng=ng kh=k ck=k ss=s b=b d=d f=f g=g h=hh j=jh k=k l=l m=m n=n
    p=p r=r s=s t=t v=v w=w y=y z=z"""
)
_CONSONANT = "|".join(CONSONANTS)
_SYLLABLE = re.compile(
    f"((?:{_CONSONANT})*?)({'|'.join(VOWELS | LOOSE_VOWELS)})((?:{_CONSONANT})*)"
)


def respelt_syllable(part: str, is_stressed: bool) -> list[Marked] | None:
    """Return the phones of one syllable, or None if it is to be read as an ordinary word."""
    found = _SYLLABLE.fullmatch(part := part.lower())
    if not found or (found[2] in LOOSE_VOWELS and is_listed(part)):
        return None
    onset, coda = ([CONSONANTS[c] for c in re.findall(_CONSONANT, found[k])] for k in (1, 3))
    vowel = f"{(VOWELS | LOOSE_VOWELS)[found[2]]}{int(is_stressed)}"
    return marked_phones(" ".join([*onset, vowel, *coda]))
