"""A voice. Trained, adapted and imported voices are all of this one type."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import level_weights, written_settings
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.archive import fingerprint
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE, Script
from fmllr_tools.model.credits import Credit
from fmllr_tools.model.exemplars import Exemplars, folded
from fmllr_tools.model.portable import PortableTransform, composed, portable_variables
from fmllr_tools.model.portable_storage import bundled_control
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.streams import PitchStream, Stream, pitch_stream
from fmllr_tools.model.trees import STATES, Tying
from fmllr_tools.model.variance_tree import VarianceTree


class Eigenvoices(NamedTuple):
    """How speakers differ from an average voice: by Σ_k z_k m_s′ V_k, each z_k from N(0, 1)."""

    regressors: Array  # (S, A) m
    matrices: Array  # (K, A, D) V


@dataclass(frozen=True, eq=False)
class Model:
    """A voice, with all that synthesis needs."""

    analysis: Analysis
    front_end: FrontEnd
    tying: Tying
    streams: Mapping[str, Stream]  # "bap" is absent if the analysis has no bands
    history: tuple[str, ...] = ()  # the commands that made it
    credits: tuple[Credit, ...] = ()
    speaker: SpeakerStatistics = field(default_factory=SpeakerStatistics)
    full_scale: float = 1.0  # the largest sample that its mel-cepstra stand for; HTS's is 32768
    gain_db: float = 0.0  # brings its sound to the standard level
    is_refined: bool = False  # False for imported voices and those of format 1, until adapted
    eigenvoices: Eigenvoices | None = None  # of an average voice's spectrum
    # By stream, how hts_engine restores the variance of an imported voice.
    variance_trees: Mapping[str, VarianceTree] = field(default_factory=dict)
    portable: tuple[PortableTransform, ...] = ()  # the transforms that it was lent
    exemplars: tuple[Exemplars, ...] = ()  # frames of its speaker's recordings

    @property
    def pitch(self) -> PitchStream:
        """The stream of log F0."""
        return pitch_stream(self.streams)

    @property
    def is_singer(self) -> bool:
        """Whether the voice was trained or adapted on songs with notes."""
        return self.pitch.note_relative

    @property
    def speaking_pitch(self) -> float:
        """The voice's mean pitch, in log Hz."""
        if self.speaker.log_pitch:
            return float(self.speaker.log_pitch.mean)
        means, weights = self.pitch.typical_means()[:, 0], self.pitch.voiced[:, 0] + 1e-9
        return float(np.average(means, weights=weights))

    @property
    def own_variables(self) -> dict[str, Factor]:
        """The control parameters of all streams, by name."""
        streams = self.streams.values()
        return {name: f for stream in streams for name, f in stream.controls.variables.items()}

    @property
    def variables(self) -> dict[str, Factor]:
        """The voice's own control parameters, and those that it was lent."""
        return self.own_variables | portable_variables([t for t in self.portable if not t.song])

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The number of states and dimensions, (S, D), of each stream."""
        return {name: stream.variances.shape for name, stream in self.streams.items()}

    @cached_property
    def pause_states(self) -> Array:
        """The spectrum's tied states that model silence.

        Contexts that no pause ever has lead to states of speech, so the louder half is left out.
        """
        states = self.tying.states_of(PAUSE, "mgc")
        levels = self.streams["mgc"].typical_means()[:, 0]
        return states[levels[states] <= np.median(levels)]

    def frame_timeline(self, script: Script, edges: Array) -> Timeline:
        """Make a timeline of frames, from (phones + 1,) boundaries in frames."""
        return Timeline.of_frames(
            script, self.analysis.frame_shift, edges, self.tying.mapped_embeddings
        )

    def phone_timeline(self, script: Script, edges: Array | None = None) -> Timeline:
        """Make a timeline of phones. Without `edges`, each phone lasts one frame."""
        edges = np.arange(len(script.phones) + 1) if edges is None else edges
        return Timeline.of_phones(
            script, self.analysis.frame_shift, edges, self.tying.mapped_embeddings
        )

    def with_portable(self, transform: PortableTransform) -> "Model":
        """Lend the voice a transform, and pass on its credits."""
        if not transform.is_fixed and transform.name in self.own_variables:
            raise FmllrError(
                f"the voice has a control '{transform.name}' of its own. "
                f"Fix that first, with `fmllr apply --set {transform.name}=VALUE`."
            )
        credits = tuple(dict.fromkeys([*self.credits, *transform.credits]))
        return replace(self, portable=composed(self.portable, transform), credits=credits)

    def with_controls(self, names: Collection[str]) -> "Model":
        """Return the voice with the bundled control for each of these names that it lacks.

        A name that is neither the voice's nor bundled is refused.
        """
        voice, known = self, self.variables
        for name in sorted(set(names) - known.keys()):
            if name not in voices.CONTROLS:
                remedy = suggest(name, {*known, *voices.CONTROLS})
                raise FmllrError(f"--set {name}: the voice has no such control. {remedy}")
            voice = voice.with_portable(bundled_control(name))
        return voice

    def fold(self, settings: Mapping[str, str | float]) -> "Model":
        """Return the voice with these controls fixed for good."""
        written = written_settings(settings)
        voice = self.with_controls(written)
        streams = {name: stream.fold(written) for name, stream in self.streams.items()}
        weights = level_weights(self.own_variables, written)
        for name in streams.keys() & {"mgc", "bap"}:
            streams[name] = replace(streams[name], fixed_effects=self._fixed_effects(name, weights))
        portable = (transform.fold(written) for transform in voice.portable)
        return replace(
            voice.with_streams(streams),
            speaker=self.speaker.at_levels(weights),
            portable=tuple(transform for transform in portable if transform.has_effect),
            exemplars=folded(self.exemplars, weights),
        )

    def contrasted_columns(self, name: str) -> Array:
        """Number a stream's columns whose effect synthesis strengthens: the levels of a manner.

        Another speaker is no manner, and would only become a caricature.
        """
        levels = [level for level in self.speaker.levels if not level.startswith("speaker=")]
        return np.flatnonzero(np.isin(self.streams[name].controls.columns, levels))

    def _fixed_effects(self, name: str, weights: Mapping[str, float]) -> Array | None:
        """Add up the (S, D) effects of a stream's contrasted levels, with these weights fixed."""
        stream = self.streams[name]
        columns, default = stream.controls.columns, stream.controls.typical()
        effects = [] if stream.fixed_effects is None else [stream.fixed_effects]
        for k in self.contrasted_columns(name):
            if distance := weights.get(columns[k], default[k]) - default[k]:
                effects.append(distance * stream.means[:, k])
        return np.sum(effects, axis=0) if effects else None

    def with_streams(self, streams: Mapping[str, Stream]) -> "Model":
        """Return the voice with these streams in place of its own of the same names."""
        return replace(self, streams={**self.streams, **streams})

    def pitch_as(self, note_relative: bool, hertz: float | None = None) -> PitchStream:
        """Convert log F0 to offsets from a note, or back. Built-in controls are averaged out.

        The melody of speech says nothing about offsets from a note, so those start at 0. A singer's
        offsets are added to `hertz`, or else to the singer's mean pitch.
        """
        if self.pitch.note_relative == note_relative:
            return self.pitch
        stream = self.pitch.averaged()
        means = stream.means.copy()
        if note_relative:
            means[:] = 0
        elif hertz:
            means[:, 0, 0] += np.log(hertz)
        elif self.speaker.log_pitch:
            means[:, 0, 0] += self.speaker.log_pitch.mean
        return replace(stream, means=means, note_relative=note_relative)

    def with_language(self) -> "Model":
        """Give a voice that reads HTS labels the language of those labels, if it has none."""
        layout = None if self.front_end.language else self.tying.layout
        if layout is None:
            return self
        front_end = replace(FrontEnd.create(layout.language), lexicon=self.front_end.lexicon)
        return replace(self, front_end=front_end)

    def speaks_another_language(self, data: Data) -> bool:
        """Whether the voice needs a phone map to read this data."""
        languages = {self.front_end.language, data.front_end.language}
        return len(languages) > 1 and None not in languages and not self.tying.reads_labels

    @property
    def known_phones(self) -> tuple[str, ...]:
        """The phones that the voice can say: the mapped ones, or else those seen in training."""
        mapped = tuple(name for name in self.front_end.inventory() if name in self.tying.phone_map)
        return mapped or self.tying.phones

    def in_own_phones(self, data: Data) -> Data:
        """Return the data in the voice's phone set. Data of another language is refused."""
        if self.speaks_another_language(data):
            raise FmllrError(
                f"{data.folder}: its language is {data.front_end.language}, but the voice's is "
                f"{self.front_end.language}. Carry the voice over with `fmllr map-phones`."
            )
        return data.read_by(self.front_end, self.known_phones)

    def check_data(self, data: Data, but: Collection[str] = ()) -> Data:
        """Return the data in the voice's phone set, if it was analysed as the voice was.

        but: the analysis settings that may differ.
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
        """Hash the trees and Gaussians, so that a transform can recognise its base voice."""
        arrays = [
            array for _, s in sorted(self.streams.items()) for array in (s.means, s.variances)
        ]
        return fingerprint(self.tying.fingerprint(), *arrays)


def stream_widths(analysis: Analysis) -> dict[str, int]:
    """Return the dimensions D of each stream that a voice with this analysis has."""
    widths = {
        "mgc": WINDOWS * analysis.coefficients,
        "lf0": WINDOWS,
        "bap": WINDOWS * analysis.bands,
        "dur": STATES,
    }
    return {name: width for name, width in widths.items() if width}
