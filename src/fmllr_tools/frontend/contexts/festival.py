"""Writes our contexts as the English labels that Festival writes for HTS.

The layout is that of lab_format.pdf in the HTS demo. Festival predicts accents and boundary tones
with trees, whereas ours come from rules.
"""

from collections.abc import Sequence

from fmllr_tools.frontend.contexts.structure import Place, Structure, Unit, quinphones
from fmllr_tools.frontend.script import Phone

_PHONES = """aa ae ah ao aw ax axr ay b ch d dh dx eh el em en er ey f g hh hv ih iy jh k l m n nx
    ng ow oy p r s sh t th uh uw v w y z zh pau"""
PHONES = frozenset(_PHONES.split())
LAYOUT = (
    "@{}_{}/A:{}_{}_{}/B:{}-{}-{}@{}-{}&{}-{}#{}-{}${}-{}!{}-{};{}-{}|{}/C:{}+{}+{}/D:{}_{}"
    "/E:{}+{}@{}+{}&{}+{}#{}+{}/F:{}_{}/G:{}_{}/H:{}={}^{}={}|{}/I:{}={}/J:{}+{}-{}"
)
# The layout of the voices that come with Festival.
EARLIER_LAYOUT = LAYOUT.replace("^", "@")

# Festival's names for phones that its lexicon lacks.
_NAMES = {"axr": "er"}
_PARTS_OF_SPEECH = {"det": "det", "prep": "in", "to": "to", "conj": "cc", "modal": "md"}
_PARTS_OF_SPEECH |= {"aux": "aux", "possessive": "pps", "wh": "wp"}
Fields = list[int | str]


def festival_labels(phones: Sequence[Phone], layout: str = LAYOUT) -> list[str]:
    """Return a full-context label in Festival's layout for each phone."""
    structure = Structure(phones)
    labels = []
    heads = quinphones([_NAMES.get(phone.name, phone.name) for phone in phones], "x")
    for index, (head, place) in enumerate(zip(heads, structure.places, strict=True)):
        syllables, words, phrases = structure.neighbours(index)
        own = _own_fields(place, structure) if place else _pause_fields(len(structure.phrases))
        of_phone, of_syllable, of_word, of_phrase = own
        fields = [
            *of_phone,
            *(*_syllable(syllables[0]), *of_syllable, *_syllable(syllables[1])),  # A, B, C
            *(*_word(words[0]), *of_word, *_word(words[1])),  # D, E, F
            *(*_phrase(phrases[0]), *of_phrase, *_phrase(phrases[1])),  # G, H, I
            *(len(structure.syllables), len(structure.words), len(structure.phrases)),  # J
        ]
        labels.append(head + layout.format(*fields))
    return labels


def _own_fields(place: Place, structure: Structure) -> tuple[Fields, Fields, Fields, Fields]:
    """Return the label fields that describe a phone, its syllable, its word and its phrase."""
    syllable, word, phrase = place.syllable, place.word, place.phrase
    in_word, in_phrase = (syllable.number - unit.syllables[0].number for unit in (word, phrase))
    stresses = _around([bool(_syllable(each)[0]) for each in phrase.syllables], in_phrase)
    accents = _around([bool(_syllable(each)[1]) for each in phrase.syllables], in_phrase)
    # Festival leaves the phrase's first syllable out when it counts earlier stresses and accents.
    opens = [bool(in_phrase and flag) for flag in _syllable(phrase.syllables[0])[:2]]
    first = word.number - place.word_in_phrase
    is_content = [
        _word(each)[0] == "content" for each in structure.words[first : first + phrase.size]
    ]
    contents = _around(is_content, place.word_in_phrase)
    of_syllable: Fields = [
        *_syllable(syllable),
        *(in_word + 1, word.size - in_word, in_phrase + 1, len(phrase.syllables) - in_phrase),
        *(stresses[0] + 1 - opens[0], stresses[1] + 1, accents[0] + 1 - opens[1], accents[1] + 1),
        *(*stresses[2:], *accents[2:]),
        _NAMES.get(syllable.nucleus or "", syllable.nucleus or "novowel"),
    ]
    of_word: Fields = [*_word(word), place.word_in_phrase + 1, phrase.size - place.word_in_phrase]
    of_phrase: Fields = [
        *_phrase(phrase),
        phrase.number + 1,
        len(structure.phrases) - phrase.number,
    ]
    return (
        [place.in_syllable + 1, syllable.size - place.in_syllable],
        of_syllable,
        [*of_word, contents[0] + 1, *contents[1:]],
        [*of_phrase, "H-H%" if phrase.fact("punctuation") == "question" else "L-L%"],
    )


def _pause_fields(phrases: int) -> tuple[Fields, Fields, Fields, Fields]:
    """Return what Festival writes for a pause in place of `_own_fields`."""
    return ["x"] * 2, ["x"] * 16, ["x"] * 8, ["x", "x", 1, phrases, 0]


def _around(flags: Sequence[bool], at: int) -> tuple[int, int, int, int]:
    """Count the true flags before and after position `at`, and find the nearest on each side.

    Returns the two counts, then the two distances. A distance is 0 if that side has no true flag.
    """
    before, after = list(flags[:at][::-1]), list(flags[at + 1 :])
    back, ahead = (side.index(True) + 1 if any(side) else 0 for side in (before, after))
    return sum(before), sum(after), back, ahead


def _syllable(unit: Unit | None) -> Fields:
    """Return whether a syllable is stressed, whether it is accented, and its number of phones."""
    if unit is None:
        return [0, 0, 0]
    return [int(bool(unit.fact("stress"))), int(unit.fact("prominence") == 3), unit.size]


def _word(unit: Unit | None) -> Fields:
    """Return a word's part of speech and its number of syllables."""
    if unit is None:
        return [0, 0]
    return [_PARTS_OF_SPEECH.get(str(unit.fact("word_class")), "content"), unit.size]


def _phrase(unit: Unit | None) -> Fields:
    """Return a phrase's numbers of syllables and of words."""
    return [len(unit.syllables), unit.size] if unit else [0, 0]
