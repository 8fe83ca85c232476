"""Finds a data folder's phone and state times, with a score that exposes wrong transcripts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from fmllr_tools.alignment.aligner import Alignment, align, timed_script
from fmllr_tools.alignment.search import BLOCK_FRAMES, frame_scores
from fmllr_tools.alignment.segmentation import warn_of_forced
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.formats.labels import Segment
from fmllr_tools.frontend.script import NOISE
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.bandwidth import in_common_band
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Model

# Utterances per parallel task, so that the model is not sent to a worker for each one.
BATCH = 8
# Robust standard deviations below the median score. Only clear outliers should be reported.
SUSPECT_DEVIATIONS = 4.0
# The floor on that deviation, in nats per frame, so that a uniform corpus raises no false alarms.
LEAST_DEVIATION = 0.5
# With fewer utterances, the median and the deviation mean too little to find outliers.
FEWEST_TO_COMPARE = 4


@dataclass(frozen=True)
class Aligned:
    """Holds one utterance's phone and state times, and how well its transcript fits.

    score: how far the transcript's states trail the best-fitting states, in nats per frame. A
    perfect score is 0, and other scores are negative.
    """

    id: str
    phones: Sequence[Segment]
    states: Sequence[Segment]  # named as in HTS, `a[2]` to `a[6]`
    log_likelihood: float  # per frame
    score: float


def align_data(model: Model, data: Data, *, use_times: bool = True) -> list[Aligned]:
    """Align every utterance of the data with the voice.

    Times that the corpus gives are refined by a few frames, or ignored if `use_times` is off.
    """
    model, data = in_common_band(model, data)
    return list(
        map_in_batches(
            partial(_aligned, model, use_times), batches(data.utterances, BATCH), "Aligning"
        )
    )


def with_found_times(model: Model, data: Data) -> Data:
    """Return the data with phone times for every utterance, aligning the ones that have none."""
    untimed = data.only(u for u in data.utterances if not u.script().is_timed)
    found = {aligned.id: aligned.phones for aligned in align_data(model, untimed)}
    return data.with_times(found, "the voice's alignment")


def suspects(found: Sequence[Aligned]) -> list[str]:
    """Return the ids of utterances that score far below the median.

    The threshold is SUSPECT_DEVIATIONS robust standard deviations.
    """
    if len(found) < FEWEST_TO_COMPARE:
        return []
    scores = np.array([aligned.score for aligned in found])
    middle = np.median(scores)
    robust = 1.4826 * np.median(np.abs(scores - middle))  # a Gaussian's σ from the median deviation
    deviation = max(robust, LEAST_DEVIATION, abs(middle) / 4)
    return [
        aligned.id for aligned in found if aligned.score < middle - SUSPECT_DEVIATIONS * deviation
    ]


def _aligned(model: Model, use_times: bool, utterance: Utterance) -> Aligned:
    found = align(model, utterance, use_times=use_times, best_path=True)
    if found.is_forced:
        warn_of_forced(utterance.id)
    phones = [
        Segment(phone.label or (NOISE if phone.is_noise else phone.name), phone.start, phone.end)
        for phone in timed_script(found).phones
    ]
    times = pairwise((found.posterior.edges * model.analysis.frame_shift).tolist())
    states = [
        Segment(f"{phones[k // STATES].name}[{k % STATES + 2}]", *span)
        for k, span in enumerate(times)
    ]
    per_frame = found.posterior.log_likelihood / utterance.frames
    return Aligned(utterance.id, phones, states, per_frame, _score(model, found))


def _score(model: Model, found: Alignment) -> float:
    """Return the goodness of pronunciation: mean log b_path(x_t) − max_s log b_s(x_t), in nats.

    A frame is left out if both its aligned state and its best state are pauses, so that silence
    does not improve the score.
    """
    stream, values = model.streams["mgc"], found.observations["mgc"].values
    leaves, means = found.leaves["mgc"], stream.typical_means()
    path = found.path("mgc")
    silent = np.isin(np.arange(len(means)), leaves[found.timeline.pauses])
    total, count = 0.0, 0
    for start in range(0, len(values), BLOCK_FRAMES):
        scores = frame_scores(values[start : start + BLOCK_FRAMES], means, stream.variances)
        states, best, rows = (
            path[start : start + BLOCK_FRAMES],
            scores.argmax(axis=1),
            np.arange(len(scores)),
        )
        counted = ~(silent[states] & silent[best])
        total += float((scores[rows, states] - scores[rows, best])[counted].sum())
        count += int(counted.sum())
    return total / max(count, 1)
