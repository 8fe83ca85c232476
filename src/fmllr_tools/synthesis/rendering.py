"""Texts, scores, labels and data folders to sound."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.export import write_features
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import write_wav
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.scores import SCORE_SUFFIXES, ScoreOptions
from fmllr_tools.frontend.score.song import with_note_facts
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import batches, map_in_batches, parallel_map
from fmllr_tools.model.hts_voices import gain_to_hts
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.choir import Singer, mixing_gain, singers
from fmllr_tools.synthesis.generation import Synthesis, borrows_singing, generate, plan
from fmllr_tools.synthesis.phrasing import with_breaks, with_gaps
from fmllr_tools.synthesis.singing_transform import SINGING
from fmllr_tools.synthesis.sources import song_scripts, spoken_scripts
from fmllr_tools.synthesis.timing import CURVE_PASSES

Piece = tuple[Script, ControlValues]

BATCH = 8  # utterances or sentences
_DEFAULT, _AS_WRITTEN, _ITSELF = Synthesis(), ScoreOptions(), Singer()


@dataclass(frozen=True, eq=False)
class Sound:
    samples: Array  # float32 within ±1
    sample_rate: int
    features: Features
    labels: tuple[str, ...] = ()  # the full context of each phone, as the trees read it
    # Of a choir, by name; they add up to its samples, and its features and labels are the first's.
    parts: Mapping[str, "Sound"] = field(default_factory=dict)

    def write(self, path: Path) -> None:
        write_wav(path, self.samples, self.sample_rate)


def synthesize(
    model: Model,
    source: Path | str,
    options: Synthesis = _DEFAULT,
    score: ScoreOptions = _AS_WRITTEN,
) -> Sound:
    """Say a text (a `str`), or sing or say a file (a `Path`): a score, labels or a .txt."""
    if isinstance(source, Path) and source.suffix.lower() in SCORE_SUFFIXES:
        return _sung(model, source, options, score)
    sounds = list(spoken_sentences(model, source, options, score))
    features = (
        np.concatenate([getattr(sound.features, name) for sound in sounds])
        for name in ("mgc", "f0", "bap")
    )
    return Sound(
        np.concatenate([sound.samples for sound in sounds]),
        model.analysis.sample_rate,
        Features(*features),
        tuple(label for sound in sounds for label in sound.labels),
    )


def spoken_sentences(
    model: Model, source: Path | str, options: Synthesis, score: ScoreOptions, batch: int = BATCH
) -> Iterator[Sound]:
    """Made `batch` at a time. The text is read, and refused, before the first is asked for."""
    _check_settings(model, options, is_sung=False)
    if replace(score, transpose=0) != _AS_WRITTEN:
        raise FmllrError(
            "--part, --voice, --verse, --tempo and --no-marks are for a score file. Leave them out."
        )
    paragraphs = spoken_scripts(model, source, options)
    scripts = [script for paragraph in paragraphs for script in paragraph]
    if options.refines(model) and len(scripts) > 1:
        scripts = list(map(with_breaks, with_gaps(paragraphs)))
    name = "the text" if isinstance(source, str) else str(source)
    values = ControlValues(options.settings, source=name)
    pieces = _in_one_text(model, scripts, values, options.speed)
    task = partial(_render_piece, model, options, Singer(cents=100 * score.transpose))
    return map_in_batches(task, batches(pieces, batch), "Synthesizing")


def _sung(model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> Sound:
    _check_settings(model, options, is_sung=True)
    scripts = song_scripts(model, path, options, score)
    lines = list(enumerate(zip(scripts, singers(len(scripts), options.seed), strict=True)))
    values = ControlValues(options.settings, source=str(path))
    sounds = list(parallel_map(partial(_render_line, model, options, values), lines, "Singing"))
    gain = mixing_gain([sound.samples for sound in sounds]) if sounds[1:] else np.float32(1)
    parts: dict[str, Sound] = {}
    for number, (script, sound) in enumerate(zip(scripts, sounds, strict=True), 1):
        name = script.score.name if script.score else ""
        is_taken = name.casefold() in map(str.casefold, parts)
        parts[f"{name} {number}" if is_taken else name] = replace(
            sound, samples=gain * sound.samples
        )
    samples = np.sum([part.samples for part in parts.values()], axis=0)
    return replace(sounds[0], samples=samples, parts=parts)


def _check_settings(model: Model, options: Synthesis, is_sung: bool) -> None:
    settings = dict(options.settings)
    if SINGING.variable in settings and SINGING.variable not in model.variables:
        if not (is_sung and borrows_singing(model)):
            cause = "the voice has learnt to sing by itself" if is_sung else "is for a score"
            raise FmllrError(f"--set singing: {cause}. Leave it out.")
        if isinstance(settings[SINGING.variable], str):
            del settings[SINGING.variable]
    model.check_settings(settings)


def synthesize_data(
    model: Model,
    data: Data,
    options: Synthesis,
    folder: Path,
    parameters: Path | None,
    score: ScoreOptions,
) -> None:
    """ID.wav for each utterance, whose columns and curves set the controls that `options` leaves
    open.
    """
    _check_settings(model, options, is_sung=True)
    data = model.in_own_phones(data)
    if replace(score, transpose=0) != _AS_WRITTEN:
        raise FmllrError(
            "--part, --voice, --verse and --tempo are for a score file, not a data folder. "
            "Give the score."
        )
    task = partial(_write, model, options, score.transpose, folder, parameters)
    for _ in map_in_batches(task, batches(data.utterances, BATCH), "Synthesizing"):
        pass


def render(
    model: Model,
    script: Script,
    control_values: ControlValues,
    options: Synthesis,
    singer: Singer = _ITSELF,
) -> Sound:
    """One utterance, generated and vocoded."""
    generated = generate(model, script, control_values, options)
    features = singer.features(generated.features, model.analysis)
    said = generated.timeline.script.phones
    samples = vocode(
        features,
        model.analysis,
        options.vocoder,
        full_scale=model.full_scale,
        evenly=bool(script.score) and options.refines(model),
    )
    if model.tying.reads_labels:  # its trajectories are given out as hts_engine has them
        features.mgc[:, 0] += gain_to_hts(model)
    labels = tuple(model.tying.labels(said, control_values.source))
    rate = model.analysis.sample_rate
    return Sound(singer.delayed(samples, rate), rate, features, labels)


def _in_one_text(
    model: Model, scripts: Sequence[Script], control_values: ControlValues, speed: float
) -> list[Piece]:
    """Each sentence with its place in the text, so that a glide or a curve runs on through them
    all.

    A curve without times is spread over the text, whose length it may change in its turn.
    """
    ends = np.cumsum([0, *(len(script.phones) for script in scripts)])
    spans = pairwise(ends / ends[-1])
    pieces = [
        (script, replace(control_values, span=span))
        for script, span in zip(scripts, spans, strict=True)
    ]
    if len(pieces) > 1 and control_values.follows_a_curve(model.variables.values()):
        total = None
        for _ in range(CURVE_PASSES):
            frames = 0
            for index, (script, values) in enumerate(pieces):
                pieces[index] = script, replace(values, first_frame=frames, total_frames=total)
                frames += int(
                    plan(model, *pieces[index], use_times=False, speed=speed).durations.sum()
                )
            if frames == total:
                break
            total = frames
    return pieces


def _render_piece(model: Model, options: Synthesis, singer: Singer, piece: Piece) -> Sound:
    return render(model, *piece, options, singer)


def _render_line(
    model: Model, options: Synthesis, values: ControlValues, line: tuple[int, tuple[Script, Singer]]
) -> Sound:
    number, (script, singer) = line
    return render(model, script, values, replace(options, seed=options.seed + number), singer)


def _write(
    model: Model,
    options: Synthesis,
    semitones: float,
    folder: Path,
    parameters: Path | None,
    utterance: Utterance,
) -> None:
    script = utterance.script()
    if semitones and script.notes:
        notes = tuple(replace(note, pitch=note.pitch + semitones) for note in script.notes)
        script = replace(script, notes=notes, phones=with_note_facts(script.phones, notes))
    singer = Singer(cents=0 if script.notes else 100 * semitones)
    sound = render(model, script, ControlValues.of(utterance, options.settings), options, singer)
    sound.write(folder / f"{file_name(utterance.id)}.wav")
    if parameters:
        write_features(parameters, utterance.id, sound.features, "sptk", model.analysis.frame_shift)
