"""The studio's Play tab: a text or score becomes a sound, with its pictures and its command."""

import base64
import io
import shlex
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from fmllr_tools import api, limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import wav_bytes
from fmllr_tools.formats.audio.encoding import FORMAT_OF_SUFFIX
from fmllr_tools.formats.scores import Arrangement, is_score
from fmllr_tools.progress import quietly
from fmllr_tools.reporting.report.media import spectrogram_address
from fmllr_tools.reporting.spectrogram import COLUMNS, spectrogram
from fmllr_tools.serving.advice import for_page
from fmllr_tools.serving.library import Library, settings_of
from fmllr_tools.serving.messages import check_breaks
from fmllr_tools.serving.uploads import upload_as_file
from fmllr_tools.serving.worker import warnings_kept
from fmllr_tools.synthesis.ensemble.rehearsal import Rehearsal
from fmllr_tools.synthesis.outputs import write_practice
from fmllr_tools.synthesis.sources import read_music

PRACTICE_SUFFIX = ".mp3"


class ScoreFile(BaseModel):
    """A score that was dropped on the page."""

    name: str = Field(max_length=255)
    content: str  # in base 64


class ScoreRequest(BaseModel):
    """The body of POST /studio/score."""

    voice: str
    score: ScoreFile


class PlayRequest(BaseModel):
    """The body of POST /studio/play and /studio/practice."""

    voice: str
    text: str = Field("", max_length=limits.STUDIO_CHARACTERS)
    score: ScoreFile | None = None
    part: str | None = None
    verse: int | Literal["all"] | None = None
    bars: str | None = None
    accompaniment: bool = False
    count_in: bool = False
    gain: dict[str, float] = {}
    speed: float = 1
    transpose: float = 0
    vibrato: float = 1
    controls: dict[str, str | float] = {}


def play_answer(library: Library, asked: PlayRequest) -> dict[str, Any]:
    """Synthesize a request. Return its WAV, pictures, words' times, command line and warnings."""
    voice = library.voice(asked.voice)
    options, line = _options(library, asked), _score_options(asked)
    with warnings_kept() as warnings:
        if asked.score is None:
            check_breaks(asked.text)
            sound = api.synthesize(voice, asked.text, options, line)
        else:
            with _score_as_file(asked.score, library.folder) as path:
                _check_length(read_music(voice, path, options, line), asked.speed)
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
        "words": [word._asdict() for word in sound.timings.words],
        "warnings": list(map(for_page, warnings)),
    }


def practice_archive(library: Library, asked: PlayRequest) -> bytes:
    """Make a score's practice set, and return it as a zip file."""
    if asked.score is None:
        raise FmllrError("a practice set needs a score. Drop one.")
    voice, kind = library.voice(asked.voice), FORMAT_OF_SUFFIX[PRACTICE_SUFFIX]
    rate = kind.nearest_rate(voice.analysis.sample_rate)
    options = replace(_options(library, asked), rate=rate, peak=kind.peak_db)
    with _score_as_file(asked.score, library.folder) as path:
        rehearsal = Rehearsal.of(voice, path, options, replace(_score_options(asked), part="all"))
        _check_length(rehearsal.music, asked.speed)
        write_practice(rehearsal, Path(asked.score.name).stem, path.parent, PRACTICE_SUFFIX)
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for track in sorted(path.parent.glob(f"*{PRACTICE_SUFFIX}")):
                archive.write(track, track.name)
    return content.getvalue()


def score_choices(library: Library, asked: ScoreRequest) -> dict[str, Any]:
    """Return a score's lines, each with its verses, and its instruments and bars."""
    voice, options = library.voice(asked.voice), api.Synthesis()
    with _score_as_file(asked.score, library.folder) as path, quietly():
        try:
            music = read_music(voice, path, options, api.ScoreOptions("all", accompaniment=True))
        except FmllrError:  # no part has words or a singer's name, or the file is faulty
            music = read_music(voice, path, options, api.ScoreOptions(accompaniment=True))
    names, bars = [line.name for line in music.lines], [bar.number for bar in music.bars]
    return {
        "parts": [*names, "all"] if len(names) > 1 else [],
        "verses": max(max(line.verses, default=1) for line in music.lines),
        "lines": [{"name": line.name, "verses": line.verses} for line in music.lines],
        "instruments": [instrument.name for instrument in music.instruments],
        "bars": [min(bars), max(bars)],
    }


def _options(library: Library, asked: PlayRequest) -> api.Synthesis:
    return api.Synthesis(
        settings=settings_of(asked.controls),
        speed=asked.speed,
        vibrato=asked.vibrato,
        lexicon=library.lexicon_for(library.voice(asked.voice)),
        gain=asked.gain,
    )


def _score_options(asked: PlayRequest) -> api.ScoreOptions:
    return api.ScoreOptions(
        asked.part,
        verse=asked.verse,
        transpose=asked.transpose,
        bars=asked.bars,
        accompaniment=asked.accompaniment,
        count_in=asked.count_in,
    )


def _check_length(music: Arrangement, speed: float) -> None:
    stems = len(music.lines) + len(music.instruments) / 4  # an instrument costs little but memory
    if stems * music.seconds / speed > limits.SERVED_SECONDS:
        raise FmllrError(
            f"the parts last over {limits.SERVED_SECONDS // 60} minutes in all. "
            "Pick one part or verse, or fewer bars."
        )


def _score_as_file(score: ScoreFile, folder: Path) -> AbstractContextManager[Path]:
    suffix = Path(score.name).suffix.lower() if is_score(Path(score.name)) else ""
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
    for name in ("part", "verse", "bars", "speed", "transpose", "vibrato"):
        if (value := getattr(asked, name)) != PlayRequest.model_fields[name].default:
            yield from (f"--{name}", value if isinstance(value, str) else f"{value:g}")
    yield from ["--accompaniment"] * asked.accompaniment + ["--count-in"] * asked.count_in
    for name, decibels in asked.gain.items():
        yield from ("--gain", f"{name}={decibels:g}")
    if options.lexicon:
        yield from ("--lexicon", str(options.lexicon))
    for name, value in options.settings.items():
        yield from ("--set", f"{name}={value}")
    yield from ("-o", "out.wav")
