"""Texts, scores and labels to finished sound, a piece at a time."""

from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.formats.scores import ScoreOptions, is_score
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.ensemble.rehearsal import Rehearsal
from fmllr_tools.synthesis.generation import script_pieces
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.settings import request_for, warn_of_idle_skips
from fmllr_tools.synthesis.sound import Sound, finished, joined_sound
from fmllr_tools.synthesis.sources import read_speech
from fmllr_tools.synthesis.speaking import Speakers
from fmllr_tools.synthesis.texts import GIVEN_TEXT, Text, TextReader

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
    if isinstance(source, Path) and is_score(source):
        rehearsal = Rehearsal.of(model, source, options, score)
        if score.accompaniment:
            rehearsal.warn_if_unaccompanied()
        return rehearsal.sounds()
    refuse_score_options(score, options)
    speech = read_speech(model, source, options)
    if isinstance(speech, Document):
        text, speakers = speakers_of(model, speech, options, score.transpose)
        pieces = speakers.pieces(speakers.placed(text.sentences))
        return finished(pieces, speakers.rate, options.rate or speakers.rate, options)
    request = replace(request_for(model, options, name), semitones=score.transpose)
    warn_of_idle_skips(Material.of(speech, options), request)
    return _rendered(speech, request)


def speakers_of(
    model: Model, document: Document, options: Synthesis, semitones: float
) -> tuple[Text, Speakers]:
    """Read a document, warn of what is passed over, and make its voices ready."""
    request = replace(request_for(model, options, document.source), semitones=semitones)
    warn_of_idle_skips(Material.TEXT, request)
    reader = TextReader(request.voice, options)
    text = reader.read(document)
    reader.warn()
    return text, Speakers.of(text.cast, request)


def refuse_score_options(score: ScoreOptions, options: Synthesis = _DEFAULT) -> None:
    """Refuse the options that mean nothing without a score file."""
    names = (field.name for field in fields(score) if field.name != "transpose")
    given = [name for name in names if getattr(score, name) != getattr(_AS_WRITTEN, name)]
    given += [name for name in ("gain", "pan", "soundfont") if getattr(options, name)]
    if given:
        flags = (f"--{name.replace('marks', 'no-marks').replace('_', '-')}" for name in given)
        raise FmllrError(f"{listing(flags)}: for a score file only. Give a score, or leave it out.")


def render(script: Script, request: Request) -> Sound:
    """Make the finished sound of one script, by the stages that suit it."""
    return joined_sound(list(_rendered(script, request)))


def _rendered(script: Script, request: Request) -> Iterator[Sound]:
    material = Material.of(script, request.options)
    pieces = script_pieces(
        choose_pipeline(request.voice, material, request.options), script, request
    )
    rate = request.voice.analysis.sample_rate
    return finished(
        pieces,
        rate,
        request.options.rate or rate,
        request.options,
        keeps_dynamics=material.is_score,
    )
