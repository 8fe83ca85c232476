"""Kernels check no index, so each guard before one must fire on what does not fit."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools.alignment.lattice import Band, Durations, forward_backward
from fmllr_tools.alignment.search import Chain, search
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.mlpg import mlpg
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.mlsa import mlsa_filter
from fmllr_tools.dsp.vocoders.pulses import add_periods
from fmllr_tools.model.durations import fitted_durations
from fmllr_tools.model.observations import Observations
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import Occupancy, SufficientStatistics
from fmllr_tools.model.trees import Forest
from fmllr_tools.training.clustering import ClusteringProblem, grow

BAND = Band.around(np.array([0, 9]), 0)
STATES, FIVE = np.arange(5), np.ones(5)
FRAMES = Observations.complete(np.ones((9, 3), np.float32))


def lattice(scores=None, means=FIVE, variances=FIVE):
    forward_backward(
        BAND, BAND.no_scores() if scores is None else scores, Durations(means, variances)
    )


def band(low=BAND.low, high=BAND.high):
    Band(low, high)


def scores(into=None, leaves=STATES, frames=FRAMES, vectors=(9, 1)):
    stream = Stream(np.ones((5, 1, 3)), np.ones((5, 3)))
    BAND.add_scores(
        BAND.no_scores() if into is None else into, stream, leaves, frames, np.ones(vectors)
    )


def statistics(
    leaves=STATES, state=STATES, frame=STATES, weight=FIVE, frames=FRAMES, vectors=(9, 1)
):
    SufficientStatistics.zeros(5, 1, 3).add(
        leaves, Occupancy(state, frame, weight), frames, np.ones(vectors)
    )


def pooling(groups=STATES):
    SufficientStatistics.zeros(5, 1, 3).pooled(groups, 5)


def searching(columns=STATES, voiced=FIVE, lengths=FIVE, phones=1, heard=(9, bool)):
    search(
        Chain(columns, voiced, lengths, np.ones(phones)),
        np.ones((9, 5), np.float32),
        np.ones(*heard),
        1.0,
    )


def fitting(means=FIVE, variances=FIVE, totals=(9,)):
    fitted_durations(means[None], variances[None], np.array(totals))


def descending(questions=3):
    Forest(np.array([0]), np.array([[2, -1, -2]])).descend(np.ones((4, questions), bool))


def growing(rows=(4, 4), answers=(4, 2), floors=1):
    grow(
        ClusteringProblem(
            np.ones(rows, np.float32), np.ones(answers, np.uint8), 9, 1, np.ones(floors), 1, 1
        )
    )


def generating(means=(9, 3), variances=(9, 3), present=9):
    mlpg(np.ones(means), np.ones(variances), np.ones(present, bool))


def filtering(excitation=(80,), mgc=(1, 3)):
    mlsa_filter(np.ones(excitation), np.zeros(mgc), Analysis())


def pulsing(f0=(100.0,), length=80):
    zeros = np.zeros((len(f0), 1), np.float32)
    next(add_periods(Features(zeros, np.array(f0), zeros), Analysis(), [length], filtered=True))


def windowing(samples=99, lengths=(20.0,)):
    spectra.windowed(np.ones(samples, np.float32), np.array([50.0]), np.array(lengths), "hann", 64)


def smoothing(widths=(3.0,)):
    spectra.smoothed(np.ones((1, 33), np.float32), np.array(widths))


MISFITS = {
    lattice: {"scores": [np.zeros(3)], "means": [FIVE[:4]], "variances": [FIVE[:4]]},
    band: {
        "low": [BAND.low[:-1], BAND.low[::-1], BAND.low - 1],
        "high": [np.minimum(BAND.high, 5)],
    },
    scores: {
        "into": [np.zeros(3)],
        "leaves": [STATES[:4], np.r_[STATES, 0], STATES + 1, STATES - 1],
        "frames": [
            replace(FRAMES, present=FRAMES.present[:8]),
            replace(FRAMES, values=FRAMES.values[:, :2]),
        ],
        "vectors": [(8, 1), (9, 2)],
    },
    statistics: {
        "leaves": [STATES + 1, STATES - 1],
        "state": [STATES + 1, STATES - 1, STATES[:4]],
        "frame": [STATES + 5, STATES - 1, STATES[:4]],
        "weight": [FIVE[:4]],
        "frames": [replace(FRAMES, present=FRAMES.present[:8])],
        "vectors": [(8, 1), (9, 2)],
    },
    pooling: {"groups": [STATES[:4], STATES + 1, STATES - 1]},
    searching: {
        "columns": [STATES + 1, STATES - 1],
        "voiced": [FIVE[:4]],
        "lengths": [FIVE[:4]],
        "phones": [2],
        "heard": [(8, bool), (9, int)],
    },
    fitting: {
        "means": [FIVE[:4], FIVE * np.nan],
        "variances": [0 * FIVE],
        "totals": [(9, 9), (-1,)],
    },
    descending: {"questions": [2]},
    growing: {"rows": [(4, 3)], "answers": [(3, 2), (4, 1)], "floors": [2]},
    generating: {"means": [(8, 3)], "variances": [(9, 6)], "present": [8]},
    filtering: {"excitation": [(80, 2)], "mgc": [(0, 3), (1, 1), (3,)]},
    pulsing: {"f0": [(), (np.nan,)], "length": [0]},
    windowing: {"samples": [0], "lengths": [(63.0,), (1.0,), (np.nan,), (20.0, 20.0)]},
    smoothing: {"widths": [(0.0,), (31.0,), (np.nan,), (3.0, 3.0)]},
}


@pytest.mark.parametrize("call", MISFITS, ids=lambda call: call.__name__)
def test_what_fits_passes_and_each_misfit_is_refused(call):
    call()
    for name, values in MISFITS[call].items():
        for value in values:
            with pytest.raises(ValueError, match="do not fit"):
                call(**{name: value})


def test_a_warm_start_loads_neither_the_compiler_nor_scipy(tmp_path):
    words = "synthesize", "builtin:en", "--text", "Good morning.", "-o", tmp_path / "a.wav"
    command = [sys.executable, "-X", "importtime", "-m", "fmllr_tools", *words]
    for _ in range(2):  # the first run may have to compile
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numba" in imported
    assert not imported & {"scipy.linalg", "scipy.signal", "numba.cpython.unicode", "av"}
