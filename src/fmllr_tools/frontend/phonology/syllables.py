"""Phones grouped into syllables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from fmllr_tools.frontend.phonology.phonetics import Alphabet, features

# A phone and its stress, if that is known. A phone with a stress is a nucleus.
Marked = tuple[str, int | None]

_ENGLISH_CLUSTERS = frozenset(
    tuple(cluster.split("."))
    for cluster in """p.r p.l p.y b.r b.l b.y t.r t.w d.r d.w k.r k.l k.w k.y g.r g.l g.w g.y f.r f.l f.y v.y th.r
    th.w sh.r hh.y hh.w m.y s.p s.t s.k s.m s.n s.l s.w s.f s.p.r s.p.l s.p.y s.t.r s.k.r s.k.l s.k.w s.k.y""".split()  # noqa: SIM905
)
_SONORITY = ("obstruent", "nasal", "liquid", "glide")


@dataclass(frozen=True)
class Syllable:
    """A syllable or, in Japanese, a mora.

    nucleus: index of the vowel in `phones`; in a word with no vowel, of the phone that best carries a note.
    stress: 0 none, 1 primary, 2 secondary.
    """

    phones: tuple[str, ...]
    nucleus: int
    stress: int


def _sonority(phone: str, alphabet: Alphabet | None) -> int:
    classes = features(phone, alphabet)
    return max((rank for rank, name in enumerate(_SONORITY) if name in classes), default=0)


def _is_onset(phones: Sequence[str], alphabet: Alphabet | None) -> bool:
    if len(phones) < 2:
        return not (alphabet == "arpabet" and phones and phones[0].lower() == "ng")
    if alphabet == "arpabet":
        return tuple(phone.lower() for phone in phones) in _ENGLISH_CLUSTERS
    return all(_sonority(a, alphabet) < _sonority(b, alphabet) for a, b in pairwise(phones))


def syllabify(
    marked: Sequence[Marked], alphabet: Alphabet | None, is_vowel: Callable[[str], bool] | None = None
) -> tuple[Syllable, ...]:
    """Splits a word, giving each syllable the longest onset that the language, or rising sonority, allows."""
    phones = [phone for phone, _ in marked]
    nuclei = [
        index
        for index, (phone, stress) in enumerate(marked)
        if stress is not None
        or features(phone, alphabet) & {"vowel", "syllabic", "moraic"}
        or (is_vowel and is_vowel(phone))
    ]
    if not nuclei:
        nuclei = [max(range(len(phones)), key=lambda index: _sonority(phones[index], alphabet))]
    starts = [0]
    for previous, nucleus in pairwise(nuclei):
        candidates = range(max(previous + 1, nucleus - len(_SONORITY)), nucleus + 1)
        starts.append(next(start for start in candidates if _is_onset(phones[start:nucleus], alphabet)))
    return tuple(
        Syllable(tuple(phones[start:end]), nucleus - start, marked[nucleus][1] or 0)
        for (start, end), nucleus in zip(pairwise([*starts, len(phones)]), nuclei, strict=True)
    )
