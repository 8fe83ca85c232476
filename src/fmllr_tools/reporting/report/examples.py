"""One utterance as recorded and as each voice makes it, on the recording's phone times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.reporting.report.charts import Axis, Ticks, pitch_axis, pitch_curve
from fmllr_tools.reporting.report.media import sound_address, spectrogram_address
from fmllr_tools.reporting.report.voices import Voice
from fmllr_tools.reporting.spectrogram import playable, recording, spectrogram
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis

LONGEST_SECONDS = 20.0  # an example is cut here, since the page embeds all its sound


@dataclass(frozen=True)
class Take:
    """One version of an example: `data:` URLs of its sound and spectrogram, and its pitch curve."""

    sound: str
    spectrogram: str
    pitch: str


@dataclass(frozen=True)
class Example:
    """All that the page shows of one utterance. Positions are in percent of a chart's box."""

    id: str
    columns: Mapping[str, str]
    seconds: float
    is_cut: bool
    is_vocoded: bool
    takes: Sequence[Take]  # the recording, then the voices
    phones: Sequence[tuple[float, float, str]]  # left, right, name
    notes: Sequence[tuple[float, float, float]]  # left, right, height
    time_ticks: Ticks
    pitch_ticks: Ticks
    frequency_ticks: Ticks


def spread_evenly(utterances: Sequence[Utterance], count: int) -> list[Utterance]:
    """Pick utterances at even steps through the table, so that the choice flatters no voice."""
    count = min(count, len(utterances))
    return [utterances[number * len(utterances) // count] for number in range(count)]


def make_example(voices: Sequence[Voice], utterance: Utterance) -> Example:
    """Synthesize an utterance with each voice, and chart the results beside the recording."""
    analysis, script = utterance.analysis, utterance.script()
    frames = min(utterance.frames, round(LONGEST_SECONDS / analysis.frame_shift))
    seconds, length = frames * analysis.frame_shift, round(frames * analysis.hop)
    natural, is_vocoded = recording(utterance)
    sounds, tracks = [natural], [utterance.features().f0[:frames]]
    for voice in voices:
        made = generate(
            voice.model,
            script,
            ControlValues.of(utterance, voice.settings),
            Synthesis(timing="labels", refine=voice.refine),
        )
        features = made.features.part(slice(frames))
        sounds.append(playable(features, voice.model.analysis, voice.model.full_scale))
        tracks.append(features.f0)
    sounds = [np.pad(samples[:length], (0, max(length - len(samples), 0))) for samples in sounds]
    pictures = [spectrogram(samples, analysis.sample_rate) for samples in sounds]
    natural_picture, top = pictures[0]
    notes = [note for note in script.notes if note.start < seconds]
    time = Axis(0, seconds)
    pitch, pitch_ticks = pitch_axis(tracks, [note.pitch for note in notes])
    takes = [
        Take(
            sound_address(samples, analysis.sample_rate),
            spectrogram_address(decibels, natural_picture.max()),
            pitch_curve(f0, analysis.frame_shift, time, pitch),
        )
        for samples, (decibels, _), f0 in zip(sounds, pictures, tracks, strict=True)
    ]
    spans = [(phone.start or 0, phone.end or 0, phone.name) for phone in script.phones]
    return Example(
        utterance.id,
        utterance.columns,
        seconds,
        frames < utterance.frames,
        is_vocoded,
        takes,
        [
            (time.at(start), time.at(min(end, seconds)), name)
            for start, end, name in spans
            if start < seconds
        ],
        [(time.at(note.start), time.at(note.end), pitch.at(note.pitch)) for note in notes],
        time.ticks("s", 10),
        pitch_ticks,
        Axis(top / 1000, 0).ticks("kHz", 4),
    )
