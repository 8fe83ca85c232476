"""Arranges clips into trials and playlists, under hashed names that give nothing away."""

import itertools
import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from fmllr_tools.errors import FmllrError
from fmllr_tools.reporting.listening.key import Clip, Key, digest
from fmllr_tools.reporting.listening.kinds import KINDS, OTHER

log = logging.getLogger(__name__)

# At least this many playlists are dealt, so that listeners, who get one at random, seldom share
# one. Identical playlists are then merged.
FEWEST_PLAYLISTS = 24


@dataclass(frozen=True)
class Design:
    """The options of `fmllr listening make` that say how a test is run."""

    kind: str
    title: str = "Listening test"
    question: str | None = None
    choices: Sequence[str] = ()  # of a classification, beside the styles
    sentences: int | None = None  # of each style, in the test
    per_listener: int | None = None  # of each style, for one listener
    keep_level: bool = False
    seed: int = 0


def draw_sentences(clips: Sequence[Clip], design: Design) -> list[Clip]:
    """Draw `design.sentences` sentences of each style, and return their clips.

    Styles that share their sentences get the same ones.
    """
    drawn: set[tuple[str | None, str]] = set()
    for style, sentences in _sentences(clips).items():
        if design.sentences and design.sentences > len(sentences):
            log.warning(
                "%s has only %d sentences; using all.",
                f"Style {style}" if style else "The test",
                len(sentences),
            )
        drawn.update(
            (style, name) for name in _shuffled(sentences, design.seed)[: design.sentences]
        )
    return [clip for clip in clips if (clip.style, clip.sentence) in drawn]


def make_key(contents: dict[Clip, str], design: Design) -> Key:
    """Name the clips, and arrange them into trials and playlists.

    `contents` holds a hash of each clip's audio. Every name depends on all of these hashes, so a
    listener cannot work out which clip has which name.
    """
    secret = digest(
        [(astuple(clip), content) for clip, content in contents.items()], astuple(design)
    )
    names = {clip: digest(secret, astuple(clip))[:16] for clip in contents}
    systems = list(dict.fromkeys(clip.system for clip in contents if clip.system is not None))
    sentences = _sentences(list(contents))
    kind = KINDS[design.kind]
    blocks: dict[tuple[str, ...], tuple[str | None, str]] = {}  # each trial's style and sentence
    for style in sentences:
        for sentence in sentences[style]:
            reference = [names[clip] for clip in [Clip(None, style, sentence)] if clip in names]
            versions = sorted(names[Clip(system, style, sentence)] for system in systems)
            for judged in itertools.combinations(versions, 2 if kind.paired else 1):
                blocks[(*reference, *judged)] = style, sentence
    trials = sorted(blocks)
    styles = [style for style in sentences if style is not None]
    indices = defaultdict(list)
    for index, trial in enumerate(trials):
        indices[blocks[trial]].append(index)
    playlists = {
        tuple(sorted(index for block in hand for index in indices[block]))
        for hand in _deal_sentences(sentences, design.per_listener, secret)
    }
    return Key(
        test_kind=design.kind,
        question=design.question or kind.question,
        systems=systems,
        styles=styles,
        choices=_choices(styles, design),
        clips={name: clip for clip, name in names.items()},
        trials=[list(trial) for trial in trials],
        playlists=[list(playlist) for playlist in sorted(playlists)],
    )


def _choices(styles: list[str], design: Design) -> list[str]:
    if design.kind != "classification":
        return []
    choices = list(dict.fromkeys([*design.choices, *styles]))
    if len(choices) < 2:
        raise FmllrError(
            "a classification needs two styles to choose from. "
            "Give more --styles, or add --choices."
        )
    return choices if OTHER in map(str.lower, choices) else [*choices, OTHER]


def _deal_sentences(
    sentences: dict[str | None, list[str]], each: int | None, secret: str
) -> list[set[tuple[str | None, str]]]:
    """Deal sets of `each` sentences per style, which together use all sentences about equally.

    This is not left to the page, which would then have to know which clips share a style.
    """
    most = max(map(len, sentences.values()))
    each = min(each or most, most)
    hands_a_round = math.ceil(most / each)
    hands = []
    for round_ in range(math.ceil(FEWEST_PLAYLISTS / hands_a_round)):
        decks = {
            style: _shuffled(names, (secret, round_, style)) for style, names in sentences.items()
        }
        for start in range(0, most, each):
            places = range(start, start + each)
            hands.append(
                {
                    (style, deck[place % len(deck)])
                    for style, deck in decks.items()
                    for place in places
                }
            )
    return hands


def _sentences(clips: Sequence[Clip]) -> dict[str | None, list[str]]:
    found: dict[str | None, set[str]] = defaultdict(set)
    for clip in clips:
        found[clip.style].add(clip.sentence)
    return {style: sorted(names) for style, names in found.items()}


def _shuffled(names: list[str], seed: object) -> list[str]:
    return sorted(names, key=lambda name: digest(seed, name))
