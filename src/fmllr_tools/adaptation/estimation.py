"""The M step of adaptation: from statistics to a transform, by any method."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from fmllr_tools.adaptation.map_vfs import smoothed_means
from fmllr_tools.adaptation.mllr import regressed_means, standard_basis, transformed_means
from fmllr_tools.adaptation.prior.regression import Beliefs, shrunk_means
from fmllr_tools.adaptation.regression_classes import ClassTree
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import Statistics, StreamStatistics
from fmllr_tools.adaptation.transform import Transform
from fmllr_tools.adaptation.variance_transform import adapted_voicing, scaled_variances, shrunk_variances
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.model.durations import DURATION_VARIANCE_FLOOR
from fmllr_tools.model.global_statistics import average, habits_of
from fmllr_tools.model.voice import WINDOWS, Model, Stream

log = logging.getLogger(__name__)

_DEFAULT = Estimation()
_TITLES = {"mgc": "the spectrum", "lf0": "pitch", "bap": "aperiodicity", "dur": "durations"}
REGRESSION_CLASSES = 100  # of multiple regression under the prior, which has no other way to tell states apart
UNCHECKED_SHARE = 0.75  # part of how one take's spectrum differs belongs to the take, and not to the voice
FEW_FRAMES = 1000


def estimate(base: Model, statistics: Statistics, options: Estimation = _DEFAULT, *, quick: bool = False) -> Transform:
    """The transform of a plain voice. `quick` is for a pass that only serves to realign: no search and no report."""
    check_plain(base)
    statistics.check_model(base)
    if not statistics.frames:
        raise FmllrError("the statistics hold no utterance. Give those of the other shards too.")
    if twice := [name for name, count in Counter(statistics.utterances).items() if count > 1]:
        log.warning("the statistics count %s more than once.", listing(twice, 3))
    if statistics.frames < FEW_FRAMES:
        log.warning("with %d frames, only broad traits can be adapted; most states were not heard.", statistics.frames)
    streams = {}
    for name in (name for name in base.streams if name in options.streams):
        found = statistics.streams[name]
        found = found.under(found.controls.trimmed() if options.uses_controls else Controls())
        if found.total.counts[:, 0].sum() < 1:
            log.warning(
                "no frame is voiced, so %s (%s) could not be adapted and stays the base's.", _TITLES[name], name
            )
            continue
        start = (
            _pitch_as_observed(base.streams[name], statistics.note_relative) if name == "lf0" else base.streams[name]
        )
        stream = adapted_stream(name, start, ClassTree.of_contexts(base.tying.forests[name]), found, options, quick)
        streams[name] = replace(stream, habits={**start.habits, **habits_of(name, statistics.habits)})
        log.log(logging.DEBUG if quick else logging.INFO, "%s: %s", name, _in_words(stream.summary))
    return Transform(base.fingerprint(), streams, statistics.history)


def check_plain(base: Model) -> None:
    if base.variables:
        raise FmllrError(
            f"the base voice has controls ({listing(base.variables, 3)}), but only a plain voice can be transformed. "
            "Give the voice that it came from, or make it with --control none."
        )


def _pitch_as_observed(stream: Stream, note_relative: bool) -> Stream:
    """Speech melody says nothing about offsets from a note, which start from none."""
    if stream.note_relative == note_relative:
        return stream
    means, level = stream.means.copy(), average(stream.habits, "log_pitch")
    means[..., 0] += 0 if level is None else level[0]
    return replace(stream, means=0 * means if note_relative else means, note_relative=note_relative)


def adapted_stream(
    name: str, base: Stream, tree: ClassTree, found: StreamStatistics, options: Estimation, quick: bool
) -> Stream:
    """`tree` gives the classes, unless the options ask for a number of them."""
    means, sums = base.means[:, 0].astype(float), found.total
    count = options.classes or (REGRESSION_CLASSES if options.method == "mr" and options.uses_prior else None)
    tree = ClassTree.of_sounds(means, base.variances, count) if count else tree
    if options.uses_prior:
        adapted, variances, summary = _with_prior(name, base, tree, found, options, quick)
    else:
        adapted, variances, summary = _without_prior(name, base, tree, found, options)
    variances = np.maximum(variances, DURATION_VARIANCE_FLOOR) if name == "dur" else variances
    variances = variances if options.variances else base.variances
    before = sums.log_likelihood(np.eye(adapted.shape[1])[:, :1] * base.means, base.variances)
    summary = {
        "method": options.method,
        "prior": "auto" if options.uses_prior else "none",
        "gain_per_sample": round((sums.log_likelihood(adapted, variances) - before) / sums.occupancy.sum(), 3),
        **summary,
        "explained_percent": {} if quick else _explained(adapted, variances, found),
    }
    voiced = None if base.voiced is None else adapted_voicing(base.voiced, sums)
    return replace(base, means=adapted, variances=variances, voiced=voiced, controls=found.controls, summary=summary)


def _without_prior(
    name: str, base: Stream, tree: ClassTree, found: StreamStatistics, options: Estimation
) -> tuple[Array, Array, dict[str, Any]]:
    total, means, variances = found.total, [], []
    occupancy, threshold = total.counts[:, 0], 0 if options.method == "map-vfs" else options.threshold(name)
    classes = tree.classes(occupancy, np.inf if options.method == "map-vfs" else threshold)
    if occupancy.sum() < threshold:
        log.warning(
            "%s: an occupancy of %d is under the threshold, so all states share one transform.", name, occupancy.sum()
        )
    empty = [node for node in np.unique(classes).tolist() if occupancy[tree.members(node)].sum() < 1e-2]
    if empty and options.method != "mr":
        log.warning("%s: %d classes have no data, so they could not be adapted.", name, len(empty))
    for span, sums in total.parts():
        start = base.means[:, 0, span].astype(float), base.variances[:, span], sums
        if options.method == "map-vfs":
            part = smoothed_means(*start, tau=options.tau, neighbours=options.neighbours, smoothing=options.smoothing)
        elif options.method == "mr":
            part = regressed_means(*start, tree, classes, standard_basis(found.controls, sums))
        else:
            width = span.stop - span.start
            # Each state's length has its own χ m + ν unless the matrix is full.
            blocks = {"full": 1, "block": WINDOWS if width % WINDOWS == 0 else width, "diagonal": width}
            part = transformed_means(
                *start, tree, classes, blocks[options.structure], standard_basis(found.controls, sums)
            )
        means.append(part)
        variances.append(scaled_variances(start[1], sums, part, tree, classes))
    summary = {"structure": options.structure, "classes": len(np.unique(classes))}
    return np.concatenate(means, axis=2), np.hstack(variances), {} if options.method == "map-vfs" else summary


def _with_prior(
    name: str, base: Stream, tree: ClassTree, found: StreamStatistics, options: Estimation, quick: bool
) -> tuple[Array, Array, dict[str, Any]]:
    means, sums = base.means[:, 0].astype(float), found.total
    points = means / np.sqrt(base.variances.mean(axis=0))
    if name != "mgc":  # a few means say little about a state, so its spreads and voicing speak too
        traits = np.c_[means, np.log(base.variances), means[:, :0] if base.voiced is None else 2 * base.voiced]
        points = traits / np.maximum(traits.std(axis=0), 1e-9)
    uses_means = options.method != "mr"
    if not uses_means:
        means = np.tile(means.mean(axis=0), (len(means), 1))
    is_full = uses_means and options.structure != "diagonal"
    beliefs = Beliefs(
        tree,
        points if is_full else None,
        own_slopes=uses_means,
        state_offsets=uses_means and not options.classes,
        is_duration=name == "dur",
        is_rough=quick,
        unchecked_share=UNCHECKED_SHARE if name == "mgc" and uses_means and not quick else 1,
    )
    adapted, summary = shrunk_means(means, base.variances, found, beliefs)
    variances = shrunk_variances(base.variances, sums.residuals(adapted), sums.counts, beliefs.sample_frames)
    return adapted, variances, summary


def _explained(means: Array, variances: Array, found: StreamStatistics) -> dict[str, float]:
    """For each term, the share of the error that it removes: against the same means with the term at its average."""
    sums, controls = found.total, found.controls
    moments = sums.controls[:, 0, 0].sum(axis=0)
    error, explained = (sums.residuals(means) / variances).sum(), {}
    for term, columns in zip(controls.terms, controls.slices, strict=True):
        without = means.copy()
        without[:, 0] += moments[columns] / moments[0] @ means[:, columns]
        without[:, columns] = 0
        explained[str(term)] = round(100 * (1 - error / max((sums.residuals(without) / variances).sum(), 1e-30)), 1)
    return explained


def _in_words(summary: Any) -> str:
    words = f"log likelihood {summary['gain_per_sample']:+.2f} per sample"
    if "classes" in summary:
        return f"{summary['classes']} classes; {words}"
    if "strengths" not in summary:
        return words
    strengths = ", ".join(f"{name} {value:g}" for name, value in summary["strengths"].items())
    if "folds" not in summary:
        return f"{words}; too few utterances to cross-validate, so safe strengths: {strengths}"
    gain = f"held-out gain {summary['held_out_gain_percent']}% on {summary['folds']} folds"
    return f"{words}; {gain}; strengths: {strengths}"
