"""Writes copies of the audio that give a listener no clue but their sound.

All copies have the same format, level and date, and all versions of a sentence have the same
length.
"""

import hashlib
import logging
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio, write_wav
from fmllr_tools.progress import track
from fmllr_tools.reporting.listening.key import Clip

log = logging.getLogger(__name__)

LEVEL = 10 ** (-26 / 20)  # RMS outside pauses: −26 dB of full scale, as is usual in speech tests
PEAK = 0.98  # the largest sample allowed, just short of clipping
SILENT = 1e-5  # a peak below this is less than one step of 16-bit audio
FRAME_SECONDS = 0.02  # for measuring the level; short enough to tell speech from pauses
ACTIVE_RANGE_DB = 30  # a frame this far below the loudest counts as a pause
RATES = (8000, 48000)  # Hz; the range that every browser plays
DATE = 946_728_000  # Unix time, in the year 2000, as ZIP files hold no date before 1980


@dataclass(frozen=True)
class Sound:
    """The measurements of one source file: its length in samples, active RMS level and peak."""

    path: Path
    content: str  # a hash of the samples
    length: int
    level: float
    peak: float


def common_rate(paths: list[Path]) -> int:
    """Choose the lowest of the files' sample rates, so that no system stands out by bandwidth."""
    rates = set()
    for path in paths:
        try:
            rates.add(soundfile.info(os.fsencode(path)).samplerate)
        except soundfile.SoundFileError:
            continue  # `measure` names the file and the cause
    rate = int(np.clip(min(rates, default=0), *RATES))
    if len(rates) > 1:
        log.info("The sample rates differ; all clips become %d Hz.", rate)
    return rate


def measure(paths: dict[Clip, Path], rate: int) -> dict[Clip, Sound]:
    """Read and measure each clip's source file at this rate, refusing any that is silent."""
    sounds = {}
    for clip, path in track(paths.items(), len(paths), "Reading audio"):
        samples = read_audio(path, rate).astype(np.float64)
        if (
            not np.isfinite(samples).all()
            or (peak := float(np.abs(samples).max(initial=0))) < SILENT
        ):
            raise FmllrError(
                f"{path}: is silent or holds no valid samples. "
                "Make it again, or pick others with -S."
            )
        content = hashlib.sha256(samples.tobytes()).hexdigest()
        sounds[clip] = Sound(path, content, len(samples), _active_level(samples, rate), peak)
    return sounds


def write_clips(
    folder: Path, clips: dict[str, Clip], sounds: dict[Clip, Sound], rate: int, keep_level: bool
) -> None:
    """Write each clip as NAME.wav, levelled, dithered and padded to one length per sentence.

    With `keep_level`, the differences in level stay. If any clip would pass PEAK, all are turned
    down alike.
    """
    gains = {clip: 1.0 if keep_level else LEVEL / sound.level for clip, sound in sounds.items()}
    headroom = min(1.0, PEAK / max(gains[clip] * sound.peak for clip, sound in sounds.items()))
    lengths: dict[tuple[str | None, str], int] = defaultdict(int)
    for clip, sound in sounds.items():
        lengths[clip.style, clip.sentence] = max(lengths[clip.style, clip.sentence], sound.length)
    # Write in the order of the hashed names, so that the order of creation gives nothing away.
    for name in track(sorted(clips), len(clips), "Writing audio"):
        clip, path = clips[name], folder / f"{name}.wav"
        # Dither keeps a recording that is also judged from being a byte-for-byte copy of the
        # reference.
        noise = np.random.default_rng(int(name, 16)).triangular(
            -1, 0, 1, lengths[clip.style, clip.sentence]
        )
        samples = noise / 32768
        samples[: sounds[clip].length] += (
            headroom * gains[clip] * read_audio(sounds[clip].path, rate)
        )
        write_wav(path, samples, rate)
        os.utime(path, (DATE, DATE))


def _active_level(samples: Array, rate: int) -> float:
    """Measure the RMS of the frames that are not pauses."""
    frame = round(FRAME_SECONDS * rate)
    powers = np.square(np.pad(samples, (0, -len(samples) % frame))).reshape(-1, frame).mean(axis=1)
    return float(np.sqrt(powers[powers > powers.max() * 10 ** (-ACTIVE_RANGE_DB / 10)].mean()))
