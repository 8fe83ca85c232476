"""Chooses which of a voice's phones stands in for each phone of another language."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.text import numbered_lines, read_text
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.lexicon import check_phone_name
from fmllr_tools.frontend.phonology.nearness import nearest, stand_ins
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES

_HEADER = re.compile(
    r"(?i)(from|phones?|source|new|target) (to|base|voice|target|source|old|maps?_to)"
)


def nearest_phones(
    phones: Iterable[str], front_end: FrontEnd, base_phones: Iterable[str], base_front_end: FrontEnd
) -> dict[str, str]:
    """Map each of `phones` to the one of `base_phones` that is articulated most like it.

    Phones are compared by sound and not by name, since Japanese `j` is not Polish `j`. Pauses, and
    phones of unknown sound, are left out.
    """
    base = base_front_end.classes_by_phone(base_phones)
    if not base:
        return {}
    return {
        name: nearest(
            name, classes, base, by_ear=front_end.edition > 1 and front_end.phone_set is IPA
        )
        for name, classes in front_end.classes_by_phone(phones).items()
    }


def nearest_sequence(
    phone: str, front_end: FrontEnd, base_phones: Iterable[str], base_front_end: FrontEnd
) -> tuple[str, ...]:
    """Return the one or two base phones that stand in for a phone; none if its sound is unknown.

    This works as `nearest_phones` does, except that a diphthong, an affricate or a palatalized
    consonant that the base lacks is said as its two parts.
    """
    base = base_front_end.classes_by_phone(base_phones)
    classes = front_end.classes_by_phone([phone]).get(phone)
    if not (base and classes):
        return ()
    return stand_ins(
        phone, front_end.phone_set.ipa(phone), classes, base, front_end.phone_set is IPA
    )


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
