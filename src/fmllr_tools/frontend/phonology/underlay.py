"""Assigns a word's syllables to the pieces into which a score has hyphenated it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.syllables import Syllable, Syllables

_LETTERS = "aeiouyà-æè-ïò-öø-ýāăąēėęěīįıōőœūůűаеёиоуыэюяєіїάέήίαεηιουωόύώ"
_VOWEL_LETTERS = re.compile(f"[{_LETTERS}]+", re.IGNORECASE)
_VOWELS_OF_GLIDES = {"j": "i", "w": "u", "ɥ": "y", "ɐ̯": "ɐ", "ə̯": "ə"}
# A run of vowel letters counts as one syllable, and each letter after its first as this much of
# another, since such a letter is more often part of a digraph than a syllable of its own.
_EXTRA_VOWEL_SYLLABLES = 0.4


def assign_syllables(pieces: Sequence[str], syllables: Syllables) -> list[Sequence[Syllable]]:
    """Return the syllables that belong to each written piece of a word.

    Each piece takes one syllable. Extra syllables go to the pieces with the most vowel letters. If
    there are too few syllables, pieces without a vowel letter are the first to get none.
    """
    groups = [_VOWEL_LETTERS.findall(re.sub("(?<=[qg])u", "", piece)) for piece in pieces]
    vowels = [
        len(found) + _EXTRA_VOWEL_SYLLABLES * sum(len(group) - 1 for group in found)
        for found in groups
    ]
    takers = sorted(range(len(pieces)), key=lambda index: not groups[index])[: len(syllables)]
    counts = [int(index in takers) for index in range(len(pieces))]
    for _ in range(len(syllables) - len(pieces)):
        counts[max(range(len(pieces)), key=lambda index: vowels[index] - counts[index])] += 1
    return [syllables[start:end] for start, end in pairwise(accumulate(counts, initial=0))]


def with_hiatus(
    pieces: Sequence[str], syllables: Syllables, phone_set: PhoneSet, phones: Collection[str]
) -> Syllables:
    """Split a syllable in two where a score gives two adjacent vowel letters a note each.

    Speech has a glide and a vowel there, as in Na-ti-on. The glide becomes a vowel, if `phones` has
    that vowel.
    """
    names = {phone_set.ipa(phone): phone for phone in sorted(phones)}
    sung = list(syllables)
    for index, (piece, following) in enumerate(pairwise(pieces)):
        is_hiatus = _VOWEL_LETTERS.match(piece[-1]) and _VOWEL_LETTERS.match(following)
        if not (is_hiatus and index < len(sung) < len(pieces)):
            continue
        whole, at = sung[index], sung[index].nucleus
        for glide in (k for k in (at - 1, at + 1) if 0 <= k < len(whole.phones)):
            if vowel := names.get(_VOWELS_OF_GLIDES.get(phone_set.ipa(whole.phones[glide]), "")):
                before, after = whole.phones[:glide], whole.phones[glide + 1 :]
                sung[index : index + 1] = (
                    [Syllable((*before, vowel), glide, 0), replace(whole, phones=after, nucleus=0)]
                    if glide < at
                    else [replace(whole, phones=before), Syllable((vowel, *after), 0, 0)]
                )
                break
    return tuple(sung)
