"""The control parameters η of an utterance, from `--set` or from its row of the corpus table."""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from numbers import Real
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.spans import by_phone
from fmllr_tools.controls.terms import NEUTRAL, Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.corpus.curves import Curve, parse_curve
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)

KEYFRAME_MARK = "~"
CURVE_MARK = "@"
# The most intensity that a level may have. Beyond it, speech is a caricature and hard to follow.
MOST_INTENSITY = 3.0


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
    of_words: Sequence[Mapping[str, str]] = ()  # each word's own settings, which override all else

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
            return self._read_set_curves(factor, timeline)
        if name in self.settings:
            keyframes = _keyframes(factor, self.settings[name], "--set")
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

    def with_words_own(self, factor: Factor, timeline: Timeline, others: Array) -> Array:
        """Put the words' own values among the (points or 1, width) values that hold elsewhere.

        A glide runs through the phones of the neighbouring words that share it.
        """
        settings = [own.get(factor.variable) for own in self.of_words]
        if not any(settings):
            return others
        values = np.array(np.broadcast_to(others, (len(timeline.time), others.shape[1])), float)
        place, first = timeline.progress * len(timeline.script.phones), 0
        for setting, run in groupby(by_phone(timeline.script, settings, None)):
            count = len(list(run))
            if setting:
                inside = (first <= timeline.phone) & (timeline.phone < first + count)
                keyframes = _keyframes(factor, setting, "<set>")
                values[inside] = _interpolated(keyframes, (place[inside] - first) / count)
            first += count
        return values

    def follows_a_curve(self, factors: Iterable[Factor]) -> bool:
        """Whether any of the factors takes its value from a curve, and so depends on durations."""
        return any(self._is_set_to_curve(f) or f.variable in self.curves for f in factors)

    def move(self, factors: Collection[Factor]) -> bool:
        """Whether a glide, a curve or a word changes any of these factors in the utterance."""
        glides = (KEYFRAME_MARK in self.settings.get(factor.variable, "") for factor in factors)
        of_words = (factor.variable in own for factor in factors for own in self.of_words)
        return any(glides) or any(of_words) or self.follows_a_curve(factors)

    def check_curves(self, timeline: Timeline) -> None:
        """Refuse an `@FILE` curve whose length does not fit the text, once durations are final."""
        for curve in self.set_curves.values():
            curve.check_length(self._total_frames(timeline) * timeline.frame_shift)

    def _is_set_to_curve(self, factor: Factor) -> bool:
        return bool(curve_paths(self.settings.get(factor.variable, ""), factor.levels))

    def _read_set_curves(self, factor: Factor, timeline: Timeline) -> Array:
        """Read a setting of `@FILE`, or of levels some of whose intensities are `@FILE`."""
        setting = self.settings[factor.variable]
        if factor.kind != "level":
            return self._along_set_curve(setting, timeline)[:, None]
        return _level_weights(
            factor, setting, "--set", lambda word: self._along_set_curve(word, timeline)
        )

    def _total_frames(self, timeline: Timeline) -> int:
        return self.total_frames or max(self.first_frame + int(timeline.edges[-1]), 1)

    def _along_set_curve(self, word: str, timeline: Timeline) -> Array:
        if word not in self.set_curves:
            self.set_curves[word] = parse_curve(Path(word.removeprefix(CURVE_MARK)))
        total = self._total_frames(timeline)
        share = (self.first_frame + timeline.time) / total
        return self.set_curves[word].at(share * (total - 1), total, timeline.frame_shift)


def curve_paths(setting: str, levels: Sequence[str] | None = None) -> list[Path]:
    """List the curve files that a setting names: `@FILE`, or `anger:@FILE` in a blend of levels.

    levels: those of the control, none if it is a number, or None if that is not known.
    """
    if setting.startswith(CURVE_MARK):
        return [] if levels else [Path(setting.removeprefix(CURVE_MARK))]
    if levels is not None and not levels:
        return []
    intensities = (word for _, word in _parse_blend(setting, levels or ()))
    return [Path(w.removeprefix(CURVE_MARK)) for w in intensities if w.startswith(CURVE_MARK)]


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


def level_weights(variables: Mapping[str, Factor], settings: Mapping[str, str]) -> dict[str, float]:
    """Give the weight of each level's column, for the controls with levels that are set."""
    factors = (f for name, f in variables.items() if f.levels and name in settings)
    with quietly():  # the settings are checked where they are used
        weights = [(f, parse_value(f, settings[f.variable], "--set")) for f in factors]
    return {c: float(w) for f, own in weights for c, w in zip(f.columns, own, strict=True)}


def check_setting(factor: Factor, text: str, source: str) -> None:
    """Refuse a text that is neither a value of the control nor a glide between some."""
    _keyframes(factor, text, source)


def _keyframes(factor: Factor, text: str, source: str) -> Array:
    return np.array([parse_value(factor, part, source) for part in text.split(KEYFRAME_MARK)])


def parse_value(factor: Factor, text: str, source: str) -> Array:
    """Parse one value of a control into a (width,) array.

    The value is a number or, for a text variable, levels such as `anger` or `anger:0.3,fear:0.5`,
    which become a weight for each level.
    """
    if factor.kind == "level":
        return _level_weights(factor, text, source)[0]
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


def _level_weights(
    factor: Factor, text: str, source: str, read_curve: Callable[[str], Array] | None = None
) -> Array:
    """Parse levels into (points, levels) weights. There is one point unless there is a curve.

    The weights add up to 1, since the reference level takes the remainder. One intensity may pass
    1, which leads beyond that level. A blend is scaled down if it adds up to more than both 1 and
    its strongest part.
    """
    index = {level.lower(): k for k, level in enumerate(factor.levels)}
    weights = np.zeros((1, len(index)))
    for level, word in _parse_blend(text, factor.levels):
        if level not in index:
            raise FmllrError(
                f"{source}: the voice has no {factor.variable} '{level}'. "
                f"{suggest(level, factor.levels)}"
            )
        is_curve = read_curve and word.startswith(CURVE_MARK)
        intensity = read_curve(word) if read_curve and is_curve else parse_number(word)
        if intensity is None or np.min(intensity) < 0:
            raise FmllrError(
                f"{source}: bad intensity in '{text}'. "
                f"Give a number from 0 to {MOST_INTENSITY:g}, like {level}:0.5."
            )
        weights = weights + np.outer(intensity, np.eye(len(index))[index[level]])
    totals = weights.sum(axis=1, keepdims=True)
    allowed = weights.max(axis=1, keepdims=True).clip(1, MOST_INTENSITY)
    if (totals > allowed + 1e-9).any():
        log.warning(
            "%s=%s: the intensities are scaled to %g in all.", factor.variable, text, allowed.max()
        )
        weights *= allowed / np.maximum(totals, allowed)
    rest = 1 - weights.sum(axis=1)
    rest[np.abs(rest) < 1e-9] = 0
    if rest.any() and factor.reference.lower() != NEUTRAL:
        log.warning(
            "the voice has no neutral %s, so '%s' fills up '%s'.",
            factor.variable,
            factor.reference,
            text,
        )
    weights[:, factor.levels.index(factor.reference)] += rest
    return weights


def _parse_blend(text: str, levels: Sequence[str]) -> list[tuple[str, str]]:
    """Split a blend into levels, in lower case, and their intensities as they are written."""
    if (whole := text.strip().lower()) in map(str.lower, levels):  # it may hold a comma or colon
        return [(whole, "1")]
    if not any(level[:1].isdigit() for level in levels):
        text = re.sub(r"(:\s*\d+),(?=\d)", r"\1.", text)  # a decimal comma, as in anger:0,6
    parts = (part.partition(":") for part in text.split(","))
    return [(level.strip().lower(), word.strip() if colon else "1") for level, colon, word in parts]


def _interpolated(keyframes: Array, progress: Array) -> Array:
    """Interpolate linearly between keyframes that are spread evenly from progress 0 to 1."""
    positions = np.linspace(0, 1, len(keyframes))
    return np.stack([np.interp(progress, positions, column) for column in keyframes.T], axis=1)
