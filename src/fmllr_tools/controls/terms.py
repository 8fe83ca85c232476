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
    """One variable, and the basis that expands it into columns: linear, log, spline or levels."""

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
        """The names of the factor's columns."""
        if self.kind == "level":
            return [f"{self}={level}" for level in self.levels]
        if self.kind == "spline":
            return [f"{self}@{knot:g}" for knot in self.knots]
        return [str(self)] if self.width == 1 else [f"{self}[{k}]" for k in range(self.width)]

    @property
    def reference(self) -> str:
        """The level that stands for intensity 0: "neutral" if there is one, or else the first."""
        return next((level for level in self.levels if level.lower() == NEUTRAL), self.levels[0])

    def basis(self, values: Array) -> Array:
        """Expand (points, width) values η into (points, columns) basis functions.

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
        """Express the basis of `other`, a factor of the same kind, in terms of this one's.

        Returns (this factor's columns, the other's columns). A level that `other` lacks is treated
        as its reference level.
        """
        if self.kind == "spline":
            return other.basis(np.array(self.knots)[:, None])
        if self.kind == "level":
            known = [level if level in other.levels else other.reference for level in self.levels]
            return np.equal.outer(known, other.levels).astype(float)
        return np.eye(self.width)

    def within(self, low: float, high: float) -> "Factor":
        """Drop the knots whose hat functions are zero all the way from `low` to `high`."""
        first = max(int(np.searchsorted(self.knots, low, "right")) - 1, 0)
        return replace(self, knots=self.knots[first : int(np.searchsorted(self.knots, high)) + 1])


@dataclass(frozen=True)
class Term:
    """A product of factors. It has a column for each combination of its factors' columns."""

    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return "*".join(map(str, self.factors))

    @property
    def columns(self) -> list[str]:
        """The names of the term's columns."""
        return [
            "*".join(parts)
            for parts in itertools.product(*(factor.columns for factor in self.factors))
        ]

    @property
    def word(self) -> str:
        """The term as `--control` takes it. Knots are spelled out unless they are built in."""

        def written(factor: Factor) -> str:
            known = BUILT_INS[factor.variable].knots if factor.variable in BUILT_INS else ()
            if not set(factor.knots) <= set(known):
                return f"{factor}:{','.join(map(repr, factor.knots))}"
            return f"level:{factor}" if factor.kind == "level" else str(factor)

        return "*".join(map(written, self.factors))

    @property
    def form(self) -> tuple[tuple[str, str], ...]:
        """Each factor's kind and variable: the term's identity, ignoring knots and levels."""
        return tuple((factor.kind, factor.variable) for factor in self.factors)

    @property
    def is_built_in(self) -> bool:
        """Whether all the term's variables are built-in controls."""
        return all(factor.variable in BUILT_INS for factor in self.factors)

    @property
    def is_one_hot(self) -> bool:
        """Whether the term is a single text variable, with a column for each level."""
        return len(self.factors) == 1 and self.factors[0].kind == "level"

    def to_json(self) -> list[Any]:
        """Convert the term to the plain values that a file's header holds."""
        return [[f.kind, f.variable, f.knots, f.levels, f.width] for f in self.factors]

    @classmethod
    def from_json(cls, factors: list[Any]) -> "Term":
        """Read what `to_json` wrote."""
        return cls(
            tuple(
                Factor(
                    kind, str(name), tuple(map(float, knots)), tuple(map(str, levels)), int(width)
                )
                for kind, name, knots, levels, width in factors
            )
        )
