"""The one model type. The mean of state s is ξ′H_s, so a plain voice is the case L = 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.vector import Controls
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.trees import STATES, Tying

STREAMS = ("mgc", "lf0", "bap", "dur")
WINDOWS = 3  # static, delta, delta-delta


@dataclass(frozen=True, eq=False)
class Stream:
    """The Gaussians of S tied states over D dimensions and L controls."""

    means: Array  # (S, L, D) float32
    variances: Array  # (S, D) float32
    voiced: Array | None = None  # (S, D) float32: log F0 only, the weight of each window's voiced space
    controls: Controls = field(default_factory=Controls)
    note_relative: bool = False  # log F0 only: the static mean is an offset from the note
    habits: Mapping[str, Array] = field(default_factory=dict)  # see `hsmm.habits`
    summary: Mapping[str, Any] = field(default_factory=dict)  # how it was estimated, for `inspect`

    def __post_init__(self) -> None:
        for name in ("means", "variances", "voiced"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), np.float32))

    def means_at(self, leaves: Array, controls: Array) -> Array:
        """(N, D) means of (N,) leaves under (N, L) control vectors."""
        if self.means.shape[1] == 1:
            return self.means[leaves, 0].astype(float)
        means = np.empty((len(leaves), self.means.shape[2]))
        order = np.argsort(leaves, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(leaves[order])) + 1):
            means[rows] = controls[rows] @ self.means[leaves[rows[0]]]
        return means

    def typical_means(self) -> Array:
        """(S, D) with every control at its default."""
        return self.controls.typical() @ self.means

    def fold(self, settings: Mapping[str, str]) -> "Stream":
        controls, matrix = self.controls.fold(settings)
        return replace(self, means=matrix @ self.means, controls=controls)


@dataclass(frozen=True, eq=False)
class Model:
    """A voice: all that synthesis needs."""

    analysis: Analysis
    front_end: FrontEnd
    tying: Tying
    streams: Mapping[str, Stream]  # "bap" is absent if the analysis has no bands
    history: tuple[str, ...] = ()  # the commands that made it

    @property
    def variables(self) -> dict[str, Factor]:
        return {name: f for stream in self.streams.values() for name, f in stream.controls.variables.items()}

    def check_settings(self, settings: Mapping[str, str]) -> None:
        for name in settings:
            if name not in self.variables:
                remedy = suggest(name, self.variables) if self.variables else f"Adapt it with --control {name}."
                raise FmllrError(f"--set {name}: the voice has no such control. {remedy}")

    def fold(self, settings: Mapping[str, str]) -> "Model":
        """The voice with these controls fixed."""
        self.check_settings(settings)
        return replace(self, streams={name: stream.fold(settings) for name, stream in self.streams.items()})

    def speaks_another_language(self, data: Data) -> bool:
        languages = {self.front_end.language, data.front_end.language}
        return len(languages) > 1 and None not in languages and not self.tying.reads_labels

    def check_language(self, data: Data) -> None:
        if self.speaks_another_language(data):
            raise FmllrError(
                f"{data.folder}: its language is {data.front_end.language}, but the voice's is "
                f"{self.front_end.language}. Carry the voice over with `fmllr map-phones`."
            )

    def check_data(self, data: Data) -> None:
        """Refuse features that were analysed in another way than the voice's."""
        self.check_language(data)
        names = ["sample_rate", "shift_ms", "coefficients", "alpha", "envelope"] + ["bands"] * ("bap" in self.streams)
        for name in names:
            ours, theirs = getattr(self.analysis, name), getattr(data.analysis, name)
            if ours != theirs:
                raise FmllrError(
                    f"{data.folder}: analysed with {name} {theirs}, but the voice with {ours}. "
                    "Run extract-features again with --like MODEL."
                )

    def fingerprint(self) -> str:
        arrays = [array for _, s in sorted(self.streams.items()) for array in (s.means, s.variances)]
        return fingerprint(self.tying.fingerprint(), *arrays)


def stream_widths(analysis: Analysis) -> dict[str, int]:
    """D of each stream that a voice with this analysis has."""
    widths = {"mgc": WINDOWS * analysis.coefficients, "lf0": WINDOWS, "bap": WINDOWS * analysis.bands, "dur": STATES}
    return {name: width for name, width in widths.items() if width}
