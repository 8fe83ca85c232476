"""Ways in which people's recordings differ from a studio's, none of which should change a voice."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

from fmllr_tools.arrays import Array

# Takes the samples, their rate, the take's number and its path without a suffix, and saves it.
Alteration = Callable[[Array, int, int, Path], None]
RATES = (16000, 22050, 44100, 48000)


def write_altered(folder: Path, takes: Sequence[tuple[Path, str]], name: str) -> Path:
    """Save each (recording, text) in the folder, altered in the named way."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, (audio, text) in enumerate(takes):
        stem = folder / f"take{number:02d}"
        ALTERATIONS[name](*soundfile.read(audio, dtype="float32"), number, stem)
        stem.with_suffix(".txt").write_text(text, encoding="utf-8")
    return folder


def _saved(samples: Array, rate: int, _: int, stem: Path) -> None:
    soundfile.write(stem.with_suffix(".wav"), samples, rate, "PCM_16")


def _padded(
    seconds: float, deviation: float, samples: Array, rate: int, k: int, stem: Path
) -> None:
    before, after = np.random.default_rng(k).normal(0, deviation, (2, round(seconds * rate)))
    _saved(np.r_[before, samples, after], rate, k, stem)


def _coded(
    codec: str,
    suffix: str,
    kilobits: int,
    every: int,
    samples: Array,
    rate: int,
    k: int,
    stem: Path,
) -> None:
    if k % every:
        return _saved(samples, rate, k, stem)
    with av.open(str(stem.with_suffix(suffix)), "w") as container:
        stream = container.add_stream(codec, rate, layout="mono", bit_rate=1000 * kilobits)
        frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
        frame.sample_rate = rate
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return None


def _at_mixed_rates(samples: Array, rate: int, k: int, stem: Path) -> None:
    _saved(soxr.resample(samples, rate, RATES[k % len(RATES)]), RATES[k % len(RATES)], k, stem)


def _with_hum(samples: Array, rate: int, k: int, stem: Path) -> None:
    times = np.arange(len(samples)) / rate + k / 7
    hum = np.sin(2 * np.pi * np.outer(times, (50, 100, 150))).sum(axis=1)
    _saved(samples + hum * samples.std() / hum.std() * 10 ** (-15 / 20), rate, k, stem)


def _with_noise(samples: Array, rate: int, k: int, stem: Path) -> None:
    noise = np.random.default_rng(k).normal(0, samples.std() * 10 ** (-25 / 20), len(samples))
    _saved(samples + noise, rate, k, stem)


def _at_peaks(decibels: Sequence[float], samples: Array, rate: int, k: int, stem: Path) -> None:
    peak = 10 ** (decibels[k % len(decibels)] / 20)
    _saved(samples * peak / np.abs(samples).max(), rate, k, stem)


ALTERATIONS: dict[str, Alteration] = {
    "clean": _saved,
    "zeros0.2": partial(_padded, 0.2, 0),
    "zeros1": partial(_padded, 1, 0),
    "hiss": partial(_padded, 3, 10 ** (-65 / 20)),
    "mp3": partial(_coded, "libmp3lame", ".mp3", 128, 5),
    "m4a": partial(_coded, "aac", ".m4a", 64, 1),
    "rates": _at_mixed_rates,
    "hum": _with_hum,
    "noise": _with_noise,
    "quiet": partial(_at_peaks, (-45,)),
    "uneven": partial(_at_peaks, (-3, -25, -12)),
}
