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

BATCH = 12
SAMPLE_SECONDS, PASSES = 120.0, 3
# In nats a frame. Under the first, a text is wrong; under the second, a part of it is.
LEAST_OVERALL, LEAST_IN_A_STRETCH = 0.27, -1.5
LEAST_IF_MAPPED = -0.2  # in place of the first, for a base of another language
# An HTS voice knows one speaker narrowly, so under it texts are judged beside each other.
LEAST_IF_IMPORTED, BEHIND_IF_IMPORTED = -1.5, 0.6
SURE_OVERALL = 0.4  # a text with more is trusted at once
SHARE_OF_USUAL = 0.25  # of the evidence that the speaker's better utterances have


@dataclass(frozen=True, eq=False)
class Heard:
    """One utterance as the voice aligned it. Without `fit`, it could not."""

    id: str
    fit: TextFit | None = None
    voiced_frames: int = 0
    timbre: Array | None = None  # (coefficients,) of the voiced frames, less the voice's own
    log_pitch: float | None = None  # its median; songs have none of their own


def hearing(base: Model, data: Data) -> list[Heard]:
    """In the data's order. The base is adapted on the utterances that fit it best as it is.

    A voice learns to hear even a wrong text, so none judges an utterance that it learnt from: there
    are two, each of half of those utterances.
    """
    base, data = in_common_band(base, data)
    sample = data.sample(SAMPLE_SECONDS)
    unadapted = roughly_adapted(base, sample, passes=0)
    first = heard_by(unadapted, sample)
    fits = {heard.id: heard.fit.overall for heard in first if heard.fit}
    least = min(np.median([*fits.values()] or [0]), SURE_OVERALL)
    trusted = [u for u in sample.utterances if fits.get(u.id, -np.inf) >= least]
    if len(trusted) < 2:
        return heard_by(unadapted, data)
    one, other = (roughly_adapted(base, data.only(trusted[k::2]), PASSES) for k in (0, 1))
    taught, found = {utterance.id for utterance in trusted[::2]}, dict[str, Heard]()
    usual = (one.streams["mgc"].typical_means() + other.streams["mgc"].typical_means()) / 2
    for voice, is_taught in ((one, False), (other, True)):
        judged = data.only(u for u in data.utterances if (u.id in taught) == is_taught)
        found |= {heard.id: heard for heard in heard_by(voice, judged, usual)}
    return [found[utterance.id] for utterance in data.utterances]


def fits_unadapted(base: Model, data: Data) -> bool:
    """Whether the texts have any evidence under a base that has only the channel matched."""
    base, data = in_common_band(base, data)
    heard = heard_by(roughly_adapted(base, data, passes=0), data)
    return all(some.fit and some.fit.overall > 0 for some in heard)


def heard_by(voice: Model, data: Data, usual: Array | None = None) -> list[Heard]:
    """usual: (S, D) means from which timbre is measured, if not the voice's own."""
    usual = voice.streams["mgc"].typical_means() if usual is None else usual
    _ = voice.pause_states  # found once, and not by each worker
    with quietly():
        runs = batches(data.utterances, BATCH)
        return list(map_in_batches(partial(_heard, voice, usual), runs, "Checking the texts"))


def misfits(base: Model, utterances: Sequence[Heard]) -> dict[str, str]:
    """By id, what is wrong with each text that is not what was said."""
    fits = [heard.fit.overall for heard in utterances if heard.fit]
    least = max(LEAST_OVERALL, SHARE_OF_USUAL * float(np.percentile(fits or [0], 75)))
    least = LEAST_IF_MAPPED if base.tying.phone_map else least
    if base.tying.reads_labels:
        least = max(LEAST_IF_IMPORTED, float(np.median(fits or [0])) - BEHIND_IF_IMPORTED)
    usual_worst = np.median([heard.fit.worst for heard in utterances if heard.fit] or [0])
    found = {}
    for heard in utterances:
        if heard.fit is None:
            found[heard.id] = "the text cannot be fitted to the recording at all"
        elif heard.fit.overall < least:
            found[heard.id] = "the recording does not seem to say this text"
        elif heard.fit.worst < LEAST_IN_A_STRETCH + min(usual_worst - SURE_OVERALL, 0):
            found[heard.id] = f"the text and the recording disagree near {heard.fit.worst_at:.1f} s"
    return found


def _heard(voice: Model, usual: Array, utterance: Utterance) -> Heard:
    try:
        found = align(voice, utterance, best_path=True)
    except FmllrError:
        utterance.features()  # a damaged file or missing labels are no fault of the text
        voice.tying.labels(utterance.script().phones, utterance.id)
        return Heard(utterance.id)
    fit, pitch = text_fit(voice, found), found.observations["lf0"]
    voiced = pitch.present[:, 0]
    if not voiced.any():
        return Heard(utterance.id, fit)
    log_pitch = None if found.timeline.script.notes else float(np.median(pitch.values[voiced, 0]))
    return Heard(
        utterance.id, fit, int(voiced.sum()), _timbre(voice, usual, found, voiced), log_pitch
    )


def _timbre(voice: Model, usual: Array, found: Alignment, voiced: Array) -> Array:
    """In the states' own deviations, so that it is much the same whatever is said."""
    stream, size = voice.streams["mgc"], voice.analysis.coefficients
    states = found.path("mgc")[voiced]
    errors = found.observations["mgc"].values[voiced, :size] - usual[states, :size]
    return (errors / np.sqrt(stream.variances[states, :size])).mean(axis=0)
