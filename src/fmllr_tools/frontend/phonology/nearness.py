"""How near two phones sound, and which phones of a set stand in for one that it lacks."""

import re
import unicodedata
from collections.abc import Mapping

from fmllr_tools.frontend.phonology.phonetics import (
    BACKNESSES,
    HEIGHTS,
    PLACES,
    ipa_features,
    split_ipa,
)
from fmllr_tools.frontend.phonology.tables import table

# The distance added when only one of two phones is in a phonetic class. The costs have no unit:
# they rank the differences, from vowel against consonant down to fine detail. Classes that are not
# listed follow from these and from _SCALES.
_COSTS = {
    name: cost
    for cost, names in {
        6.0: "vowel",
        3.0: "nasal obstruent",
        2.0: "voiceless_consonant diphthong",
        1.5: "closure sibilant glide liquid",
        1.0: "affricate fricative rhotic lateral labial hushing",
        0.5: "rounded palatalized nasalized reduced stop high mid low lax",
        0.2: "moraic voiceless long aspirated breathy syllabic tap trill to_front to_back",
    }.items()
    for name in names.split()
}
# The positions of the places of articulation, vowel heights and backnesses, in the units of _COSTS.
# Two phones on the same scale are as far apart as their positions.
_SCALES = (
    dict(zip(PLACES, (0.0, 0.2, 0.8, 1.0, 1.4, 1.5, 1.55, 1.7, 2.6, 2.8, 3.0, 3.2), strict=True)),
    {name: 0.6 * step for step, name in enumerate(HEIGHTS)},
    {name: 1.0 * step for step, name in enumerate(BACKNESSES)},
)
# What listeners take a sound for, where its articulation would suggest another phone.
_HEARD_AS = table(
    """ʁ=ɹ ʀ=ɹ χ=h x=h ç=ʃ ɣ=ɡ β=b ɐ̯=ə ə̯=ə ɪ̯=j ʊ̯=w eː=eɪ oː=oʊ øː=ɝ œ=ʌ yː=u ʏ=ʊ
    t͡s=s d͡z=z p͡f=f ʋ=v"""
)
# The distance added for a match through _HEARD_AS, so that a close direct match still wins.
_HEARD_COST = 0.4
# An affricate that is further than this from every phone of the voice is said as two phones.
_NEAR_AFFRICATE = 1.0
# The two parts of phones whose IPA symbol does not show them.
_TWO_PARTS = {"ɲ": "nj", "ʎ": "lj", "ɑ̃": "ɑŋ", "ɔ̃": "ɔŋ", "ɛ̃": "æŋ", "œ̃": "ʌŋ"}


def _distance(first: frozenset[str], second: frozenset[str]) -> float:
    """Return the distance between two phones, given their phonetic classes."""
    distance = sum(_COSTS.get(name, 0.0) for name in sorted(first ^ second))
    for scale in _SCALES:
        positions = [scale[name] for classes in (first, second) for name in classes & scale.keys()]
        if len(positions) == 2:
            distance += abs(positions[0] - positions[1])
    return distance


def nearest(
    phone: str, classes: frozenset[str], base: Mapping[str, frozenset[str]], by_ear: bool
) -> str:
    """Return the nearest base phone; on a tie, prefer the one with the same name.

    With `by_ear`, the sound that listeners take the phone for is tried too.
    """
    sounds = [(classes, 0.0)]
    if by_ear and phone in _HEARD_AS:
        sounds.append((ipa_features(_HEARD_AS[phone]), _HEARD_COST))
    return min(
        (_distance(sound, other) + cost, name != phone, name)
        for sound, cost in sounds
        for name, other in base.items()
    )[-1]


def stand_ins(
    phone: str, ipa: str, classes: frozenset[str], base: Mapping[str, frozenset[str]], by_ear: bool
) -> tuple[str, ...]:
    """Return the nearest base phone, or the two nearest to the parts of one that the base lacks."""
    whole, ipa = nearest(phone, classes, base, by_ear), unicodedata.normalize("NFC", ipa)
    parts = split_ipa(_TWO_PARTS.get(ipa) or re.sub("[\u0361ʰ]", "", ipa).replace("ʲ", "j"))
    lacking = (
        classes & {"diphthong", "affricate", "palatalized", "nasalized", "rhotic"} - base[whole]
    )
    is_far = "affricate" in classes and _distance(classes, base[whole]) > _NEAR_AFFRICATE
    if len(parts) == 2 and (lacking or is_far) and all(map(ipa_features, parts)):
        return tuple(nearest(part, ipa_features(part), base, False) for part in parts)
    return (whole,)
