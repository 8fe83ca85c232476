"""Values for control variables, from `--set` or from an utterance's row of the corpus table."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import NEUTRAL, Factor
from fmllr_tools.controls.timeline import BUILT_INS, Timeline
from fmllr_tools.corpus.curves import read_curve
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import parse_number

log = logging.getLogger(__name__)

KEYFRAME_MARK = "~"
CURVE_MARK = "@"


@dataclass(frozen=True, eq=False)
class Knobs:
    """A setting wins over a built-in, and a built-in over the utterance's own curves and columns."""

    settings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    curves: Mapping[str, Array] = field(default_factory=dict)
    source: str = "--set"
    span: tuple[float, float] = (0, 1)  # the part of a longer text that this utterance is

    @classmethod
    def of(cls, utterance: Utterance, settings: Mapping[str, str] | None = None) -> "Knobs":
        curves = {name.lower(): curve for name, curve in utterance.curves().items()}
        return cls(settings or {}, utterance.columns, curves, utterance.id)

    def read(self, factor: Factor, timeline: Timeline) -> Array | None:
        """(moments, width) values of the factor's variable, or None if nothing gives it."""
        name, moments = factor.variable, len(timeline.time)
        if name in self.settings:
            text = self.settings[name]
            if text.startswith(CURVE_MARK) and factor.kind != "level":
                frames = round(timeline.edges[-1] / (self.span[1] - self.span[0]))
                curve = read_curve(Path(text[1:]), frames, timeline.frame_shift)
                return _along(curve[:, None], np.interp(timeline.time, (0, timeline.edges[-1]), self.span))
            keyframes = [parse_value(factor, part, "--set") for part in text.split(KEYFRAME_MARK)]
            return _along(np.array(keyframes), np.interp(timeline.progress, (0, 1), self.span))
        if name in BUILT_INS and (timeline.script.notes or not BUILT_INS[name].needs_notes):
            return BUILT_INS[name].read(timeline).reshape(moments, BUILT_INS[name].width).astype(float)
        if name in self.curves:
            return _along(self.curves[name][:, None], timeline.time / timeline.edges[-1])
        if self.columns.get(name):
            return np.tile(parse_value(factor, self.columns[name], self.source), (moments, 1))
        return None


def parse_value(factor: Factor, text: str, source: str) -> Array:
    """One value: a number, or the weights of the levels in `anger` or `anger:0.3,fear:0.5`."""
    if factor.kind != "level":
        number = parse_number(text.strip())
        if number is None or factor.width > 1:
            cause = "is not a number" if factor.width == 1 else "cannot stand for a built-in of several values"
            raise FmllrError(f"{source}: '{text}' {cause}. Give '{factor.variable}' a number or leave it unset.")
        return np.array([number])
    index = {level.lower(): k for k, level in enumerate(factor.levels)}
    weights = np.zeros(len(index))
    for level, weight in _blend(text.strip().lower(), factor.levels):
        if level not in index:
            raise FmllrError(f"{source}: the voice has no {factor.variable} '{level}'. {suggest(level, factor.levels)}")
        if weight is None or weight < 0:
            raise FmllrError(f"{source}: bad intensity in '{text}'. Give a number from 0 to 1, like {level}:0.5.")
        weights[index[level]] += weight
    rest = 1 - weights.sum()
    if rest < -1e-9:
        log.warning("%s=%s: intensities above 1 in all were never seen, and are scaled to 1.", factor.variable, text)
        return weights / weights.sum()
    if rest > 1e-9 and factor.reference.lower() != NEUTRAL:
        log.warning("the voice has no neutral %s, so '%s' fills up '%s'.", factor.variable, factor.reference, text)
    weights[factor.levels.index(factor.reference)] += max(rest, 0)
    return weights


def _blend(text: str, levels: Sequence[str]) -> list[tuple[str, float | None]]:
    if text in map(str.lower, levels):  # a level's own name may hold a comma or colon
        return [(text, 1.0)]
    parts = (part.partition(":") for part in text.split(","))
    return [(level.strip(), parse_number(weight.strip()) if colon else 1.0) for level, colon, weight in parts]


def _along(keyframes: Array, progress: Array) -> Array:
    """Rows spread evenly from progress 0 to 1, with straight lines between."""
    places = np.linspace(0, 1, len(keyframes))
    return np.stack([np.interp(progress, places, column) for column in keyframes.T], axis=1)
