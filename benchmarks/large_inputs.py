"""Inputs larger than the corpora: perturbed copies, a medley of songs, and statistics of the
papers' size.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from benchmarks.workspace import some, write_rows
from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.folds import FOLDS
from fmllr_tools.adaptation.statistics import Statistics, StreamStatistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.parsing import PAPER_CONTROLS
from fmllr_tools.corpus.data import Data
from fmllr_tools.formats.audio import read_audio, write_wav
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.labels import Segment, format_labels, read_labels
from fmllr_tools.formats.scores import read_score, write_musicxml
from fmllr_tools.model.sufficient_statistics import SufficientStatistics
from fmllr_tools.model.trees import STATES, Forest
from fmllr_tools.model.voice import Model

RATE = 16000
MOST_SPEED_CHANGE = 0.05
NOISE = 1e-4
MEDLEY_TEMPO = 240  # the writer's finest step is then about a frame
FRAMES_A_FOLD = 45  # for each state: at 7,000 states, the singing paper's 105 minutes

Rows = Sequence[Mapping[str, str]]


def perturbed_copies(rows: Rows, copies: int, folder: Path) -> Path:
    """A corpus table. Each copy has its own speed, level and noise, and new contexts, so that
    clustering grows too.
    """
    random, table = np.random.default_rng(0), []
    for row in rows:
        samples, labels = read_audio(Path(row["audio"]), RATE), read_labels(Path(row["labels"]))
        for copy in range(copies):
            name, stretch = (
                f"{row['id']}_{copy}",
                1 + random.uniform(-MOST_SPEED_CHANGE, MOST_SPEED_CHANGE),
            )
            changed = random.uniform(0.7, 1) * soxr.resample(samples, RATE, RATE * stretch)
            write_wav(folder / f"{name}.wav", changed + random.normal(0, NOISE, len(changed)), RATE)
            renamed = [replace(label, name=_more_syllables(label.name, copy)) for label in labels]
            write_text(folder / f"{name}.lab", format_labels(_retimed(renamed, 0, stretch), "lab"))
            table.append({"id": name, "audio": f"{name}.wav", "labels": f"{name}.lab"})
    return write_rows(folder / "corpus.tsv", table)


def medley(rows: Rows, seconds: float, folder: Path) -> float:
    """Songs end to end as song.wav, song.lab and song.musicxml, with a corpus table.

    Returns its exact length.
    """
    pieces, labels, notes = [], list[Segment](), list[tuple[int | None, float, str]]()
    start, written, beats = 0.0, 0.0, MEDLEY_TEMPO / 60
    for row in rows:
        if start >= seconds:
            break
        pieces.append(read_audio(Path(row["audio"]), RATE))
        end = start + len(pieces[-1]) / RATE
        *sung, last = _retimed(read_labels(Path(row["labels"])), start, 1)
        if labels and labels[-1].name == sung[0].name:  # one pause, not two
            sung[0] = replace(sung[0], start=labels.pop().start)
        labels += [*sung, replace(last, end=end)]
        for note in read_score(Path(row["score"]), language="ja").notes:
            rest = start + note.start - written
            notes += [
                (None, rest * beats, ""),
                (round(note.pitch), (note.end - note.start) * beats, note.lyric),
            ]
            written = start + note.end
        start = end
    write_wav(folder / "song.wav", np.concatenate(pieces), RATE)
    write_text(folder / "song.lab", format_labels(labels, "lab"))
    write_musicxml(
        folder / "song.musicxml", [*notes, (None, (start - written) * beats, "")], MEDLEY_TEMPO
    )
    files = {"audio": "song.wav", "labels": "song.lab", "score": "song.musicxml"}
    write_rows(folder / "corpus.tsv", [{"id": "song", **files}])
    return start


def planted(base: Model, songs: Data, states: int) -> tuple[Model, Statistics, Array]:
    """A voice with this many spectral states, statistics in which all are heard, and the (S, 3, D)
    true means.
    """
    random, stream = np.random.default_rng(0), base.streams["mgc"]
    sources, width = random.integers(len(stream.means), size=states), stream.means.shape[2]
    deviations = np.sqrt(stream.variances[sources])
    means = stream.means[sources, 0] + 0.5 * deviations * random.normal(size=deviations.shape)
    inner = states - STATES
    links = np.r_[np.arange(inner), ~np.arange(states)]  # balanced trees, laid out as a heap
    forest = Forest(links[:STATES], np.c_[np.zeros(inner, int), links[STATES:].reshape(-1, 2)])
    stream = replace(stream, means=means[:, None], variances=deviations**2)
    model = replace(
        base,
        tying=replace(base.tying, forests={**base.tying.forests, "mgc": forest}),
        streams={**base.streams, "mgc": stream},
        speaker=base.speaker.of_streams(["lf0", "dur"]),  # the rest counts visits to the old states
    )
    real = accumulate(base, some(songs, 2), PAPER_CONTROLS)
    controls = real.streams["mgc"].controls
    low, high = np.log([controls.ranges[name][:2] for name in ("pitch", "duration")]).T
    truth = 0.05 * (means @ random.normal(size=(3, width, width)) / np.sqrt(width)).swapaxes(0, 1)
    truth[:, 0] += means - (low + high) / 2 @ truth[:, 1:]
    folds = {}
    for fold in range(FOLDS):
        vectors = np.dstack(
            [
                np.ones((states, FRAMES_A_FOLD)),
                random.uniform(low, high, (states, FRAMES_A_FOLD, 2)),
            ]
        )
        frames = vectors @ truth + deviations[:, None] * random.normal(
            size=(states, FRAMES_A_FOLD, width)
        )
        stats = (vectors.mT @ vectors)[:, None], vectors.mT @ frames, (frames**2).sum(axis=1)
        folds[fold] = SufficientStatistics(np.full(states, float(FRAMES_A_FOLD)), *stats)
    streams = {**real.streams, "mgc": StreamStatistics(controls, folds)}
    count = states * FOLDS * FRAMES_A_FOLD
    return (
        model,
        replace(real, tying=model.tying.fingerprint(), streams=streams, frames=count),
        truth,
    )


def _more_syllables(context: str, more: int) -> str:
    return re.sub(r"(?<=/J:)\d+", lambda count: str(int(count[0]) + more), context)


def _retimed(labels: Sequence[Segment], offset: float, stretch: float) -> list[Segment]:
    return [
        Segment(s.name, offset + stretch * (s.start or 0), offset + stretch * (s.end or 0))
        for s in labels
    ]
