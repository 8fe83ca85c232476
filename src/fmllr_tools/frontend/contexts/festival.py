"""Our contexts as the English labels that Festival writes for HTS (lab_format.pdf of its demo).

Festival predicts accents and boundary tones with trees, and ours come from rules.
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
EARLIER_LAYOUT = LAYOUT.replace("^", "@")  # of the voices that come with Festival

_NAMES = {"axr": "er"}  # which its lexicon lacks
_PARTS_OF_SPEECH = {"det": "det", "prep": "in", "to": "to", "conj": "cc", "modal": "md"}
_PARTS_OF_SPEECH |= {"aux": "aux", "possessive": "pps", "wh": "wp"}
Fields = list[int | str]


def festival_labels(phones: Sequence[Phone], layout: str = LAYOUT) -> list[str]:
    whole, labels = Structure(phones), []
    heads = quinphones([_NAMES.get(phone.name, phone.name) for phone in phones], "x")
    for index, (head, place) in enumerate(zip(heads, whole.places, strict=True)):
        syllables, words, phrases = whole.neighbours(index)
        own = _own(place, whole) if place else _of_pause(len(whole.phrases))
        fields = [
            *(*own[0], *_syllable(syllables[0]), *own[1], *_syllable(syllables[1])),
            *(*_word(words[0]), *own[2], *_word(words[1])),
            *(*_phrase(phrases[0]), *own[3], *_phrase(phrases[1])),
            *(len(whole.syllables), len(whole.words), len(whole.phrases)),
        ]
        labels.append(head + layout.format(*fields))
    return labels


def _own(place: Place, whole: Structure) -> tuple[Fields, Fields, Fields, Fields]:
    """The fields of the phone, its syllable, its word and its phrase."""
    syllable, word, phrase = place.syllable, place.word, place.phrase
    in_word, in_phrase = (syllable.number - unit.syllables[0].number for unit in (word, phrase))
    stresses, accents = (
        _around([bool(_syllable(each)[kind]) for each in phrase.syllables], in_phrase)
        for kind in (0, 1)
    )
    # Among those before, Festival does not count the phrase's first syllable.
    opens = [bool(in_phrase and flag) for flag in _syllable(phrase.syllables[0])[:2]]
    first = word.number - place.word_in_phrase
    is_content = [_word(each)[0] == "content" for each in whole.words[first : first + phrase.size]]
    contents = _around(is_content, place.word_in_phrase)
    of_syllable: Fields = [
        *_syllable(syllable),
        *(in_word + 1, word.size - in_word, in_phrase + 1, len(phrase.syllables) - in_phrase),
        *(stresses[0] + 1 - opens[0], stresses[1] + 1, accents[0] + 1 - opens[1], accents[1] + 1),
        *(*stresses[2:], *accents[2:]),
        _NAMES.get(syllable.nucleus or "", syllable.nucleus or "novowel"),
    ]
    of_word: Fields = [*_word(word), place.word_in_phrase + 1, phrase.size - place.word_in_phrase]
    of_phrase: Fields = [*_phrase(phrase), phrase.number + 1, len(whole.phrases) - phrase.number]
    return (
        [place.in_syllable + 1, syllable.size - place.in_syllable],
        of_syllable,
        [*of_word, contents[0] + 1, *contents[1:]],
        [*of_phrase, "H-H%" if phrase.fact("punctuation") == "question" else "L-L%"],
    )


def _of_pause(phrases: int) -> tuple[Fields, Fields, Fields, Fields]:
    return ["x"] * 2, ["x"] * 16, ["x"] * 8, ["x", "x", 1, phrases, 0]


def _around(flags: Sequence[bool], at: int) -> tuple[int, int, int, int]:
    """How many are set before and after, and how far off the nearest of each are; 0 for none."""
    before, after = list(flags[:at][::-1]), list(flags[at + 1 :])
    back, ahead = (side.index(True) + 1 if any(side) else 0 for side in (before, after))
    return sum(before), sum(after), back, ahead


def _syllable(unit: Unit | None) -> Fields:
    """Stress, accent and length."""
    if unit is None:
        return [0, 0, 0]
    return [int(bool(unit.fact("stress"))), int(unit.fact("prominence") == 3), unit.size]


def _word(unit: Unit | None) -> Fields:
    if unit is None:
        return [0, 0]
    return [_PARTS_OF_SPEECH.get(str(unit.fact("word_class")), "content"), unit.size]


def _phrase(unit: Unit | None) -> Fields:
    return [len(unit.syllables), unit.size] if unit else [0, 0]
