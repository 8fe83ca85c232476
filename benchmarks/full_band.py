"""The choice of order, aperiodicity bands and pitch tracker at 24 and 48 kHz, on training data."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import listeners, voices
from benchmarks.distances import spectral_errors
from benchmarks.parts import Figures, Part, Results
from benchmarks.tables import table
from benchmarks.workspace import Skipped, Workspace
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import read_recording

ORDERS = {24000: (35, 48, 60), 48000: (50, 60, 80)}
# Semitones up, and the least aperiodicity in dB.
SINGERS = {"as sung": (0, -60), "high": (19, -60), "breathy": (0, -2), "high, breathy": (19, -2)}
BREATH_NOISE_DB = -15
GROSS_CENTS = 50


def analysed(utterance: Utterance, analysis: Analysis) -> Features:
    return analyse(_samples(utterance, analysis), analysis)


def copies(rate: int, space: Workspace) -> Figures:
    """Copy synthesis at each order, and at the middle one with one band of aperiodicity or none."""
    figures: Figures = {}
    for name, utterances in _recordings(space).items():
        finest = Analysis(rate, coefficients=ORDERS[rate][-1])
        features = [analysed(u, finest) for u in utterances]
        natural = [_samples(u, finest) for u in utterances]
        target = listeners.embedding([listeners.as_heard(x, rate) for x in natural])
        choices = [(order, finest.bands) for order in ORDERS[rate]]
        for order, bands in (*choices, (ORDERS[rate][1], 1), (ORDERS[rate][1], 0)):
            made = [vocode(_coarser(f, order, bands), finest) for f in features]
            sounds = [listeners.as_heard(x, rate) for x in made]
            figures[f"{name}, {order} mel-cepstra, {bands} bands"] = {
                "mos": listeners.naturalness(sounds),
                "likeness": float(listeners.embedding(sounds) @ target),
                "worst_third_db": spectral_errors(made, natural, rate)["worst_third_db"],
            }
    return figures


def trackers(space: Workspace) -> Figures:
    """Songs are vocoded at a known pitch: as sung, as a soprano's, and with much breath."""
    analysis, random, figures = Analysis(48000, coefficients=60), np.random.default_rng(0), {}
    songs = [analysed(u, analysis) for u in _recordings(space)["pjs"][:3]]
    for singer, (semitones, least) in SINGERS.items():
        planted = [Features(f.mgc, f.f0 * 2 ** (semitones / 12), f.bap.clip(least)) for f in songs]
        sounds = [vocode(f, analysis) for f in planted]
        if least > -60:
            whispers = (vocode(replace(f, f0=0 * f.f0), analysis) for f in planted)
            gain = 10 ** (BREATH_NOISE_DB / 20)
            sounds = [x + gain * noise for x, noise in zip(sounds, whispers, strict=True)]
        sounds = [x + random.normal(0, x.std() / 300, len(x)).astype(np.float32) for x in sounds]
        for name, track in {"ours": track_pitch, "Harvest": _harvest, "DIO": _dio}.items():
            began = time.perf_counter()
            found = [track(x, analysis)[: len(f.f0)] for x, f in zip(sounds, planted, strict=True)]
            speed = sum(map(len, sounds)) / analysis.sample_rate / (time.perf_counter() - began)
            errors = _pitch_errors(np.concatenate(found), np.concatenate([f.f0 for f in planted]))
            figures[f"{singer}, {name}"] = errors | {"times_real_time": speed}
    return figures


PARTS: dict[str, Part] = {f"analysis-{rate // 1000}k": partial(copies, rate) for rate in ORDERS}
PARTS["analysis-pitch"] = trackers


def report(results: Results) -> Iterator[str]:
    for name in (name for name in PARTS if name in results):
        keys = list(next(iter(results[name].values())))
        rows = ([title, *(f"{row[k]:.3g}" for k in keys)] for title, row in results[name].items())
        yield table([name, *keys], rows)


def _recordings(space: Workspace) -> dict[str, Sequence[Utterance]]:
    songs = space.data("pjs-48k", "style=song", "set=train").utterances
    speech = voices.training("kathleen", space)
    return {"kathleen": speech[-space.size(16, 2) :], "pjs": songs[: space.size(4, 1)]}


def _samples(utterance: Utterance, analysis: Analysis) -> Array:
    return read_recording(Path(str(utterance.audio)), analysis.sample_rate).samples


def _coarser(features: Features, order: int, bands: int) -> Features:
    """One band is the mean of them all."""
    bap = features.bap[:, :0] if not bands else features.bap
    bap = bap if bands != 1 else np.tile(bap.mean(axis=1, keepdims=True), bap.shape[1])
    return Features(features.mgc[:, :order], features.f0, bap)


def _pitch_errors(found: Array, planted: Array) -> Figures:
    both = (found > 0) & (planted > 0)
    cents = np.abs(1200 * np.log2(found[both] / planted[both]))
    return {
        "gross_percent": 100 * float((cents > GROSS_CENTS).mean()),
        "median_cents": float(np.median(cents)),
        "voicing_error_percent": 100 * float(((found > 0) != (planted > 0)).mean()),
    }


def _by_world(name: str, samples: Array, analysis: Analysis) -> Array:
    try:
        import pyworld
    except ModuleNotFoundError:
        raise Skipped("pyworld is absent. Run: pip install '.[bench-sound]'") from None
    signal, rate = samples.astype(float), analysis.sample_rate
    options = {"f0_floor": analysis.f0_min, "f0_ceil": analysis.f0_max}
    f0, times = getattr(pyworld, name)(signal, rate, frame_period=analysis.shift_ms, **options)
    return pyworld.stonemask(signal, f0, times, rate) if name == "dio" else f0


_harvest, _dio = partial(_by_world, "harvest"), partial(_by_world, "dio")
