"""Texts, scores and labels to finished sound, a piece at a time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.vocoders.waveform import block_frames
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores import SCORE_SUFFIXES, ScoreOptions
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.jobs import batches, map_in_batches, parallel_map
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import track
from fmllr_tools.singing.choir import choir_singers
from fmllr_tools.singing.transform import SINGING, borrows_singing
from fmllr_tools.synthesis.generation import generated, planned, sounded
from fmllr_tools.synthesis.mastering.master import mastered
from fmllr_tools.synthesis.mastering.pieces import Piece
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, Pipeline, choose_pipeline
from fmllr_tools.synthesis.planning.durations import CURVE_PASSES
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sound import Sound, joined_sound, sound_of
from fmllr_tools.synthesis.sources import Sentence, Text, read_speech, song_scripts

log = logging.getLogger(__name__)

BATCH = 8  # sentences or utterances that a worker gets with each copy of the voice
_DEFAULT, _AS_WRITTEN = Synthesis(), ScoreOptions()


class _Line(NamedTuple):
    """What the trajectory stages made of one script."""

    features: Features
    labels: tuple[str, ...]


def synthesize(
    model: Model,
    source: Path | str,
    options: Synthesis = _DEFAULT,
    score: ScoreOptions = _AS_WRITTEN,
) -> Sound:
    """Say a text (a `str`), or sing or say a file (a `Path`): a score, labels or a .txt."""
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
    is_sung = isinstance(source, Path) and source.suffix.lower() in SCORE_SUFFIXES
    model = with_set_controls(model, options, is_sung)
    name = "the text" if isinstance(source, str) else str(source)
    request = Request(model, ControlValues(options.written_settings, source=name), options)
    if is_sung:
        return _sung(song_scripts(model, Path(source), options, score), request)
    if replace(score, transpose=0) != _AS_WRITTEN:
        raise FmllrError(
            "--part, --voice, --verse, --tempo and --no-marks are for a score file. Leave them out."
        )
    return _spoken(read_speech(model, source, options), replace(request, semitones=score.transpose))


def render(script: Script, request: Request) -> Sound:
    """Make the finished sound of one script, by the stages that suit it."""
    material = Material.of(script, request.options)
    pipeline = choose_pipeline(request.voice, material, request.options)
    pieces = _script_pieces(pipeline, script, request)
    return joined_sound(list(_finished(pieces, request, material)))


def with_set_controls(voice: Model, options: Synthesis, is_sung: bool) -> Model:
    """Lend the voice the bundled controls that are set, and refuse a setting of any other."""
    settings = options.written_settings
    if SINGING.variable in settings and SINGING.variable not in voice.variables:
        if not (is_sung and borrows_singing(voice)):
            cause = "the voice has learnt to sing by itself" if is_sung else "is for a score"
            raise FmllrError(f"--set singing: {cause}. Leave it out.")
        del settings[SINGING.variable]
    return voice.with_controls(settings)


def _pipeline_for(material: Material, request: Request) -> Pipeline:
    """Choose the stages of a whole output, and warn of a `--skip` that changes nothing."""
    voice, options = request.voice, request.options
    if options.skip:
        usual = choose_pipeline(voice, material, replace(options, skip=())).names
        for name in (name for name in options.skip if name not in usual):
            log.warning("--skip %s: this voice, input and options have no such stage.", name)
    return choose_pipeline(voice, material, options)


def _spoken(speech: Text | Script, request: Request) -> Iterator[Sound]:
    if isinstance(speech, Script):
        material = Material.of(speech, request.options)
        pieces = _script_pieces(_pipeline_for(material, request), speech, request)
        return _finished(pieces, request, material)
    pipeline = _pipeline_for(Material.TEXT, request)
    task = partial(_sentence_pieces, pipeline, speech.diction, request)
    placed = list(zip(speech.sentences, _values_along(pipeline, speech, request), strict=True))
    by_sentence = map_in_batches(task, batches(placed, BATCH), "Synthesizing")
    return _finished(chain.from_iterable(by_sentence), request, Material.TEXT)


def _sung(scripts: Sequence[Script], request: Request) -> Iterator[Sound]:
    material = Material.CHOIR if len(scripts) > 1 else Material.SCORE
    pipeline, seed = _pipeline_for(material, request), request.options.seed
    requests = [
        replace(request, options=replace(request.options, seed=seed + number), singer=singer)
        for number, singer in enumerate(choir_singers(len(scripts), seed))
    ]

    def pieces() -> Iterator[Piece]:
        jobs = list(zip(scripts, requests, strict=True))
        lines = list(parallel_map(partial(_line, pipeline), jobs, "Singing"))
        yield from _vocoded_pieces(pipeline, lines, requests)

    return _finished(pieces(), request, material, _part_names(scripts))


def _part_names(scripts: Sequence[Script]) -> list[str]:
    """Name each line. A name that is taken, in any case, gets the line's number."""
    names: list[str] = []
    for number, script in enumerate(scripts, 1):
        name = script.score.name if script.score else ""
        names.append(f"{name} {number}" if name.casefold() in map(str.casefold, names) else name)
    return names


def _values_along(pipeline: Pipeline, text: Text, request: Request) -> list[ControlValues]:
    """Tell each sentence its place in the text, so that a glide or a curve runs through them all.

    A curve without times is spread over the text, whose length it may change in its turn. So the
    places are found again until the length stays the same.
    """
    ends = np.cumsum([0, *(sentence.phone_count for sentence in text.sentences)])
    placed = [replace(request.values, span=span) for span in pairwise(ends / ends[-1])]
    if len(placed) > 1 and request.values.follows_a_curve(request.voice.variables.values()):
        total = None
        for _ in range(CURVE_PASSES):
            frames = 0
            for index, sentence in enumerate(text.sentences):
                placed[index] = replace(placed[index], first_frame=frames, total_frames=total)
                own = replace(request, values=placed[index], boundaries=sentence.boundaries)
                script = text_script(sentence.text, text.diction)
                frames += int(planned(pipeline, script, own).durations.sum())
            if frames == total:
                break
            total = frames
    return placed


def _sentence_pieces(
    pipeline: Pipeline, diction: Diction, request: Request, placed: tuple[Sentence, ControlValues]
) -> list[Piece]:
    sentence, values = placed
    request = replace(request, values=values, boundaries=sentence.boundaries)
    return list(_script_pieces(pipeline, text_script(sentence.text, diction), request))


def _script_pieces(pipeline: Pipeline, script: Script, request: Request) -> Iterator[Piece]:
    yield from _vocoded_pieces(pipeline, [_line(pipeline, (script, request))], [request])


def _line(pipeline: Pipeline, job: tuple[Script, Request]) -> _Line:
    script, request = job
    made = generated(pipeline, script, request)
    labels = request.voice.tying.labels(made.timeline.script.phones, request.values.source)
    return _Line(made.features, tuple(labels))


def _vocoded_pieces(
    pipeline: Pipeline, lines: Sequence[_Line], requests: Sequence[Request]
) -> Iterator[Piece]:
    """Vocode lines of one length side by side, a block at a time."""
    pairs = zip(lines, requests, strict=True)
    sounds = zip(*(sounded(pipeline, line.features, own) for line, own in pairs), strict=True)
    spans = block_frames(len(lines[0].features.f0), requests[0].voice.analysis)
    for frames, blocks in zip(spans, track(sounds, len(spans), "Vocoding"), strict=True):
        yield Piece(
            np.array(blocks),
            tuple(_exported(line.features.part(frames), pipeline) for line in lines),
            tuple(line.labels if frames is spans[0] else () for line in lines),
            ends_in_silence=frames is spans[-1],
        )


def _exported(features: Features, pipeline: Pipeline) -> Features:
    mgc = features.mgc.copy()
    mgc[:, 0] += pipeline.exported_c0_offset
    return replace(features, mgc=mgc)


def _finished(
    pieces: Iterable[Piece], request: Request, material: Material, part_names: Sequence[str] = ()
) -> Iterator[Sound]:
    voice_rate, options = request.voice.analysis.sample_rate, request.options
    rate = options.rate or voice_rate
    done = mastered(
        pieces,
        voice_rate,
        rate,
        options.loudness,
        peak_db=options.peak_db,
        keeps_dynamics=material.is_score,
    )
    return (sound_of(piece, rate, part_names) for piece in done)
