"""Chooses which of a voice's phones stands in for each phone of another language."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.text import numbered_lines, read_text
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.lexicon import check_phone_name
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import (
    BACKNESSES,
    HEIGHTS,
    PLACES,
    ipa_features,
    split_ipa,
)
from fmllr_tools.frontend.phonology.tables import table
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES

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
_HEADER = re.compile(
    r"(?i)(from|phones?|source|new|target) (to|base|voice|target|source|old|maps?_to)"
)


def _classes_by_phone(phones: Iterable[str], front_end: FrontEnd) -> dict[str, frozenset[str]]:
    """Return the phonetic classes of each phone, leaving out phones of unknown sound.

    A moraic consonant takes its place of articulation from the next consonant, so it is given the
    commonest place, alveolar.
    """
    return {
        name: (classes.difference(PLACES) | {"alveolar"}) if "moraic" in classes else classes
        for name in sorted(phones)
        if (classes := _classes(name, front_end))
    }


def _classes(phone: str, front_end: FrontEnd) -> frozenset[str]:
    heard = front_end.phone_set.heard_as(phone)
    return ipa_features(heard) if heard else front_end.phone_features(phone)


def _distance(first: frozenset[str], second: frozenset[str]) -> float:
    """Return the distance between two phones, given their phonetic classes."""
    distance = sum(_COSTS.get(name, 0.0) for name in sorted(first ^ second))
    for scale in _SCALES:
        positions = [scale[name] for classes in (first, second) for name in classes & scale.keys()]
        if len(positions) == 2:
            distance += abs(positions[0] - positions[1])
    return distance


def _nearest(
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


def nearest_phones(
    phones: Iterable[str], front_end: FrontEnd, base_phones: Iterable[str], base_front_end: FrontEnd
) -> dict[str, str]:
    """Map each of `phones` to the one of `base_phones` that is articulated most like it.

    Phones are compared by sound and not by name, since Japanese `j` is not Polish `j`. Pauses, and
    phones of unknown sound, are left out.
    """
    base = _classes_by_phone(base_phones, base_front_end)
    if not base:
        return {}
    return {
        name: _nearest(
            name, classes, base, by_ear=front_end.edition > 1 and front_end.phone_set is IPA
        )
        for name, classes in _classes_by_phone(phones, front_end).items()
    }


def nearest_sequence(
    phone: str, front_end: FrontEnd, base_phones: Iterable[str], base_front_end: FrontEnd
) -> tuple[str, ...]:
    """Return the one or two base phones that stand in for a phone; none if its sound is unknown.

    This works as `nearest_phones` does, except that a diphthong, an affricate or a palatalized
    consonant that the base lacks is said as its two parts.
    """
    base, classes = (
        _classes_by_phone(base_phones, base_front_end),
        _classes_by_phone([phone], front_end).get(phone),
    )
    if not (base and classes):
        return ()

    whole = _nearest(phone, classes, base, by_ear=front_end.phone_set is IPA)
    ipa = unicodedata.normalize("NFC", front_end.phone_set.ipa(phone))
    parts = split_ipa(_TWO_PARTS.get(ipa) or re.sub("[\u0361ʰ]", "", ipa).replace("ʲ", "j"))
    lacking = (
        classes & {"diphthong", "affricate", "palatalized", "nasalized", "rhotic"} - base[whole]
    )
    is_far = "affricate" in classes and _distance(classes, base[whole]) > _NEAR_AFFRICATE
    if len(parts) == 2 and (lacking or is_far) and all(map(ipa_features, parts)):
        return tuple(_nearest(part, ipa_features(part), base, False) for part in parts)
    return (whole,)


def read_phone_map(path: Path, base_phones: Collection[str] | None = None) -> dict[str, str]:
    """Read a phone map file.

    Each line has a phone of the new language, then the base voice's phone that stands in for it.
    """
    lines = [
        (number, cells)
        for number, line in numbered_lines(read_text(path), str(path))
        if (cells := re.sub(r'(^|\s)#.*|->|=>|[→=,;"]', " ", line).split())
    ]
    if lines and _HEADER.fullmatch(" ".join(lines[0][1])):
        lines = lines[1:]
    mapped: dict[str, str] = {}
    for number, cells in lines:
        try:
            phone, stand_in = _pair(cells, base_phones)
            if mapped.setdefault(phone, stand_in) != stand_in:
                raise FmllrError(
                    f"'{phone}' is already mapped to '{mapped[phone]}'. Keep one of the two lines."
                )
        except FmllrError as error:
            raise FmllrError(f"{path}:{number}: {error}") from None
    if not mapped:
        raise FmllrError(
            f"{path}: the phone map is empty. "
            "Write a phone and the base voice's phone on each line."
        )
    return mapped


def _pair(cells: list[str], base_phones: Collection[str] | None) -> tuple[str, str]:
    if len(cells) != 2:
        raise FmllrError(
            f"expected 2 names, found {len(cells)}. "
            "Write a phone, then the base voice's phone for it."
        )
    phone, stand_in = (PAUSE if name in PAUSE_NAMES else name for name in cells)
    check_phone_name(phone)
    check_phone_name(stand_in)
    if base_phones is not None and stand_in != PAUSE and stand_in not in base_phones:
        raise FmllrError(
            f"the base voice has no phone '{stand_in}'. {suggest(stand_in, base_phones)}"
        )
    return phone, stand_in
