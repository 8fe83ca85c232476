"""Builds the first model of training, in which all phones are alike and the pause is quiet."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.segmentation import from_labels, from_score
from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.labels import SLOTS
from fmllr_tools.frontend.script import PAUSE
from fmllr_tools.model.observations import observe
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics
from fmllr_tools.model.trees import STATES, Forest, Tying
from fmllr_tools.model.voice import Model, stream_widths
from fmllr_tools.training.gaussians import GlobalGaussian
from fmllr_tools.training.utterances import TrainingUtterance, for_each

log = logging.getLogger(__name__)

# The quietest frames are probably silence, so this share of each utterance initialises the pause.
QUIET_SHARE = 0.05
# The initial variance of sung log F0 around its note. The deviation, 0.06, is one semitone.
NOTE_OFFSET_VARIANCE = 0.06**2


@dataclass(frozen=True, eq=False)
class _Survey:
    item: TrainingUtterance
    phones: Counter[str]
    has_notes: bool
    has_labels: bool
    stats: Mapping[str, SufficientStatistics]  # of all frames, and of the quietest


def flat_start(
    data: Data, speakers: Sequence[int], reads_labels: bool
) -> tuple[Model, list[TrainingUtterance], dict[str, GlobalGaussian]]:
    """Return the flat monophone model, the utterances, and each stream's global Gaussian."""
    items, phones, stats, has_notes, unlabelled = (
        [],
        Counter[str](),
        dict[str, SufficientStatistics](),
        False,
        [],
    )
    fresh = [
        TrainingUtterance(utterance, False, speaker)
        for utterance, speaker in zip(data.utterances, speakers, strict=True)
    ]
    for found in for_each(_survey, fresh, "Reading"):
        items.append(found.item)
        phones += found.phones
        has_notes |= found.has_notes
        unlabelled += [found.item.utterance.id] * (not found.has_labels)
        stats = {name: stats[name] + new if stats else new for name, new in found.stats.items()}
    if reads_labels and unlabelled:
        raise FmllrError(
            f"{unlabelled[0]}: has no HTS full-context labels for --questions to ask about. "
            "Leave --questions out, and contexts and questions are made for you."
        )
    if not reads_labels and not unlabelled:
        log.warning("without --questions, only the phones of the full-context labels are used.")
    if not stats["lf0"].counts[0].all():
        log.warning(
            "no frame is voiced, so the voice will whisper. Check the audio, and f0_min and f0_max."
        )
    names = tuple(sorted({PAUSE, *phones}))
    global_gaussians = {
        name: GlobalGaussian.of(SufficientStatistics(*(array[:1] for array in total.arrays)))
        for name, total in stats.items()
    }
    if has_notes:
        variances = np.r_[NOTE_OFFSET_VARIANCE, global_gaussians["lf0"].variances[1:]]
        global_gaussians["lf0"] = GlobalGaussian.around(np.zeros(3), variances)
    length = stats["mgc"].occupancy[0] / (STATES * max(phones.total(), 1))
    global_gaussians["dur"] = GlobalGaussian.of_durations(length)
    pauses = np.array([name == PAUSE for name in names])
    streams: dict[str, Stream] = {}
    for name, whole in global_gaussians.items():
        kinds = pauses if name == "dur" else np.tile(pauses, STATES)
        means = np.tile(whole.means, (len(kinds), 1))
        if name == "mgc":
            means[kinds] = stats[name].cross[1, 0] / stats[name].occupancy[1]
        if name == "dur":
            means[kinds] *= 2
        gaussians = means[:, None], np.tile(whole.variances, (len(kinds), 1))
        if name == "lf0":
            voiced = np.where(kinds, 0.1, 0.6)[:, None].repeat(3, axis=1)
            streams[name] = PitchStream(*gaussians, voiced=voiced, note_relative=has_notes)
        else:
            streams[name] = Stream(*gaussians)
    return (
        Model(data.analysis, data.front_end, _monophones(names, list(streams)), streams),
        items,
        global_gaussians,
    )


def _survey(item: TrainingUtterance) -> _Survey:
    utterance = item.utterance
    script, features = utterance.script(), utterance.features()
    if script.is_timed:
        item = replace(
            item.at(from_labels(script, utterance, utterance.analysis.frame_shift)), is_timed=True
        )
    elif script.notes:
        item = item.at(
            from_score(script, utterance.frames, utterance.analysis.frame_shift, utterance.id)
        )
    frames = np.arange(utterance.frames)
    quiet = np.argsort(features.mgc[:, 0], kind="stable")[: max(1, int(QUIET_SHARE * len(frames)))]
    entries = np.r_[frames, quiet]
    is_quiet = np.repeat([0, 1], [len(frames), len(quiet)])
    occupancy = Occupancy(is_quiet, entries, np.ones(len(entries)))
    stats, widths = {}, stream_widths(utterance.analysis)
    for name, observations in observe(features).items():
        if name in widths:
            stats[name] = SufficientStatistics.for_stream(name, 2, 1, widths[name])
            stats[name].add(np.arange(2), occupancy, observations, np.ones((len(frames), 1)))
    phones = Counter(phone.name for phone in script.phones if phone.presence != "possible")
    return _Survey(
        item, phones, bool(script.notes), all(phone.label for phone in script.phones), stats
    )


def _monophones(phones: tuple[str, ...], streams: Sequence[str]) -> Tying:
    """Build trees that test for one phone after another.

    State j of phone p is leaf j × phones + p.
    """
    questions = tuple(Question(f"C-{name}", (SLOTS["C"].format(name),)) for name in phones)
    forests = {name: _chains(len(phones), 1 if name == "dur" else STATES) for name in streams}
    return Tying(questions, forests, phones, reads_labels=False)


def _chains(phones: int, trees: int) -> Forest:
    roots: list[int] = []
    nodes: list[tuple[int, int, int]] = []
    for first in range(0, trees * phones, phones):
        roots.append(len(nodes) if phones > 1 else ~first)
        for phone in range(phones - 1):
            if_no = len(nodes) + 1 if phone < phones - 2 else ~(first + phone + 1)
            nodes.append((phone, if_no, ~(first + phone)))
    return Forest(np.array(roots), np.array(nodes, np.int64).reshape(-1, 3))
