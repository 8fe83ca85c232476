"""Rebuilds an utterance's phrases, words and syllables from the contexts of its phones."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fmllr_tools.frontend.script import Phone


@dataclass(eq=False)
class Unit:
    """A syllable, a word or a phrase."""

    first: Phone
    number: int  # its index among the utterance's units of the same kind
    size: int = 0  # phones in a syllable, syllables in a word, or words in a phrase
    syllables: list["Unit"] = field(default_factory=list)
    nucleus: str | None = None

    def fact(self, key: str) -> int | str | None:
        """Return a context value of the unit's first phone, or None if it has no such key."""
        return self.first.context.get(key)


@dataclass(frozen=True)
class Place:
    """The syllable, word and phrase that a phone belongs to. Positions count from 0."""

    syllable: Unit
    word: Unit
    phrase: Unit
    in_syllable: int
    word_in_phrase: int


class Structure:
    """The syllables, words and phrases of an utterance, and the place of each phone in them.

    Where word boundaries are unknown, each syllable counts as a word. The place of a pause is None.
    """

    def __init__(self, phones: Sequence[Phone]) -> None:
        self.syllables: list[Unit] = []
        self.words: list[Unit] = []
        self.phrases: list[Unit] = []
        self.places: list[Place | None] = []
        # For each phone, how many syllables, words and phrases have begun before it.
        self._ahead: list[tuple[int, int, int]] = []
        opens_phrase = True
        for phone in phones:
            self._ahead.append((len(self.syllables), len(self.words), len(self.phrases)))
            self.places.append(None if phone.is_pause else self._add(phone, opens_phrase))
            opens_phrase = phone.is_pause and (opens_phrase or phone.presence != "possible")

    def neighbours(self, index: int) -> list[tuple[Unit | None, Unit | None]]:
        """Return the (previous, next) pairs of syllables, words and phrases around a phone."""
        place, found = self.places[index], []
        own = (place.syllable, place.word, place.phrase) if place else (None,) * 3
        kinds = self.syllables, self.words, self.phrases
        for units, unit, ahead in zip(kinds, own, self._ahead[index], strict=True):
            pair = (unit.number - 1, unit.number + 1) if unit else (ahead - 1, ahead)
            before, after = (units[k] if 0 <= k < len(units) else None for k in pair)
            found.append((before, after))
        return found

    def _add(self, phone: Phone, opens_phrase: bool) -> Place:
        facts = phone.context
        if opens_phrase:
            self.phrases.append(Unit(phone, len(self.phrases)))
        phrase = self.phrases[-1]
        if opens_phrase or not facts.get("phone_in_syllable"):
            if opens_phrase or not facts.get("syllable_in_word"):
                self.words.append(Unit(phone, len(self.words)))
                phrase.size += 1
            self.syllables.append(Unit(phone, len(self.syllables)))
            self.words[-1].size += 1
            for unit in (self.words[-1], phrase):
                unit.syllables.append(self.syllables[-1])
        syllable = self.syllables[-1]
        syllable.size += 1
        if not facts.get("from_nucleus"):
            syllable.nucleus = phone.name
        return Place(syllable, self.words[-1], phrase, syllable.size - 1, phrase.size - 1)


def quinphones(names: Sequence[str], edge: str) -> list[str]:
    """Write each phone with two neighbours on each side as `ll^l-c+r=rr`, padded with `edge`."""
    padded = [edge, edge, *names, edge, edge]
    return ["{}^{}-{}+{}={}".format(*padded[k : k + 5]) for k in range(len(names))]
