"""Guesses the pronunciation of an English word by analogy with the words in a dictionary.

Every run of letters in the word is sought in the dictionary. The words that hold it are aligned
letter by letter with their phones, and give the counts of a joint letter-and-phone n-gram. Only
those few words are ever aligned, so there is no model to train or to ship.
"""

import functools
import math
import re
from collections import Counter
from collections.abc import Mapping

# Letters in the longest n-gram. Longer runs are seldom found in the dictionary.
_ORDER = 7
# The most dictionary words that are aligned for each run of letters, to bound the time taken.
_EXAMPLES = 120
# Partial pronunciations kept after each letter, to bound the search.
_BEAM = 16
# The weight of the shorter runs' estimate, in counts per distinct reading. 1 is Witten-Bell.
_SMOOTHING = 1.0
# The count added to every reading of a single letter, so that none has probability 0.
_UNSEEN = 0.05
# The log probability taken off for no primary stress, for a second one, and for each silent pair of
# vowels. The n-gram sees too few letters to enforce these itself.
_PENALTY = 10.0
# The alignment cost of giving one letter several phones. It far exceeds the other costs, which are
# letter positions, so it is a last resort.
_SEVERAL_PHONES_COST = 100
# Two vowel letters that must not both be silent.
_SOUNDED_PAIR = re.compile("[aeo][aeiou](?!r)")

# What each letter can stand for, the usual sound first. V is any vowel, V! is the consonant v, and
# _ is silence.
_SOUNDS = {
    letter: [() if sound == "_" else tuple(sound.split(".")) for sound in sounds.split()]
    for letter, sounds in {
        "a": "V _ Y.V W.V",
        "b": "B _",
        "c": "K S CH SH _ T.S K.S Z",
        "d": "D T JH _",
        "e": "V _ Y Y.V",
        "f": "F _ V!",
        "g": "G JH _ ZH F K",
        "h": "HH _",
        "i": "V _ Y V.V Y.V",
        "j": "JH Y HH ZH _",
        "k": "K _",
        "l": "L _ V.L Y",
        "m": "M _ V.M M.V",
        "n": "N NG _ N.Y V.N",
        "o": "V _ W W.V",
        "p": "P F _",
        "q": "K _",
        "r": "R ER _",
        "s": "S Z SH ZH _ V.Z",
        "t": "T TH SH CH DH _ D",
        "u": "V _ Y.V W V.W Y Y.V.W F",
        "v": "V! F",
        "w": "W _ V! F V",
        "x": "K.S G.Z Z K.SH _ G.ZH",
        "y": "V Y _",
        "z": "Z S ZH T.S _",
        "'": "_ V",
    }.items()
}
Sounds = tuple[str, ...]  # For each letter, its phones joined by spaces.


def _kind(phone: str) -> str:
    """Return the symbol by which _SOUNDS refers to a CMUdict phone."""
    if phone.startswith("ER"):
        return "ER"
    if phone[-1].isdigit():
        return "V"
    return "V!" if phone == "V" else phone


def align(word: str, pronunciation: str) -> Sounds | None:
    """Assign a word's phones to its letters, or return None if the spelling cannot give them."""
    phones = pronunciation.split()
    kinds = tuple(map(_kind, phones))
    paths: dict[int, tuple[int, Sounds]] = {0: (0, ())}
    for position, letter in enumerate(word):
        extended: dict[int, tuple[int, Sounds]] = {}
        for used, (cost, sounds) in paths.items():
            for sound in [*_SOUNDS[letter], ("Y", "ER")] if letter == "u" else _SOUNDS[letter]:
                end = used + len(sound)
                if kinds[used:end] == sound:
                    # When two letters spell one phone, the first takes it, so that similar words
                    # align the same way.
                    total = cost + (position if sound else 0)
                    if len(sound) > 1:
                        total += _SEVERAL_PHONES_COST
                    if end not in extended or total < extended[end][0]:
                        extended[end] = (total, (*sounds, " ".join(phones[used:end])))
        paths = extended
    return paths[len(phones)][1] if len(phones) in paths else None


class Analogy:
    """A letter-to-sound guesser that draws on a dictionary in CMUdict's notation."""

    def __init__(self, dictionary: Mapping[str, str]) -> None:
        self._dictionary = dictionary
        self._text = "#" + "#".join(filter(re.compile("[a-z']+").fullmatch, dictionary)) + "#"
        self._aligned = functools.cache(self._align)
        self._readings = functools.lru_cache(maxsize=50_000)(self._count_readings)
        self._probability = functools.lru_cache(maxsize=200_000)(self._estimate)

    def _align(self, word: str) -> Sounds | None:
        sounds = align(word, self._dictionary[word])
        return None if sounds is None else ("#", *sounds, "#")

    def _count_readings(self, letters: str) -> Counter[Sounds]:
        """Count how a run of letters is read, in an even sample of the words that contain it."""
        if letters == "#":
            return Counter({("#",): 1})
        found = [match.start() for match in re.finditer(re.escape(letters), self._text)]
        readings: Counter[Sounds] = Counter()
        for position in found[:: math.ceil(len(found) / _EXAMPLES) or 1]:
            start = self._text.rfind("#", 0, position + 1)
            if sounds := self._aligned(self._text[start + 1 : self._text.find("#", start + 1)]):
                readings[sounds[position - start : position - start + len(letters)]] += 1
        return readings

    def _log_probability(self, letters: str, sounds: Sounds) -> float:
        """Return the log probability that these letters are read as these sounds."""
        return math.log(self._probability(letters, sounds))

    def _estimate(self, letters: str, sounds: Sounds) -> float:
        """Estimate a reading's probability from its count, smoothed by the shorter runs in it."""
        known = self._readings(letters)
        if len(letters) == 1:
            return (known[sounds] + _UNSEEN) / (known.total() + 1)
        shorter = self._probability(letters[:-1], sounds[:-1]) * self._probability(
            letters[1:], sounds[1:]
        )
        if len(letters) > 2:
            shorter /= self._probability(letters[1:-1], sounds[1:-1])
        weight = _SMOOTHING * len(known)
        return (
            (known[sounds] + weight * min(shorter, 1.0)) / (known.total() + weight)
            if known
            else shorter
        )

    def guess(self, word: str) -> str:
        """Return phones in CMUdict's notation for a word of the letters a to z, by beam search."""
        letters = f"#{word}#"
        beam: list[tuple[float, Sounds]] = [(0.0, ("#",))]
        for end in range(2, len(letters) + 1):
            start = max(0, end - _ORDER)
            runs = [
                letters[first:last]
                for first in range(max(0, end - 3), end)
                for last in (end, end + 1)
            ]
            offsets = [end - 1 - first for first in range(max(0, end - 3), end) for _ in range(2)]
            choices = sorted(
                {
                    sounds[at]
                    for run, at in zip(runs, offsets, strict=True)
                    for sounds in self._readings(run)
                }
            )
            extended = []
            for score, sounds in beam:
                history = self._log_probability(letters[start : end - 1], sounds[start:])
                stressed = any("1" in sound for sound in sounds)
                for sound in choices:
                    gain = (
                        self._log_probability(letters[start:end], (*sounds[start:], sound))
                        - history
                    )
                    wrong_stress = "1" in sound if stressed else sound == "#"
                    lost_vowel = not (sound or sounds[-1]) and bool(
                        _SOUNDED_PAIR.match(letters, end - 2)
                    )
                    extended.append(
                        (score + gain - _PENALTY * (wrong_stress + lost_vowel), (*sounds, sound))
                    )
            beam = sorted(extended, reverse=True)[:_BEAM]
        return " ".join(filter(None, beam[0][1][1:-1]))
