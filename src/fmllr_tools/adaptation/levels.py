"""Lets more than the means follow a control with levels, such as an emotion.

Anger is not only louder and higher than calm speech: it varies more, and less of it is voiced.
"""

import functools
import operator
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mean_power_db, power_db
from fmllr_tools.dsp.features import Features, recorded_scale
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.model.global_covariance import restored_power_db
from fmllr_tools.model.speaker import STREAM_OF_SPREAD, Average, SpeakerStatistics
from fmllr_tools.model.streams import PitchStream, Stream, full_scale_of
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

# Frames, or phones for durations, that the variances of all the levels count as in each one's.
VARIANCE_PRIOR = 200.0
# A state's voicing at one level is told from at least so many frames: its own, or its class's.
VOICING_FRAMES = 60.0


def levels_of(utterance: Utterance, variables: Mapping[str, Factor]) -> list[str]:
    """Name the columns of the levels that an utterance has, such as `emotion=anger`."""
    cells = ((name, f, utterance.columns.get(name, "").lower()) for name, f in variables.items())
    return [f"{name}={cell}" for name, factor, cell in cells if cell in factor.levels]


def level_statistics(
    measured: SpeakerStatistics, features: Features, frames: Timeline, analysis: Analysis
) -> SpeakerStatistics:
    """Keep what a level needs of one utterance's statistics: the spreads and power of speech."""
    if not measured.voiced_spread:
        return SpeakerStatistics()
    power = mean_power_db(power_db(features.mgc[frames.spoken], analysis))
    power -= DB_PER_NEPER * np.log(recorded_scale(features))
    spreads = {name: getattr(measured, name) for name in STREAM_OF_SPREAD}
    return SpeakerStatistics(**spreads, power=Average(1, power))


def with_level_effects(stream: Stream, found: StreamStatistics, tree: RegressionTree) -> Stream:
    """Give each level's column of the adapted stream its effect on variances and voicing."""
    columns = stream.controls.columns
    levels = {columns.index(name): stats for name, stats in found.levels.items() if name in columns}
    # Statistics from a file of an earlier format hold no levels, and would skew a comparison.
    heard = sum(stats.occupancy.sum() for stats in levels.values())
    if not levels or heard < 0.99 * found.total.occupancy.sum():
        return stream
    every = functools.reduce(operator.add, levels.values())
    effects = np.zeros(stream.means.shape[1:])
    scales = {column: _scatter(stats, stream.variances) for column, stats in levels.items()}
    pooled = np.divide(*np.sum(list(scales.values()), axis=0) + 1e-9)
    for column, (scatter, counts) in scales.items():
        effects[column] = np.log((scatter / pooled + VARIANCE_PRIOR) / (counts + VARIANCE_PRIOR))
    stream = replace(stream, variance_effects=effects)
    if not isinstance(stream, PitchStream):
        return stream
    voicing = np.zeros(stream.means.shape[:2])
    usual = every.counts[:, 0] / np.maximum(every.occupancy, 1e-9)
    for column, stats in levels.items():
        excess = np.c_[stats.counts[:, 0] - usual * stats.occupancy, stats.occupancy]
        totals = tree.totals(excess)[tree.classes(stats.occupancy, VOICING_FRAMES)]
        voicing[:, column] = totals[:, 0] / np.maximum(totals[:, 1], VOICING_FRAMES)
    return replace(stream, voicing_effects=voicing)


def with_level_gains(
    speaker: SpeakerStatistics, spectrum: Stream, analysis: Analysis
) -> SpeakerStatistics:
    """Find the gain that gives each level the power of its recordings, after global covariance.

    That matches the spread of log spectra, whose real distribution has a short tail of loud frames.
    So it overshoots their power, and by a different amount in each level.
    """
    levels, scale_db = dict(speaker.levels), DB_PER_NEPER * np.log(full_scale_of(spectrum))
    for column, own in speaker.levels.items():
        name, _, level = column.partition("=")
        spreads = [spread for spread in (own.voiced_spread, own.unvoiced_spread) if spread]
        if own.power and column in spectrum.controls.columns:
            controls, matrix = spectrum.controls.fold({name: level})
            made = restored_power_db(spectrum, spreads, controls.typical() @ matrix, analysis)
            levels[column] = replace(own, level_gain=Average(1, own.power.mean + scale_db - made))
    return replace(speaker, levels=levels)


def _scatter(stats: SufficientStatistics, variances: Array) -> tuple[Array, Array]:
    """Sum (x − the state's own mean)² / σ² over the states, and its degrees of freedom, as (D,)."""
    scatter = stats.squares - stats.cross[:, 0] ** 2 / np.maximum(stats.counts, 1e-9)
    is_heard = stats.counts > 1
    return (is_heard * scatter.clip(0) / variances).sum(axis=0), (
        is_heard * (stats.counts - 1)
    ).sum(axis=0)
