"""The voices that a report compares, checked against its data and settings."""

from collections.abc import Mapping
from dataclasses import dataclass

from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.model.voice import Model
from fmllr_tools.reporting.figures import COLOURS
from fmllr_tools.voices import CONTROLS


@dataclass(frozen=True)
class Voice:
    """A model with the name, settings and colour that it has in a report."""

    name: str
    model: Model
    settings: Mapping[str, str]  # only the settings that this model has controls for
    colour: str
    refine: bool | None = None


def checked_voices(
    models: Mapping[str, Model], data: Data, settings: Mapping[str, str], refine: bool | None
) -> list[Voice]:
    """Check that the models fit the data and the settings, and make a `Voice` of each."""
    if not models:
        raise FmllrError("there is no voice to report on. Give at least one model.")
    borrowed = settings.keys() & CONTROLS.keys()
    models = {name: model.with_controls(borrowed) for name, model in models.items()}
    for name in settings:
        check_control(models, name, "--set")
    voices = []
    for number, (name, model) in enumerate(models.items()):
        try:
            model.check_data(data)
        except FmllrError as error:
            raise FmllrError(f"voice '{name}': {error}") from None
        own = {control: value for control, value in settings.items() if control in model.variables}
        voices.append(Voice(name, model, own, COLOURS[number % len(COLOURS)], refine))
    return voices


def check_control(models: Mapping[str, Model], name: str, option: str) -> None:
    """Refuse a control that none of the models has. `option` is the flag that named it."""
    known = {control for model in models.values() for control in model.variables}
    if name not in known:
        remedy = suggest(name, known) if known else f"Adapt one with --control {name}."
        raise FmllrError(f"{option} {name}: none of the voices has such a control. {remedy}")
