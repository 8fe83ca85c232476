"""The M step of adaptation: from statistics to a transform, by any method."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmllr_tools.adaptation.cmllr import cmllr
from fmllr_tools.adaptation.kept_controls import (
    average_offsets,
    with_effects,
    with_keepable_controls,
    without_effects,
)
from fmllr_tools.adaptation.levels import with_level_effects, with_level_gains
from fmllr_tools.adaptation.map_vfs import map_vfs_means
from fmllr_tools.adaptation.mllr import mllr_means, multiple_regression_means, standard_basis
from fmllr_tools.adaptation.portable.estimation import estimate_portable
from fmllr_tools.adaptation.prior.melody import with_base_accents
from fmllr_tools.adaptation.prior.parts import ALL_PARTS, Part, Parts
from fmllr_tools.adaptation.prior.regression import Prior, posterior_means
from fmllr_tools.adaptation.prior.speakers import speaker_means
from fmllr_tools.adaptation.prior.tempo import with_base_rhythm
from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import Statistics, StreamStatistics
from fmllr_tools.adaptation.transform import Transform
from fmllr_tools.adaptation.variance_transform import (
    map_variances,
    map_voiced_weights,
    mllr_variances,
)
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.script import PAUSE
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.durations import DURATION_VARIANCE_FLOOR
from fmllr_tools.model.speaker import adapted_statistics
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.voice import Eigenvoices, Model

log = logging.getLogger(__name__)

_DEFAULT = Estimation()
_TITLES = {"mgc": "the spectrum", "lf0": "pitch", "bap": "aperiodicity", "dur": "durations"}
# Of multiple regression under the prior, which has no other way to tell states apart.
REGRESSION_CLASSES = 100
FEW_FRAMES = 1000  # five seconds; with less, the user is warned
_ACROSS_DIMENSIONS = {Part.FREQUENCY_WARPING, Part.EIGENVOICES, Part.LINEAR, Part.WARP}


def estimate(
    base: Model,
    statistics: Statistics,
    options: Estimation = _DEFAULT,
    *,
    quick: bool = False,
    portable: str | None = None,
) -> Transform:
    """Estimate the transform of a voice. The textbook estimators are `Estimation(prior="none")`.

    quick: for a pass that only serves to realign, with no cross-validation and no report.
    portable: estimate only this control's effect, in a form that suits any voice. The options
        then play no part, and the transform inherits the base's credits.
    """
    statistics.check_model(base)
    voice = at_analysis(base, statistics.analysis)
    if not statistics.frames:
        raise FmllrError("the statistics hold no utterance. Give those of the other shards too.")
    if twice := [name for name, count in Counter(statistics.utterances).items() if count > 1]:
        log.warning("the statistics count %s more than once.", listing(twice, 3))
    if portable is not None:
        found_portable = estimate_portable(statistics, portable.strip().lower(), voice.analysis)
        lent = (replace(found_portable, credits=base.credits),)
        return Transform("", {}, statistics.history, portable=lent)
    if statistics.frames < FEW_FRAMES:
        log.warning(
            "with %d frames, only broad traits can be adapted; most states were not heard.",
            statistics.frames,
        )
    streams = {}
    for name in (name for name in voice.streams if name in options.streams):
        found = statistics.streams[name]
        found = found.under(found.controls.trimmed() if options.uses_controls else Controls())
        if found.total.counts[:, 0].sum() < 1:
            log.warning(
                "no frame is voiced, so %s (%s) could not be adapted and stays the base's.",
                _TITLES[name],
                name,
            )
            continue
        start, tree = voice.streams[name], RegressionTree.of_contexts(voice.tying.forests[name])
        if name == "lf0":
            start = voice.pitch_as(statistics.note_relative)
        is_kept = options.base_controls == "keep"
        start = with_keepable_controls(name, start, found.controls) if is_kept else start.plain()
        found = without_effects(found, start)
        eigenvoices = voice.eigenvoices if name == "mgc" else None
        stream = adapted_stream(name, start.plain(), tree, found, options, quick, eigenvoices)
        is_one_style = not (statistics.note_relative or found.controls.terms)
        if name == "dur" and is_one_style and Part.RHYTHM in _parts(name, options):
            pauses = voice.tying.states_of(PAUSE, name)
            stream = with_base_rhythm(stream, start.plain(), found.total, pauses)
        is_borrowed_speech = voice.tying.phone_map and not (statistics.note_relative or quick)
        if name == "lf0" and is_borrowed_speech and Part.RHYTHM in _parts(name, options):
            stream = with_base_accents(stream, start.plain(), found.total)
        if options.uses_prior:
            stream = with_level_effects(stream, found, tree)
            if not options.variances:
                stream = replace(stream, variance_effects=None)
        offsets = average_offsets(name, stream.means, found, tree)
        streams[name] = with_effects(replace(stream, average_offsets=offsets), start)
        log.log(logging.DEBUG if quick else logging.INFO, "%s: %s", name, _in_words(stream.summary))
    analysis = None if voice is base else voice.analysis
    measured = statistics.speaker
    if not (options.uses_prior and options.uses_controls):  # the textbooks' voices have one spread
        measured = replace(measured, levels={})
    speaker = adapted_statistics(voice.speaker, measured).of_streams(streams)
    if "mgc" in streams:
        speaker = with_level_gains(speaker, streams["mgc"], voice.analysis)
    return Transform(base.fingerprint(), streams, statistics.history, analysis, speaker, True)


def adapted_stream(
    name: str,
    base: Stream,
    tree: RegressionTree,
    found: StreamStatistics,
    options: Estimation,
    quick: bool,
    eigenvoices: Eigenvoices | None = None,
) -> Stream:
    """Give a plain stream new means, variances and voiced weights, and the data's controls.

    `tree` gives the regression classes, unless the options ask for a number of them.
    """
    stats = found.total
    count = options.classes or (
        REGRESSION_CLASSES if options.method == "mr" and options.uses_prior else None
    )
    if count:
        tree = RegressionTree.of_means(base.means[:, 0].astype(float), base.variances, count)
    if options.uses_prior:
        means, variances, summary = _with_prior(
            name, base, tree, found, options, quick, eigenvoices
        )
    else:
        means, variances, summary = _without_prior(name, base, tree, found, options)
    variances = np.maximum(variances, DURATION_VARIANCE_FLOOR) if name == "dur" else variances
    variances = variances if options.variances else base.variances
    before = stats.of_columns([0]).log_likelihood(base.means, base.variances)
    gain = stats.log_likelihood(means, variances) - before
    summary = {
        "method": options.method,
        "prior": "auto" if options.uses_prior else "none",
        "gain_per_sample": round(gain / stats.occupancy.sum(), 3),
        **summary,
        "explained_percent": {} if quick else _explained(means, variances, found),
    }
    if isinstance(base, PitchStream):
        base = replace(base, voiced=map_voiced_weights(base.voiced, stats))
    return replace(base, means=means, variances=variances, controls=found.controls, summary=summary)


def _without_prior(
    name: str, base: Stream, tree: RegressionTree, found: StreamStatistics, options: Estimation
) -> tuple[Array, Array, dict[str, Any]]:
    is_map_vfs, occupancy = options.method == "map-vfs", found.total.counts[:, 0]
    classes = tree.classes(occupancy, np.inf if is_map_vfs else options.threshold(name))
    if not is_map_vfs and occupancy.sum() < options.threshold(name):
        log.warning(
            "%s: an occupancy of %d is under the threshold, so all states share one transform.",
            name,
            occupancy.sum(),
        )
    empty = [
        node for node in np.unique(classes).tolist() if occupancy[tree.members(node)].sum() < 1e-2
    ]
    if empty and options.method != "mr":
        log.warning("%s: %d classes have no data, so they could not be adapted.", name, len(empty))
    means, variances = [], []
    for span, stats in found.total.parts():
        start = base.means[:, 0, span].astype(float), base.variances[:, span], stats
        if options.method == "cmllr":
            blocks, scatter = _constrained_blocks(name, options.structure, span, found)
            part, scaled = cmllr(*start, scatter, tree, classes, blocks)
        elif is_map_vfs:
            part = map_vfs_means(
                *start, tau=options.tau, neighbours=options.neighbours, smoothing=options.smoothing
            )
        elif options.method == "mr":
            part = multiple_regression_means(
                *start, tree, classes, standard_basis(found.controls, stats)
            )
        else:
            blocks = _blocks(options.structure, span.stop - span.start)
            part = mllr_means(*start, tree, classes, blocks, standard_basis(found.controls, stats))
        if options.method != "cmllr":
            scaled = mllr_variances(base.variances[:, span], stats, part, tree, classes)
        means.append(part)
        variances.append(scaled)
    summary = (
        {} if is_map_vfs else {"structure": options.structure, "classes": len(np.unique(classes))}
    )
    return np.concatenate(means, axis=2), np.hstack(variances), summary


def _blocks(structure: str, width: int) -> int:
    """Count the diagonal blocks of a regression matrix.

    Durations have no windows, so each state's has its own χ m + ν unless the matrix is full.
    """
    if structure == "full":
        return 1
    return WINDOWS if structure == "block" and width % WINDOWS == 0 else width


def _constrained_blocks(
    name: str, structure: str, span: slice, found: StreamStatistics
) -> tuple[int, Array | None]:
    """Return the number of blocks for constrained MLLR, and the scatter that they need.

    As in HTS, the windows stay apart. Only the spectrum has more than diagonal matrices.
    """
    if name != "mgc" or structure == "diagonal" or span.stop % WINDOWS:
        return span.stop - span.start, None
    if found.scatter is None:
        log.warning(
            "cmllr: the statistics lack the spectrum's covariances, so its dimensions count as "
            "uncorrelated within a state. For the exact estimate, accumulate with --scatter."
        )
    return WINDOWS, found.scatter


def _with_prior(
    name: str,
    base: Stream,
    tree: RegressionTree,
    found: StreamStatistics,
    options: Estimation,
    quick: bool,
    eigenvoices: Eigenvoices | None = None,
) -> tuple[Array, Array, dict[str, Any]]:
    means, stats = base.means[:, 0].astype(float), found.total
    parts = _parts(name, options)
    if name == "mgc":
        folds = [stats] if quick else [found.folds[fold] for fold in sorted(found.folds)]
        means = speaker_means(base, eigenvoices, folds, parts)
    points = means / np.sqrt(base.variances.mean(axis=0))
    prior = Prior(
        parts,
        tree,
        points,
        is_duration=name == "dur",
        is_rough=quick,
        is_average=eigenvoices is not None,
        # A rough pass has so few features that it needs the diagonal too, to align a new speaker.
        is_diagonal=(quick or options.structure == "diagonal") and options.method != "mr",
    )
    if options.method == "mr":  # it regresses on the controls alone
        means = np.tile(means.mean(axis=0), (len(means), 1))
    adapted, summary = posterior_means(means, base.variances, found, prior)
    if kept := summary.get("kept_percent"):
        log.warning(
            "adapting %s (%s) made held-out stretches of the recordings fit worse, "
            "so it falls back "
            "towards the base: %d%% of the overall shift and %d%% of the rest are kept.",
            *(_TITLES[name], name, kept["shift"], kept["rest"]),
        )
    variances = map_variances(
        base.variances, stats.residuals(adapted), stats.counts, prior.sample_frames
    )
    return adapted, variances, summary


def _parts(name: str, options: Estimation) -> Parts:
    """Choose the parts of the prior that the stream, method and structure allow."""
    if not options.uses_prior:
        return frozenset()
    if options.method == "mr":
        return ALL_PARTS - _ACROSS_DIMENSIONS - {Part.OFFSETS, Part.RHYTHM}
    parts = ALL_PARTS - {Part.OFFSETS} if options.classes else ALL_PARTS
    if options.structure == "diagonal":
        return parts - _ACROSS_DIMENSIONS
    # Spectral means tell states apart so well that the tree adds under 0.01 dB to them.
    return parts - {Part.TREE} if name == "mgc" and not options.classes else parts


def _explained(means: Array, variances: Array, found: StreamStatistics) -> dict[str, float]:
    """Return the percentage of error that each term removes, against holding it at its mean."""
    stats, controls = found.total, found.controls
    totals = stats.controls[:, 0, 0].sum(axis=0)
    left = stats.less(means)
    error, explained = (left.squares / variances).sum(), {}
    for term, columns in zip(controls.terms, controls.slices, strict=True):
        held = np.r_[0, columns]
        change = -means[:, held]
        change[:, 0] = totals[columns] / totals[0] @ means[:, columns]
        error_without = max((left.of_columns(held).residuals(change) / variances).sum(), 1e-30)
        explained[str(term)] = round(100 * (1 - error / error_without), 1)
    return explained


def _in_words(summary: Mapping[str, Any]) -> str:
    words = f"log likelihood {summary['gain_per_sample']:+.2f} per sample"
    if "classes" in summary:
        return f"{summary['classes']} class{'es' * (summary['classes'] != 1)}; {words}"
    if "strengths" not in summary:
        return words
    weights = ", ".join(f"{name} {value:g}" for name, value in summary["strengths"].items())
    if "folds" not in summary:
        return f"{words}; not cross-validated, so default prior weights: {weights}"
    gain = f"held-out gain {summary['held_out_gain_percent']}% on {summary['folds']} folds"
    return f"{words}; {gain}; prior weights: {weights}"
