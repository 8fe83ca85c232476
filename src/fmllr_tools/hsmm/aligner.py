"""Aligning one utterance with a voice: find its phones if need be, then the posteriors of their states."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.hsmm.durations import labelled_edges, state_durations
from fmllr_tools.hsmm.knobs import Knobs
from fmllr_tools.hsmm.lattice import Band, Durations, Posterior, forward_backward
from fmllr_tools.hsmm.model import Model, Stream
from fmllr_tools.hsmm.observations import Observed, observe, relative_to_notes
from fmllr_tools.hsmm.search import Chain, frame_scores, search
from fmllr_tools.hsmm.timeline import Timeline
from fmllr_tools.hsmm.trees import STATES, Leaves

log = logging.getLogger(__name__)

LABEL_SLACK = 2  # frames
SEARCH_SLACK = 6
SEARCH_SCALE = 0.2  # neighbouring frames are far from independent
PRESENCE = {"certain": 1.0, "likely": 0.7, "possible": 0.05}
SHORTEST_UNMARKED_PAUSE = 0.06  # seconds; a shorter silence between words is a stop's closure
DURATION_TAIL = 3.0  # deviations: a sung vowel lasts many times longer than a spoken one


@dataclass(frozen=True, eq=False)
class Placed:
    """A script whose pauses are settled and whose phones have times, good to `slack` frames."""

    script: Script
    edges: Array  # (phones + 1,)
    slack: int
    kept: Array  # (phones,) where each stands in the script as it was written


@dataclass(frozen=True, eq=False)
class Alignment:
    leaves: Leaves
    timeline: Timeline  # of frames, on the labels' times or else on those found
    observed: Mapping[str, Observed]
    posterior: Posterior


def align(
    model: Model, utterance: Utterance, *, use_times: bool = True, geometric: bool = False, best_path: bool = False
) -> Alignment:
    script, observed, knobs = utterance.script(), observe(utterance.features()), Knobs.of(utterance)
    shift = model.analysis.frame_shift
    if script.is_timed and use_times:
        placed = from_labels(script, utterance, shift)
    else:
        placed = locate(model, script, observed, knobs)
    leaves = model.tying.leaves(placed.script.phones, utterance.id)
    timeline = Timeline.of_frames(placed.script, model.tying, shift, placed.edges)
    spectrum, pitch = model.streams["mgc"], model.streams["lf0"]
    heard = relative_to_notes(observed["lf0"], timeline) if pitch.note_relative else observed["lf0"]
    if script.notes and not pitch.note_relative:  # a speaker's pitch says nothing about a tune's
        pitch = replace(pitch, variances=np.ones_like(pitch.variances))
    band = Band.around(placed.edges, placed.slack)
    scores = band.no_scores()
    for name, stream, seen in (("mgc", spectrum, observed["mgc"]), ("lf0", pitch, heard)):
        band.add_scores(scores, stream, leaves[name].ravel(), seen, stream.controls.evaluate(timeline, knobs))
    means, variances = state_durations(model, placed.script, leaves, knobs)
    durations = Durations(means.ravel(), variances.ravel(), DURATION_TAIL, geometric)
    posterior = forward_backward(band, scores, durations, best_path)
    if not (script.is_timed and use_times):
        timeline = Timeline.of_frames(placed.script, model.tying, shift, posterior.edges[::STATES])
    return Alignment(leaves, timeline, observed, posterior)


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


def locate(model: Model, script: Script, observed: Mapping[str, Observed], knobs: Knobs) -> Placed:
    """Find the phones of a script by sound alone."""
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
    edges = np.round(np.r_[0, np.cumsum(lengths.sum(axis=1))])
    controls = spectrum.controls.evaluate(Timeline.of_phones(script, model.tying, shift, edges), knobs)
    posterior, forced = search_script(model.streams, script, leaves, lengths, controls, observed, shift, knobs.source)
    if forced:
        log.warning("%s: the audio ends before the transcript does, even with a wide beam. Check both.", knobs.source)
    return settle(script, posterior, shift)


def search_script(
    streams: Mapping[str, Stream],
    script: Script,
    leaves: Leaves,
    lengths: Array,
    controls: Array,
    observed: Mapping[str, Observed],
    frame_shift: float,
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
    chain = Chain(columns, voiced[leaves["lf0"].ravel(), 0], _held(script, lengths, frame_shift).ravel(), presence)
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


def _held(script: Script, lengths: Array, frame_shift: float) -> Array:
    """The lengths with each note's nucleus stretched towards the length of its note."""
    lengths = lengths.copy()
    for index, phone in enumerate(script.phones):
        if phone.nucleus and phone.note is not None:
            note = script.notes[phone.note]
            lengths[index] *= max(1, 0.7 * (note.end - note.start) / frame_shift / lengths[index].sum())
    return lengths
