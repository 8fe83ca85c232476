"""Full-context labels for a phone sequence, and the questions that trees may ask of them.

A label reads `ll^l-c+r=rr/key:value/key:value/`, so HTS's patterns and ours share one matcher.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from fmllr_tools.formats.questions import Question, threshold_questions
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE, Phone

NO_PHONE = "xx_"
FARTHEST_PAUSE = 40  # phones
SLOTS = {"LL": "{}^*", "L": "*^{}-*", "C": "*-{}+*", "R": "*+{}=*", "RR": "*={}/*"}


def context_labels(
    phones: Sequence[Phone], phone_map: Mapping[str, str], own: Container[str] = ()
) -> list[str]:
    """own: the mapped phones that the trees also know by their own names."""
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
    return Question(f"own=={phone}", (f"*/own:{phone}/*",))


def bare_label(name: str) -> str:
    """The label of a phone about whose context nothing is known."""
    return f"{NO_PHONE}^{NO_PHONE}-{name}+{NO_PHONE}={NO_PHONE}/"


def phonetic_classes(names: Iterable[str], front_end: FrontEnd) -> dict[str, frozenset[str]]:
    """Phones by feature and pair of features, over the whole language, so unseen ones resolve."""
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
    labels: Iterable[str], names: Iterable[str], classes: Mapping[str, frozenset[str]]
) -> list[Question]:
    """Questions on each class and phone in each slot, and on every value that the labels hold."""
    seen = set(names)
    groups: dict[frozenset[str], tuple[str, frozenset[str]]] = {}
    singles = {name: frozenset([name]) for name in sorted(seen | {NO_PHONE})}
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
    for key in sorted(values):
        numbers = {value for value in values[key] if value.removeprefix("-").isdecimal()}
        questions += threshold_questions(key, f"*/{key}:", "/*", map(int, numbers))
        exact = (
            values[key] if len(numbers) <= 4 else values[key] - numbers | numbers & {"0", "1", "2"}
        )
        questions += [
            Question(f"{key}=={value}", (f"*/{key}:{value}/*",)) for value in sorted(exact)
        ]
    return questions


def _since_pause(phones: Sequence[Phone]) -> list[int]:
    distances, run = [], 0
    for phone in phones:
        run = 0 if phone.is_pause else min(run + 1, FARTHEST_PAUSE)
        distances.append(run)
    return distances
