"""A language that we have no rules for, or none at all: its words come from the user's lexicon."""

from collections.abc import Collection

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.english.arpabet import ARPABET, KNOWN_NAMES
from fmllr_tools.frontend.languages.interface import Language, OwnWords
from fmllr_tools.frontend.languages.japanese.openjtalk import OPENJTALK, PHONES
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA, PhoneSet
from fmllr_tools.frontend.phonology.syllables import Syllables


class _AnyPhones(PhoneSet):
    """Where nothing tells the set, the first that has a name decides."""

    def own_features(self, phone: str) -> frozenset[str] | None:
        return OPENJTALK.own_features(phone) or ARPABET.own_features(phone)


class LexiconOnly(Language):
    phone_set = _AnyPhones()

    def __init__(self, code: str | None, standard: Language) -> None:
        self.code, self.standard = code, standard

    def phones(self) -> Collection[str]:
        return ()

    def phone_set_with(self, lexicon_phones: Collection[str]) -> PhoneSet:
        """The set that most of the names belong to."""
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
        return self.standard.numerals

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        if own.lexicon:
            raise FmllrError("it is not in the lexicon. Add it there.")
        raise FmllrError("no language is set. Give --language or --lexicon.")

    def stressed_syllable(self, word: str) -> int | None:
        return self.standard.stressed_syllable(word)
