"""A stream's control vector ξ = φ(η): a constant 1, then the columns of each term.

η holds the control parameters, as in the singing paper's eqs. 2 to 4.
"""

import itertools
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import KEYFRAME_MARK, ControlValues, curve_paths, parse_value
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import is_sane, require

log = logging.getLogger(__name__)

CONSTANT = "1"


class Range(NamedTuple):
    """The lowest, highest and mean value of a variable in training, and the number of points."""

    low: float
    high: float
    mean: float
    points: float

    def merge(self, other: "Range") -> "Range":
        """Combine the ranges of two batches of data."""
        count = self.points + other.points
        mean = (self.mean * self.points + other.mean * other.points) / count
        return Range(min(self.low, other.low), max(self.high, other.high), mean, count)


def merge_ranges(first: Mapping[str, Range], second: Mapping[str, Range]) -> dict[str, Range]:
    """Combine two sets of ranges, merging those of the variables that are in both."""
    return {
        **first,
        **second,
        **{name: first[name].merge(second[name]) for name in first if name in second},
    }


@dataclass(frozen=True)
class Controls:
    """The terms of a stream's control vector, and the range of each variable in training."""

    terms: tuple[Term, ...] = ()
    ranges: Mapping[str, Range] = field(default_factory=dict)

    @cached_property
    def columns(self) -> list[str]:
        """The names of the L columns of ξ, starting with the constant."""
        return [CONSTANT, *(column for term in self.terms for column in term.columns)]

    @cached_property
    def slices(self) -> list[slice]:
        """The columns of ξ that each term fills."""
        ends = itertools.accumulate((len(term.columns) for term in self.terms), initial=1)
        return [slice(start, end) for start, end in itertools.pairwise(ends)]

    @cached_property
    def variables(self) -> dict[str, Factor]:
        """A factor for each variable, which tells how to read its values."""
        return {factor.variable: factor for term in self.terms for factor in term.factors}

    def evaluate(
        self, timeline: Timeline, control_values: ControlValues, *, built_ins: bool = True
    ) -> Array:
        """Compute the (points, L) control vectors ξ with which to use a voice.

        A variable that is not set gets its default, and values are clamped to the range of
        training. If `built_ins` is false, the built-in controls also stay at their defaults unless
        they are set.
        """
        values = {}
        for name, factor in self.variables.items():
            is_read = built_ins or name not in BUILT_INS or name in control_values.settings
            given = control_values.read(factor, timeline) if is_read else None
            usual = self._default(factor)[None] if given is None else given
            given = control_values.with_words_own(factor, timeline, usual)
            values[name] = self._clamp(name, given, control_values)
        return self._expand(values, len(timeline.time))

    def measure(
        self, timeline: Timeline, control_values: ControlValues
    ) -> tuple[Array, dict[str, Range]]:
        """Compute the (points, L) control vectors ξ to learn from, and each variable's range.

        Every variable must have a value. Nothing is clamped.
        """
        values, ranges = {}, {}
        for name, factor in self.variables.items():
            given = control_values.read(factor, timeline)
            if given is None:
                lack = "has no score" if name in BUILT_INS else "has an empty cell"
                raise FmllrError(
                    f"{control_values.source}: {lack} to give the control '{name}'. "
                    "Leave it out with --where."
                )
            values[name] = given
            if factor.kind != "level" and factor.width == 1:
                ranges[name] = Range(
                    float(given.min()), float(given.max()), float(given.mean()), len(given)
                )
        for factor in (factor for term in self.terms for factor in term.factors):
            if factor.kind == "log" and ranges[factor.variable].low <= 0:
                raise FmllrError(
                    f"{control_values.source}: '{factor.variable}' is not above 0, "
                    "so it has no log. Drop 'log:'."
                )
        return self._expand(values, len(timeline.time)), ranges

    def trimmed(self) -> "Controls":
        """Drop the spline knots that have no effect within the ranges seen."""

        def trim(factor: Factor) -> Factor:
            return (
                factor.within(*self.ranges[factor.variable][:2])
                if factor.kind == "spline"
                else factor
            )

        return replace(
            self, terms=tuple(Term(tuple(map(trim, term.factors))) for term in self.terms)
        )

    def fold(self, settings: Mapping[str, str]) -> tuple["Controls", Array]:
        """Fix the variables in `settings`, and return the controls ξ' that are left.

        Also returns the (L', L) matrix M with ξ = M′ξ', so that the means H become M H.
        """
        fixed = {}
        for name in self.variables.keys() & settings.keys():
            if KEYFRAME_MARK in settings[name] or curve_paths(
                settings[name], self.variables[name].levels
            ):
                raise FmllrError(
                    f"--set {name}: a voice cannot store a changing value. Give it to `synthesize`."
                )
            value = parse_value(self.variables[name], settings[name], "--set")
            fixed[name] = self._clamp(name, value[None], ControlValues(settings))
        return self._fixing(fixed)

    def without_built_ins(self) -> tuple["Controls", Array]:
        """Fix each built-in control at its default. The result is as that of `fold`."""
        found = self.variables.items()
        return self._fixing({n: self._default(f)[None] for n, f in found if n in BUILT_INS})

    def built_in_columns(self) -> Array:
        """Mark the columns of the terms that use only built-in controls, as (L,) booleans."""
        return np.array([False, *(term.is_built_in for term in self.terms for _ in term.columns)])

    def united(self, other: "Controls") -> "Controls":
        """Merge two sets of controls. A term in both gets the knots and levels of both."""
        terms = [*self.terms, *other.terms]
        levels: dict[str, set[str]] = {}
        for factor in (factor for term in terms for factor in term.factors):
            known = levels.setdefault(factor.variable, set(factor.levels))
            if bool(known) != bool(factor.levels):
                raise FmllrError(
                    f"'{factor.variable}' is used both as levels and as a number. Rename one."
                )
            known.update(factor.levels)

        def widest(alike: tuple[Factor, ...]) -> Factor:
            knots = tuple(sorted({knot for factor in alike for knot in factor.knots}))
            return replace(alike[0], knots=knots, levels=tuple(sorted(levels[alike[0].variable])))

        forms = dict.fromkeys(term.form for term in terms)
        groups = ([term.factors for term in terms if term.form == form] for form in forms)
        merged = (Term(tuple(map(widest, zip(*group, strict=True)))) for group in groups)
        return Controls(tuple(merged), merge_ranges(self.ranges, other.ranges))

    def lifting(self, other: "Controls") -> Array:
        """Make the (L, the other's L) matrix M with ξ_other = M′ξ.

        Its columns are zero for the terms that only `other` has.
        """
        matrix = np.zeros((len(self.columns), len(other.columns)))
        matrix[0, 0] = 1
        ours = {term.form: (term, rows) for term, rows in zip(self.terms, self.slices, strict=True)}
        for theirs, columns in zip(other.terms, other.slices, strict=True):
            if theirs.form in ours:
                term, rows = ours[theirs.form]
                blocks = map(Factor.lifting, term.factors, theirs.factors)
                matrix[rows, columns] = reduce(np.kron, blocks)
        return matrix

    def _fixing(self, fixed: Mapping[str, Array]) -> tuple["Controls", Array]:
        rests = [
            Term(tuple(f for f in term.factors if f.variable not in fixed)) for term in self.terms
        ]
        ranges = {name: seen for name, seen in self.ranges.items() if name not in fixed}
        folded = Controls(tuple(dict.fromkeys(rest for rest in rests if rest.factors)), ranges)
        rows = {Term(()): slice(0, 1), **dict(zip(folded.terms, folded.slices, strict=True))}
        matrix = np.zeros((len(folded.columns), len(self.columns)))
        matrix[0, 0] = 1
        for term, rest, columns in zip(self.terms, rests, self.slices, strict=True):
            block: Array = np.ones((1, 1))
            for f in term.factors:
                part = f.basis(fixed[f.variable]) if f.variable in fixed else np.eye(len(f.columns))
                block = np.kron(block, part)
            matrix[rows[rest], columns] = block
        return folded, matrix

    def typical(self) -> Array:
        """Compute the (L,) vector ξ with every variable at its default."""
        return self._expand(
            {name: self._default(f)[None] for name, f in self.variables.items()}, 1
        )[0]

    def sizes(self) -> Array:
        """Estimate how large each column of ξ gets, as (L,) values of at least 1."""
        widest = {name: self._default(factor)[None] for name, factor in self.variables.items()}
        widest |= {name: np.array([[max(seen[:2], key=abs)]]) for name, seen in self.ranges.items()}
        return np.maximum(np.abs(self._expand(widest, 1)[0]), 1)

    def to_json(self) -> dict[str, Any]:
        """Convert the controls to the plain values that a file's header holds."""
        return {
            "terms": [term.to_json() for term in self.terms],
            "ranges": dict(sorted(self.ranges.items())),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Controls":
        """Read what `to_json` wrote, and check the ranges."""
        ranges = {name: Range(*map(float, values)) for name, values in stored["ranges"].items()}
        require(
            all(
                is_sane(seen) and seen.low <= seen.high and seen.points > 0
                for seen in ranges.values()
            ),
            "bad range",
        )
        return cls(tuple(map(Term.from_json, stored["terms"])), ranges)

    def _default(self, factor: Factor) -> Array:
        if factor.kind == "level":
            return np.eye(len(factor.levels))[factor.levels.index(factor.reference)]
        return (
            np.zeros(factor.width)
            if factor.width > 1
            else np.array([self.ranges[factor.variable].mean])
        )

    def _clamp(self, name: str, values: Array, control_values: ControlValues) -> Array:
        if name not in self.ranges:
            return values
        low, high = self.ranges[name][:2]
        # Built-in lengths and positions often leave their range, harmlessly, so they never warn.
        should_warn = name in control_values.settings or name not in BUILT_INS or name == "pitch"
        if should_warn and (values.min() < low - 1e-6 or values.max() > high + 1e-6):
            note = " (the notes themselves are sung as written)" if name == "pitch" else ""
            log.warning(
                "the control '%s' is clamped to the %g to %g seen in training%s.",
                name,
                low,
                high,
                note,
            )
        return np.clip(values, low, high)

    def _expand(self, values: Mapping[str, Array], points: int) -> Array:
        """Build (points, L) vectors. Each term is the Kronecker product of its factors' bases."""
        vectors = np.ones((points, len(self.columns)))
        for term, columns in zip(self.terms, self.slices, strict=True):
            product = np.ones((1, 1))
            for factor in term.factors:
                product = product[:, :, None] * factor.basis(values[factor.variable])[:, None, :]
                product = product.reshape(len(product), -1)
            vectors[:, columns] = product
        return vectors
