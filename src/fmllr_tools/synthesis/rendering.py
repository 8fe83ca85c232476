"""Texts, scores, labels and data folders to sound."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.audio import write_wav
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.formats.scores import SCORE_SUFFIXES, ScoreOptions, read_score
from fmllr_tools.formats.text import read_text
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.song import song_script, with_note_facts
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.scripts import guessed_words, text_script
from fmllr_tools.frontend.text.sentences import split_paragraphs
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.hts_voices import gain_to_hts
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.generation import Synthesis, generate, plan
from fmllr_tools.synthesis.phrasing import with_breaks, with_gaps
from fmllr_tools.synthesis.timing import CURVE_PASSES

log = logging.getLogger(__name__)

Piece = tuple[Script, ControlValues]

BATCH = 8  # utterances or sentences
_DEFAULT, _AS_WRITTEN = Synthesis(), ScoreOptions()


@dataclass(frozen=True, eq=False)
class Sound:
    samples: Array  # float32 within ±1
    sample_rate: int
    features: Features
    labels: tuple[str, ...] = ()  # the full context of each phone, as the trees read it

    def write(self, path: Path) -> None:
        write_wav(path, self.samples, self.sample_rate)


def synthesize(
    model: Model,
    source: Path | str,
    options: Synthesis = _DEFAULT,
    score: ScoreOptions = _AS_WRITTEN,
) -> Sound:
    """Say a text (a `str`), or sing or say a file (a `Path`): a score, labels or a .txt."""
    model.check_settings(options.settings)
    paragraphs = _scripts(model, source, score)
    scripts = [script for paragraph in paragraphs for script in paragraph]
    if options.refines(model) and len(scripts) > 1:
        scripts = list(map(with_breaks, with_gaps(paragraphs)))
    name = "the text" if isinstance(source, str) else str(source)
    pieces = _in_one_text(model, scripts, ControlValues(options.settings, source=name))
    sounds = list(
        map_in_batches(
            partial(_render_piece, model, options), batches(pieces, BATCH), "Synthesizing"
        )
    )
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
    model.check_settings(options.settings)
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
    model: Model, script: Script, control_values: ControlValues, options: Synthesis
) -> Sound:
    """One utterance, generated and vocoded."""
    generated = generate(model, script, control_values, options)
    features, said = generated.features, generated.timeline.script.phones
    samples = vocode(features, model.analysis, options.vocoder, full_scale=model.full_scale)
    if model.tying.reads_labels:  # its trajectories are given out as hts_engine has them
        features.mgc[:, 0] += gain_to_hts(model)
    labels = tuple(model.tying.labels(said, control_values.source))
    return Sound(samples, model.analysis.sample_rate, features, labels)


def _in_one_text(
    model: Model, scripts: Sequence[Script], control_values: ControlValues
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
                frames += int(plan(model, *pieces[index], use_times=False).durations.sum())
            if frames == total:
                break
            total = frames
    return pieces


def _render_piece(model: Model, options: Synthesis, piece: Piece) -> Sound:
    return render(model, *piece, options)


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
    sound = render(model, script, ControlValues.of(utterance, options.settings), options)
    sound.write(folder / f"{file_name(utterance.id)}.wav")
    if parameters:
        write_features(parameters, utterance.id, sound.features, "sptk", model.analysis.frame_shift)


def _scripts(model: Model, source: Path | str, score: ScoreOptions) -> list[list[Script]]:
    """By paragraph."""
    front_end = model.front_end
    if isinstance(source, Path) and source.suffix.lower() in SCORE_SUFFIXES:
        return [[song_script(read_score(source, score, front_end.language), front_end)]]
    if score != _AS_WRITTEN:
        raise FmllrError(
            "--part, --voice, --verse, --transpose and --tempo are for a score file. "
            "Leave them out."
        )
    if isinstance(source, str):
        return _sentences(model, source)
    if source.suffix.lower() == ".txt" and not _is_labels(
        text := read_text(source, front_end.language)
    ):
        try:
            return _sentences(model, text)
        except FmllrError as error:
            raise FmllrError(f"{source}: {error}") from None
    return [[labelled_script(read_labels(source, front_end.language), front_end, str(source))]]


def _is_labels(text: str) -> bool:
    """Audacity saves labels as .txt: every line starts with two times."""
    lines = [
        line.replace(",", ".").split()
        for line in text.split("\n")
        if line.strip() and line[0] != "\\"
    ]
    return bool(lines) and all(
        len(line) > 1 and "".join(line[:2]).replace(".", "").isdecimal() for line in lines
    )


def _sentences(model: Model, text: str) -> list[list[Script]]:
    if model.tying.reads_labels:
        raise FmllrError(
            "the voice reads HTS labels, not text. Give a label file, or train it from text."
        )
    try:
        scripts = [
            [text_script(sentence, model.front_end) for sentence in paragraph]
            for paragraph in split_paragraphs(text, model.front_end)
        ]
    except FmllrError:
        scripts = []
    # The error of the whole text lists all its faults.
    scripts = scripts or [[text_script(text, model.front_end)]]
    if guessed := guessed_words(text, model.front_end):
        log.warning(
            "pronounced by their spelling alone: %s. Correct any with --lexicon.",
            listing(guessed, 50),
        )
    return scripts
