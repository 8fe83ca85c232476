"""Describes a set of phone names: how each sounds, and which clusters may begin a syllable."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fmllr_tools.frontend.phonology.phonetics import ipa_features

# Consonant classes, from the least sonorous to the most.
SONORITY = ("obstruent", "nasal", "liquid", "glide")


@dataclass(frozen=True)
class PhoneSet:
    """Phones named in the IPA. Sets with other names, such as ARPAbet, are subclasses."""

    def own_features(self, phone: str) -> frozenset[str] | None:
        """Return the classes of a phone with a name particular to this set, or else None."""
        return None

    @functools.lru_cache(maxsize=4096)  # noqa: B019 (there are few sets, and they have no state)
    def features(self, phone: str) -> frozenset[str]:
        """Return a phone's phonetic classes, such as vowel, nasal or front.

        A pause or an unknown phone has none.
        """
        if (own := self.own_features(phone)) is not None:
            return own
        # A final digit is a tone. Capitals are best read as the small letter, as in SAMPA.
        name = re.sub(r"(?<=\D)\d$", "", phone)
        return ipa_features(name) or (ipa_features(name.lower()) if len(name) == 1 else frozenset())

    def ipa(self, phone: str) -> str:
        """Return the phone's symbol in the IPA."""
        return phone

    def phonemes_of(self, phone: str) -> Sequence[str]:
        """Return the phones of the language that an allophone stands for, or else the phone."""
        return (phone,)

    def heard_as(self, phone: str) -> str | None:
        """Return a truer IPA symbol for phone maps, if the customary one is misleading."""
        return None

    def sonority(self, phone: str) -> int:
        """Return a consonant's sonority, as an index into SONORITY."""
        classes = self.features(phone)
        return max((rank for rank, name in enumerate(SONORITY) if name in classes), default=0)

    def is_onset(self, phones: Sequence[str]) -> bool:
        """Whether a syllable may begin with these consonants. By default, sonority must rise."""
        return all(self.sonority(a) < self.sonority(b) for a, b in pairwise(phones))


IPA = PhoneSet()
