"""Finds the contexts in which a language's phones sound otherwise than the base's trees know.

German has a glottal stop before a word's first vowel, for example, and the base may have none.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fmllr_tools.alignment.aligner import align
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.frontend.contexts.labels import make_questions
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.matching import answer
from fmllr_tools.model.own_states import Split
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Model

CEPSTRA = 12  # that are compared, with their deltas; they hold the formants
FEWEST_EXAMPLES = 6  # of a phone, on each side of a split
LEAST_GAIN = 70.0  # a χ² of 24 degrees of freedom, which the best of many questions hardly reaches
DEEPEST = 3  # splits in a row
MOST_SPLITS = 100  # each copies some forty states, so this bounds the voice's size
BATCH = 24  # utterances in one task of a worker


class _Examples(NamedTuple):
    """The P phones of an utterance."""

    names: list[str]
    labels: list[str]
    errors: Array  # (P, STATES, 2 CEPSTRA) the mean of x − μ over each state's frames


def find_splits(voice: Model, data: Data, phones: Sequence[str]) -> dict[tuple[str, int], Split]:
    """Grow a small tree for each state of these phones, on the errors that `voice` leaves.

    With z the errors in their deviations, a question that parts n examples into n₁ and n₂ gains
    n₁ n₂ / n × ‖mean of z₁ − mean of z₂‖². The best is asked while that passes LEAST_GAIN,
    or the higher bound that leaves MOST_SPLITS in all.
    """
    runs = batches(data.utterances, BATCH)
    found = list(map_in_batches(partial(_examples, voice), runs, "Growing the trees"))
    names = np.array([name for some in found for name in some.names])
    labels = [label for some in found for label in some.labels]
    errors = np.concatenate([some.errors for some in found])
    # The language may have contexts that the base never met, such as tones.
    questions = tuple(dict.fromkeys([*voice.tying.questions, *make_questions(labels, (), {})]))
    answers, made = answer(questions, labels), list[float]()

    def grown(examples: Array, points: Array, least: float, depth: int) -> Split | None:
        count, yes = len(points), answers[examples].astype(np.float32)
        if depth == DEEPEST or count < 2 * FEWEST_EXAMPLES:
            return None
        sizes, sums = yes.sum(axis=0), yes.T @ (points - points.mean(axis=0))
        gains = (sums**2).sum(axis=1) * count / np.maximum(sizes * (count - sizes), 1)
        gains *= np.minimum(sizes, count - sizes) >= FEWEST_EXAMPLES
        if gains[best := int(gains.argmax())] < least:
            return None
        made.append(gains[best])
        sides = ~answers[examples, best], answers[examples, best]
        below = (grown(examples[side], points[side], least, depth + 1) for side in sides)
        return Split(questions[best], *below)

    def all_grown(least: float) -> Iterator[tuple[tuple[str, int], Split]]:
        for phone in phones:
            examples = np.flatnonzero(names == phone)
            points = errors[examples] / np.maximum(errors[examples].std(axis=0), 1e-6)
            for state in range(STATES):
                if split := grown(examples, points[:, state], least, 0):
                    yield (phone, state), split

    splits = dict(all_grown(LEAST_GAIN))
    return splits if len(made) <= MOST_SPLITS else dict(all_grown(sorted(made)[-MOST_SPLITS]))


def _examples(voice: Model, utterance: Utterance) -> _Examples:
    found = align(voice, utterance, best_path=True)
    values, edges = found.observations["mgc"].values, found.posterior.edges
    used = np.arange(values.shape[1]).reshape(WINDOWS, -1)[:2, :CEPSTRA].ravel()
    errors = values[:, used] - voice.streams["mgc"].typical_means()[found.path("mgc")][:, used]
    sums = np.diff(np.r_[np.zeros((1, len(used))), errors.cumsum(axis=0)][edges], axis=0)
    means = sums / np.maximum(np.diff(edges), 1)[:, None]
    phones = found.timeline.script.phones
    return _Examples(
        [phone.name for phone in phones],
        voice.tying.labels(phones, utterance.id),
        means.reshape(len(phones), STATES, -1).astype(np.float32),
    )
