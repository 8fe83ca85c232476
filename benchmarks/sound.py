"""How our voices sound beside recordings, the vocoder alone, HTS and Piper, as models predict it.

Settings were chosen on other sentences and on training songs.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import engine, full_band, likeness, listeners, piper_peer, voices
from benchmarks.distances import frechet_distance, spectral_errors
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.processes import run
from benchmarks.singing import TRANSPOSITIONS, in_tune
from benchmarks.tables import figure, goal_at_least, goal_at_most, lead, ratio, table
from benchmarks.workspace import SLT_TRAIN, Workspace
from fmllr_tools import api
from fmllr_tools import voices as bundled
from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.model.speaker import STREAM_OF_SPREAD
from fmllr_tools.synthesis.rendering import render
from fmllr_tools.synthesis.request import Request

SENTENCES = 50  # the last of a test set; those before them are what likeness and distance go by
JUDGED_FOR_NATURALNESS = 30
COLUMNS = {
    "mos": "Distill-MOS",
    "dns": "DNSMOS",
    "likeness": "Likeness",
    "wer_percent": "Word errors, %",
    "frechet": "Fréchet distance",
    "high_band_db": "Above 8 kHz, dB",
    "worst_third_db": "Worst third, dB",
    "times_real_time": "Times real time",
    "megabytes": "MB",
}


@dataclass(frozen=True)
class Sounds:
    samples: Sequence[Array]
    rate: int
    seconds: float | None = None  # that they took to make, on one core
    files: Sequence[Path] = ()  # of the voice


@dataclass(frozen=True)
class Speaker:
    """said: what is judged. others: further recordings of the same speaker."""

    said: Sequence[Utterance]
    others: Sequence[Utterance]
    voice: Callable[[], Path]
    is_full_band: bool = False

    @property
    def texts(self) -> list[str]:
        return [u.columns["text"] for u in self.said if u.columns.get("text")]


def benchmark(_: Workspace) -> Benchmark:
    ways = {"recordings": _recordings, "copy": _copied, "unrefined": _unrefined, "ours": _ours}
    parts: dict[str, Part] = {
        f"{name}-{way}": partial(_judged, speaker, make)
        for name, speaker in {"slt": _slt, "kathleen": _kathleen, "pjs": _pjs}.items()
        for way, make in ways.items()
    }
    peers = {"slt-scaled": _scaled, "slt-hts": _hts, "piper": _piper}
    peers |= {f"builtin-{name}": partial(_builtin, name) for name in ("en", "woman", "man")}
    peers["slt-self-adapted"] = _self_adapted
    parts |= {name: partial(_judged, _slt, make) for name, make in peers.items()}
    return Benchmark(
        "sound", parts | {"pjs-tuning": _tuning} | full_band.PARTS | likeness.PARTS, report
    )


def report(results: Results, _: Path) -> Iterator[str]:
    yield "Every figure but speed and size is a model's prediction or a measurement of the signal."
    names = [name for name in results if "frechet" in results[name]]
    rows = ([name, *(results[name].get(key) for key in COLUMNS)] for name in sorted(names))
    yield table(["Sound", *COLUMNS.values()], rows)
    yield table(["Goal", "Figure", "Met"], _goals(results))
    yield from full_band.report(results)
    yield from likeness.report(results)


def _goals(results: Results) -> Iterator[Sequence[object]]:
    for part, least in {
        "slt-ours": 4.25,
        "builtin-en": 4,
        "kathleen-ours": 4,
        "pjs-ours": 3.85,
    }.items():
        yield goal_at_least(f"{part}, Distill-MOS", figure(results, part, "mos"), least)
    if {"slt-ours", "slt-scaled", "slt-copy"} <= results.keys():
        ours, before, copy = (results[f"slt-{way}"] for way in ("ours", "scaled", "copy"))
        yield goal_at_most("slt, word errors", ours["wer_percent"], before["wer_percent"])
        way = (before["frechet"] - ours["frechet"]) / (before["frechet"] - copy["frechet"])
        yield goal_at_least("slt, share of the way to copy synthesis's distance", way, 0.5)
    for judge in ("mos", "dns"):
        gap = lead(*(figure(results, f"pjs-{way}", judge) for way in ("recordings", "ours")))
        yield goal_at_most(f"pjs, {COLUMNS[judge]} under the recordings'", gap, 0.1)
    worst = figure(results, "pjs-ours", "worst_third_db")
    yield goal_at_most("pjs, worst third of an octave", worst and abs(worst), 3)
    for semitones in TRANSPOSITIONS:
        percent = figure(results, "pjs-tuning", str(semitones), "percent")
        yield goal_at_least(f"pjs by {semitones:+d} semitones, % of notes in tune", percent, 98)
    pairs = [(name, "piper", 2.5) for name in ("slt-ours", "builtin-woman", "builtin-man")]
    for ours, peer, least in (*pairs, ("slt-unrefined", "slt-hts", 3)):
        speeds = (figure(results, part, "times_real_time") for part in (ours, peer))
        yield goal_at_least(f"{ours}, times as fast as {peer}", ratio(*speeds), least)


def _split(test: Sequence[Utterance], space: Workspace) -> tuple[Sequence[Utterance], ...]:
    count = space.size(SENTENCES, 1)
    return test[-count:], test[:-count]


def _slt(space: Workspace) -> Speaker:
    voice = partial(space.base_file, "slt-text", "slt-text", SLT_TRAIN)
    return Speaker(*_split(space.data("slt-text", "set=test").utterances, space), voice)


def _kathleen(space: Workspace) -> Speaker:
    """From ten sentences, with a base and a refiner that never heard her."""
    voice = partial(voices.voice_from_files, "kathleen", "10", space)
    return Speaker(*_split(voices.held_out("kathleen", space), space), voice, is_full_band=True)


def _pjs(space: Workspace) -> Speaker:
    songs = space.data("pjs-48k", "style=song")
    train, test = (songs.select([f"set={part}"]) for part in ("train", "test"))

    def adapt(path: Path) -> None:
        base = space.base_file("pjs-48k", "pjs-48k", ("style=speech", "set=train"))
        api.write_model(path, api.adapt(api.read_model(base), train))

    return Speaker(
        test.utterances,
        train.utterances[:15],
        lambda: space.made("singer-48k.model", adapt)[0],
        True,
    )


def _recordings(speaker: Speaker, _: Workspace) -> Sounds:
    read = [read_recording(Path(str(u.audio))) for u in speaker.said]
    return Sounds([recording.samples for recording in read], read[0].file_rate)


def _copied(speaker: Speaker, space: Workspace) -> Sounds:
    analysis = api.read_model(speaker.voice()).analysis
    features = (full_band.analysed(u, analysis) for u in speaker.said)
    return Sounds([vocode(some, analysis) for some in features], analysis.sample_rate)


def _ours(speaker: Speaker, _: Workspace) -> Sounds:
    return _synthesized(speaker, speaker.voice(), refine=True)


def _unrefined(speaker: Speaker, _: Workspace) -> Sounds:
    return _synthesized(speaker, speaker.voice(), refine=False)


def _builtin(name: str, speaker: Speaker, _: Workspace) -> Sounds:
    return _synthesized(speaker, bundled.located(bundled.builtin(name)), refine=True)


def _self_adapted(speaker: Speaker, space: Workspace) -> Sounds:
    voice = space.base_file("slt-self-adapted", "slt-text", SLT_TRAIN, "--self-adapt")
    return _synthesized(speaker, voice, refine=True)


def _scaled(speaker: Speaker, space: Workspace) -> Sounds:
    """With each coefficient's variance scaled and no more, as a voice of format 1 sounds."""
    model, path = api.read_model(speaker.voice()), space.scratch("sound") / "scaled.model"
    without_spreads = replace(model.speaker, **dict.fromkeys(STREAM_OF_SPREAD))
    api.write_model(path, replace(model, speaker=without_spreads))
    return _synthesized(speaker, path, refine=False)


def _synthesized(speaker: Speaker, voice: Path, refine: bool) -> Sounds:
    model = replace(api.read_model(voice), gain_db=0.0)  # at the level of the recordings
    options = api.Synthesis(timing="model", refine=refine)

    def say(utterance: Utterance) -> Array:
        if utterance.columns.get("text"):
            return api.synthesize(model, utterance.columns["text"], options).samples
        request = Request(model, ControlValues.of(utterance), options)
        return render(utterance.script(), request).samples

    files = [voice, *[bundled.REFINER, bundled.POST_FILTER] * refine]
    return replace(_timed(say, speaker.said, model.analysis.sample_rate), files=files)


def _piper(speaker: Speaker, _: Workspace) -> Sounds:
    say, rate, path = piper_peer.loaded()
    return replace(_timed(say, speaker.texts, rate), files=[path])


def _hts(speaker: Speaker, space: Workspace) -> Sounds:
    folder, rows = space.scratch("sound-hts"), {row["id"]: row for row in space.rows("arctic")}
    seconds = run(*engine.speaking([rows[u.id] for u in speaker.said], folder)).seconds
    read = [read_recording(folder / f"{u.id}.wav") for u in speaker.said]
    return Sounds([some.samples for some in read], read[0].file_rate, seconds, [engine.voice()])


def _timed(say: Callable, items: Sequence, rate: int) -> Sounds:
    """Once the voice is loaded and has said one of them."""
    say(items[0])
    began = time.perf_counter()
    samples = [say(item) for item in items]
    return Sounds(samples, rate, time.perf_counter() - began)


def _tuning(space: Workspace) -> Figures:
    voice, test = (
        api.read_model(_pjs(space).voice()),
        space.data("pjs-48k", "style=song", "set=test"),
    )
    return {str(k): in_tune(voice, test, k, space.scratch("tuning")) for k in TRANSPOSITIONS}


def _judged(
    whose: Callable[[Workspace], Speaker],
    make: Callable[[Speaker, Workspace], Sounds],
    space: Workspace,
) -> Figures:
    speaker = whose(space)
    made = make(speaker, space)
    sounds = [listeners.as_heard(samples, made.rate) for samples in made.samples]
    others = [listeners.heard(Path(str(u.audio))) for u in speaker.others]
    figures: Figures = {
        **listeners.both_judges(sounds[:JUDGED_FOR_NATURALNESS]),
        "likeness": float(listeners.embedding(sounds) @ listeners.embedding(others)),
        "frechet": frechet_distance(*map(listeners.speech_features, (sounds, others))),
    }
    if speaker.texts:
        errors = listeners.word_errors(speaker.texts, listeners.transcripts(sounds))
        figures["wer_percent"] = 100 * errors.wer
    if speaker.is_full_band:
        natural = [read_recording(Path(str(u.audio)), made.rate).samples for u in speaker.said]
        figures |= spectral_errors(made.samples, natural, made.rate)
    if made.seconds:
        figures["times_real_time"] = (
            float(np.sum(list(map(len, made.samples)))) / made.rate / made.seconds
        )
        figures["megabytes"] = sum(path.stat().st_size for path in made.files) / 1e6
    return figures
