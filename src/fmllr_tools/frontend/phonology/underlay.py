"""A word's syllables laid on the pieces that an editor has cut its spelling into."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.syllables import Syllable, Syllables

_LETTERS = "aeiouyà-æè-ïò-öø-ýāăąēėęěīįıōőœūůűаеёиоуыэюяєіїάέήίαεηιουωόύώ"
_VOWEL_LETTERS = re.compile(f"[{_LETTERS}]+", re.IGNORECASE)
_VOWELS_OF_GLIDES = {"j": "i", "w": "u", "ɥ": "y", "ɐ̯": "ɐ", "ə̯": "ə"}


def shared_out(pieces: Sequence[str], syllables: Syllables) -> list[Sequence[Syllable]]:
    """Each piece takes one. Spare syllables go where the spelling has most vowels; spare pieces get
    none, and those without a vowel are the first.
    """
    groups = [_VOWEL_LETTERS.findall(re.sub("(?<=[qg])u", "", piece)) for piece in pieces]
    vowels = [len(found) + 0.4 * sum(len(group) - 1 for group in found) for found in groups]
    takers = sorted(range(len(pieces)), key=lambda index: not groups[index])[: len(syllables)]
    counts = [int(index in takers) for index in range(len(pieces))]
    for _ in range(len(syllables) - len(pieces)):
        counts[max(range(len(pieces)), key=lambda index: vowels[index] - counts[index])] += 1
    return [syllables[start:end] for start, end in pairwise(accumulate(counts, initial=0))]


def with_hiatus(
    pieces: Sequence[str], syllables: Syllables, phone_set: PhoneSet, phones: Collection[str]
) -> Syllables:
    """Where two vowel letters have a note each and speech has one syllable, as in Na-ti-on, the
    glide becomes a vowel.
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
