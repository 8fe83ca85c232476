"""Computes the contexts that the trees ask about.

They say where each phone stands in its syllable, word, phrase and sentence, and give the stress and
tone around it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.script import Phone

Context = dict[str, int | str]
# Counts are capped. Higher values would tell sentences apart rather than sounds, and long text
# would give values that training never saw.
LONG_COUNT_CAP = 12  # syllables or words, for positions in a word or phrase
SHORT_COUNT_CAP = 4  # phones in a word, accents in a phrase, or syllables to an accent


@dataclass(frozen=True)
class SpokenWord:
    """A word's syllables as they are said in a phrase.

    word_class: `content`, or a kind of function word. None if the word boundaries are unknown.
    """

    syllables: tuple[Syllable, ...]
    word_class: str | None


def _identifier(phone: str) -> str:
    """Spell a phone in ASCII letters, digits and underscores, for use as a context value."""
    return re.sub("[^A-Za-z0-9]", lambda match: f"_{ord(match[0]):x}", phone)


def _distances(flags: Sequence[bool]) -> list[int]:
    """Return each position's distance from the last true flag before it, up to a cap."""
    distances = [SHORT_COUNT_CAP]
    for flag in flags[:-1]:
        distances.append(1 if flag else min(distances[-1] + 1, SHORT_COUNT_CAP))
    return distances


def _stress_contexts(words: Sequence[SpokenWord]) -> list[Context]:
    stresses = [syllable.stress for word in words for syllable in word.syllables]
    # With no parser, a pitch accent is expected on the main stress of each content word.
    accents = [
        s.stress == 1 and word.word_class in ("content", "wh", None)
        for word in words
        for s in word.syllables
    ]
    since, until = _distances(accents), _distances(accents[::-1])[::-1]
    # The trees compare with thresholds, so reorder the stresses: none 0, secondary 1, primary 2.
    prominences = [(0, 2, 1)[stress] for stress in stresses]
    total, before = sum(accents), 0
    contexts: list[Context] = []
    for index, accent in enumerate(accents):
        contexts.append(
            {
                "stress": stresses[index],
                "prominence": prominences[index] + accent,
                "previous_prominence": prominences[index - 1] + accents[index - 1] if index else -1,
                "next_prominence": prominences[index + 1] + accents[index + 1]
                if index + 1 < len(accents)
                else -1,
                "since_accent": since[index],
                "until_accent": until[index],
                "accents_before": min(before, SHORT_COUNT_CAP),
                "accents_after": min(total - before - accent, SHORT_COUNT_CAP),
            }
        )
        before += accent
    return contexts


def _tone_contexts(words: Sequence[SpokenWord]) -> list[Context]:
    tones = [0, *(syllable.tone for word in words for syllable in word.syllables), 0]
    return [
        {"previous_tone": before, "tone": tone, "next_tone": after} if any(tones) else {}
        for before, tone, after in zip(tones, tones[1:], tones[2:], strict=False)
    ]


def _word_context(words: Sequence[SpokenWord], index: int) -> Context:
    def word_class(at: int) -> str:
        return (words[at].word_class or "content") if 0 <= at < len(words) else "none"

    return {
        "word_class": word_class(index),
        "previous_word_class": word_class(index - 1),
        "next_word_class": word_class(index + 1),
        "word_syllables": min(len(words[index].syllables), LONG_COUNT_CAP),
        "word_in_phrase": min(index, LONG_COUNT_CAP),
        "words_to_phrase_end": min(len(words) - 1 - index, LONG_COUNT_CAP),
    }


def phrase_phones(
    words: Sequence[SpokenWord], phrase: Context, *, stressed: bool
) -> list[list[Phone]]:
    """Return the phones of each word of a phrase, with their contexts.

    `phrase` holds the contexts that all the phones share. Stress contexts are added only if
    `stressed` is true. Positions count from 0.
    """
    count = sum(len(word.syllables) for word in words)
    stresses = _stress_contexts(words) if stressed else [{}] * count
    tones = _tone_contexts(words)
    result = []
    place = 0
    for index, word in enumerate(words):
        phones: list[Phone] = []
        length = sum(len(syllable.phones) for syllable in word.syllables)
        for number, syllable in enumerate(word.syllables):
            shared: Context = {
                **phrase,
                **stresses[place],
                **tones[place],
                "syllable_vowel": _identifier(syllable.phones[syllable.nucleus]),
                "syllable_phones": len(syllable.phones),
                "syllable_in_phrase": min(place, LONG_COUNT_CAP),
                "syllables_to_phrase_end": min(count - 1 - place, LONG_COUNT_CAP),
            }
            if word.word_class:
                shared |= _word_context(words, index)
                shared["syllable_in_word"] = min(number, LONG_COUNT_CAP)
                shared["syllables_to_word_end"] = min(
                    len(word.syllables) - 1 - number, LONG_COUNT_CAP
                )
            for position, name in enumerate(syllable.phones):
                context = shared | {
                    "from_nucleus": position - syllable.nucleus,
                    "phone_in_syllable": position,
                    "phones_to_syllable_end": len(syllable.phones) - 1 - position,
                }
                if word.word_class:
                    context["phone_in_word"] = min(len(phones), SHORT_COUNT_CAP)
                    context["phones_to_word_end"] = min(length - 1 - len(phones), SHORT_COUNT_CAP)
                phones.append(Phone(name, context))
            place += 1
        result.append(phones)
    return result
