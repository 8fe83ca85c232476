"""The one model type. The mean of state s is ξ′H_s, so a plain voice is the case L = 1."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.vector import Controls
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.features import full_scale_at
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE, Script
from fmllr_tools.model.credits import Credit
from fmllr_tools.model.trees import STATES, Tying
from fmllr_tools.model.variance_tree import VarianceTree

WINDOWS = 3  # static, delta, delta-delta


class Eigenvoices(NamedTuple):
    """How speakers differ from an average voice: by Σ_k z_k m_s′ V_k, each z_k from N(0, 1)."""

    regressors: Array  # (S, A) m
    matrices: Array  # (K, A, D) V


@dataclass(frozen=True, eq=False)
class Stream:
    """The diagonal Gaussians of S tied states over D dimensions and L controls.

    A frame's output distribution is N(x; ξ′H_s, σ_s²). For durations, x holds the lengths of a
    phone's states in frames (style paper, eqs. 1 and 2).
    """

    means: Array  # (S, L, D) float32: H
    variances: Array  # (S, D) float32: σ²
    voiced: Array | None = None  # (S, D) float32, log F0 only: each window's voiced space weight
    controls: Controls = field(default_factory=Controls)
    note_relative: bool = False  # log F0 only: the static mean is an offset from the note
    global_statistics: Mapping[str, Array] = field(default_factory=dict)  # see that module
    summary: Mapping[str, Any] = field(default_factory=dict)  # how it was estimated, for `inspect`
    # (S, D): what the built-in controls add over a state's frames on average, past their defaults.
    average_offsets: Array | None = None
    eigenvoices: Eigenvoices | None = None
    is_refined: bool = False  # by default; what was stored or imported without it sounds as it did
    variance_tree: VarianceTree | None = None  # of an imported voice, until it is changed

    def __post_init__(self) -> None:
        for name in ("means", "variances", "voiced", "average_offsets"):
            if getattr(self, name) is not None:
                object.__setattr__(
                    self, name, np.ascontiguousarray(getattr(self, name), np.float32)
                )

    def means_at(self, leaves: Array, vectors: Array) -> Array:
        """The means μ_n = ξ_n′ H_s(n) (expressive paper, eq. 4).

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

    def typical_means(self) -> Array:
        """(S, D) with the built-in controls averaged out, and the others at their defaults."""
        means = self.controls.typical() @ self.means
        return means if self.average_offsets is None else means + self.average_offsets

    def plain(self) -> "Stream":
        """The stream with `typical_means`, and no controls."""
        if not self.controls.terms:
            return self
        means = self.typical_means()[:, None]
        return replace(self, means=means, controls=Controls(), average_offsets=None)

    def averaged(self) -> "Stream":
        """The stream with its built-in controls averaged out, and the others kept."""
        controls, matrix = self.controls.without_built_ins()
        means = matrix @ self.means
        if self.average_offsets is not None:
            means[:, 0] += self.average_offsets
        return replace(self, means=means, controls=controls, average_offsets=None)

    def fold(self, settings: Mapping[str, str]) -> "Stream":
        """The stream with these controls fixed."""
        controls, matrix = self.controls.fold(settings)
        offsets = self.average_offsets if controls.built_in_columns().any() else None
        return replace(self, means=matrix @ self.means, controls=controls, average_offsets=offsets)


@dataclass(frozen=True, eq=False)
class Model:
    """A voice: all that synthesis needs."""

    analysis: Analysis
    front_end: FrontEnd
    tying: Tying
    streams: Mapping[str, Stream]  # "bap" is absent if the analysis has no bands
    history: tuple[str, ...] = ()  # the commands that made it
    credits: tuple[Credit, ...] = ()

    @property
    def variables(self) -> dict[str, Factor]:
        """The control parameters of all streams, by name."""
        return {
            name: f
            for stream in self.streams.values()
            for name, f in stream.controls.variables.items()
        }

    @property
    def is_refined(self) -> bool:
        return any(stream.is_refined for stream in self.streams.values())

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """(S, D) of each stream."""
        return {name: stream.variances.shape for name, stream in self.streams.items()}

    @cached_property
    def full_scale(self) -> float:
        """The largest sample that its mel-cepstra stand for: 1, or 32768 if they are HTS's own.

        It follows from the median c0 of all states, so it holds through adaptation to features of
        the other scale, and no utterance can change it.
        """
        return full_scale_at(float(np.median(self.streams["mgc"].typical_means()[:, 0])))

    @cached_property
    def pause_states(self) -> Array:
        """The spectrum's tied states that silence may fall to. Contexts that no pause has lead to
        some of speech too, so those of the louder half are left out.
        """
        states = self.tying.states_of(PAUSE, "mgc")
        levels = self.streams["mgc"].typical_means()[:, 0]
        return states[levels[states] <= np.median(levels)]

    def frame_timeline(self, script: Script, edges: Array) -> Timeline:
        """A point for each frame, from (phones + 1,) boundaries in frames."""
        return Timeline.of_frames(
            script, self.analysis.frame_shift, edges, self.tying.mapped_embeddings
        )

    def phone_timeline(self, script: Script, edges: Array | None = None) -> Timeline:
        """A point for each phone. Without `edges`, nothing that follows the time means anything."""
        edges = np.arange(len(script.phones) + 1) if edges is None else edges
        return Timeline.of_phones(
            script, self.analysis.frame_shift, edges, self.tying.mapped_embeddings
        )

    def check_settings(self, settings: Mapping[str, str]) -> None:
        for name, value in settings.items():
            if name not in self.variables:
                remedy = (
                    suggest(name, self.variables)
                    if self.variables
                    else f"Adapt it with --control {name}."
                )
                raise FmllrError(f"--set {name}: the voice has no such control. {remedy}")
            if not isinstance(value, str):
                raise FmllrError(f"--set {name}: {value!r} is not text. Give it as '{value}'.")

    def fold(self, settings: Mapping[str, str]) -> "Model":
        """The voice with these controls fixed."""
        self.check_settings(settings)
        return replace(
            self, streams={name: stream.fold(settings) for name, stream in self.streams.items()}
        )

    def with_language(self) -> "Model":
        """A voice of HTS labels that names no language gets that of its labels, if we know them."""
        layout = None if self.front_end.language else self.tying.layout
        if layout is None:
            return self
        front_end = replace(FrontEnd.create(layout.language), lexicon=self.front_end.lexicon)
        return replace(self, front_end=front_end)

    def speaks_another_language(self, data: Data) -> bool:
        languages = {self.front_end.language, data.front_end.language}
        return len(languages) > 1 and None not in languages and not self.tying.reads_labels

    @property
    def known_phones(self) -> tuple[str, ...]:
        """Those of its front end that it can say."""
        mapped = tuple(name for name in self.front_end.inventory() if name in self.tying.phone_map)
        return mapped or self.tying.phones

    def in_own_phones(self, data: Data) -> Data:
        """The data as the voice reads it. Another language is refused."""
        if self.speaks_another_language(data):
            raise FmllrError(
                f"{data.folder}: its language is {data.front_end.language}, but the voice's is "
                f"{self.front_end.language}. Carry the voice over with `fmllr map-phones`."
            )
        return data.read_by(self.front_end, self.known_phones)

    def check_data(self, data: Data, but: Collection[str] = ()) -> Data:
        """Refuse features that were analysed in another way than the voice's, `but` for these.

        Returns the data as the voice reads it.
        """
        data = self.in_own_phones(data)
        names = ["sample_rate", "shift_ms", "coefficients", "alpha", "envelope"]
        for name in [*names, "bands"] if "bap" in self.streams else names:
            ours, theirs = getattr(self.analysis, name), getattr(data.analysis, name)
            if ours != theirs and name not in but:
                raise FmllrError(
                    f"{data.folder}: analysed with {name} {theirs}, but the voice with {ours}. "
                    "Run extract-features again with --like MODEL."
                )
        return data

    def fingerprint(self) -> str:
        arrays = [
            array for _, s in sorted(self.streams.items()) for array in (s.means, s.variances)
        ]
        return fingerprint(self.tying.fingerprint(), *arrays)


def stream_widths(analysis: Analysis) -> dict[str, int]:
    """D of each stream that a voice with this analysis has."""
    widths = {
        "mgc": WINDOWS * analysis.coefficients,
        "lf0": WINDOWS,
        "bap": WINDOWS * analysis.bands,
        "dur": STATES,
    }
    return {name: width for name, width in widths.items() if width}
