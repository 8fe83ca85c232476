"""Finds rough phone boundaries for the E step to refine, from labels, a score or a search."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.expectation import UNMATCHED_TAIL, SentenceHsmm
from fmllr_tools.alignment.lattice import Band, Durations, Posterior, forward_backward
from fmllr_tools.alignment.search import Chain, frame_scores, search
from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.model.durations import (
    controlled_durations,
    fitted_durations,
    labelled_edges,
    phone_edges,
)
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.streams import Stream, pitch_stream
from fmllr_tools.model.trees import STATES, Leaves, Tying
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.timing import sung_edges

log = logging.getLogger(__name__)

# Frames that the E step may move a labelled boundary. Labels are trusted, so this is small.
LABEL_SLACK = 2
# Frames that the E step may move a boundary found by a search, which is rougher than a label.
SEARCH_SLACK = 6
# How far a phone may lie from where the score puts it, since singers lead or lag their notes.
SCORE_SLACK_SECONDS = 0.3
# The factor on a song's frame log likelihoods. It is small as the score's timing is more reliable.
NOTE_SCALE = 0.005
# The length assumed for a consonant when phones are placed from the score alone.
CONSONANT_SECONDS = 0.07
# The factor on frame log likelihoods in a search, as neighbouring frames are far from independent.
SEARCH_SCALE = 0.2
# The prior probability that a phone is spoken, by how sure the script is of that phone.
PRESENCE = {"certain": 1.0, "likely": 0.7, "possible": 0.05}
SHORTEST_UNMARKED_PAUSE = 0.06  # seconds; a shorter silence between words is a stop's closure
# A recording is taken to come from another channel if its mean differs from the voice's by this
# many standard deviations in any coefficient.
ANOTHER_CHANNEL = 2.0


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Holds a script whose pauses are decided, and its phone times, good to `slack` frames."""

    script: Script
    edges: Array  # (phones + 1,) frames
    slack: int
    kept: Array  # (phones,) each phone's index in the original script
    is_forced: bool = False  # the search reached the last phone only when made to


def from_labels(script: Script, utterance: Utterance, frame_shift: float) -> Segmentation:
    """Return the segmentation that the script's time labels give, fitted to the audio's length."""
    check_length(script.phones, utterance.frames, utterance.id)
    edges = np.minimum(labelled_edges(script, frame_shift), utterance.frames)
    edges[-1] = utterance.frames
    return Segmentation(script, edges, LABEL_SLACK, np.arange(len(script.phones)))


def from_score(script: Script, frames: int, frame_shift: float, source: str) -> Segmentation:
    """Place the phones by the score's notes, whose times must be the recording's."""
    seconds = frames * frame_shift
    has_tail = seconds - script.notes[-1].end > SHORTEST_UNMARKED_PAUSE
    last = len(script.phones) - 1
    kept = [
        k
        for k, phone in enumerate(script.phones)
        if phone.presence != "possible" or (k == last and has_tail)
    ]
    song = script.keeping(kept)
    check_length(song.phones, frames, source)
    natural = np.full(len(kept), CONSONANT_SECONDS / frame_shift)
    edges = sung_edges(replace(song, seconds=seconds), natural, SpeakerStatistics(), frame_shift)
    return Segmentation(song, edges, LABEL_SLACK, np.array(kept))


def segment(
    model: Model,
    script: Script,
    observations: Mapping[str, Observations],
    control_values: ControlValues,
) -> Segmentation:
    """Find the phones of a script: near their notes in a song, and otherwise by sound alone."""
    shift, source, heard = (
        model.analysis.frame_shift,
        control_values.source,
        observations["mgc"].values,
    )
    if script.notes:
        return _near_notes(
            model, from_score(script, len(heard), shift, source), observations, control_values
        )
    leaves = model.tying.resolve(labels_across_pauses(model.tying, script, source))
    durations, _ = controlled_durations(model, leaves, model.phone_timeline(script), control_values)
    phones, spectrum = (
        model.phone_timeline(script, np.rint(phone_edges(durations))),
        model.streams["mgc"],
    )
    vectors = spectrum.controls.evaluate(phones, control_values)

    def searched(streams: Mapping[str, Stream]) -> tuple[Posterior, bool]:
        return search_script(
            SentenceHsmm(streams, leaves, observations), script, durations, vectors, source
        )

    posterior, forced = searched(model.streams)
    if forced and (tolerant := _for_another_channel(spectrum, leaves, durations, heard)):
        retried, still_forced = searched({**model.streams, "mgc": tolerant})
        if not still_forced:
            posterior, forced = retried, False
    return replace(decide_pauses(script, posterior, shift), is_forced=forced)


def search_script(
    sentence: SentenceHsmm,
    script: Script,
    durations: Array,
    vectors: Array,
    source: str,
    scale: float = SEARCH_SCALE,
) -> tuple[Posterior, bool]:
    """Return the posteriors of `search` over a script, and whether the end had to be forced.

    The script may have optional pauses.
    durations: (phones, STATES) mean frames. vectors: (phones, L), the spectrum's control vectors;
    a tied state takes the mean vector of the phones that use the state.
    """
    heard, spectrum = sentence.observations["mgc"].values, sentence.streams["mgc"]
    voiced_weights = pitch_stream(sentence.streams).voiced
    check_length(
        [phone for phone in script.phones if phone.presence == "certain"], len(heard), source
    )
    used, columns = np.unique(sentence.leaves["mgc"].ravel(), return_inverse=True)
    totals = np.zeros((len(used), vectors.shape[1]))
    np.add.at(totals, columns, np.repeat(vectors, STATES, axis=0))
    means = np.einsum("ul,uld->ud", totals / totals[:, :1], spectrum.means[used])
    presence = np.array([PRESENCE[phone.presence] for phone in script.phones])
    chain = Chain(
        columns, voiced_weights[sentence.leaves["lf0"].ravel(), 0], durations.ravel(), presence
    )
    scores = frame_scores(heard, means, spectrum.variances[used])
    found = search(chain, scores, sentence.observations["lf0"].present[:, 0], scale)
    if found is None:
        raise FmllrError(
            f"{source}: cannot be aligned, even with the widest beam. Check its transcript."
        )
    return found


def decide_pauses(script: Script, posterior: Posterior, frame_shift: float) -> Segmentation:
    """Keep the optional pauses that the search found, and take its expected times."""
    visits, frames = posterior.moments[:, 0, 0], posterior.moments[..., 1].sum(axis=1)
    last = len(script.phones) - 1

    def is_there(index: int, phone: Phone) -> bool:
        brief = (
            phone.presence == "possible" and frames[index] * frame_shift < SHORTEST_UNMARKED_PAUSE
        )
        return phone.presence == "certain" or (
            visits[index] > 0.5 and not (brief and 0 < index < last)
        )

    kept = [index for index, phone in enumerate(script.phones) if is_there(index, phone)]
    ends = posterior.edges[STATES::STATES]
    if len(kept) * STATES > ends[-1]:
        kept = [index for index in kept if script.phones[index].presence == "certain"]
    edges = np.r_[0, ends[kept[:-1]], ends[-1]]
    return Segmentation(script.keeping(kept), edges, SEARCH_SLACK, np.array(kept))


def check_length(phones: Sequence[Phone], frames: int, source: str) -> None:
    """Raise FmllrError if there are too few frames to give one to every state of the phones."""
    if STATES * len(phones) > frames:
        raise FmllrError(
            f"{source}: {len(phones)} phones need {STATES * len(phones)} frames, "
            f"but the audio has {frames}. "
            "Check that the transcript belongs to it, or leave it out with --where."
        )


def warn_of_forced(source: str) -> None:
    """Warn that the search reached the end of the transcript only when forced to."""
    log.warning(
        "%s: the audio ends before the transcript does, even with a wide beam. Check both.", source
    )


def labels_across_pauses(tying: Tying, script: Script, source: str) -> list[str]:
    """Return each phone's context label, looking past pauses that are only possible.

    Most such pauses are absent, so their neighbours' contexts are built without them.
    """
    labels = tying.labels(script.phones, source)
    spoken = [index for index, phone in enumerate(script.phones) if phone.presence != "possible"]
    if len(spoken) < len(labels):
        joined = tying.labels([script.phones[index] for index in spoken], source)
        for index, label in zip(spoken, joined, strict=True):
            labels[index] = label
    return labels


def _near_notes(
    model: Model,
    rough: Segmentation,
    observations: Mapping[str, Observations],
    control_values: ControlValues,
) -> Segmentation:
    """Refine a song's rough phone times by sound, keeping the phones near their notes.

    A speaker's duration model ignores notes, so vowels and rests take their lengths from the score.
    """
    frames = model.frame_timeline(rough.script, rough.edges)
    sentence = SentenceHsmm.of(model, frames, observations, control_values)
    means, variances = sentence.durations()
    held = np.array([phone.nucleus or phone.is_pause for phone in rough.script.phones])
    means[held] = np.maximum(fitted_durations(means, variances, np.diff(rough.edges))[held], 1)
    variances[held] = (means[held] / 2) ** 2 + 4
    durations = Durations(means.ravel(), variances.ravel(), UNMATCHED_TAIL)
    band = Band.around(rough.edges, round(SCORE_SLACK_SECONDS / frames.frame_shift))
    found = forward_backward(band, NOTE_SCALE * sentence.output_scores(band), durations)
    return replace(rough, edges=found.edges[::STATES], slack=SEARCH_SLACK)


def _for_another_channel(
    spectrum: Stream, leaves: Leaves, durations: Array, heard: Array
) -> Stream | None:
    """Return the stream shifted to the mean of the (T, D) frames, with one shared variance.

    Sound of another channel or bandwidth would otherwise be assigned to the broadest states. Return
    None if the two means are already close.
    """
    states, weights = leaves["mgc"].ravel(), durations.ravel()
    offset = heard.mean(axis=0) - np.average(
        spectrum.typical_means()[states], axis=0, weights=weights
    )
    pooled = np.average(spectrum.variances[states], axis=0, weights=weights)
    if (np.abs(offset) < ANOTHER_CHANNEL * np.sqrt(pooled)).all():
        return None
    means = spectrum.means.copy()
    means[:, 0] += offset
    return replace(
        spectrum, means=means, variances=np.broadcast_to(pooled, spectrum.variances.shape)
    )
