"""Writes full-context labels for phones, and the questions that trees may ask about them.

A label reads `ll^l-c+r=rr/key:value/key:value/`, so HTS's patterns and ours share one matcher.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from fmllr_tools.formats.questions import Question, threshold_questions
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE, Phone

# Stands for a neighbour beyond the edge of the utterance.
NO_PHONE = "xx_"
# Distances to a pause are capped at this many phones, so that long phrases give no new values.
FARTHEST_PAUSE = 40
NAMING_KEYS = ("syllable_vowel",)  # the contexts whose value is a phone's name
# The pattern that matches a phone in each of the five positions of a label.
SLOTS = {"LL": "{}^*", "L": "*^{}-*", "C": "*-{}+*", "R": "*+{}=*", "RR": "*={}/*"}


def context_labels(
    phones: Sequence[Phone], phone_map: Mapping[str, str], own: Container[str] = ()
) -> list[str]:
    """Return the full-context label of each phone, with names replaced through `phone_map`.

    `own` lists the mapped phones that the trees also know by their original names. Their labels get
    an extra field, `own`.
    """
    names = (
        [NO_PHONE] * 2
        + [phone_map.get(phone.name, phone.name) for phone in phones]
        + [NO_PHONE] * 2
    )
    since, until = _since_pause(phones), _since_pause(phones[::-1])[::-1]
    return [
        "{}^{}-{}+{}={}/".format(*names[i : i + 5])
        + f"since_pause:{since[i]}/until_pause:{until[i]}/"
        + "".join(f"{key}:{value}/" for key, value in phone.context.items())
        + (f"own:{phone.name}/" if phone.name in own else "")
        for i, phone in enumerate(phones)
    ]


def own_question(phone: str) -> Question:
    """Return the question that picks out a mapped phone by its original name."""
    return Question(f"own=={phone}", (f"*/own:{phone}/*",))


def own_phone_of(question: Question) -> str | None:
    """Return the phone that a question made by `own_question` picks out, or None for any other."""
    phone = question.name.removeprefix("own==")
    return phone if question == own_question(phone) else None


def bare_label(name: str) -> str:
    """Return the label of a phone whose context is unknown."""
    return f"{NO_PHONE}^{NO_PHONE}-{name}+{NO_PHONE}={NO_PHONE}/"


def phonetic_classes(names: Iterable[str], front_end: FrontEnd) -> dict[str, frozenset[str]]:
    """Group phones by each phonetic feature and each pair of features.

    The groups cover the whole language, so the trees can also place phones that training never saw.
    """
    members = defaultdict(set)
    for name in {*names, *front_end.inventory()} - {PAUSE}:
        features = sorted(front_end.phone_features(name))
        for i, feature in enumerate(features):
            members[feature].add(name)
            for other in features[i + 1 :]:
                members[f"{feature}_{other}"].add(name)
    simple_first = sorted(members, key=lambda title: (title.count("_"), title))
    return {title: frozenset(members[title]) for title in simple_first}


def make_questions(
    labels: Iterable[str],
    names: Iterable[str],
    classes: Mapping[str, frozenset[str]],
    by_name: bool = True,
) -> list[Question]:
    """Make the questions that tree clustering chooses from.

    They ask about each phonetic class and each phone in each of the five positions, and about every
    context value that the labels hold. Of classes with the same phones among `names`, only the
    first is kept. Without `by_name`, no question names a phone other than the pause.
    """
    seen = set(names)
    groups: dict[frozenset[str], tuple[str, frozenset[str]]] = {}
    singles = {
        name: frozenset([name]) for name in sorted({*(seen if by_name else [PAUSE]), NO_PHONE})
    }
    for title, members in [
        *classes.items(),
        ("silence", frozenset([PAUSE, NO_PHONE])),
        *singles.items(),
    ]:
        groups.setdefault(members & (seen | {NO_PHONE}), (title, members))
    groups.pop(frozenset(), None)
    questions = [
        Question(f"{slot}-{title}", tuple(pattern.format(name) for name in sorted(members)))
        for slot, pattern in SLOTS.items()
        for title, members in groups.values()
    ]
    values = defaultdict(set)
    for field in {field for label in labels for field in label.split("/")[1:-1]}:
        key, _, value = field.partition(":")
        values[key].add(value)
    for key in sorted(values.keys() - (() if by_name else NAMING_KEYS)):
        numbers = {value for value in values[key] if value.removeprefix("-").isdecimal()}
        questions += threshold_questions(key, f"*/{key}:", "/*", map(int, numbers))
        # Thresholds cover a key with many numeric values, so only 0, 1 and 2 are asked singly.
        exact = (
            values[key] if len(numbers) <= 4 else values[key] - numbers | numbers & {"0", "1", "2"}
        )
        questions += [
            Question(f"{key}=={value}", (f"*/{key}:{value}/*",)) for value in sorted(exact)
        ]
    return questions


def _since_pause(phones: Sequence[Phone]) -> list[int]:
    """Return each phone's distance, in phones, from the pause before it."""
    distances, run = [], 0
    for phone in phones:
        run = 0 if phone.is_pause else min(run + 1, FARTHEST_PAUSE)
        distances.append(run)
    return distances
