"""The values that each option may take. The command line and the Python API both read this table.

This module imports nothing heavy, since `--help` needs it.
"""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import NamedTuple

from fmllr_tools.errors import FmllrError, suggest


class Bounds(NamedTuple):
    """The range of a numeric option, ends included. If `high` is None there is no upper limit."""

    low: float
    high: float | None = None
    whole: bool = False


STREAMS = ("mgc", "lf0", "bap", "dur")
DEFAULT_RECOGNISER = "openai/whisper-small"
TRAINING_POSTERIORS = ("hsmm", "hmm")

# The stages of synthesis, in the order in which they run. `synthesis/pipeline.py` chooses them.
STAGES = (
    *("phrase-breaks", "sentence-pauses", "quiet-pauses", "held-vowels", "voiced-vowels"),
    *("global-covariance", "global-variance", "engine-variance", "pitch-range"),
    *("exemplars", "borrowed-sounds", "singing-timbre", "singing-pitch", "question-rise"),
    *("refiner", "high-band", "held-notes", "tuning"),
    *("vibrato", "drawn-pitch", "whispered-vowels", "even-notes", "dynamics", "breaths"),
    *("level-contrast", "lent-controls", "marked-prosody", "transposition"),
    *("choir-voices", "post-filter", "choir-timing", "standard-level"),
)

CHOICES: Mapping[str, tuple[str, ...]] = {
    "method": ("fmllr", "mllr", "cmllr", "mr", "map-vfs"),
    "base_controls": ("keep", "fold"),
    "structure": ("diagonal", "block", "full"),
    "prior": ("auto", "none"),
    "posteriors": (*TRAINING_POSTERIORS, "synthesis"),
    "timing": ("labels", "model"),
    "pitch": ("model", "score"),
    "vocoder": ("world", "mlsa"),
    "skip": STAGES,
}
BOUNDS: Mapping[str, Bounds] = {
    "jobs": Bounds(1, whole=True),
    "mdl": Bounds(0.01, 100),
    "iterations": Bounds(1, 100, whole=True),
    "classes": Bounds(1, whole=True),
    "threshold": Bounds(0),
    "tau": Bounds(0, 1e9),
    "neighbours": Bounds(1, whole=True),
    "smoothing": Bounds(1e-6, 1e9),
    "vibrato": Bounds(0, 20),
    "speed": Bounds(0.25, 4),
    "seed": Bounds(0, whole=True),
    "verse": Bounds(1, whole=True),
    "transpose": Bounds(-48, 48),
    "tempo": Bounds(1, 2000),
    "gain": Bounds(-120, 40),
    "pan": Bounds(-1, 1),
    "loudness": Bounds(-60, -6),
    "peak": Bounds(-20, -0.1),
    "rate": Bounds(8000, 192_000, whole=True),
}


def check_options(**values: object) -> None:
    """Check each value as the command line checks the flag of the same name."""
    for name, value in values.items():
        if name in CHOICES:
            check_choice(name, value, CHOICES[name])
        else:
            _check_number(name, value, BOUNDS[name])


def check_given(**values: object) -> None:
    """Check values as `check_options` does, but skip None, which means a flag was left out."""
    check_options(**{name: value for name, value in values.items() if value is not None})


def check_choice(name: str, value: object, known: tuple[str, ...]) -> None:
    """Refuse a value that is not one of `known`, and suggest the nearest that is."""
    if value not in known:
        flag = name.replace("_", "-")
        raise FmllrError(f"--{flag} {value}: not known. {suggest(str(value), known)}")


def _check_number(name: str, value: object, bounds: Bounds) -> None:
    low, high, whole = bounds
    if isinstance(value, Real) and (isinstance(value, Integral) or not whole):
        number = float(value)
        if number >= low and (high is None or number <= high):  # NaN fails both
            return
    span = f"of {low:g} or more" if high is None else f"from {low:g} to {high:g}"
    kind = "whole number" if whole else "number"
    raise FmllrError(f"--{name} {value}: out of range. Give a {kind} {span}.")
