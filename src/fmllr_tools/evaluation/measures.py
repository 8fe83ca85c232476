"""How far a voice's trajectories lie from the recordings, on the recordings' phone times."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fmllr_tools.alignment.aligner import align, timed_script
from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.features import Features
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.planning.plan import plan_states
from fmllr_tools.synthesis.rendering import render
from fmllr_tools.synthesis.request import Request

log = logging.getLogger(__name__)

MEASURES = (
    "mcd_db",
    "cepstral_distance",
    "f0_rmse_cents",
    "voicing_error_percent",
    "duration_rmse_ms",
)
ROOT_MEANS = ("f0_rmse_cents", "duration_rmse_ms")  # the measures that are root mean squares
TUNING = "notes_in_tune_percent"
SHORTEST_JUDGED_NOTE = 0.2  # seconds; a shorter note is mostly consonant and glide
IN_TUNE_CENTS = 50  # half a semitone; beyond it, another note is nearer
BATCH = 8  # utterances in one parallel task, which share the cost of sending the voice
_DEFAULT = Synthesis()


@dataclass(frozen=True)
class Errors:
    """One utterance's errors, as a (sum, count) pair for each measure."""

    id: str
    totals: Mapping[str, tuple[float, int]]


def evaluate(
    model: Model, data: Data, options: Synthesis = _DEFAULT, *, tuning: bool = False
) -> dict[str, float | None]:
    """Measure how far a voice lies from the recordings, over all the utterances.

    Returns the measures by name, and the number of `frames`. A measure is None if there was nothing
    to measure.
    """
    return pooled(utterance_errors(model, data, options, tuning=tuning))


def utterance_errors(
    model: Model, data: Data, options: Synthesis = _DEFAULT, *, tuning: bool = False
) -> list[Errors]:
    """Measure the voice's errors on each utterance.

    With `tuning`, each song is also sung from its score, and the pitch of that sound is compared
    with the notes.
    """
    data = model.check_data(data)
    model = model.with_controls(options.written_settings)
    task = partial(_measure_utterance, model, options, tuning)
    return list(map_in_batches(task, batches(data.utterances, BATCH), "Evaluating"))


def pooled(utterances: Iterable[Errors]) -> dict[str, float | None]:
    """Combine the utterances' errors into one value for each measure, as `evaluate` returns."""
    totals: dict[str, Array] = {}
    for errors in utterances:
        for name, pair in errors.totals.items():
            totals[name] = totals.get(name, 0) + np.array(pair)
    measures: dict[str, float | None] = dict.fromkeys(totals)
    for name, (total, count) in totals.items():
        if count:
            exponent = 0.5 if name in ROOT_MEANS else 1
            measures[name] = round(float((total / count) ** exponent), 4)
    return measures | {"frames": int(totals["mcd_db"][1])}


def reference_script(model: Model, utterance: Utterance) -> Script:
    """Return an utterance's script with phone times, aligning it with the voice if it has none."""
    script = utterance.script()
    if script.is_timed:
        return script
    log.warning(
        "without phone times, the voice aligns the recordings itself. "
        "To compare voices, give --alignments."
    )
    return timed_script(align(model, utterance, best_path=True))


def frame_errors(natural: Features, generated: Features, spoken: Array) -> dict[str, Array]:
    """Compute each measure, leaving out c0, at the frames that the (T,) bool `spoken` marks.

    mcd_db: (10 / ln 10) √(2 Σ_d (c_d − ĉ_d)²).
    cepstral_distance: Σ_d (c_d − ĉ_d)², as in the papers.
    f0_rmse_cents: (1200 log₂(F0 / F̂0))² where both are voiced. The root is taken after averaging.
    voicing_error_percent: 100 where only one is voiced.
    """
    frames = np.flatnonzero(spoken[: len(natural.f0)])
    squares = ((natural.mgc[frames, 1:].astype(float) - generated.mgc[frames, 1:]) ** 2).sum(axis=1)
    heard, made = natural.f0[frames].astype(float), generated.f0[frames]
    both = (heard > 0) & (made > 0)
    return {
        "mcd_db": 10 / np.log(10) * np.sqrt(2 * squares),
        "cepstral_distance": squares,
        "f0_rmse_cents": (1200 * np.log2(heard[both] / made[both])) ** 2,
        "voicing_error_percent": 100.0 * ((heard > 0) != (made > 0)),
    }


def notes_in_tune(f0: Array, script: Script, frame_shift: float) -> Array:
    """For each note longer than 200 ms, whether its median pitch is within 50 cents of the score's.

    f0: (T,) Hz, 0 where unvoiced. frame_shift: seconds. Returns (such notes,) of bool.
    """
    judged = []
    for note in (note for note in script.notes if note.end - note.start > SHORTEST_JUDGED_NOTE):
        held = f0[round(note.start / frame_shift) : round(note.end / frame_shift)]
        cents = 1200 * np.log2(held[held > 0] / 440) + 100 * (69 - note.pitch)
        judged.append(len(cents) > 0 and abs(np.median(cents)) <= IN_TUNE_CENTS)
    return np.array(judged, bool)


def _measure_utterance(
    model: Model, options: Synthesis, tuning: bool, utterance: Utterance
) -> Errors:
    script = reference_script(model, utterance)
    control_values = ControlValues.of(utterance, options.written_settings)
    generated = generate(model, script, control_values, replace(options, timing="labels", gv=False))
    timeline, shift = generated.timeline, model.analysis.frame_shift
    errors = frame_errors(utterance.features(), generated.features, timeline.spoken)
    own_timing = Request(model, control_values, Synthesis(timing="model"))
    lengths = plan_states(script, own_timing).durations.sum(axis=1)
    surplus = (lengths - np.diff(timeline.edges))[~timeline.pauses]
    errors["duration_rmse_ms"] = (1000 * shift * surplus) ** 2
    if tuning:
        errors[TUNING] = np.zeros(0)
        if script.notes:
            as_sung = replace(options, timing="model", rate=None)
            samples = render(script, Request(model, control_values, as_sung)).samples
            errors[TUNING] = 100.0 * notes_in_tune(
                track_pitch(samples, model.analysis), script, shift
            )
    return Errors(
        utterance.id, {name: (float(values.sum()), len(values)) for name, values in errors.items()}
    )
