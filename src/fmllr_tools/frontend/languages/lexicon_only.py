"""Supports languages that have no rules here, by taking every word from the user's lexicon."""

from collections.abc import Collection

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.english.arpabet import ARPABET, KNOWN_NAMES
from fmllr_tools.frontend.languages.interface import Language, UserLexicon
from fmllr_tools.frontend.languages.japanese.openjtalk import OPENJTALK, PHONES
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA, PhoneSet
from fmllr_tools.frontend.phonology.syllables import Syllables


class _AnyPhones(PhoneSet):
    """A fallback for when the phone set is unknown: tries Open JTalk, ARPAbet, then the IPA."""

    def own_features(self, phone: str) -> frozenset[str] | None:
        return OPENJTALK.own_features(phone) or ARPABET.own_features(phone)


class LexiconOnly(Language):
    """A language without pronunciation rules. `standard` supplies its numbers and stress."""

    phone_set = _AnyPhones()

    def __init__(self, code: str | None, standard: Language) -> None:
        self.code, self.standard = code, standard

    def phones(self) -> Collection[str]:
        """Return no phones, since they all come from the lexicon."""
        return ()

    def phone_set_with(self, lexicon_phones: Collection[str]) -> PhoneSet:
        """Return the phone set that most of the lexicon's phone names belong to."""
        names = set(lexicon_phones)
        if not names:
            return self.phone_set
        if not all(name.isascii() for name in names):
            return IPA
        japanese = len(names & PHONES.keys())
        english = sum(name.lower() in KNOWN_NAMES for name in names)
        letters = sum(bool(IPA.features(name)) for name in names)
        if english > japanese and english >= letters and any(len(name) > 1 for name in names):
            return ARPABET
        return OPENJTALK if japanese > letters else IPA

    @property
    def numerals(self) -> Numerals:
        """The standard language's rules for reading numbers."""
        return self.standard.numerals

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Raise an error, since only words that the lexicon lacks get here."""
        if own.lexicon:
            raise FmllrError("it is not in the lexicon. Add it there.")
        raise FmllrError("no language is set. Give --language or --lexicon.")

    def stressed_syllable(self, word: str) -> int | None:
        """Find the stress as the standard language does."""
        return self.standard.stressed_syllable(word)
