"""A report's sliders, each of which plays a voice at a series of values of one control.

A pitch slider plays vowels at rising pitches. The others play a sentence.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.terms import NEUTRAL
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.score.song import with_note_facts
from fmllr_tools.frontend.score.tuning import hertz, semitones
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script
from fmllr_tools.reporting.report.charts import (
    Axis,
    Ticks,
    curve,
    note_name,
    pitch_axis,
    pitch_curve,
)
from fmllr_tools.reporting.report.media import sound_address
from fmllr_tools.reporting.report.voices import Voice
from fmllr_tools.reporting.spectrogram import HIGHEST_HERTZ, playable
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis

NO_SLIDER = "none"
# Every step of a slider is rendered beforehand and embedded, so these keep the page small.
PART_INTENSITIES = (0.25, 0.5, 0.75)  # the steps between the reference level and a full level
NUMERIC_STEPS = 7  # values across a numeric control's range
MOST_VOWELS = 5
MOST_LEVELS = 12
LONGEST_SECONDS = 6.0  # a sentence is cut here
NOTE_SECONDS = 0.8  # of a lone vowel; long enough to hear its timbre
REST_SECONDS = 0.15  # before and after that vowel
ENVELOPE_BINS = 257  # points from 0 Hz to half the sample rate; enough for a smooth curve


@dataclass(frozen=True)
class Step:
    """One position of a slider: its sound as a `data:` URL, and its two curves as SVG paths."""

    label: str
    sound: str
    envelope: str
    pitch: str


@dataclass(frozen=True)
class Slider:
    """All that the page shows of one control of one voice."""

    voice: str
    colour: str
    control: str
    utterance: str | None  # None where lone vowels are sung
    choices: Mapping[str, Sequence[int]]  # for each vowel or level, its indices in `steps`
    steps: Sequence[Step]
    frequency_ticks: Ticks
    level_ticks: Ticks
    time_ticks: Ticks
    pitch_ticks: Ticks


@dataclass(frozen=True)
class _Cue:
    """The label of one step, and the script and control values to synthesize for it."""

    label: str
    script: Script
    control_values: ControlValues


_Cues = tuple[list[_Cue], dict[str, list[int]]]


def slider_controls(voice: Voice, asked: str | None) -> list[str]:
    """List the controls of a voice that get a slider.

    If none is `asked` for, they are the ones that a user would vary: the note's pitch and the
    corpus's own columns and curves, unless `--set` has fixed them.
    """
    variables = voice.model.variables
    if asked is None:
        return [
            name
            for name in variables
            if name not in voice.settings and (name == "pitch" or name not in BUILT_INS)
        ]
    if asked in variables and variables[asked].width > 1:
        raise FmllrError(
            f"--slider {asked}: this control is several values at once. "
            "Name a number or a text column."
        )
    return [asked] if asked in variables else []


def make_slider(utterances: Sequence[Utterance], task: tuple[Voice, str]) -> Slider:
    """Render every step of the slider for `task`, which is a voice and one of its controls."""
    voice, control = task
    analysis = voice.model.analysis
    vowels = _common_vowels(voice, utterances) if control == "pitch" else []
    utterance = sorted(utterances, key=lambda utterance: utterance.frames)[len(utterances) // 2]
    if vowels:
        cues, choices = _vowel_cues(voice, vowels)
    elif voice.model.variables[control].kind == "level":
        cues, choices = _level_cues(voice, control, utterance)
    else:
        cues, choices = _number_cues(voice, control, utterance)
    frames = round(LONGEST_SECONDS / analysis.frame_shift)
    options = Synthesis(timing="model", refine=voice.refine)
    made = [
        generate(voice.model, c.script, c.control_values, options).features.part(slice(frames))
        for c in cues
    ]

    frequencies = np.linspace(0, analysis.sample_rate / 2, ENVELOPE_BINS)
    frequencies = frequencies[frequencies <= HIGHEST_HERTZ]
    cepstra = np.array(list(map(_voiced_mean, made)))
    envelopes = log_spectrum(cepstra, analysis, ENVELOPE_BINS)[:, : len(frequencies)]
    across, level = Axis(0, frequencies[-1] / 1000), Axis(envelopes.max() + 3, envelopes.min() - 3)
    time = Axis(0, max(len(features.f0) for features in made) * analysis.frame_shift)
    pitch, pitch_ticks = pitch_axis([features.f0 for features in made])
    steps = [
        Step(
            cue.label,
            sound_address(
                playable(features, analysis, voice.model.full_scale), analysis.sample_rate
            ),
            curve(across.place(frequencies / 1000), level.place(envelope)),
            "" if vowels else pitch_curve(features.f0, analysis.frame_shift, time, pitch),
        )
        for cue, features, envelope in zip(cues, made, envelopes, strict=True)
    ]
    ticks = across.ticks("kHz", 4), level.ticks("dB"), time.ticks("s", 4), pitch_ticks
    return Slider(
        voice.name, voice.colour, control, None if vowels else utterance.id, choices, steps, *ticks
    )


def _voiced_mean(features: Features) -> Array:
    voiced = features.f0 > 0
    return features.mgc[voiced if voiced.any() else slice(None)].mean(axis=0)


def _common_vowels(voice: Voice, utterances: Sequence[Utterance]) -> list[Phone]:
    """Find the commonest vowels, each in the context in which it is held longest.

    A voice that reads HTS labels gets none, since it cannot sing a context that we make up.
    """
    if voice.model.tying.reads_labels:
        return []
    phones = [
        p
        for u in utterances[:50]
        for p in u.script().phones
        if voice.model.front_end.is_vowel(p.name)
    ]
    longest = {
        phone.name: phone for phone in sorted(phones, key=lambda p: (p.end or 0) - (p.start or 0))
    }
    common = Counter(phone.name for phone in phones).most_common(MOST_VOWELS)
    return [longest[name] for name in sorted(name for name, _ in common)]


def _trained_range(voice: Voice, control: str) -> tuple[float, float]:
    ranges = (stream.controls.ranges for stream in voice.model.streams.values())
    return next(seen[control][:2] for seen in ranges if control in seen)


def _vowel_cues(voice: Voice, vowels: Sequence[Phone]) -> _Cues:
    low, high = semitones(np.array(_trained_range(voice, "pitch"))).round(3)
    pitches = np.unique(
        np.linspace(np.ceil(low), np.floor(high), NUMERIC_STEPS).round().astype(int)
    ).tolist()
    control_values = ControlValues(
        {name: value for name, value in voice.settings.items() if name != "pitch"}
    )
    cues: list[_Cue] = []
    choices = {}
    for vowel in vowels:
        choices[vowel.name] = list(range(len(cues), len(cues) + len(pitches)))
        cues += [
            _Cue(f"{note_name(p)}, {hertz(p):.0f} Hz", _held_vowel(vowel, p), control_values)
            for p in pitches
        ]
    return cues, choices


def _held_vowel(vowel: Phone, pitch: int) -> Script:
    notes = (Note(REST_SECONDS, REST_SECONDS + NOTE_SECONDS, pitch),)
    sung = replace(vowel, start=None, end=None, note=0, nucleus=True)
    phones = Phone(PAUSE, {"pause": "start"}), sung, Phone(PAUSE, {"pause": "end"})
    return Script(with_note_facts(phones, notes), notes, NOTE_SECONDS + 2 * REST_SECONDS)


def _sentence_cues(
    voice: Voice, control: str, utterance: Utterance, values: Sequence[str]
) -> list[_Cue]:
    script = utterance.script()
    return [
        _Cue(f"{control}={v}", script, ControlValues.of(utterance, {**voice.settings, control: v}))
        for v in values
    ]


def _number_cues(voice: Voice, control: str, utterance: Utterance) -> _Cues:
    low, high = _trained_range(voice, control)
    values = np.clip(
        [float(f"{value:.3g}") for value in np.linspace(low, high, NUMERIC_STEPS)], low, high
    )
    cues = _sentence_cues(
        voice, control, utterance, list(dict.fromkeys(f"{value:.10g}" for value in values))
    )
    return cues, {control: list(range(len(cues)))}


def _blend_setting(level: str, share: float, reference: str) -> str:
    """Write a blend of a level and the reference as `--set` takes it. Neutral is left implicit."""
    return f"{level}:{share:g}" + (
        "" if reference.lower() == NEUTRAL else f",{reference}:{1 - share:g}"
    )


def _level_cues(voice: Voice, control: str, utterance: Utterance) -> _Cues:
    """Make cues that fade each level in from the reference, which is every level's first step."""
    factor = voice.model.variables[control]
    values, choices = [factor.reference], {}
    for level in [level for level in factor.levels if level != factor.reference][:MOST_LEVELS]:
        can_blend = not set(",:") & set(level + factor.reference)
        blends = [
            _blend_setting(level, share, factor.reference)
            for share in PART_INTENSITIES
            if can_blend
        ]
        choices[level] = [0, *range(len(values), len(values) + len(blends) + 1)]
        values += [*blends, level]
    return _sentence_cues(voice, control, utterance, values), choices or {factor.reference: [0]}
