"""The control parameters η of an utterance, from `--set` or from its row of the corpus table."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.terms import NEUTRAL, Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.corpus.curves import Curve, parse_curve
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import parse_number

log = logging.getLogger(__name__)

KEYFRAME_MARK = "~"
CURVE_MARK = "@"


@dataclass(frozen=True, eq=False)
class ControlValues:
    """The sources of an utterance's control values: settings, built-ins, curves and columns.

    A setting overrides a built-in, and a built-in overrides the utterance's curves and columns.

    A sentence of a longer text also records its place in that text. `span` is its start and end as
    shares of all the phones, and is used by glides (`A~B`). `first_frame` and `total_frames` are
    used by curves (`@FILE`).
    """

    settings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    curves: Mapping[str, Array] = field(default_factory=dict)  # (T,) each
    source: str = "--set"
    span: tuple[float, float] = (0, 1)
    first_frame: int = 0
    total_frames: int | None = None  # None if the text ends with this utterance
    set_curves: dict[str, Curve] = field(default_factory=dict)  # each @FILE, once it is read

    @classmethod
    def of(cls, utterance: Utterance, settings: Mapping[str, str] | None = None) -> "ControlValues":
        """Collect an utterance's columns and curves, with any settings that override them."""
        curves = {name.lower(): curve for name, curve in utterance.curves().items()}
        return cls(settings or {}, utterance.columns, curves, utterance.id)

    def read(self, factor: Factor, timeline: Timeline) -> Array | None:
        """Return the (points, width) values of a factor's variable, or None if it has no source.

        The values of a text variable are the weights of its levels, so its width is their number.
        """
        name, points = factor.variable, len(timeline.time)
        if self._is_set_to_curve(factor):
            return self._along_set_curve(name, timeline)[:, None]
        if name in self.settings:
            parts = self.settings[name].split(KEYFRAME_MARK)
            keyframes = np.array([parse_value(factor, part, "--set") for part in parts])
            return _interpolated(keyframes, np.interp(timeline.progress, (0, 1), self.span))
        if name in BUILT_INS and (timeline.script.notes or not BUILT_INS[name].needs_notes):
            built_in = BUILT_INS[name]
            return built_in.read(timeline).reshape(points, built_in.width).astype(float)
        if name in self.curves:
            return _interpolated(
                self.curves[name][:, None], timeline.time / max(timeline.edges[-1], 1)
            )
        if self.columns.get(name):
            return np.tile(parse_value(factor, self.columns[name], self.source), (points, 1))
        return None

    def follows_a_curve(self, factors: Iterable[Factor]) -> bool:
        """Whether any of the factors takes its value from a curve, and so depends on durations."""
        return any(self._is_set_to_curve(f) or f.variable in self.curves for f in factors)

    def check_curves(self, timeline: Timeline) -> None:
        """Refuse an `@FILE` curve whose length does not fit the text, once durations are final."""
        for curve in self.set_curves.values():
            curve.check_length(self._total_frames(timeline) * timeline.frame_shift)

    def _is_set_to_curve(self, factor: Factor) -> bool:
        setting = self.settings.get(factor.variable, "")
        return setting.startswith(CURVE_MARK) and factor.kind != "level"

    def _total_frames(self, timeline: Timeline) -> int:
        return self.total_frames or max(self.first_frame + int(timeline.edges[-1]), 1)

    def _along_set_curve(self, name: str, timeline: Timeline) -> Array:
        if name not in self.set_curves:
            self.set_curves[name] = parse_curve(Path(self.settings[name].removeprefix(CURVE_MARK)))
        total = self._total_frames(timeline)
        share = (self.first_frame + timeline.time) / total
        return self.set_curves[name].at(share * (total - 1), total, timeline.frame_shift)


def written_settings(settings: Mapping[str, str | float]) -> dict[str, str]:
    """Turn settings into text, as `--set` takes them. The API also accepts numbers."""
    written = {}
    for name, value in settings.items():
        if isinstance(value, str):
            written[name] = value
        elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            written[name] = repr(float(value)).removesuffix(".0")  # 2 may name a level
        else:
            raise FmllrError(f"--set {name}: {value!r} is not a value. Give a number or a text.")
    return written


def parse_value(factor: Factor, text: str, source: str) -> Array:
    """Parse one value of a control into a (width,) array.

    The value is a number or, for a text variable, levels such as `anger` or `anger:0.3,fear:0.5`,
    which become a weight for each level.
    """
    if factor.kind == "level":
        return _level_weights(factor, text, source)
    number = parse_number(text.strip())
    if number is None or factor.width > 1:
        cause = (
            "is not a number"
            if factor.width == 1
            else "cannot stand for a built-in of several values"
        )
        raise FmllrError(
            f"{source}: '{text}' {cause}. Give '{factor.variable}' a number or leave it unset."
        )
    return np.array([number])


def _level_weights(factor: Factor, text: str, source: str) -> Array:
    """Parse levels into weights that add up to 1. The reference level takes the remainder."""
    index = {level.lower(): k for k, level in enumerate(factor.levels)}
    weights = np.zeros(len(index))
    for level, weight in _parse_blend(text.strip().lower(), factor.levels):
        if level not in index:
            raise FmllrError(
                f"{source}: the voice has no {factor.variable} '{level}'. "
                f"{suggest(level, factor.levels)}"
            )
        if weight is None or weight < 0:
            raise FmllrError(
                f"{source}: bad intensity in '{text}'. Give a number from 0 to 1, like {level}:0.5."
            )
        weights[index[level]] += weight
    rest = 1 - weights.sum()
    if rest < -1e-9:
        log.warning(
            "%s=%s: intensities above 1 in all were never seen, and are scaled to 1.",
            factor.variable,
            text,
        )
        return weights / weights.sum()
    if rest > 1e-9 and factor.reference.lower() != NEUTRAL:
        log.warning(
            "the voice has no neutral %s, so '%s' fills up '%s'.",
            factor.variable,
            factor.reference,
            text,
        )
    weights[factor.levels.index(factor.reference)] += max(rest, 0)
    return weights


def _parse_blend(text: str, levels: Sequence[str]) -> list[tuple[str, float | None]]:
    if text in map(str.lower, levels):  # a level's own name may hold a comma or colon
        return [(text, 1.0)]
    parts = (part.partition(":") for part in text.split(","))
    return [
        (level.strip(), parse_number(weight.strip()) if colon else 1.0)
        for level, colon, weight in parts
    ]


def _interpolated(keyframes: Array, progress: Array) -> Array:
    """Interpolate linearly between keyframes that are spread evenly from progress 0 to 1."""
    positions = np.linspace(0, 1, len(keyframes))
    return np.stack([np.interp(progress, positions, column) for column in keyframes.T], axis=1)
