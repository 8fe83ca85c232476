"""A set of phone names: the sound of each, and which may open a syllable together."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fmllr_tools.frontend.phonology.phonetics import ipa_features

SONORITY = ("obstruent", "nasal", "liquid", "glide")


@dataclass(frozen=True)
class PhoneSet:
    """Phones named in the IPA. A language with names of its own, such as ARPAbet, subclasses it."""

    def own_features(self, phone: str) -> frozenset[str] | None:
        """The classes of a phone that has a name of this set's own."""
        return None

    @functools.lru_cache(maxsize=4096)  # noqa: B019 (there are few sets, and they hold nothing)
    def features(self, phone: str) -> frozenset[str]:
        """Phonetic classes, such as vowel, nasal or front; none for a pause or an unknown phone."""
        if (own := self.own_features(phone)) is not None:
            return own
        # A final digit is a tone. Capitals are best read as the small letter, as in SAMPA.
        name = re.sub(r"(?<=\D)\d$", "", phone)
        return ipa_features(name) or (ipa_features(name.lower()) if len(name) == 1 else frozenset())

    def ipa(self, phone: str) -> str:
        return phone

    def heard_as(self, phone: str) -> str | None:
        """For phone maps: the IPA of a phone whose customary symbol misleads about its sound."""
        return None

    def sonority(self, phone: str) -> int:
        """Of a consonant, as its place in SONORITY."""
        classes = self.features(phone)
        return max((rank for rank, name in enumerate(SONORITY) if name in classes), default=0)

    def is_onset(self, phones: Sequence[str]) -> bool:
        """Whether a syllable may begin with these consonants: here, if their sonority rises."""
        return all(self.sonority(a) < self.sonority(b) for a, b in pairwise(phones))


IPA = PhoneSet()
