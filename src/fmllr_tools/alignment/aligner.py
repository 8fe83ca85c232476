"""Aligning one utterance with a voice: find its phones if need be, then the posteriors of their states."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.lattice import Band, Durations, Posterior, forward_backward
from fmllr_tools.alignment.search import Chain, frame_scores, search
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import Knobs
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.model.durations import fitted_lengths, labelled_edges, state_durations
from fmllr_tools.model.observations import Observed, observe, relative_to_notes
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model, Stream
from fmllr_tools.singing.timing import sung_edges

log = logging.getLogger(__name__)

LABEL_SLACK = 2  # frames
SEARCH_SLACK = 6
SCORE_SLACK_SECONDS = 0.3
NOTE_SCALE = 0.005  # of the frames' log likelihoods: the score's timing is the better witness
CONSONANT_SECONDS = 0.07
SEARCH_SCALE = 0.2  # neighbouring frames are far from independent
SYNTHESIS_SCALE = 0.02
PRESENCE = {"certain": 1.0, "likely": 0.7, "possible": 0.05}
SHORTEST_UNMARKED_PAUSE = 0.06  # seconds; a shorter silence between words is a stop's closure
ANOTHER_CHANNEL = 2.0  # deviations between a recording's mean and the voice's, in any coefficient
DURATION_TAIL = 3.0  # deviations: a sung vowel lasts many times longer than a spoken one


@dataclass(frozen=True, eq=False)
class Placed:
    """A script whose pauses are settled and whose phones have times, good to `slack` frames."""

    script: Script
    edges: Array  # (phones + 1,)
    slack: int
    kept: Array  # (phones,) where each stands in the script as it was written
    is_forced: bool = False  # the search reached the last phone only when made to


@dataclass(frozen=True, eq=False)
class Alignment:
    leaves: Leaves
    timeline: Timeline  # of frames, on the labels' times or else on those found
    observed: Mapping[str, Observed]
    posterior: Posterior
    is_forced: bool


def align(
    model: Model, utterance: Utterance, *, use_times: bool = True, posteriors: str = "hsmm", best_path: bool = False
) -> Alignment:
    """posteriors: "hsmm"; "hmm", without explicit durations; or "synthesis", whose states lie inside the phones
    much as synthesis would place them, so that means are learnt where they will be used.
    """
    script, observed, knobs = utterance.script(), observe(utterance.features()), Knobs.of(utterance)
    shift = model.analysis.frame_shift
    if script.is_timed and use_times:
        placed = from_labels(script, utterance, shift)
    else:
        placed = locate(model, script, observed, knobs)
    leaves = model.tying.leaves(placed.script.phones, utterance.id)
    timeline = Timeline.of_frames(placed.script, model.tying, shift, placed.edges)
    band = Band.around(placed.edges, 0 if posteriors == "synthesis" else placed.slack)
    scores = _scores(model, band, leaves, timeline, observed, knobs)
    means, variances = state_durations(model, placed.script, leaves, knobs)
    durations = Durations(means.ravel(), variances.ravel(), DURATION_TAIL, posteriors == "hmm")
    scale = SYNTHESIS_SCALE if posteriors == "synthesis" else 1
    posterior = forward_backward(band, scale * scores, durations, best_path)
    if not (script.is_timed and use_times) and posteriors != "hmm":  # whose approximate lengths do not add up
        timeline = Timeline.of_frames(placed.script, model.tying, shift, posterior.edges[::STATES])
    return Alignment(leaves, timeline, observed, posterior, placed.is_forced)


def timed_script(alignment: Alignment) -> Script:
    script = alignment.timeline.script
    times = (alignment.posterior.edges[::STATES] * alignment.timeline.frame_shift).tolist()
    phones = zip(script.phones, times[:-1], times[1:], strict=True)
    return replace(script, phones=tuple(replace(phone, start=start, end=end) for phone, start, end in phones))


def from_labels(script: Script, utterance: Utterance, frame_shift: float) -> Placed:
    check_length(script.phones, utterance.frames, utterance.id)
    edges = np.minimum(labelled_edges(script, frame_shift), utterance.frames)
    edges[-1] = utterance.frames
    return Placed(script, edges, LABEL_SLACK, np.arange(len(script.phones)))


def from_score(script: Script, frames: int, frame_shift: float, source: str) -> Placed:
    """Where the notes, which are on the recording's timeline, put the phones."""
    seconds = frames * frame_shift
    has_tail = seconds - script.notes[-1].end > SHORTEST_UNMARKED_PAUSE
    last = len(script.phones) - 1
    kept = [k for k, phone in enumerate(script.phones) if phone.presence != "possible" or (k == last and has_tail)]
    song = keeping(script, kept)
    check_length(song.phones, frames, source)
    natural = np.full(len(kept), CONSONANT_SECONDS / frame_shift)
    return Placed(
        song, sung_edges(replace(song, seconds=seconds), natural, {}, frame_shift), LABEL_SLACK, np.array(kept)
    )


def _near_notes(model: Model, rough: Placed, observed: Mapping[str, Observed], knobs: Knobs) -> Placed:
    """A speaker's durations know nothing of notes, so vowels and rests take theirs from the score."""
    script, shift = rough.script, model.analysis.frame_shift
    leaves = model.tying.leaves(script.phones, knobs.source)
    band = Band.around(rough.edges, round(SCORE_SLACK_SECONDS / shift))
    scores = _scores(model, band, leaves, Timeline.of_frames(script, model.tying, shift, rough.edges), observed, knobs)
    means, variances = state_durations(model, script, leaves, knobs)
    held = np.array([phone.nucleus or phone.is_pause for phone in script.phones])
    means[held] = np.maximum(fitted_lengths(means, variances, np.diff(rough.edges))[held], 1)
    variances[held] = (means[held] / 2) ** 2 + 4
    found = forward_backward(band, NOTE_SCALE * scores, Durations(means.ravel(), variances.ravel(), DURATION_TAIL))
    return replace(rough, edges=found.edges[::STATES], slack=SEARCH_SLACK)


def _scores(
    model: Model, band: Band, leaves: Leaves, timeline: Timeline, observed: Mapping[str, Observed], knobs: Knobs
) -> Array:
    spectrum, pitch = model.streams["mgc"], model.streams["lf0"]
    heard = relative_to_notes(observed["lf0"], timeline) if pitch.note_relative else observed["lf0"]
    if timeline.script.notes and not pitch.note_relative:  # a speaker's pitch says nothing about a tune's
        pitch = replace(pitch, variances=np.ones_like(pitch.variances))
    scores = band.no_scores()
    for name, stream, seen in (("mgc", spectrum, observed["mgc"]), ("lf0", pitch, heard)):
        band.add_scores(scores, stream, leaves[name].ravel(), seen, stream.controls.evaluate(timeline, knobs))
    return scores


def locate(model: Model, script: Script, observed: Mapping[str, Observed], knobs: Knobs) -> Placed:
    """Find the phones of a script: near their notes in a song, and otherwise by sound alone."""
    if script.notes:
        rough = from_score(script, len(observed["mgc"].values), model.analysis.frame_shift, knobs.source)
        return _near_notes(model, rough, observed, knobs)
    labels = model.tying.labels(script.phones, knobs.source)
    spoken = [index for index, phone in enumerate(script.phones) if phone.presence != "possible"]
    if len(spoken) < len(labels):  # most possible pauses are absent, so their neighbours are modelled without
        for index, label in zip(
            spoken, model.tying.labels([script.phones[i] for i in spoken], knobs.source), strict=True
        ):
            labels[index] = label
    leaves = model.tying.resolve(labels)
    lengths, _ = state_durations(model, script, leaves, knobs)
    shift, spectrum = model.analysis.frame_shift, model.streams["mgc"]
    edges = np.rint(np.r_[0, np.cumsum(lengths.sum(axis=1))])
    controls = spectrum.controls.evaluate(Timeline.of_phones(script, model.tying, shift, edges), knobs)
    posterior, forced = search_script(model.streams, script, leaves, lengths, controls, observed, knobs.source)
    if forced and (tolerant := _tolerant(spectrum, leaves["mgc"].ravel(), lengths.ravel(), observed["mgc"].values)):
        streams = {**model.streams, "mgc": tolerant}
        retried = search_script(streams, script, leaves, lengths, controls, observed, knobs.source)
        posterior, forced = (posterior, forced) if retried[1] else retried
    return replace(settle(script, posterior, shift), is_forced=forced)


def warn_of_forced(source: str) -> None:
    log.warning("%s: the audio ends before the transcript does, even with a wide beam. Check both.", source)


def search_script(
    streams: Mapping[str, Stream],
    script: Script,
    leaves: Leaves,
    lengths: Array,
    controls: Array,
    observed: Mapping[str, Observed],
    source: str,
    scale: float = SEARCH_SCALE,
) -> tuple[Posterior, bool]:
    """As `search` gives them. `lengths` is (phones, STATES); `controls` (phones, L) are the spectrum's."""
    values, spectrum, voiced = observed["mgc"].values, streams["mgc"], streams["lf0"].voiced
    assert voiced is not None
    check_length([phone for phone in script.phones if phone.presence == "certain"], len(values), source)
    used, columns = np.unique(leaves["mgc"].ravel(), return_inverse=True)
    mean_controls = np.zeros((len(used), controls.shape[1]))
    np.add.at(mean_controls, columns, np.repeat(controls, STATES, axis=0))
    means = np.einsum("ul,uld->ud", mean_controls / mean_controls[:, :1], spectrum.means[used])
    presence = np.array([PRESENCE[phone.presence] for phone in script.phones])
    chain = Chain(columns, voiced[leaves["lf0"].ravel(), 0], lengths.ravel(), presence)
    found = search(chain, frame_scores(values, means, spectrum.variances[used]), observed["lf0"].present[:, 0], scale)
    if found is None:
        raise FmllrError(f"{source}: cannot be aligned, even with the widest beam. Check its transcript.")
    return found


def settle(script: Script, posterior: Posterior, frame_shift: float) -> Placed:
    """Keep the optional pauses that the search found, and take its expected times."""
    visits, frames = posterior.moments[:, 0, 0], posterior.moments[..., 1].sum(axis=1)
    last = len(script.phones) - 1

    def is_there(index: int, phone: Phone) -> bool:
        brief = phone.presence == "possible" and frames[index] * frame_shift < SHORTEST_UNMARKED_PAUSE
        return phone.presence == "certain" or (visits[index] > 0.5 and not (brief and 0 < index < last))

    kept = [index for index, phone in enumerate(script.phones) if is_there(index, phone)]
    edges = posterior.edges[::STATES]
    if len(kept) * STATES > edges[-1]:
        kept = [index for index in kept if script.phones[index].presence == "certain"]
    return Placed(keeping(script, kept), np.r_[0, edges[1:][kept[:-1]], edges[-1]], SEARCH_SLACK, np.array(kept))


def keeping(script: Script, kept: Sequence[int]) -> Script:
    """The script with these phones alone, all of them certain."""
    phones = (script.phones[index] for index in kept)
    return replace(
        script, phones=tuple(p if p.presence == "certain" else replace(p, presence="certain") for p in phones)
    )


def check_length(phones: Sequence[Phone], frames: int, source: str) -> None:
    if STATES * len(phones) > frames:
        raise FmllrError(
            f"{source}: {len(phones)} phones need {STATES * len(phones)} frames, but the audio has {frames}. "
            "Check that the transcript belongs to it, or leave it out with --where."
        )


def _tolerant(spectrum: Stream, leaves: Array, lengths: Array, heard: Array) -> Stream | None:
    """For sound of another channel or bandwidth, which falls to the broadest states: its mean, and one variance."""
    offset = heard.mean(axis=0) - np.average(spectrum.typical_means()[leaves], axis=0, weights=lengths)
    pooled = np.average(spectrum.variances[leaves], axis=0, weights=lengths)
    if (np.abs(offset) < ANOTHER_CHANNEL * np.sqrt(pooled)).all():
        return None
    means = spectrum.means.copy()
    means[:, 0] += offset
    return replace(spectrum, means=means, variances=np.broadcast_to(pooled, spectrum.variances.shape))
