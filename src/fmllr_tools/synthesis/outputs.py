"""Writing what is synthesized to files as it comes, so that memory stays level."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.export import feature_files, write_features
from fmllr_tools.formats.audio.encoding import (
    FORMAT_OF_SUFFIX,
    WAV,
    AudioFormat,
    Encoder,
    audio_file,
    open_encoder,
)
from fmllr_tools.formats.files import file_name, filling, replacing
from fmllr_tools.formats.scores import ScoreOptions
from fmllr_tools.formats.timings import Timings, joined_timings, write_timings
from fmllr_tools.frontend.score.song import with_note_facts
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.ensemble.rehearsal import Rehearsal
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.rendering import refuse_score_options, render
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.settings import with_set_controls
from fmllr_tools.synthesis.sound import Sound
from fmllr_tools.synthesis.speaking import BATCH

# Each `*_writer` is a context that gives a function to call with every piece of a sound. Its files
# appear only if the context ends without an error.
Writer = Callable[[Sound], object]
LONGEST_NAME = 40  # characters; two such fit a file's name even in Japanese


@contextmanager
def file_writer(path: Path, kind: AudioFormat, rate: int, channels: int = 1) -> Iterator[Writer]:
    """Write the samples to an audio file."""
    with audio_file(path, kind, rate, channels=channels) as encoder:
        yield lambda piece: encoder.write(piece.samples)


@contextmanager
def stream_writer(stream: BinaryIO, rate: int, channels: int = 1) -> Iterator[Writer]:
    """Write the samples as WAV to a pipe. The header cannot state their length."""
    with open_encoder(stream, WAV, rate, is_stream=True, channels=channels) as encoder:
        yield lambda piece: encoder.write(piece.samples)


@contextmanager
def parts_writer(folder: Path, suffix: str = ".wav") -> Iterator[Writer]:
    """Write each line and instrument of a score to a file of its name."""
    encoders: dict[str, Encoder] = {}
    with filling(folder) as temporary, ExitStack() as files:

        def write(piece: Sound) -> None:
            for name, part in piece.parts.items():
                if name not in encoders:
                    path = temporary / f"{file_name(name)}{suffix}"
                    kind, channels = FORMAT_OF_SUFFIX[suffix], part.samples.ndim
                    encoders[name] = files.enter_context(
                        audio_file(path, kind, part.sample_rate, channels=channels)
                    )
                encoders[name].write(part.samples)

        yield write


@contextmanager
def parameters_writer(folder: Path, name: str) -> Iterator[Writer]:
    """Write the features to NAME.mgc, NAME.lf0 and NAME.bap as raw floats."""
    with filling(folder) as temporary:

        def write(piece: Sound) -> None:
            for file, values in feature_files(name, piece.features).items():
                with (temporary / file).open("ab") as stream:
                    stream.write(values.astype("<f4").tobytes())

        yield write


@contextmanager
def labels_writer(path: Path) -> Iterator[Writer]:
    """Write the full-context labels, one a line."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        yield lambda piece: file.write("".join(f"{label}\n" for label in piece.labels).encode())


@contextmanager
def timings_writer(path: Path) -> Iterator[Writer]:
    """Write the times of sentences, words and phones, in the format that the name says."""
    timings, lengths = list[Timings](), list[float]()

    def write(piece: Sound) -> None:
        timings.append(piece.timings)
        lengths.append(len(piece.samples) / piece.sample_rate)

    yield write
    write_timings(path, joined_timings(timings), sum(lengths))


def practice_stems(rehearsal: Rehearsal, title: str) -> list[str]:
    """Name the files of a practice set, without their suffix, after the score and the part."""
    return [
        file_name(f"{title[:LONGEST_NAME]} - {name[:LONGEST_NAME]}")
        for name in rehearsal.track_names
    ]


def write_practice(
    rehearsal: Rehearsal, title: str, folder: Path, suffix: str, timings_suffix: str | None = None
) -> None:
    """Write a track for each line, and the full mix. Each line's timings go beside its track."""
    kind, channels = FORMAT_OF_SUFFIX[suffix], rehearsal.options.channels
    for stem, pieces in zip(
        practice_stems(rehearsal, title), rehearsal.practice_tracks(), strict=True
    ):
        with ExitStack() as files:
            writers = [
                files.enter_context(
                    file_writer(folder / f"{stem}{suffix}", kind, rehearsal.rate, channels)
                )
            ]
            if timings_suffix:
                writers.append(
                    files.enter_context(timings_writer(folder / f"{stem}{timings_suffix}"))
                )
            for piece in pieces:
                for write in writers:
                    write(piece)


def synthesize_data(
    model: Model,
    data: Data,
    options: Synthesis,
    folder: Path,
    parameters: Path | None,
    score: ScoreOptions,
) -> None:
    """Write ID.wav for each utterance. Its columns and curves set the controls that are not set."""
    model = with_set_controls(model, options, is_sung=True)
    data = model.in_own_phones(data)
    refuse_score_options(score, options)
    task = partial(_write_utterance, model, options, score.transpose, folder, parameters)
    for _ in map_in_batches(task, batches(data.utterances, BATCH), "Synthesizing"):
        pass


def _write_utterance(
    model: Model,
    options: Synthesis,
    semitones: float,
    folder: Path,
    parameters: Path | None,
    utterance: Utterance,
) -> None:
    script, values = utterance.script(), ControlValues.of(utterance, options.written_settings)
    if semitones and script.notes:
        notes = tuple(replace(note, pitch=note.pitch + semitones) for note in script.notes)
        script = replace(script, notes=notes, phones=with_note_facts(script.phones, notes))
    sound = render(script, Request(model, values, options, semitones=semitones))
    sound.write(folder / f"{file_name(utterance.id)}.wav")
    if parameters:
        write_features(parameters, utterance.id, sound.features, "sptk", model.analysis.frame_shift)
