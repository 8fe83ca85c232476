"""The five kinds of test: what a trial plays, what it asks, and what may be answered."""

from dataclasses import dataclass, field

Value = int | str
OTHER = "other"


@dataclass(frozen=True)
class Kind:
    """One kind of listening test: its wording, its scale and the answers that it allows."""

    question: str
    task: str
    measure: str  # what the scores are, as a table's heading or an axis's label
    scale: tuple[int, int]  # the least and greatest score
    players: tuple[str, ...]  # a name for each clip of a trial; its first letter is the shortcut
    options: dict[Value, str] = field(default_factory=dict)  # answers and wording, in page order
    paired: bool = False  # two systems in a trial, in random order


KINDS = {
    "rating": Kind(
        "How good is the quality of this sample?",
        "You will hear one sample at a time. Give each a score from 0 (poor) to 100 (good).",
        "Mean rating (0 to 100)",
        (0, 100),
        ("Sample",),
        dict.fromkeys(range(101), ""),
    ),
    "comparison": Kind(
        "Which has the better quality, and by how much?",
        "You will hear pairs of samples, A and B. Say which is better, and by how much.",
        "Mean comparison score (-3 to 3; above 0, the first system is better)",
        (-3, 3),
        ("A", "B"),
        {
            3: "A much better",
            2: "A better",
            1: "A slightly better",
            0: "About the same",
            -1: "B slightly better",
            -2: "B better",
            -3: "B much better",
        },
        paired=True,
    ),
    "preference": Kind(
        "Which sounds more natural?",
        "You will hear pairs of samples, A and B. Choose one, even if they are close.",
        "Preference score (%)",
        (0, 100),
        ("A", "B"),
        {"A": "Sample A", "B": "Sample B"},
        paired=True,
    ),
    "dmos": Kind(
        "How close is the sample's voice to the reference?",
        "You will hear a reference, then a sample. Say how close the sample comes to it.",
        "DMOS (1 to 5)",
        (1, 5),
        ("Reference", "Sample"),
        {1: "Very different", 2: "Different", 3: "Fairly close", 4: "Close", 5: "The same"},
    ),
    "classification": Kind(
        "Which style do you hear?",
        "You will hear one sample at a time. "
        "Choose its style by how it sounds, not by what the words mean.",
        "Classification (%)",
        (0, 100),
        ("Sample",),
    ),
}
