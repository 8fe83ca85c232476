"""Applies portable transforms to generated trajectories and to the lengths of phones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmllr_tools.arrays import Array, by_blocks, moving_average, smoothed
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.cepstrum import with_power_of
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.model.portable import QUANTITIES, PortableTransform
from fmllr_tools.portable.facts import Facts

# The deviations of the Gaussian windows that smooth a change where the phone or voicing changes.
EASING_SECONDS, PITCH_EASING_SECONDS = 0.015, 0.04
# A frame's chance of being voiced is the voiced share of this much time around it.
VOICING_SECONDS = 0.045
# Log Hz, about a semitone. Vibrato lies within it; a voice further from its note is between two.
WIDEST_ORNAMENT = 0.06
TUNING_SECONDS = 0.1  # a distance from the note that lasts longer is tuning, and no ornament
LARGEST_WARP = 0.25  # either way, which nearly halves or doubles the formants' frequencies
LARGEST_LOG_FACTOR = np.log(4)  # on the melody, or on a phone's length; either way


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes that some transforms make at the points of one timeline. They add up."""

    facts: Facts
    transforms: Sequence[tuple[PortableTransform, Array]]  # each with its (points, L) vectors ξ

    @classmethod
    def of(cls, facts: Facts, values: ControlValues, read_at: Timeline | None = None) -> "Changes":
        """Take those of the voice's transforms whose control is away from its default.

        read_at: where the controls are read, if not on the timeline of the facts.
        """
        lent = (each for each in facts.voice.portable if not each.song)
        found = ((each, each.vectors(read_at or facts.timeline, values)) for each in lent)
        return cls(facts, [(each, vectors) for each, vectors in found if vectors.any()])

    @cached_property
    def _active(self) -> list[tuple[PortableTransform, Array, list[int]]]:
        """Each transform, its vectors, and those of their columns that are not 0."""
        return [
            (each, vectors, np.flatnonzero(vectors.any(axis=0)).tolist())
            for each, vectors in self.transforms
        ]

    def has(self, quantity: str) -> bool:
        """Whether any of the transforms changes this quantity."""
        return any(quantity in each.regressions for each, _ in self.transforms)

    def of_quantity(self, quantity: str, easing_seconds: float = 0.0) -> Array:
        """Compute the (points, D) change Σ_r φ_r ξ′W_r, smoothed over this time."""

        def change(rows: slice) -> Array:
            total = np.zeros((rows.stop - rows.start, QUANTITIES[quantity]), np.float32)
            for transform, vectors, columns in self._active:
                if found := transform.regressions.get(quantity):
                    design = self.facts.design(found.regressors, transform.bounds, rows)
                    for column in columns:
                        total += (vectors[rows, column, None] * design) @ found.matrices[:, column]
            return total

        count = len(self.facts.timeline.time)
        return smoothed(by_blocks(change, count), easing_seconds / self.facts.timeline.frame_shift)

    def length_factors(self) -> Array:
        """Compute the (points,) factors on the lengths of phones."""
        return _factors(self.of_quantity("duration"))

    def with_timbre(self, given: Trajectories) -> Trajectories:
        """Add the bias to the spectrum and move its formants, and change the aperiodicity."""
        analysis = self.facts.voice.analysis
        to_cepstra = common_frames.out_of_frames(analysis).astype(np.float32)
        mgc = given.mgc + self.of_quantity("spectrum", EASING_SECONDS) @ to_cepstra
        if self.has("warp"):
            warps = self.of_quantity("warp", EASING_SECONDS)[:, 0]
            mgc = with_formants_moved(mgc, analysis, warps.clip(-LARGEST_WARP, LARGEST_WARP))
        if self.has("power"):
            gains = self.of_quantity("power", EASING_SECONDS)[:, 0]
            mgc = with_power_of(mgc, given.mgc, analysis, gains)
        noise = self.of_quantity("aperiodicity", EASING_SECONDS)[:, : given.bap.shape[1]]
        return replace(given, mgc=mgc, bap=given.bap + noise)

    def with_pitch(self, given: Trajectories, notes: Array | None = None) -> Trajectories:
        """Scale the melody about its mean, and shift it.

        notes: the (T,) written log Hz of a song. A song keeps to them, so it is never shifted, and
        only its ornaments about them, such as vibrato, are scaled.
        """
        if not given.voiced.any():
            return given
        log_f0 = common_frames.filled(given.log_f0, given.voiced)
        excess = _factors(self.of_quantity("pitch_range", PITCH_EASING_SECONDS)) - 1
        if notes is None:
            log_f0 += excess * (log_f0 - log_f0[given.voiced].mean())
            log_f0 += self.of_quantity("pitch", PITCH_EASING_SECONDS)[:, 0]
        else:
            near = (log_f0 - notes).clip(-WIDEST_ORNAMENT, WIDEST_ORNAMENT)
            shift = self.facts.timeline.frame_shift
            ornaments = smoothed(near, EASING_SECONDS / shift) - smoothed(
                near, TUNING_SECONDS / shift
            )
            log_f0 += excess * ornaments
        return replace(given, log_f0=log_f0)

    def with_voicing(self, given: Trajectories) -> Trajectories:
        """Voice the frames whose chance of being voiced is over ½ after the change.

        The chance falls towards the ends of a voiced stretch, so those give way first.
        """
        width = 2 * round(VOICING_SECONDS / 2 / self.facts.timeline.frame_shift) + 1
        chances = moving_average(given.voiced, width)
        chances = np.where(given.voiced, np.maximum(chances, 0.51), np.minimum(chances, 0.49))
        voiced = chances + self.of_quantity("voicing", EASING_SECONDS)[:, 0] > 0.5
        return replace(
            given, voiced=voiced, log_f0=common_frames.filled(given.log_f0, given.voiced)
        )


def _factors(logs: Array) -> Array:
    return np.exp(logs[:, 0].clip(-LARGEST_LOG_FACTOR, LARGEST_LOG_FACTOR), dtype=float)
