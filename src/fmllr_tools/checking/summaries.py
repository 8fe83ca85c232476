"""Measures each utterance for the checks of text and speaker, with the base adapted to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fmllr_tools.adaptation.em import roughly_adapted
from fmllr_tools.alignment.aligner import Alignment, align
from fmllr_tools.alignment.evidence import TextFit, text_fit
from fmllr_tools.arrays import Array
from fmllr_tools.checking.decoys import Text, lead_over_decoys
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
SURE_OVERALL = 0.4  # a text with more under the unadapted base is always fit to adapt on
BEYOND_DOUBT = 0.8  # a text with more under the adapted base needs no test against decoys
DECOY_TEXTS = 12  # that decoys are cut from


@dataclass(frozen=True, eq=False)
class AlignmentSummary:
    """What the checks need from one utterance's alignment. `fit` is None if aligning failed."""

    id: str
    fit: TextFit | None = None
    voiced_frames: int = 0
    timbre: Array | None = None  # (coefficients,) mean offset of voiced frames from the voice
    log_pitch: float | None = None  # the median; None for a song, whose pitch is the tune's
    lead: float = np.inf  # of its text over decoys, if that was in doubt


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
    found = _cross_judged(base, trusted, data) if len(trusted) > 1 else _summaries(unadapted, data)
    doubted = [
        utterance
        for utterance, summary in zip(data.utterances, found, strict=True)
        if summary.fit and summary.fit.overall < BEYOND_DOUBT
    ]
    leads = _leads(unadapted, [u for u in sample.utterances if u.id in fits], doubted)
    return [replace(summary, lead=leads.get(summary.id, np.inf)) for summary in found]


def _cross_judged(base: Model, trusted: Sequence[Utterance], data: Data) -> list[AlignmentSummary]:
    """Summarize each utterance under a voice that was adapted on the other half of `trusted`."""
    one, other = (roughly_adapted(base, data.only(trusted[k::2]), PASSES) for k in (0, 1))
    taught = {utterance.id for utterance in trusted[::2]}  # those that `one` was adapted on
    found: dict[str, AlignmentSummary] = {}
    usual = (one.streams["mgc"].typical_means() + other.streams["mgc"].typical_means()) / 2
    for voice, is_taught in ((one, False), (other, True)):
        judged = data.only(u for u in data.utterances if (u.id in taught) == is_taught)
        found |= {summary.id: summary for summary in _summaries(voice, judged, usual)}
    return [found[utterance.id] for utterance in data.utterances]


def _leads(
    voice: Model, sources: Sequence[Utterance], doubted: Sequence[Utterance]
) -> dict[str, float]:
    """Return, by id, the lead of each doubted text over decoys from the texts of `sources`."""
    if not doubted:
        return {}
    work = partial(lead_over_decoys, voice, [Text.of(voice, u) for u in sources[:DECOY_TEXTS]])
    with quietly():
        leads = map_in_batches(work, batches(doubted, BATCH), "Testing the texts")
        return {utterance.id: lead for utterance, lead in zip(doubted, leads, strict=True)}


def _summaries(voice: Model, data: Data, usual: Array | None = None) -> list[AlignmentSummary]:
    """Align the utterances with one voice, and summarize each.

    Timbre is measured from the (S, D) means `usual`, or else from the voice's own.
    """
    usual = voice.streams["mgc"].typical_means() if usual is None else usual
    _ = voice.pause_states  # found once, and not by each worker
    with quietly():
        runs = batches(data.utterances, BATCH)
        return list(map_in_batches(partial(_summary, voice, usual), runs, "Checking the texts"))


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

    So it is much the same whatever is said.
    """
    size, states = voice.analysis.coefficients, found.path("mgc")[voiced]
    errors = found.observations["mgc"].values[voiced, :size] - usual[states, :size]
    return errors.mean(axis=0)
