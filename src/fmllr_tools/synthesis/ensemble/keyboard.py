"""The built-in sounds: a plain keyboard tone, and the count-in's clicks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.scores.arrangement import Click, Stroke
from fmllr_tools.frontend.score.tuning import hertz

PARTIALS = 12
BRIGHTNESS_HERTZ = 1500.0  # higher partials are weaker, and die sooner
MIDDLE_C_SECONDS = 1.4  # in which that note falls by 1/e; two octaves lower takes twice as long
LONGEST_SECONDS = 12.0
ATTACK_SECONDS, RELEASE_SECONDS = 0.002, 0.08
CLICK_HERTZ, DOWNBEAT_HERTZ, CLICK_SECONDS, CLICK_PEAK = 1100.0, 1650.0, 0.06, 0.25


def keyboard_samples(strokes: Sequence[Stroke], rate: int, length: int) -> Array:
    """Play notes as struck strings, whose partials die away. Returns (length,) float32."""
    samples, by_pitch = np.zeros(length, np.float32), defaultdict(list)
    for stroke in strokes:
        by_pitch[stroke.pitch].append(stroke)
    damper = np.linspace(1, 0, round(RELEASE_SECONDS * rate), dtype=np.float32) ** 2
    for pitch, same in by_pitch.items():
        lengths = [
            round(min(stroke.release - stroke.start, LONGEST_SECONDS) * rate) + len(damper)
            for stroke in same
        ]
        string = _string(pitch, rate, max(lengths))
        for stroke, count in zip(same, lengths, strict=True):
            tone = np.float32(10 ** (stroke.gain / 20)) * string[:count]
            tone[-len(damper) :] *= damper
            _add(samples, tone, round(stroke.start * rate))
    return samples


def click_samples(clicks: Sequence[Click], rate: int, length: int) -> Array:
    """Sound a woodblock on each beat, higher on the first of the bar. Returns (length,) float32."""
    samples, seconds = np.zeros(length, np.float32), np.arange(round(CLICK_SECONDS * rate)) / rate
    envelope = CLICK_PEAK * (1 - seconds / CLICK_SECONDS) ** 4
    for time, is_downbeat in clicks:
        wave = np.sin(2 * np.pi * (DOWNBEAT_HERTZ if is_downbeat else CLICK_HERTZ) * seconds)
        _add(samples, envelope * wave, round(time * rate))
    return samples


def _string(pitch: float, rate: int, length: int) -> Array:
    seconds, total = np.arange(length) / rate, np.zeros(length, np.float32)
    decay = 2 ** ((pitch - 60) / 24) / MIDDLE_C_SECONDS
    for number in range(1, PARTIALS + 1):
        if (frequency := number * hertz(pitch)) < 0.45 * rate:
            height = frequency / BRIGHTNESS_HERTZ
            phases = (2 * np.pi * (frequency * seconds % 1) + number**2).astype(np.float32)
            envelope = np.exp(-decay * (1 + height) * seconds, dtype=np.float32)
            total += np.sin(phases) * envelope / np.float32(number * np.hypot(1, height))
    return 0.1 * total * np.minimum(seconds / ATTACK_SECONDS, 1).astype(np.float32)


def _add(samples: Array, tone: Array, start: int) -> None:
    stretch = samples[start : start + len(tone)]
    stretch += tone[: len(stretch)]
