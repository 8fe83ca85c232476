"""Lists the controls that can be set on a voice, with their ranges."""

from collections.abc import Iterable
from typing import Any

from fmllr_tools import voices
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.values import MOST_INTENSITY
from fmllr_tools.controls.vector import Controls
from fmllr_tools.model.portable_storage import bundled_control
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.transform import SINGING, borrows_singing

Ranges = dict[str, dict[str, Any]]  # by the control's name


def own_controls(voice: Model) -> Ranges:
    """Describe the controls that the voice was adapted with, or was lent for good."""
    lent = (transform.controls for transform in voice.portable if not transform.song)
    return described([*(stream.controls for stream in voice.streams.values()), *lent])


def borrowed_controls(voice: Model) -> Ranges:
    """Describe the bundled controls that the voice takes when they are set."""
    names = [name for name in voices.CONTROLS if name not in voice.variables]
    found = described(bundled_control(name).controls for name in names)
    if borrows_singing(voice):
        found[SINGING.variable] = {"low": 0.0, "high": 1.0, "mean": 1.0}
    return found


def described(streams: Iterable[Controls]) -> Ranges:
    """Describe each control variable, listing the corpus's own before the built-in ones.

    A variable's range or levels come from the first stream that has it. `mean` is its default.
    """
    variables: Ranges = {}
    for controls in streams:
        for name, factor in controls.variables.items():
            if factor.kind == "level":
                found = {"levels": list(factor.levels), "reference": factor.reference}
                variables.setdefault(name, found | {"intensity": [0, MOST_INTENSITY]})
            elif seen := controls.ranges.get(name):
                variables.setdefault(name, {"low": seen.low, "high": seen.high, "mean": seen.mean})
            else:
                variables.setdefault(name, {"values": factor.width})
    return dict(sorted(variables.items(), key=lambda pair: pair[0] in BUILT_INS))
