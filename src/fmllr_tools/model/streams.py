"""The Gaussians of a voice, one stream each for spectrum, pitch, aperiodicity and durations.

The mean of state s is ξ′H_s, where ξ is the control vector. A voice without controls has ξ = (1).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.features import WINDOWS, full_scale_at

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Stream:
    """The diagonal Gaussians of S tied states over D dimensions and L controls.

    A frame's output distribution is N(x; ξ′H_s, σ_s²). For durations, x holds the lengths of a
    phone's states in frames (style paper, eqs. 1 and 2).
    """

    means: Array  # (S, L, D) float32: H
    variances: Array  # (S, D) float32: σ²
    controls: Controls = field(default_factory=Controls)
    # (S, D): what the built-in controls add to each state on average, beyond their defaults.
    average_offsets: Array | None = None
    summary: Mapping[str, Any] = field(default_factory=dict)  # how it was estimated, for `inspect`
    # (L, D) V: in synthesis, the variances are σ² exp(ξ′V).
    variance_effects: Array | None = None
    # (S, D): the part of the means that came from fixing a level, which synthesis strengthens.
    fixed_effects: Array | None = None

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):  # the kernels are compiled for this layout
                object.__setattr__(self, name, np.ascontiguousarray(value, np.float32))

    def means_at(self, leaves: Array, vectors: Array) -> Array:
        """Compute the means μ_n = ξ_n′ H_s(n) (expressive paper, eq. 4).

        leaves: (N,) tied states s(n). vectors: (N, L) control vectors ξ_n.
        Returns (N, D), in the units of the stream.
        """
        if self.means.shape[1] == 1:
            return self.means[leaves, 0].astype(float)
        means = np.empty((len(leaves), self.means.shape[2]))
        order = np.argsort(leaves, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(leaves[order])) + 1):
            means[rows] = vectors[rows] @ self.means[leaves[rows[0]]]
        return means

    def variances_at(self, leaves: Array, vectors: Array) -> Array:
        """Compute the (N, D) variances σ²_s(n) exp(ξ_n′V). The arguments are as in `means_at`."""
        if self.variance_effects is None:
            return self.variances[leaves]
        return self.variances[leaves] * np.exp(vectors @ self.variance_effects, dtype=np.float32)

    def mapped(self, controls: Controls, matrix: Array) -> Self:
        """Give the stream other controls ξ', where ξ = M′ξ' for the (L', L) `matrix` M."""
        stream = replace(self, means=matrix @ self.means, controls=controls)
        if self.variance_effects is None:
            return stream
        effects = matrix @ self.variance_effects
        variances, effects[0] = self.variances * np.exp(effects[0]), 0  # what no longer varies
        return replace(
            stream, variances=variances, variance_effects=effects if effects.any() else None
        )

    def typical_means(self, states: Array | slice = _ALL) -> Array:
        """Return (S, D) means with the built-in controls averaged out and the others at default."""
        means = self.controls.typical() @ self.means[states]
        return means if self.average_offsets is None else means + self.average_offsets[states]

    @cached_property
    def centres(self) -> Array:
        """The (L, statics) mean of H over the states, which gives the voice's centre from ξ."""
        return self.means[:, :, : self.means.shape[2] // WINDOWS].mean(axis=0)

    def plain(self) -> Self:
        """Return the stream with its `typical_means`, and no controls."""
        if not self.controls.terms:
            return self.without_effects()
        means = self.typical_means()[:, None]
        return replace(
            self.without_effects(), means=means, controls=Controls(), average_offsets=None
        )

    def without_effects(self) -> Self:
        """Return the stream with only its means following the controls."""
        return replace(self, variance_effects=None, fixed_effects=None)

    def averaged(self) -> Self:
        """Return the stream with its built-in controls averaged out, and the others kept."""
        stream = self.mapped(*self.controls.without_built_ins())
        if self.average_offsets is not None:
            stream.means[:, 0] += self.average_offsets
        return replace(stream, average_offsets=None)

    def fold(self, settings: Mapping[str, str]) -> Self:
        """Return the stream with these controls fixed for good."""
        controls, matrix = self.controls.fold(settings)
        offsets = self.average_offsets if controls.built_in_columns().any() else None
        return replace(self.mapped(controls, matrix), average_offsets=offsets)

    def of_states(self, states: Array) -> Self:
        """Return a stream whose state k is a copy of this one's state `states[k]`."""
        copies: dict[str, Any] = {
            name: value[states]
            for name in (each.name for each in fields(self))
            if isinstance(value := getattr(self, name), np.ndarray) and name != "variance_effects"
        }
        return replace(self, **copies)


@dataclass(frozen=True, eq=False, kw_only=True)
class PitchStream(Stream):
    """The stream of log F0. It is multi-space: a frame is either voiced or has no value."""

    voiced: Array  # (S, D) float32: the probability that each window of a frame is voiced
    note_relative: bool = False  # a singer's: the static mean is an offset from the note
    voicing_effects: Array | None = None  # (S, L) U: in synthesis, ξ′U_s adds to that probability

    def mapped(self, controls: Controls, matrix: Array) -> Self:
        """Give the stream other controls, and map its voicing with the rest."""
        stream = super().mapped(controls, matrix)
        if self.voicing_effects is None:
            return stream
        effects = self.voicing_effects @ matrix.T
        voiced, effects[:, 0] = (self.voiced + effects[:, :1]).clip(0, 1), 0
        return replace(stream, voiced=voiced, voicing_effects=effects if effects.any() else None)

    def without_effects(self) -> Self:
        """Return the stream with only its means following the controls."""
        return replace(super().without_effects(), voicing_effects=None)


def pitch_stream(streams: Mapping[str, Stream]) -> PitchStream:
    """Pick the stream of log F0 from a voice's streams."""
    stream = streams["lf0"]
    assert isinstance(stream, PitchStream)
    return stream


def full_scale_of(spectrum: Stream) -> float:
    """Find the largest sample that these mel-cepstra stand for: 1, or 32768 if HTS analysed them.

    The median c0 of all states decides, so a few wild states cannot.
    """
    return full_scale_at(float(np.median(spectrum.typical_means()[:, 0])))
