"""Checks `--set` and `--skip` against a voice, and makes the request that the stages read."""

import logging
from dataclasses import replace

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.transform import SINGING, borrows_singing
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request

log = logging.getLogger(__name__)


def request_for(model: Model, options: Synthesis, name: str, is_sung: bool = False) -> Request:
    """Make the request for the source of this name, and lend the voice the controls set."""
    voice = with_set_controls(model, options, is_sung)
    return Request(voice, ControlValues(options.written_settings, source=name), options)


def with_set_controls(voice: Model, options: Synthesis, is_sung: bool) -> Model:
    """Lend the voice the bundled controls that are set, and refuse a setting of any other."""
    settings = options.written_settings
    if SINGING.variable in settings and SINGING.variable not in voice.variables:
        if not (is_sung and borrows_singing(voice)):
            cause = "the voice has learnt to sing by itself" if is_sung else "is for a score"
            raise FmllrError(f"--set singing: {cause}. Leave it out.")
        del settings[SINGING.variable]
    return voice.with_controls(settings)


def warn_of_idle_skips(material: Material, request: Request) -> None:
    """Warn of a `--skip` that changes nothing."""
    voice, options = request.voice, request.options
    if options.skip:
        usual = choose_pipeline(voice, material, replace(options, skip=())).names
        for name in (name for name in options.skip if name not in usual):
            log.warning("--skip %s: this voice, input and options have no such stage.", name)
