"""The terms of a control vector: products of factors, each a basis over one variable."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.formats.archive import is_sane, require

Kind = Literal["linear", "log", "spline", "level"]
NEUTRAL = "neutral"


@dataclass(frozen=True)
class Factor:
    kind: Kind
    variable: str
    knots: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()
    width: int = 1  # of a linear variable

    def __post_init__(self) -> None:
        width = BUILT_INS[self.variable].width if self.variable in BUILT_INS else 1
        shape = bool(self.knots), bool(self.levels), self.width
        require(
            self.kind in get_args(Kind)
            and shape == (self.kind == "spline", self.kind == "level", width),
            "bad term",
        )
        require(is_sane(self.knots) and (np.diff(self.knots) > 0).all(), "bad knots")

    def __str__(self) -> str:
        return self.variable if self.kind in ("linear", "level") else f"{self.kind}:{self.variable}"

    @property
    def columns(self) -> list[str]:
        if self.kind == "level":
            return [f"{self}={level}" for level in self.levels]
        if self.kind == "spline":
            return [f"{self}@{knot:g}" for knot in self.knots]
        return [str(self)] if self.width == 1 else [f"{self}[{k}]" for k in range(self.width)]

    @property
    def reference(self) -> str:
        """The level that stands for intensity 0."""
        return next((level for level in self.levels if level.lower() == NEUTRAL), self.levels[0])

    def basis(self, values: Array) -> Array:
        """(points, columns) basis functions of (points, width) values η.

        They are η itself, log η, or for a spline the hat function of each knot. The values of a
        text variable are its levels' weights.
        """
        if self.kind == "log":
            return np.log(values)
        if self.kind == "spline":  # hats: piecewise linear, and flat beyond the outer knots
            return np.stack(
                [np.interp(values[:, 0], self.knots, hat) for hat in np.eye(len(self.knots))],
                axis=1,
            )
        return values

    def lifting(self, other: "Factor") -> Array:
        """(columns, the other's columns): its basis in terms of this one, of the same kind.

        A level that it lacks is its reference.
        """
        if self.kind == "spline":
            return other.basis(np.array(self.knots)[:, None])
        if self.kind == "level":
            known = [level if level in other.levels else other.reference for level in self.levels]
            return np.equal.outer(known, other.levels).astype(float)
        return np.eye(self.width)

    def within(self, low: float, high: float) -> "Factor":
        """Without the knots whose hats are zero all the way from `low` to `high`."""
        first = max(int(np.searchsorted(self.knots, low, "right")) - 1, 0)
        return replace(self, knots=self.knots[first : int(np.searchsorted(self.knots, high)) + 1])


@dataclass(frozen=True)
class Term:
    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return "*".join(map(str, self.factors))

    @property
    def columns(self) -> list[str]:
        return [
            "*".join(parts)
            for parts in itertools.product(*(factor.columns for factor in self.factors))
        ]

    @property
    def word(self) -> str:
        """As `--control` takes it, with the knots that are not a built-in's own."""

        def written(factor: Factor) -> str:
            known = BUILT_INS[factor.variable].knots if factor.variable in BUILT_INS else ()
            if not set(factor.knots) <= set(known):
                return f"{factor}:{','.join(map(repr, factor.knots))}"
            return f"level:{factor}" if factor.kind == "level" else str(factor)

        return "*".join(map(written, self.factors))

    @property
    def form(self) -> tuple[tuple[str, str], ...]:
        """What it is, whatever its knots and levels."""
        return tuple((factor.kind, factor.variable) for factor in self.factors)

    @property
    def is_built_in(self) -> bool:
        return all(factor.variable in BUILT_INS for factor in self.factors)

    @property
    def is_one_hot(self) -> bool:
        return len(self.factors) == 1 and self.factors[0].kind == "level"

    def to_json(self) -> list[Any]:
        return [[f.kind, f.variable, f.knots, f.levels, f.width] for f in self.factors]

    @classmethod
    def from_json(cls, factors: list[Any]) -> "Term":
        return cls(
            tuple(
                Factor(
                    kind, str(name), tuple(map(float, knots)), tuple(map(str, levels)), int(width)
                )
                for kind, name, knots, levels, width in factors
            )
        )
