"""Synthesizes each line and instrument of a score once, on its own."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.formats.scores import Arrangement
from fmllr_tools.formats.scores.arrangement import DRUMS, Instrument, Stroke
from fmllr_tools.jobs import parallel_map
from fmllr_tools.synthesis.ensemble.casting import Singing
from fmllr_tools.synthesis.ensemble.keyboard import click_samples, keyboard_samples
from fmllr_tools.synthesis.ensemble.soundfonts import soundfont_samples
from fmllr_tools.synthesis.generation import Line, exported, generated_line, sounded
from fmllr_tools.synthesis.mastering.meter import ABSOLUTE_GATE_LUFS, integrated_loudness
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline

log = logging.getLogger(__name__)

COUNT_IN = "Count-in"
LAST_CHORD_SECONDS = 0.1  # over which the instruments fade, where the score ends


class Role(Enum):
    """What a stem is in the mix."""

    SUNG = auto()
    PLAYED = auto()
    CLICKS = auto()


@dataclass(frozen=True, eq=False)
class Stem:
    """The sound of one line, one instrument or the count-in. All of a score's are equally long."""

    name: str
    role: Role
    samples: Array  # (samples,) float32
    rate: int
    line: Line | None = None  # what a sung one was made from

    @cached_property
    def loudness(self) -> float:
        """Its LUFS, rests left out."""
        return loudness_of(self.samples, self.rate)


def loudness_of(samples: Array, rate: int) -> float:
    """Measure LUFS. Silence counts as the quietest sound that the meter hears."""
    blocks = np.array_split(samples, len(samples) // (30 * rate) + 1)
    return integrated_loudness(blocks, rate) or ABSOLUTE_GATE_LUFS


def stems_of(
    music: Arrangement, singings: Sequence[Singing], soundfont: Path | None, rate: int
) -> list[Stem]:
    """Sing the lines side by side on the workers, then play the instruments and the count-in."""
    material = Material.CHOIR if len(singings) > 1 else Material.SCORE
    sung = list(parallel_map(partial(_sung, material, rate), singings, "Singing"))
    length, speed = len(sung[0][0]), singings[0].request.options.speed
    stems = [
        Stem(
            score.name,
            Role.SUNG,
            np.pad(samples[:length], (0, max(length - len(samples), 0))),
            rate,
            line,
        )
        for score, (samples, line) in zip(music.lines, sung, strict=True)
    ]
    for instrument in (_faster(each, speed) for each in music.instruments if each.strokes):
        if soundfont or instrument.program != DRUMS:
            stems.append(
                Stem(
                    instrument.name, Role.PLAYED, _played(instrument, soundfont, rate, length), rate
                )
            )
        else:
            log.warning("%s: the drums are left out. They need a SoundFont.", music.lines[0].source)
    if clicks := [click._replace(time=click.time / speed) for click in music.clicks]:
        stems.append(Stem(COUNT_IN, Role.CLICKS, click_samples(clicks, rate, length), rate))
    return stems


def _sung(material: Material, rate: int, singing: Singing) -> tuple[Array, Line]:
    script, request = singing
    pipeline, own_rate = (
        choose_pipeline(request.voice, material, request.options),
        request.voice.analysis.sample_rate,
    )
    line = generated_line(pipeline, script, request)
    samples = np.concatenate(list(sounded(pipeline, line.features, request)))
    if own_rate != rate:
        samples = soxr.resample(samples, own_rate, rate)
    return samples, line._replace(features=exported(line.features, pipeline))


def _played(instrument: Instrument, soundfont: Path | None, rate: int, length: int) -> Array:
    if soundfont:
        samples = soundfont_samples(instrument, soundfont, rate, length)
    else:
        samples = keyboard_samples(instrument.strokes, rate, length)
    ending = samples[-round(LAST_CHORD_SECONDS * rate) :]
    ending *= np.linspace(1, 0, len(ending), dtype=np.float32)
    return samples


def _faster(instrument: Instrument, speed: float) -> Instrument:
    strokes = (
        Stroke(s.start / speed, s.end / speed, s.release / speed, s.pitch, s.gain)
        for s in instrument.strokes
    )
    return replace(instrument, strokes=tuple(strokes))
