"""Whether each recording says its text, judged by a base voice that is adapted to the speaker."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fmllr_tools.adaptation.em import roughly_adapted
from fmllr_tools.alignment.aligner import Alignment, align
from fmllr_tools.alignment.evidence import TextFit, text_fit
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.errors import FmllrError
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.bandwidth import in_common_band
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

BATCH = 12  # utterances in one task of a worker
SAMPLE_SECONDS = 120.0  # of audio to adapt the base on; bounds the time for a large corpus
PASSES = 3  # of that adaptation
# The evidence for a text, in nats a frame, is how much better its states fit than any states do.
LEAST_OVERALL = 0.27  # over the utterance; with less, the text is wrong
LEAST_IN_A_STRETCH = -1.5  # over its worst stretch; with less, a part of the text is wrong
LEAST_IF_MAPPED = -0.2  # replaces LEAST_OVERALL for a base of another language, which fits less
# An imported HTS voice knows one speaker narrowly, so under it texts are judged beside each other.
LEAST_IF_IMPORTED = -1.5
BEHIND_IF_IMPORTED = 0.6  # how far under the median evidence a text may be
SURE_OVERALL = 0.4  # a text with more under the unadapted base is always fit to adapt on
# A text also needs this share of the evidence that the speaker's better utterances have.
SHARE_OF_USUAL = 0.25


@dataclass(frozen=True, eq=False)
class AlignmentSummary:
    """What the checks need from one utterance's alignment. `fit` is None if aligning failed."""

    id: str
    fit: TextFit | None = None
    voiced_frames: int = 0
    timbre: Array | None = None  # (coefficients,) mean offset of voiced frames from the voice
    log_pitch: float | None = None  # the median; None for a song, whose pitch is the tune's


def align_for_checking(base: Model, data: Data) -> list[AlignmentSummary]:
    """Align every utterance with the base adapted to the speaker, and summarize each in order.

    The base is adapted on the utterances that already fit it best. A voice learns to fit even a
    wrong text, so no voice may judge an utterance that it learnt from. Two voices are therefore
    adapted, each on half of those utterances.
    """
    base, data = in_common_band(base, data)
    sample = data.sample(SAMPLE_SECONDS)
    unadapted = roughly_adapted(base, sample, passes=0)
    first = _summaries(unadapted, sample)
    fits = {summary.id: summary.fit.overall for summary in first if summary.fit}
    least = min(np.median([*fits.values()] or [0]), SURE_OVERALL)
    trusted = [u for u in sample.utterances if fits.get(u.id, -np.inf) >= least]
    if len(trusted) < 2:
        return _summaries(unadapted, data)
    one, other = (roughly_adapted(base, data.only(trusted[k::2]), PASSES) for k in (0, 1))
    taught = {utterance.id for utterance in trusted[::2]}  # those that `one` was adapted on
    found: dict[str, AlignmentSummary] = {}
    usual = (one.streams["mgc"].typical_means() + other.streams["mgc"].typical_means()) / 2
    for voice, is_taught in ((one, False), (other, True)):
        judged = data.only(u for u in data.utterances if (u.id in taught) == is_taught)
        found |= {summary.id: summary for summary in _summaries(voice, judged, usual)}
    return [found[utterance.id] for utterance in data.utterances]


def fits_unadapted(base: Model, data: Data) -> bool:
    """Whether the texts have any evidence under a base that has only the channel matched."""
    base, data = in_common_band(base, data)
    summaries = _summaries(roughly_adapted(base, data, passes=0), data)
    return all(summary.fit and summary.fit.overall > 0 for summary in summaries)


def _summaries(voice: Model, data: Data, usual: Array | None = None) -> list[AlignmentSummary]:
    """Align the utterances with one voice, and summarize each.

    Timbre is measured from the (S, D) means `usual`, or else from the voice's own.
    """
    usual = voice.streams["mgc"].typical_means() if usual is None else usual
    _ = voice.pause_states  # found once, and not by each worker
    with quietly():
        runs = batches(data.utterances, BATCH)
        return list(map_in_batches(partial(_summary, voice, usual), runs, "Checking the texts"))


def find_wrong_texts(base: Model, utterances: Sequence[AlignmentSummary]) -> dict[str, str]:
    """Return, by id, what is wrong with each text that is not what was said."""
    fits = [summary.fit.overall for summary in utterances if summary.fit]
    least = max(LEAST_OVERALL, SHARE_OF_USUAL * float(np.percentile(fits or [0], 75)))
    least = LEAST_IF_MAPPED if base.tying.phone_map else least
    if base.tying.reads_labels:
        least = max(LEAST_IF_IMPORTED, float(np.median(fits or [0])) - BEHIND_IF_IMPORTED)
    usual_worst = np.median([summary.fit.worst for summary in utterances if summary.fit] or [0])
    found = {}
    for summary in utterances:
        if summary.fit is None:
            found[summary.id] = "the text cannot be fitted to the recording at all"
        elif summary.fit.overall < least:
            found[summary.id] = "the recording does not seem to say this text"
        elif summary.fit.worst < LEAST_IN_A_STRETCH + min(usual_worst - SURE_OVERALL, 0):
            found[summary.id] = (
                f"the text and the recording disagree near {summary.fit.worst_at:.1f} s"
            )
    return found


def _summary(voice: Model, usual: Array, utterance: Utterance) -> AlignmentSummary:
    try:
        found = align(voice, utterance, best_path=True)
    except FmllrError:
        utterance.features()  # a damaged file or missing labels are no fault of the text
        voice.tying.labels(utterance.script().phones, utterance.id)
        return AlignmentSummary(utterance.id)
    fit, pitch = text_fit(voice, found), found.observations["lf0"]
    voiced = pitch.present[:, 0]
    if not voiced.any():
        return AlignmentSummary(utterance.id, fit)
    log_pitch = None if found.timeline.script.notes else float(np.median(pitch.values[voiced, 0]))
    return AlignmentSummary(
        utterance.id, fit, int(voiced.sum()), _timbre(voice, usual, found, voiced), log_pitch
    )


def _timbre(voice: Model, usual: Array, found: Alignment, voiced: Array) -> Array:
    """Return the mean offset of the voiced frames from their states' usual means.

    It is in the states' own standard deviations, so that it is much the same whatever is said.
    """
    stream, size = voice.streams["mgc"], voice.analysis.coefficients
    states = found.path("mgc")[voiced]
    errors = found.observations["mgc"].values[voiced, :size] - usual[states, :size]
    return (errors / np.sqrt(stream.variances[states, :size])).mean(axis=0)
