"""The facts φ that a portable transform's bias depends on. They mean the same in any voice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.model.portable import MEAN_CEPSTRA, PHONE_CLASSES
from fmllr_tools.model.voice import Model

MIDDLE_HERTZ = 160.0  # between the mean pitches of men and of women
# The mark of a phrase's start or end fades over this time, which is about two syllables.
EDGE_SECONDS = 0.3
FARTHEST_MEAN = 2.5  # deviations; a regression is not followed to a state that lies further out
LEAST_DEVIATION = 0.02  # nepers; less is rounding, in a voice of few cepstra
ACCENTED = 3  # the `prominence` of a content word's main stress
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Facts:
    """Computes the facts about each point of a timeline, as they are asked for.

    A timeline of phones has no `states` and no `voiced`: there, the facts about them are 0.
    """

    voice: Model
    timeline: Timeline
    states: Array | None = None  # (points,) the tied state of the spectrum
    voiced: Array | None = None  # (points,) of bool

    def design(
        self,
        regressors: Sequence[str],
        bounds: Mapping[str, tuple[float, float]] | None = None,
        rows: slice = _ALL,
    ) -> Array:
        """Compute the (points, R) values of regressors, with each fact kept within its bounds."""
        design = np.ones((len(regressors), len(self.timeline.time[rows])), np.float32)
        for values, regressor in zip(design, regressors, strict=True):
            for name in regressor.split("*"):
                if name not in self._known:
                    self._known[name] = np.full(
                        len(self.timeline.time), self._fact(name), np.float32
                    )
                fact = self._known[name][rows]
                values *= fact.clip(*bounds[name]) if bounds and name in bounds else fact
        return design.T

    @cached_property
    def _known(self) -> dict[str, Array]:
        return {"1": np.ones(len(self.timeline.time), np.float32)}

    def _fact(self, name: str) -> Array | float:
        timeline, phones = self.timeline, self.timeline.script.phones
        if name in PHONE_CLASSES:
            return np.array([name in classes for classes in self._classes])[timeline.phone]
        if name[1:].isdigit():
            return (
                0.0
                if self.states is None
                else standardised_means(self.voice)[self.states, int(name[1:])]
            )
        match name:
            case "spoken":
                return timeline.spoken
            case "pause":  # inside the utterance
                return ~timeline.spoken & (timeline.phone > 0) & (timeline.phone < len(phones) - 1)
            case "voiced" | "unvoiced":
                return 0.0 if self.voiced is None else self.voiced == (name == "voiced")
            case "accent":
                return np.array([p.context.get("prominence") == ACCENTED for p in phones])[
                    timeline.phone
                ]
            case "phrase_position":
                return (timeline.position(timeline.phrase_span) - 0.5) * timeline.spoken
            case "phrase_start":
                return _fading(timeline.since(timeline.phrase_span[0])) * timeline.spoken
            case "phrase_end":
                return _fading(-timeline.since(timeline.phrase_span[1])) * timeline.spoken
            case "speaking_pitch":  # octaves
                return (self.voice.speaking_pitch - np.log(MIDDLE_HERTZ)) / np.log(2)
        return {"height": self._heights, "rise": np.maximum(self._heights, 0)}[name]

    @cached_property
    def _heights(self) -> Array:
        """The octaves of each point's note above the voice's speaking pitch; 0 in speech."""
        timeline, count = self.timeline, len(self.timeline.time)
        if not timeline.script.notes:
            return np.zeros(count)
        octaves = (np.log(timeline.note_hertz) - self.voice.speaking_pitch) / np.log(2)
        # Read as a control's curve is, which spreads the step between two notes over a frame.
        return np.interp(timeline.time / timeline.edges[-1], np.linspace(0, 1, count), octaves)

    @cached_property
    def _classes(self) -> list[frozenset[str]]:
        """The phonetic classes of each phone."""
        phones, front_end = self.timeline.script.phones, self.voice.front_end
        known = {name: front_end.phone_features(name) for name in {p.name for p in phones}}
        return [known[phone.name] for phone in phones]


@lru_cache(maxsize=1)  # for all the sentences of a text
def standardised_means(voice: Model) -> Array:
    """Return the (S, MEAN_CEPSTRA) broad shape of each state's mean spectrum under 8 kHz.

    Each cepstrum is counted in deviations from its mean over the voice's own states of speech, so
    that neither the speaker nor the microphone is left in it.
    """
    stream, size = voice.streams["mgc"], voice.analysis.coefficients
    matrix = cepstrum_conversion(voice.analysis, common_frames.LOW_BAND)[0][:, :MEAN_CEPSTRA]
    means = stream.typical_means()[:, :size] @ matrix
    spreads = [s for s in (voice.speaker.voiced_spread, voice.speaker.unvoiced_spread) if s]
    if spreads:
        visits = np.sum([spread.visits for spread in spreads], axis=0)
    else:  # as in a singer, or an imported voice
        visits = np.ones(len(means))
        visits[voice.pause_states] = 1e-6
    centred = means - np.average(means, axis=0, weights=visits)
    deviations = np.sqrt(np.average(centred**2, axis=0, weights=visits))
    return (centred / np.maximum(deviations, LEAST_DEVIATION)).clip(-FARTHEST_MEAN, FARTHEST_MEAN)


def _fading(seconds: Array) -> Array:
    return np.exp(-seconds / EDGE_SECONDS)
