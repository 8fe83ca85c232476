"""A portable transform: the effect of one control, in a form that suits any voice.

It is the papers' x̂ = M(η) x + b(η). The matrix M warps the spectrum and scales pitch and
durations. The bias b = Σ_r φ_r ξ′W_r is a regression on facts φ that mean the same in every voice,
such as phonetic classes and standardised state means. docs/method.md has the equations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp import common_frames
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.credits import Credit
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.streams import Stream

# What a transform may change, and the dimensions D of each.
QUANTITIES = {
    "warp": 1,  # of the all-pass constant; −0.01 raises the formants by about 2%
    "spectrum": common_frames.SPECTRUM.stop,  # nepers, as in a common frame
    "power": 1,  # dB; if a transform has it, the change of spectrum keeps each frame's power
    "aperiodicity": common_frames.APERIODICITY.stop - common_frames.APERIODICITY.start,  # dB
    "voicing": 1,  # of the probability that a frame is voiced
    "pitch": 1,  # log Hz
    "pitch_range": 1,  # the log of the factor on the melody, or on a song's distance from its notes
    "duration": 1,  # the log of the factor on a phone's length
}
MEAN_CEPSTRA = 10  # of a state's mean, which tell the phones apart in any speaker
PHONE_CLASSES = (
    *("vowel", "high", "low", "front", "back", "nasal", "approximant"),
    *("closure", "fricative", "sibilant", "voiceless"),
)
# The facts φ that `portable.facts` computes. A regressor is one of them, or a product such as
# `voiced*c1`. Stored transforms rely on their meanings, so none may change.
FACTS = (
    *("1", "spoken", "pause", "voiced", "unvoiced", "accent", *PHONE_CLASSES),
    *(f"c{order}" for order in range(MEAN_CEPSTRA)),
    *("phrase_position", "phrase_start", "phrase_end", "speaking_pitch", "height", "rise"),
)


class Regression(NamedTuple):
    """How one quantity changes: by Σ_r φ_r ξ′W_r."""

    regressors: tuple[str, ...]  # the names of the R values φ
    matrices: Array  # (R, L, D) W


class Song(NamedTuple):
    """What a singer has that a speaking voice has no counterpart of."""

    pitch: Stream  # one state, of offsets from the note
    singer: SpeakerStatistics  # vibrato and time-lags


@dataclass(frozen=True, eq=False)
class PortableTransform:
    """The effect of one control on any voice.

    The control vector is counted from its default, so the reference level changes nothing. A
    transform whose control has been fixed has no terms, and ξ = (1).
    """

    name: str  # of its control
    controls: Controls
    regressions: Mapping[str, Regression]  # by quantity
    credits: tuple[Credit, ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # that facts keep to
    song: Song | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether the control has been fixed for good."""
        return not self.controls.terms

    def vectors(self, timeline: Timeline, values: ControlValues) -> Array:
        """Compute the (points, L) control vectors, less the default one."""
        moves = values.move(self.controls.variables.values())
        vectors = self.controls.evaluate(timeline if moves else timeline.part(slice(1)), values)
        vectors = vectors if self.is_fixed else vectors - self.controls.typical()
        return np.broadcast_to(vectors.astype(np.float32), (len(timeline.time), vectors.shape[1]))

    def fold(self, settings: Mapping[str, str]) -> "PortableTransform":
        """Fix the control for good, if the settings give it a value."""
        if self.is_fixed or self.song or self.name not in settings:
            return self
        controls, matrix = self.controls.fold(settings)
        return self.mapped(matrix - self.controls.typical(), controls)

    def mapped(self, matrix: Array, controls: Controls) -> "PortableTransform":
        """Give the transform other controls, and turn each W into the (L', L) `matrix` times W."""
        regressions = {
            quantity: found._replace(matrices=matrix @ found.matrices)
            for quantity, found in self.regressions.items()
        }
        return replace(self, controls=controls, regressions=regressions)

    def scaled(self, factor: float) -> "PortableTransform":
        """Return the transform at this share of its strength."""
        return self.mapped(factor * np.eye(len(self.controls.columns)), self.controls)

    @property
    def has_effect(self) -> bool:
        """Whether the transform changes anything at any setting."""
        return any(found.matrices.any() for found in self.regressions.values())


def portable_variables(transforms: Sequence[PortableTransform]) -> dict[str, Factor]:
    """Collect the controls of the transforms, by name."""
    return {name: f for each in transforms for name, f in each.controls.variables.items()}


def composed(
    transforms: Sequence[PortableTransform], added: PortableTransform
) -> tuple[PortableTransform, ...]:
    """Add a transform to others. Where two have one control, the added one wins.

    Of a control with levels, the older levels that the added one lacks are kept, so that one
    actor's anger and another's fear can be set, and blended, as one control.
    """
    rivals = [each for each in transforms if each.name == added.name and not each.is_fixed]
    if added.is_fixed or not rivals:
        return (*transforms, added)
    others = [each for each in transforms if each not in rivals]
    if not all(term.is_one_hot for each in (*rivals, added) for term in each.controls.terms):
        return (*others, added)
    controls = rivals[0].controls.united(added.controls)
    factor, own = controls.variables[added.name], added.controls.variables[added.name]
    if {each.controls.variables[added.name].reference for each in (*rivals, added)} != {
        factor.reference
    }:
        raise FmllrError(
            f"the transforms of '{added.name}' have different reference levels. "
            "Name that level 'neutral' in both, or name the controls differently."
        )
    is_kept = np.array([1, *(level not in own.levels for level in factor.levels)])[:, None]
    # A level that a transform lacks counts as its reference level, which changes nothing.
    older = (each.mapped(is_kept * _from_default(controls, each), controls) for each in rivals)
    newer = added.mapped(_from_default(controls, added), controls)
    return (*others, *(each for each in older if each.has_effect), newer)


def _from_default(controls: Controls, transform: PortableTransform) -> Array:
    """Make the matrix that gives each level of `controls` its effect under the transform."""
    matrix = controls.lifting(transform.controls)
    matrix[1:, 1:] -= transform.controls.typical()[1:]
    return matrix
