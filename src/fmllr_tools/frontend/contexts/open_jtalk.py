"""Writes our contexts as Open JTalk's labels.

Our words are its accent phrases, and our phrases are its breath groups. Parts of speech are left
unknown.
"""

from collections.abc import Sequence

from fmllr_tools.frontend.contexts.structure import Place, Structure, Unit, quinphones
from fmllr_tools.frontend.phonology.syllables import PitchAccent
from fmllr_tools.frontend.script import Phone

VOWELS = tuple("aiueoAIUEO")
NUCLEI = (*VOWELS, "N", "cl")
_CONSONANTS = "b by ch d dy f g gw gy h hy j k kw ky m my n ny p py r ry s sh t ts ty v w y z"
CONSONANTS = tuple(_CONSONANTS.split())
PHONES = frozenset({*NUCLEI, *CONSONANTS, "pau"})
NONE = "xx"
# The fields have the names that the HTS demo's lab_format.pdf gives them.
LAYOUT = (
    "/A:{a1}+{a2}+{a3}/B:{b1}-{b2}_{b3}/C:{c1}_{c2}+{c3}/D:{d1}+{d2}_{d3}"
    "/E:{e1}_{e2}!{e3}_{e4}-{e5}/F:{f1}_{f2}#{f3}_{f4}@{f5}_{f6}|{f7}_{f8}"
    "/G:{g1}_{g2}%{g3}_{g4}_{g5}/H:{h1}_{h2}/I:{i1}-{i2}@{i3}+{i4}&{i5}-{i6}|{i7}+{i8}"
    "/J:{j1}_{j2}/K:{k1}+{k2}-{k3}"
)


class _Fields(dict[str, int]):
    """The fields of one label by name. A field that was never set reads as NONE."""

    def __missing__(self, _: str) -> str:
        return NONE

    def put(self, letter: str, values: Sequence[int], first: int = 1) -> None:
        """Set consecutive fields of one letter, such as f7 and f8, starting at number `first`."""
        self.update({f"{letter}{number}": value for number, value in enumerate(values, first)})


def open_jtalk_labels(phones: Sequence[Phone]) -> list[str]:
    """Return a full-context label in Open JTalk's layout for each phone."""
    structure = Structure(phones)
    labels = []
    edges = (0, len(phones) - 1)
    names = ["sil" if p.is_pause and k in edges else p.name for k, p in enumerate(phones)]
    for index, (head, place) in enumerate(
        zip(quinphones(names, NONE), structure.places, strict=True)
    ):
        fields = _own_fields(place, structure) if place else _Fields()
        _, words, phrases = structure.neighbours(index)
        for letter, word in zip("eg", words, strict=True):
            if word:
                fields.put(letter, _accent_phrase(word))
            if word and place:  # e5 and g5 are 1 if no pause separates the two accent phrases
                fields.put(letter, [int(word.syllables[0] in place.phrase.syllables)], 5)
        for letter, phrase in zip("hj", phrases, strict=True):
            fields.put(letter, [phrase.size, len(phrase.syllables)] if phrase else [])
        fields.put("k", [len(structure.phrases), len(structure.words), len(structure.syllables)])
        labels.append(head + LAYOUT.format_map(fields))
    return labels


def _own_fields(place: Place, structure: Structure) -> _Fields:
    """Return the fields for a phone's mora (A), accent phrase (F) and breath group (I)."""
    fields, word, phrase = _Fields(), place.word, place.phrase
    mora, facts = place.syllable.number - word.syllables[0].number, _accent_phrase(word)
    fields.put("a", [mora + 1 - facts[1], *_both_ways(mora, word.size)])
    morae_before = word.syllables[0].number - phrase.syllables[0].number
    fields.put("f", [*facts, *_both_ways(place.word_in_phrase, phrase.size)])
    fields.put("f", _both_ways(morae_before, len(phrase.syllables)), 7)
    fields.put("i", [phrase.size, len(phrase.syllables)])
    fields.put("i", _both_ways(phrase.number, len(structure.phrases)), 3)
    fields.put("i", _both_ways(word.number - place.word_in_phrase, len(structure.words)), 5)
    fields.put("i", _both_ways(phrase.syllables[0].number, len(structure.syllables)), 7)
    return fields


def _both_ways(index: int, count: int) -> tuple[int, int]:
    """Return a position counted from the start and from the end, both from 1."""
    return index + 1, count - index


def _accent_phrase(word: Unit) -> list[int]:
    """Return the four fields that describe an accent phrase.

    They are its number of morae, the position of its accented mora (the last if it has no accent),
    whether it ends a question, and an unused 0.
    """
    tones = [mora.fact("tone") for mora in word.syllables]
    accent = tones.index(PitchAccent.ACCENTED) + 1 if PitchAccent.ACCENTED in tones else word.size
    asks = word.fact("punctuation") == "question" and word.fact("words_to_phrase_end") == 0
    return [word.size, accent, int(asks), 0]
