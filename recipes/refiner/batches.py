"""Stretches of the training pairs, altered to stand for other speakers and other analyses."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from flow_training import Batch, stretch_of

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.common_frames import (
    APERIODICITY,
    CEPSTRA,
    HIGH,
    LOW_BAND,
    PITCH,
    VOICING,
    WIDTH,
    presence,
)
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.synthesis.flow import STACKED, stacked
from fmllr_tools.synthesis.refiner.phonetics import CLASSES, PROSODY
from fmllr_tools.synthesis.refiner.weights import Scales

STRETCHES, FRAMES = 28, 176  # of a batch
WARPINGS = np.linspace(-0.05, 0.05, 11)  # of alpha: a longer or shorter vocal tract
PITCH_SHIFT = 0.12  # the deviation, in log Hz
CHANNEL = 0.12 / np.arange(1, 9)  # the deviations of c1 to c8, in nepers
ORDERS = (25, 25, 25, 33, 40, 40, 40, 40)
RATES = {8000: 0.02, 12000: 0.02, 16000: 0.3, 24000: 0.1, 32000: 0.06, 48000: 0.5}
UNKNOWN_PHONES_SHARE = 0.06
PAUSE_IMPORTANCE = 0.15


class Batches:
    def __init__(self, shares: Mapping[Path, float]) -> None:
        self.pairs = [dict(np.load(path)) for path in shares]
        self.shares = np.array(list(shares.values())) / sum(shares.values())
        self.spoken = [np.flatnonzero(pairs["nearness"] > 0.9) for pairs in self.pairs]
        centres = self._mean("generated", 1)
        spreads = np.sqrt(self._mean("generated", 2) - centres**2)
        self.scales = Scales(centres, spreads, np.sqrt(self._mean("residual", 2)))
        # The ear minds the broad shape, pitch and voicing more than any one fine coefficient.
        self.importance = np.ones(WIDTH, np.float32)
        self.importance[CEPSTRA] = np.sqrt(self.scales.residuals[CEPSTRA] / 0.1)
        self.importance[[0, APERIODICITY.start, PITCH, VOICING]] = 5, 2, 5, 2

    def draw(self, random: np.random.Generator, held_out: bool = False) -> Batch:
        sources = random.choice(len(self.pairs), STRETCHES, p=self.shares)
        drawn = [self._stretch(random, source, held_out) for source in sources]
        return Batch(*(np.stack(some).astype(np.float32) for some in zip(*drawn, strict=True)))

    def _mean(self, name: str, power: int) -> Array:
        """(WIDTH,) over the spoken frames of the pairs that have each value."""
        means = [
            (pairs[name][spoken] ** power).mean(axis=0, dtype=float)
            for pairs, spoken in zip(self.pairs, self.spoken, strict=True)
        ]
        weights = self.shares[:, None] * [pairs["presence"] for pairs in self.pairs]
        return np.average(means, axis=0, weights=weights + 1e-9).astype(np.float32)

    def _stretch(self, random: np.random.Generator, source: int, held_out: bool) -> Batch:
        pairs, rows = self.pairs[source], stretch_of(random, self.spoken[source], FRAMES, held_out)
        generated, residual, facts, room, nearness = (
            pairs[name][rows].copy()
            for name in ("generated", "residual", "facts", "room", "nearness")
        )
        _as_another_speaker(random, generated, residual)
        present = pairs["presence"] * _under_another_analysis(random, generated, residual)
        if random.random() < UNKNOWN_PHONES_SHARE:
            facts[:, : len(CLASSES) + 1 + len(PROSODY)] = 0
        heard = np.maximum(nearness, PAUSE_IMPORTANCE)[:, None]
        return Batch(
            self.scales.conditions(generated, facts, room, present),
            stacked(np.clip(residual / self.scales.residuals, -6, 6) * present),
            np.tile(present, (1, STACKED)),
            stacked(heard * self.importance * present),
        )


def _as_another_speaker(random: np.random.Generator, generated: Array, residual: Array) -> None:
    warping = replace(LOW_BAND, alpha=LOW_BAND.alpha + random.choice(WARPINGS))
    for values in (generated, residual):
        values[:, CEPSTRA] = values[:, CEPSTRA] @ _conversion(LOW_BAND, warping)
    generated[:, PITCH] += random.normal(0, PITCH_SHIFT)
    generated[:, 1 : 1 + len(CHANNEL)] += random.normal(0, CHANNEL)
    generated[:, HIGH] += random.normal(0, 0.5) * np.linspace(0.5, 1.5, HIGH.stop - HIGH.start)


def _under_another_analysis(
    random: np.random.Generator, generated: Array, residual: Array
) -> Array:
    """Returns its `presence`."""
    analysis = Analysis(int(random.choice(list(RATES), p=list(RATES.values()))), coefficients=30)
    if analysis.sample_rate < LOW_BAND.sample_rate:
        there_and_back = _conversion(LOW_BAND, analysis) @ _conversion(analysis, LOW_BAND)
        for values in (generated, residual):
            values[:, CEPSTRA] = values[:, CEPSTRA] @ there_and_back
    lacking = slice(random.choice(ORDERS), CEPSTRA.stop)
    residual[:, lacking] += generated[:, lacking] - generated[:, lacking].mean(axis=0)
    generated[:, lacking] = 0
    return presence(analysis)


@functools.cache
def _conversion(old: Analysis, new: Analysis) -> Array:
    return cepstrum_conversion(old, new)[0]
