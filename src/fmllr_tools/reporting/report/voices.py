"""The voices that a report compares, and what they have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.alignment.forced_alignment import align_data
from fmllr_tools.corpus.data import Data
from fmllr_tools.corpus.utterance import Alignment
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.labelled import phone_name
from fmllr_tools.model.voice import Model
from fmllr_tools.reporting.figures import COLOURS


@dataclass(frozen=True)
class Voice:
    name: str
    model: Model
    settings: Mapping[str, str]  # those that it has controls for
    colour: str


def checked_voices(
    models: Mapping[str, Model], data: Data, settings: Mapping[str, str]
) -> list[Voice]:
    if not models:
        raise FmllrError("there is no voice to report on. Give at least one model.")
    for name in settings:
        check_control(models, name, "--set")
    voices = []
    for number, (name, model) in enumerate(models.items()):
        try:
            model.check_data(data)
        except FmllrError as error:
            raise FmllrError(f"voice '{name}': {error}") from None
        own = {control: value for control, value in settings.items() if control in model.variables}
        voices.append(Voice(name, model, own, COLOURS[number % len(COLOURS)]))
    return voices


def check_control(models: Mapping[str, Model], name: str, option: str) -> None:
    known = {control for model in models.values() for control in model.variables}
    if name not in known:
        remedy = suggest(name, known) if known else f"Adapt one with --control {name}."
        raise FmllrError(f"{option} {name}: none of the voices has such a control. {remedy}")


def with_shared_times(data: Data, voice: Voice) -> tuple[Data, int]:
    """The data with phone times throughout, so that all voices meet the same, and how many `voice`
    had to align.
    """
    untimed = [utterance for utterance in data.utterances if not utterance.script().is_timed]
    if not untimed:
        return data, 0
    found = {
        aligned.id: Alignment(
            voice.name,
            tuple(phone_name(phone.name) for phone in aligned.phones),
            np.array([(phone.start, phone.end) for phone in aligned.phones], float).tobytes(),
        )
        for aligned in align_data(voice.model, replace(data, utterances=untimed))
    }
    timed = tuple(
        replace(u, alignment=found[u.id]) if u.id in found else u for u in data.utterances
    )
    return replace(data, utterances=timed), len(found)


def opening(features: Features, frames: int) -> Features:
    return Features(features.mgc[:frames], features.f0[:frames], features.bap[:frames])
