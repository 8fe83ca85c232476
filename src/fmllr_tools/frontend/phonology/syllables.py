"""Groups phones into syllables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from fmllr_tools.frontend.phonology.phone_sets import SONORITY, PhoneSet

# A phone and its stress, if that is known. A phone with a stress is a nucleus.
Marked = tuple[str, int | None]


class PitchAccent(IntEnum):
    """The tone of a mora in its accent phrase."""

    RISING = 1  # the low first mora
    HIGH = 2
    ACCENTED = 3  # the last before the fall
    FALLEN = 4


@dataclass(frozen=True)
class Syllable:
    """A syllable or a mora.

    nucleus: index of the vowel in `phones` or, without a vowel, of the phone that best carries a
        note.
    stress: 0 none, 1 primary, 2 secondary.
    tone: numbered as its language numbers tones, or 0 for none.
    """

    phones: tuple[str, ...]
    nucleus: int
    stress: int
    tone: int = 0


Syllables = tuple[Syllable, ...]


def flatten_syllables(syllables: Sequence[Syllable]) -> list[Marked]:
    """Flatten syllables into phones with the stress on each nucleus; the inverse of `syllabify`."""
    return [
        (phone, syllable.stress if place == syllable.nucleus else None)
        for syllable in syllables
        for place, phone in enumerate(syllable.phones)
    ]


def syllabify(
    marked: Sequence[Marked], phone_set: PhoneSet, is_vowel: Callable[[str], bool] | None = None
) -> Syllables:
    """Split a word into syllables by the maximal onset principle.

    Each syllable begins with as many consonants as the phone set allows.
    """
    phones = [phone for phone, _ in marked]
    nuclei = [
        index
        for index, (phone, stress) in enumerate(marked)
        if stress is not None
        or phone_set.features(phone) & {"vowel", "syllabic", "moraic"}
        or (is_vowel and is_vowel(phone))
    ]
    if not nuclei:
        nuclei = [max(range(len(phones)), key=lambda index: phone_set.sonority(phones[index]))]
    starts = [0]
    for previous, nucleus in pairwise(nuclei):
        candidates = range(max(previous + 1, nucleus - len(SONORITY)), nucleus + 1)
        starts.append(
            next(start for start in candidates if phone_set.is_onset(phones[start:nucleus]))
        )
    return tuple(
        Syllable(tuple(phones[start:end]), nucleus - start, marked[nucleus][1] or 0)
        for (start, end), nucleus in zip(pairwise([*starts, len(phones)]), nuclei, strict=True)
    )
