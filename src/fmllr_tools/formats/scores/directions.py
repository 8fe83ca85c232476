"""Turns the directions written over a staff into a loudness curve and changes of tempo."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fmllr_tools.formats.scores.clock import TempoChange
from fmllr_tools.formats.scores.score import SAME_BEAT, Curve

# The kinds of direction, and what the value of each means:
#   level: a dynamic mark, in dB from mezzo-forte.
#   swell: a crescendo (+1) or diminuendo (-1), which lasts until its `swell stop`.
#   pace: a ritardando or accelerando, as the factor that the tempo moves to.
#   tempo: quarter notes a minute. It is a `tempo word` if only a word such as Andante gives it.
#   pedal: the sustaining pedal goes down (1) or up (0).
Kind = Literal[
    "level",
    "accent",
    "swell",
    "swell stop",
    "pace",
    "pace stop",
    "a tempo",
    "tempo",
    "tempo word",
    "pedal",
]

# dB from mezzo-forte.
LEVELS = {"ppp": -17.0, "pp": -13.0, "p": -8.5, "mp": -4.0, "mf": 0.0, "f": 3.0, "ff": 5.5}
SOFTEST, LOUDEST = -24.0, 8.0  # dB; the bounds that keep a run of hairpins from adding up too far
SWELL_DB = 5.0  # about one dynamic step, for a hairpin that leads to no dynamic mark
# These three are in quarter notes.
NEAR_BEATS = 2.0  # a dynamic mark this soon after a hairpin's end is still its goal
USUAL_BEATS = 8.0  # a gradual change with no written end takes two bars of common time
FAR_BEATS = 16.0  # a mark further away than four such bars is not taken for the end of a change
# Quarter notes a minute. Where a text has several of the words, the first listed wins.
_TEMPO_WORDS = {
    "grave": 44, "larghetto": 62, "largo": 52, "lento": 56, "langsam": 60, "lent": 56, "slow": 60,
    "slowly": 60, "adagio": 66, "andantino": 88, "andante": 80, "moderato": 104, "mässig": 96,
    "mäßig": 96, "modéré": 96, "moderately": 104, "allegretto": 112, "allegro": 132, "lebhaft": 132,
    "schnell": 144, "fast": 144, "vivace": 152, "presto": 176,
}  # fmt: skip
_SLOWER = re.compile(
    r"\b(rit|riten|ritard|rall|allarg|slent|calando|smorz|morendo|cédez|retenu)"
    r"(ando|uto|entando|ent)?\b"
)
_FASTER = re.compile(r"\b(accel|acceler|string|affrett)(ando|erando|endo)?\b")
_RESUMED = re.compile(r"\b(a|in|au) tempo\b|\btempo (i|1|primo)|^tempo$|\bau mouv")


class Direction(NamedTuple):
    """A direction about loudness or tempo, at a time in quarter notes."""

    beat: float
    kind: Kind
    value: float = 0.0
    passes: frozenset[int] = frozenset()  # the passes of a repeat that it applies to; empty for all


def dynamic_mark(name: str) -> list[tuple[Kind, float]]:
    """Return the directions that a mark such as pp, sfz or fp gives, or [] for other text."""
    if re.fullmatch("p{4,}|f{3,}|n", name):
        return [("level", LOUDEST if name[0] == "f" else SOFTEST)]
    if name in LEVELS:
        return [("level", LEVELS[name])]
    if found := re.fullmatch("(?:sf+z?|rfz?|f+z|f(?=p))(p{0,2})", name):
        return [("accent", 0.0), *dynamic_mark(found[1])]
    return []


def parse_direction_words(text: str) -> list[tuple[Kind, float]]:
    """Return the directions that words such as `poco rit.`, `cresc.` or `Andante` give."""
    text = text.lower().strip(" .()")
    found = dynamic_mark(text)
    degree = 1.4 if "molto" in text else 0.6 if re.search("poco(?! a poco)(?<!a poco)", text) else 1
    if _RESUMED.search(text):
        found.append(("a tempo", 0.0))
    elif _SLOWER.search(text):
        found.append(("pace", 1 - 0.32 * degree))
    elif _FASTER.search(text):
        found.append(("pace", 1 + 0.3 * degree))
    elif named := [tempo for word, tempo in _TEMPO_WORDS.items() if word in re.split(r"\W", text)]:
        found.append(("tempo word", named[0]))
    if swell := re.search(r"\b(?:(cresc?)|decresc?|dim|dimin)(?:endo|uendo)?\b", text):
        found.append(("swell", 1.0 if swell[1] else -1.0))
    return found


def loudness_of(directions: Sequence[Direction]) -> Curve:
    """Return the loudness curve, in dB over beats, that the directions describe.

    A hairpin leads to the dynamic mark that follows it.
    """
    events = [d for d in directions if d.kind in ("level", "swell", "swell stop")]
    events.sort(key=lambda d: (round(d.beat, 4), ("swell stop", "level", "swell").index(d.kind)))
    points: list[tuple[float, float]] = []
    level = 0.0
    for index, (beat, kind, value, _) in enumerate(events):
        if kind == "swell stop":
            continue
        end, target = beat, value
        if kind == "swell":
            later = events[index + 1 : index + 3]
            is_bounded = later and (
                later[0].kind == "swell stop" or later[0].beat < beat + FAR_BEATS
            )
            end = later[0].beat if is_bounded else beat + USUAL_BEATS
            goals = [d.value for d in later if d.kind == "level" and d.beat <= end + NEAR_BEATS]
            leads_there = goals and (goals[0] - level) * value > 0
            target = goals[0] if leads_there else level + SWELL_DB * value
        points += [(beat, level if points or kind == "swell" else target)]
        level = min(max(target, SOFTEST), LOUDEST)
        points += [(end, level)]
    return tuple(points)


def tempo_changes(directions: Sequence[Direction], beats: float) -> list[TempoChange]:
    """Return the ritardandos and accelerandos of a piece that is `beats` quarter notes long.

    A change runs until the next direction about tempo, if that is near. Otherwise it takes two bars
    of common time, after which a slower tempo is given up and a faster one is kept.
    """
    events = [d for d in directions if d.kind in ("pace", "pace stop", "a tempo", "tempo")]
    events = sorted({(d.beat, d.kind): d for d in events}.values())
    changes: list[TempoChange] = []
    for index, (start, kind, factor, _) in enumerate(events):
        if kind != "pace":
            continue
        later = [d for d in events[index + 1 : index + 9] if d.beat > start + SAME_BEAT]
        resumed = next((d.beat for d in later if d.kind != "pace stop"), beats)
        is_near = resumed <= start + FAR_BEATS
        end = resumed if is_near else start + USUAL_BEATS
        end = later[0].beat if later and later[0].kind == "pace stop" else end
        if end > start:
            changes.append(TempoChange(start, end, 1.0, factor))
        if resumed > end and (is_near or factor > 1):
            changes.append(TempoChange(end, resumed, factor, factor))
    return changes
