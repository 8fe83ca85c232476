"""The studio's Play tab: a text or score becomes a sound, with its pictures and its command."""

import base64
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from fmllr_tools import api, limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import wav_bytes
from fmllr_tools.formats.scores import SCORE_SUFFIXES, Score, read_lines
from fmllr_tools.progress import quietly
from fmllr_tools.reporting.report.media import spectrogram_address
from fmllr_tools.reporting.spectrogram import COLUMNS, spectrogram
from fmllr_tools.serving.library import Library, settings_of
from fmllr_tools.serving.messages import check_breaks
from fmllr_tools.serving.uploads import upload_as_file
from fmllr_tools.serving.worker import warnings_kept
from fmllr_tools.synthesis.sources import diction_of

# The page offers no more than these, since the score is read again to try each.
MOST_VERSES = 12
MOST_PARTS = 12


class ScoreFile(BaseModel):
    """A score that was dropped on the page."""

    name: str = Field(max_length=255)
    content: str  # in base 64


class ScoreRequest(BaseModel):
    """The body of POST /studio/score."""

    voice: str
    score: ScoreFile


class PlayRequest(BaseModel):
    """The body of POST /studio/play."""

    voice: str
    text: str = Field("", max_length=limits.SERVED_CHARACTERS)
    score: ScoreFile | None = None
    part: str | None = None
    verse: int | None = None
    speed: float = 1
    transpose: float = 0
    vibrato: float = 1
    controls: dict[str, str | float] = {}


def play_answer(library: Library, asked: PlayRequest) -> dict[str, Any]:
    """Synthesize a request. Return its WAV, spectrogram, pitch, command line and warnings."""
    voice = library.voice(asked.voice)
    settings = settings_of(asked.controls)
    options = api.Synthesis(
        settings=settings,
        speed=asked.speed,
        vibrato=asked.vibrato,
        lexicon=library.lexicon_for(voice),
    )
    line = api.ScoreOptions(asked.part, verse=asked.verse, transpose=asked.transpose)
    with warnings_kept() as warnings:
        if asked.score is None:
            check_breaks(asked.text)
            sound = api.synthesize(voice, asked.text, options, line)
        else:
            with _score_as_file(asked.score, library.folder) as path:
                _check_length(_lines(voice, path, line), asked.speed)
                sound = api.synthesize(voice, path, options, line)
    if asked.score:
        warnings = [text.replace(str(path), asked.score.name) for text in warnings]
    decibels, top = spectrogram(sound.samples, sound.sample_rate)
    f0 = sound.features.f0
    return {
        "wav": base64.b64encode(wav_bytes(sound.samples, sound.sample_rate)).decode(),
        "seconds": len(sound.samples) / sound.sample_rate,
        "spectrogram": spectrogram_address(decibels, decibels.max()),
        "top_hertz": top,
        "pitch": np.round(f0[:: -(-len(f0) // COLUMNS)].astype(float), 1).tolist(),
        "command": shlex.join(_command(library.path(asked.voice), asked, options)),
        "warnings": warnings,
    }


def score_choices(library: Library, asked: ScoreRequest) -> dict[str, Any]:
    """Return a score's parts that have words, and its number of verses."""
    voice = library.voice(asked.voice)
    with _score_as_file(asked.score, library.folder) as path, quietly():
        every = api.ScoreOptions(part="all")
        names = list(dict.fromkeys(line.name for line in _lines(voice, path, every)))[:MOST_PARTS]

        def can_be_read(options: api.ScoreOptions) -> bool:
            try:
                return bool(_lines(voice, path, options))
            except FmllrError:
                return False

        verses = takewhile(lambda verse: can_be_read(replace(every, verse=verse)), count(2))
        parts = []
        if len(names) > 1:
            parts = [*(name for name in names if can_be_read(api.ScoreOptions(name))), "all"]
        return {
            "parts": parts,
            "verses": 1 + len(list(islice(verses, MOST_VERSES - 1))),
        }


def _lines(voice: api.Model, path: Path, options: api.ScoreOptions) -> list[Score]:
    """Read a score. The voice's language settles a legacy encoding, as for `synthesize`."""
    return read_lines(path, options, diction_of(voice, api.Synthesis()).words.language)


def _check_length(lines: list[Score], speed: float) -> None:
    if sum(line.seconds for line in lines) / speed > limits.SERVED_SECONDS:
        raise FmllrError(
            f"the parts last over {limits.SERVED_SECONDS // 60} minutes in all. "
            "Pick one part or verse, or use `fmllr synthesize`."
        )


def _score_as_file(score: ScoreFile, folder: Path) -> AbstractContextManager[Path]:
    suffix = next((s for s in SCORE_SUFFIXES if score.name.lower().endswith(s)), "")
    try:
        content = base64.b64decode(score.content, validate=True)
    except ValueError:
        raise FmllrError(f"{score.name}: arrived damaged. Drop it again.") from None
    return upload_as_file(content, score.name, folder, suffix)


def _command(voice: Path, asked: PlayRequest, options: api.Synthesis) -> Iterator[str]:
    """Yield the words of the command line that makes the same sound."""
    yield from ("fmllr", "synthesize", str(voice))
    if asked.score:
        file = asked.score.name
        yield f"./{file}" if file.startswith("-") else file
    else:
        yield from ("--text", asked.text)
    for name in ("part", "verse", "speed", "transpose", "vibrato"):
        if (value := getattr(asked, name)) != PlayRequest.model_fields[name].default:
            yield from (f"--{name}", value if isinstance(value, str) else f"{value:g}")
    if options.lexicon:
        yield from ("--lexicon", str(options.lexicon))
    for name, value in options.settings.items():
        yield from ("--set", f"{name}={value}")
    yield from ("-o", "out.wav")
