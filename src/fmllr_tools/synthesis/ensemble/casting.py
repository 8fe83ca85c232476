"""Gives each line of a score its voice, its character and its script."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.scores import Arrangement, Score
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.choir import choir_singers
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.settings import request_for
from fmllr_tools.synthesis.sources import line_script

ACCOMPANIMENT = "accompaniment"  # names all the instruments at once
# MIDI pitches, and how deep a voice suits each: 0 is a woman's, and 1 a man's.
SUNG_PITCHES, SUNG_DEPTHS = (51, 59, 64, 71), (1.15, 0.8, 0.15, -0.05)  # bass to soprano
SPOKEN_PITCHES, SPOKEN_DEPTHS = (47, 52), (1.0, 0.0)  # about 125 and 165 Hz

T = TypeVar("T")


class Named(Protocol):
    """A line or an instrument."""

    @property
    def name(self) -> str:
        """Its own name."""

    @property
    def aliases(self) -> tuple[str, ...]:
        """The name, number and id of its part."""


class Singing(NamedTuple):
    """All that is needed to synthesize one line."""

    script: Script
    request: Request


def cast_lines(
    model: Model, music: Arrangement, options: Synthesis, semitones: float
) -> list[Singing]:
    """Give each line the voice that is cast for it, or else the main one.

    If the main voice has several lines, it takes on a character that suits the range of each.
    """
    cast = by_part("--cast", options.cast, music, is_sung=True)
    shares_voice = len(music.lines) - len(cast) + len(music.resting) > 1
    suits = shares_voice and "choir-voices" not in options.skip
    singers, singings = choir_singers(len(music.lines), options.seed), []
    for number, (line, singer) in enumerate(zip(music.lines, singers, strict=True)):
        voice, settings = cast.get(line.name, model), dict(options.settings)
        if suits and line.name not in cast and "gender" not in {*settings, *voice.own_variables}:
            settings["gender"] = suited_gender(voice, line)
        own = replace(options, settings=settings, seed=options.seed + number, cast={})
        request = replace(request_for(voice, own, line.source, is_sung=True), singer=singer)
        singings.append(Singing(line_script(request.voice, line, music, own, semitones), request))
    return singings


def suited_gender(voice: Model, line: Score) -> float:
    """Find the control `gender` that takes a voice to the depth that a line's pitch suggests."""
    own_pitch = semitones(np.exp([voice.speaking_pitch]))[0]
    scale = (SUNG_PITCHES, SUNG_DEPTHS) if voice.is_singer else (SPOKEN_PITCHES, SPOKEN_DEPTHS)
    wanted = np.interp(median(note.pitch for note in line.notes), SUNG_PITCHES, SUNG_DEPTHS)
    return round(float(np.clip(wanted - np.interp(own_pitch, *scale), -1, 1)), 2)


def by_part(
    flag: str, given: Mapping[str, T], music: Arrangement, is_sung: bool = False
) -> dict[str, T]:
    """Hand each value to the lines and instruments that its name picks, and return them by name.

    A line's own name picks it alone, and wins over a name that picks several.
    """
    every: Sequence[Named] = [*music.lines, *music.resting, *(() if is_sung else music.instruments)]
    shared, own = dict[str, T](), dict[str, T]()
    for name, value in given.items():
        key = name.strip().casefold()
        exact = [each for each in every if each.name.casefold() == key]
        found = exact or [each for each in every if key in map(str.casefold, each.aliases)]
        if not found and key == ACCOMPANIMENT and not is_sung:
            shared = {each.name: value for each in music.instruments} | shared
        elif not found:
            remedy = suggest(name, [each.name for each in every])
            heard = "sung" if is_sung else "sung or played"
            raise FmllrError(f"{flag} {name}: no such part is {heard}. {remedy}")
        (own if exact else shared).update({each.name: value for each in found})
    return shared | own
