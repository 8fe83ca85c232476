"""Measure the pitch, pace and loudness of an actor's recordings, and of synthetic speech in
the same way.
"""

import argparse
from pathlib import Path

import numpy as np
from script import run, write_rows

from fmllr_tools.corpus.data import Utterance, read_data
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.progress import track

SPEECH_RANGE_DB = 30  # speech lasts from the first to the last frame this close to the loudest


def traits(samples: np.ndarray, features: Features, utterance: Utterance) -> dict[str, float]:
    """The utterance gives the analysis and the number of phones."""
    analysis = utterance.analysis
    hop = round(analysis.sample_rate * analysis.frame_shift)
    power = (
        np.square(samples[: len(samples) // hop * hop], dtype=float).reshape(-1, hop).mean(axis=1)
    )
    smoothed = np.convolve(power, np.ones(5), "same")
    loud = np.flatnonzero(smoothed > smoothed.max() * 10 ** (-SPEECH_RANGE_DB / 10))
    voiced = features.f0[loud][features.f0[loud] > 0]
    if not len(voiced):
        raise FmllrError(
            f"{utterance.id}: no frame is voiced, so it has no pitch. Take it out of the corpus."
        )
    span, octaves = power[loud[0] : loud[-1] + 1], np.log2(voiced)
    phones = sum(not phone.is_pause for phone in utterance.script().phones)
    found = {
        "f0_hz": 2 ** octaves.mean(),
        "f0_spread_cents": 1200 * octaves.std(),
        "phones_per_second": phones / (len(span) * analysis.frame_shift),
        "loudness_db": 10 * np.log10(span.mean()),
    }
    return {name: round(float(value), 4) for name, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("actor")
    parser.add_argument("output", type=Path)
    parser.add_argument("folders", type=Path, nargs="+", help="of WAVs, each named EMOTION.PERCENT")
    options = parser.parse_args()
    emotions = ",".join({folder.stem for folder in options.folders})
    data = read_data(options.data).select([f"speaker={options.actor}", f"emotion={emotions}"])
    rows = []
    for utterance in data.utterances:
        keys = {
            "source": utterance.columns["set"],
            "emotion": utterance.columns["emotion"],
            "intensity": 1,
        }
        rows.append(
            keys
            | traits(
                read_audio(utterance.audio, data.analysis.sample_rate, utterance.span),
                utterance.features(),
                utterance,
            )
        )
    by_id = {utterance.id: utterance for utterance in data.utterances}
    files = [path for folder in options.folders for path in sorted(folder.glob("*.wav"))]
    for path in track(files, len(files), "Measuring"):
        keys = {
            "source": "synthetic",
            "emotion": path.parent.stem,
            "intensity": int(path.parent.suffix[1:]) / 100,
        }
        samples = read_audio(path, data.analysis.sample_rate)
        rows.append(keys | traits(samples, analyse(samples, data.analysis), by_id[path.stem]))
    write_rows(options.output, rows)


if __name__ == "__main__":
    run(main)
