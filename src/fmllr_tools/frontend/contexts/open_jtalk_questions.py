"""Extends the questions about our own contexts so that they also match Open JTalk's labels.

A rule computes one of our context values from the fields of an Open JTalk label. The rule is run on
every value of the fields that it reads, and the combinations for which a question is true become
extra patterns of that question.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.labels import FARTHEST_PAUSE, NO_PHONE, SLOTS
from fmllr_tools.frontend.contexts.open_jtalk import CONSONANTS, LAYOUT, NONE, NUCLEI, VOWELS
from fmllr_tools.frontend.contexts.prosody import LONG_COUNT_CAP, SHORT_COUNT_CAP
from fmllr_tools.frontend.phonology.syllables import PitchAccent
from fmllr_tools.frontend.script import PAUSE

Fields = Mapping[str, Any]
Rule = Callable[[Fields], object]

# Converts Open JTalk's counts of morae to our counts of phones. Most morae are a consonant and a
# vowel, and the rest are one phone.
PHONES_PER_MORA = 1.75
# Lengths in morae. Every value up to these needs a pattern of its own, so there must be a limit.
# Beyond it, questions are false.
LONGEST_ACCENT_PHRASE = 19
LONGEST_BREATH_GROUP = 49

# The label's layout, as delimiters (at even indices) and field names (at odd ones).
_PIECES = re.split(r"\{(\w+)\}", "{p1}^{p2}-{p3}+{p4}={p5}" + LAYOUT)
_ZERO_IN_A_PAUSE = ("*/since_pause:{}/*", "*/until_pause:{}/*")
_PHONES = (*NUCLEI, *CONSONANTS, "pau", "sil", NONE)
# The values that a field can take. Fields that are not listed count up to LONGEST_ACCENT_PHRASE.
_VALUES: dict[str, Sequence[object]] = {
    **dict.fromkeys(("p1", "p2", "p3", "p4", "p5"), _PHONES),
    **dict.fromkeys(("f7", "f8"), range(1, LONGEST_BREATH_GROUP + 1)),
    **dict.fromkeys(("f3", "e3"), (0, 1)),
    "a1": range(-LONGEST_ACCENT_PHRASE, LONGEST_ACCENT_PHRASE),
}


def with_open_jtalk_patterns(
    questions: Sequence[Question], phone_map: Mapping[str, str]
) -> list[Question]:
    """Return the questions with patterns added that match Open JTalk's labels.

    Each question keeps its original patterns. Neither kind of pattern matches the other kind of
    label.
    """
    rules = _rules(phone_map)
    decisions = cache(lambda pattern: _decision(rules[pattern], {}))

    def extended(question: Question) -> Question:
        asked, added = set(question.patterns), list[str]()
        for pattern in (pattern for pattern in rules if _has_one_like(pattern, asked)):
            is_true = partial(_is_among, pattern, asked)
            added += map(_pattern, _cases(decisions(pattern), is_true))
            if pattern in _ZERO_IN_A_PAUSE and is_true(0):
                added.append(_pattern({"a1": NONE}))
        return Question(question.name, (*question.patterns, *added))

    return list(map(extended, questions))


def _has_one_like(pattern: str, patterns: set[str]) -> bool:
    """Whether any of `patterns` is the template `pattern` with some value filled in."""
    start, _, end = pattern.partition("{}")
    return any(each.startswith(start) and each.endswith(end) for each in patterns)


def _is_among(pattern: str, patterns: set[str], value: object) -> bool:
    return pattern.format(value) in patterns


def _decision(rule: Rule, known: Fields) -> object:
    """Expand a rule into a decision tree over the label fields that it reads.

    A leaf is the rule's value. A branch is a dict from each (field, value) of the next field that
    the rule reads to the subtree for that value.
    """
    try:
        return rule(known)
    except KeyError as missing:
        field = missing.args[0]
    values = _VALUES.get(field, range(1, LONGEST_ACCENT_PHRASE + 1))
    return {(field, value): _decision(rule, {**known, field: value}) for value in values}


def _cases(
    decision: object, is_true: Callable[[object], bool], is_top: bool = True
) -> list[Fields]:
    """List the combinations of field values that lead to a leaf for which `is_true` holds.

    A field whose value makes no difference is left out. The first field is always named, however,
    because a pause has no value there and must not match.
    """
    if not isinstance(decision, dict):
        return [{}] if is_true(decision) else []
    below = {step: _cases(following, is_true, False) for step, following in decision.items()}
    if not is_top and all(cases == [{}] for cases in below.values()):
        return [{}]
    return [{field: value, **case} for (field, value), cases in below.items() for case in cases]


def _pattern(case: Fields) -> str:
    """Write a wildcard pattern that matches the labels with these field values.

    A pattern of phones alone would match our own labels too, so it also requires `/K:`.
    """

    def pieces() -> Iterator[str]:
        for index, piece in enumerate(_PIECES):
            if index % 2:
                yield str(case.get(piece, "*"))
            else:
                is_beside = case.keys() & _PIECES[max(index - 1, 0) : index + 2]
                yield piece if is_beside or not piece or (of_phones and piece == "/K:") else "*"

    of_phones = all(field.startswith("p") for field in case)
    return re.sub(r"\*+", "*", "".join(pieces()))


def _rules(phone_map: Mapping[str, str]) -> dict[str, Rule]:
    """Return the rule for each of our contexts, keyed by the pattern template that asks for it."""

    def phone(field: str, fields: Fields) -> str:
        name = fields[field]
        return {"sil": PAUSE, NONE: NO_PHONE}.get(name) or phone_map.get(name, name)

    facts: dict[str, Rule] = {
        "own": lambda f: f["p3"],
        "pause": _pause,
        "since_pause": _since_pause,
        "until_pause": _until_pause,
        "first_phrase": lambda f: int(f["i3"] == 1),
        "last_phrase": lambda f: int(f["i4"] == 1),
        "punctuation": lambda f: "question" if f["f3"] else "period" if f["i4"] == 1 else "comma",
        "previous_tone": _previous_tone,
        "tone": partial(_tone, 0),
        "next_tone": _next_tone,
        "word_class": lambda f: f["f1"] and "content",
        "previous_word_class": lambda f: "none" if f["f5"] == 1 else "content",
        "next_word_class": lambda f: "none" if f["f6"] == 1 else "content",
        "word_syllables": lambda f: min(f["f1"], LONG_COUNT_CAP),
        "word_in_phrase": lambda f: min(f["f5"] - 1, LONG_COUNT_CAP),
        "words_to_phrase_end": lambda f: min(f["f6"] - 1, LONG_COUNT_CAP),
        "syllable_in_word": lambda f: min(f["a2"] - 1, LONG_COUNT_CAP),
        "syllables_to_word_end": lambda f: min(f["a3"] - 1, LONG_COUNT_CAP),
        "syllable_in_phrase": lambda f: min(f["a2"] + f["f7"] - 2, LONG_COUNT_CAP),
        "syllables_to_phrase_end": lambda f: min(max(f["f8"] - f["a2"], 0), LONG_COUNT_CAP),
        "phone_in_word": lambda f: _phones_in(
            f["a2"] - 1, lambda: _in_syllable(f), SHORT_COUNT_CAP
        ),
        "phones_to_word_end": lambda f: _phones_in(
            f["a3"] - 1, lambda: _is_onset(f), SHORT_COUNT_CAP
        ),
    }
    of_syllables: dict[str, Rule] = {
        "syllable_vowel": lambda f: f["p4"] if _is_onset(f) else f["p3"],
        "syllable_phones": lambda f: 1 + (_is_onset(f) or _in_syllable(f)),
        "from_nucleus": lambda f: -_is_onset(f),
        "phone_in_syllable": _in_syllable,
        "phones_to_syllable_end": _is_onset,
    }
    facts |= {key: partial(_unless_pause, rule) for key, rule in of_syllables.items()}
    slots = {pattern: partial(phone, f"p{k}") for k, pattern in enumerate(SLOTS.values(), 1)}
    return {**slots, **{f"*/{key}:{{}}/*": rule for key, rule in facts.items()}}


def _is_pause(f: Fields) -> bool:
    return f["p3"] in ("pau", "sil", NONE)


def _unless_pause(rule: Rule, f: Fields) -> object:
    return None if _is_pause(f) else rule(f)


def _pause(f: Fields) -> str | None:
    if f["p3"] == "sil":
        return "start" if f["p2"] == NONE else "end"
    return "comma" if f["p3"] == "pau" else None


def _is_onset(f: Fields) -> int:
    return int(f["p3"] in CONSONANTS)


def _in_syllable(f: Fields) -> int:
    """Return the phone's index in its mora: 1 for a vowel after a consonant, and otherwise 0."""
    return int(f["p3"] in VOWELS and f["p2"] in CONSONANTS)


def _phones_in(morae: int, within: Callable[[], int], most: int) -> int:
    """Estimate a distance in phones from a distance in morae, capped at `most`.

    At a distance of 0 morae, `within` gives the exact answer from the phone's place in its mora.
    Further away that detail is not worth the extra patterns, and 0.4 phones stand in for it.
    """
    return min(round(PHONES_PER_MORA * morae + 0.4), most) if morae else within()


def _since_pause(f: Fields) -> int:
    return 1 + _phones_in(f["a2"] + f["f7"] - 2, lambda: _in_syllable(f), FARTHEST_PAUSE - 1)


def _until_pause(f: Fields) -> int:
    morae = f["f8"] - f["a2"]
    return 1 + _phones_in(morae, lambda: _is_onset(f), FARTHEST_PAUSE - 1) if morae >= 0 else 1


def _tone(step: int, f: Fields) -> int:
    """Return the tone of the mora that is `step` morae after the current one.

    Open JTalk labels a phrase without an accent as if its last mora had one. Such phrases are far
    more common than those accented there, so a last mora is never taken as accented.
    """
    past_accent = f["a1"] + step
    if past_accent > 0:
        return int(PitchAccent.FALLEN)
    if past_accent == 0 and f["a3"] - step > 1:
        return int(PitchAccent.ACCENTED)
    return int(PitchAccent.RISING if step < 1 and f["a2"] + step == 1 else PitchAccent.HIGH)


def _previous_tone(f: Fields) -> int:
    if f["a2"] > 1:
        return _tone(-1, f)
    return 0 if f["f5"] == 1 else int(PitchAccent.FALLEN)


def _next_tone(f: Fields) -> int:
    if f["a3"] > 1:
        return _tone(1, f)
    return 0 if f["f6"] == 1 else int(PitchAccent.ACCENTED if f["g2"] == 1 else PitchAccent.RISING)
