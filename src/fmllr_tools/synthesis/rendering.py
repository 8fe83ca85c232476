"""Texts, scores and labels to finished sound, a piece at a time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.formats.scores import SCORE_SUFFIXES, ScoreOptions
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import parallel_map
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.choir import choir_singers
from fmllr_tools.singing.transform import SINGING, borrows_singing
from fmllr_tools.synthesis.generation import generated_line, script_pieces, vocoded_pieces
from fmllr_tools.synthesis.mastering.master import mastered
from fmllr_tools.synthesis.mastering.pieces import Piece
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sound import Sound, joined_sound, sounds_of
from fmllr_tools.synthesis.sources import read_speech, song_scripts
from fmllr_tools.synthesis.speaking import Speakers
from fmllr_tools.synthesis.texts import GIVEN_TEXT, Text, TextReader

log = logging.getLogger(__name__)

_DEFAULT, _AS_WRITTEN = Synthesis(), ScoreOptions()


def synthesize(
    model: Model,
    source: Path | str,
    options: Synthesis = _DEFAULT,
    score: ScoreOptions = _AS_WRITTEN,
) -> Sound:
    """Say a text (a `str`), or sing or say a file (a `Path`): a score, labels or a document."""
    return joined_sound(list(synthesize_pieces(model, source, options, score)))


def synthesize_pieces(
    model: Model,
    source: Path | str,
    options: Synthesis = _DEFAULT,
    score: ScoreOptions = _AS_WRITTEN,
) -> Iterator[Sound]:
    """Give the sound of `synthesize` a sentence at a time, or 30 seconds of anything longer.

    The source is read, and refused if it is faulty, before the first piece is asked for.
    """
    name = GIVEN_TEXT if isinstance(source, str) else str(source)
    if isinstance(source, Path) and source.suffix.lower() in SCORE_SUFFIXES:
        if options.cast:
            raise FmllrError("--cast is for a text or a table. Leave it out.")
        request = _request(model, options, name, is_sung=True)
        return _sung(song_scripts(request.voice, source, options, score), request)
    refuse_score_options(score)
    speech = read_speech(model, source, options)
    if isinstance(speech, Document):
        text, speakers = speakers_of(model, speech, options, score.transpose)
        pieces = speakers.pieces(speakers.placed(text.sentences))
        return finished(pieces, speakers.rate, speakers.request, Material.TEXT)
    request = replace(_request(model, options, name), semitones=score.transpose)
    warn_of_idle_skips(Material.of(speech, options), request)
    return _rendered(speech, request)


def speakers_of(
    model: Model, document: Document, options: Synthesis, semitones: float
) -> tuple[Text, Speakers]:
    """Read a document, warn of what is passed over, and make its voices ready."""
    request = replace(_request(model, options, document.source), semitones=semitones)
    warn_of_idle_skips(Material.TEXT, request)
    reader = TextReader(request.voice, options)
    text = reader.read(document)
    reader.warn()
    return text, Speakers.of(text.cast, request)


def refuse_score_options(score: ScoreOptions) -> None:
    """Refuse the options that mean nothing for speech."""
    if replace(score, transpose=0) != _AS_WRITTEN:
        raise FmllrError(
            "--part, --voice, --verse, --tempo and --no-marks are for a score file. Leave them out."
        )


def _request(model: Model, options: Synthesis, name: str, is_sung: bool = False) -> Request:
    voice = with_set_controls(model, options, is_sung)
    return Request(voice, ControlValues(options.written_settings, source=name), options)


def render(script: Script, request: Request) -> Sound:
    """Make the finished sound of one script, by the stages that suit it."""
    return joined_sound(list(_rendered(script, request)))


def _rendered(script: Script, request: Request) -> Iterator[Sound]:
    material = Material.of(script, request.options)
    pieces = script_pieces(
        choose_pipeline(request.voice, material, request.options), script, request
    )
    return finished(pieces, request.voice.analysis.sample_rate, request, material)


def with_set_controls(voice: Model, options: Synthesis, is_sung: bool) -> Model:
    """Lend the voice the bundled controls that are set, and refuse a setting of any other."""
    settings = options.written_settings
    if SINGING.variable in settings and SINGING.variable not in voice.variables:
        if not (is_sung and borrows_singing(voice)):
            cause = "the voice has learnt to sing by itself" if is_sung else "is for a score"
            raise FmllrError(f"--set singing: {cause}. Leave it out.")
        del settings[SINGING.variable]
    return voice.with_controls(settings)


def warn_of_idle_skips(material: Material, request: Request) -> None:
    """Warn of a `--skip` that changes nothing."""
    voice, options = request.voice, request.options
    if options.skip:
        usual = choose_pipeline(voice, material, replace(options, skip=())).names
        for name in (name for name in options.skip if name not in usual):
            log.warning("--skip %s: this voice, input and options have no such stage.", name)


def _sung(scripts: Sequence[Script], request: Request) -> Iterator[Sound]:
    material = Material.CHOIR if len(scripts) > 1 else Material.SCORE
    warn_of_idle_skips(material, request)
    pipeline, seed = choose_pipeline(request.voice, material, request.options), request.options.seed
    requests = [
        replace(request, options=replace(request.options, seed=seed + number), singer=singer)
        for number, singer in enumerate(choir_singers(len(scripts), seed))
    ]

    def pieces() -> Iterator[Piece]:
        jobs = list(zip(scripts, requests, strict=True))
        lines = list(parallel_map(partial(generated_line, pipeline), jobs, "Singing"))
        yield from vocoded_pieces(pipeline, lines, requests)

    return finished(
        pieces(), request.voice.analysis.sample_rate, request, material, _part_names(scripts)
    )


def _part_names(scripts: Sequence[Script]) -> list[str]:
    """Name each line. A name that is taken, in any case, gets the line's number."""
    names: list[str] = []
    for number, script in enumerate(scripts, 1):
        name = script.score.name if script.score else ""
        names.append(f"{name} {number}" if name.casefold() in map(str.casefold, names) else name)
    return names


def finished(
    pieces: Iterable[Piece],
    given_rate: int,
    request: Request,
    material: Material,
    part_names: Sequence[str] = (),
) -> Iterator[Sound]:
    """Master pieces that come at `given_rate`, and present them as sounds."""
    options, rate = request.options, request.options.rate or given_rate
    done = mastered(
        pieces,
        given_rate,
        rate,
        options.loudness,
        peak_db=options.peak_db,
        keeps_dynamics=material.is_score,
    )
    return sounds_of(done, rate, part_names)
