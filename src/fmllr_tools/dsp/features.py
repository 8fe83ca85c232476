"""Acoustic features: the output of analysis, and the input of a vocoder."""

from dataclasses import dataclass

import numpy as np

from fmllr_tools.arrays import Array

WINDOWS = 3  # a stream holds each value with its delta and its delta-delta
F0_RANGE = (20.0, 4000.0)  # Hz; F0 is clipped to this, as an overfitted transform may go beyond
INTEGER_SCALE = 32768.0  # HTS and SPTK analyse 16-bit integers, so their c0 is higher by its log


@dataclass(frozen=True, eq=False)
class Features:
    """T frames of one utterance; frame t is centred on t times the frame shift."""

    mgc: Array  # (T, coefficients) mel-cepstrum of the log amplitude, for samples in [-1, 1]
    f0: Array  # (T,) Hz, 0 where unvoiced
    bap: Array  # (T, bands) aperiodicity in dB: 0 is noise, -60 purely periodic

    def __post_init__(self) -> None:
        shapes = self.mgc.shape, self.f0.shape, self.bap.shape
        ranks = [len(shape) for shape in shapes]
        if ranks != [2, 1, 2] or len({shape[0] for shape in shapes}) != 1:
            raise ValueError(
                f"mgc, f0 and bap have shapes {shapes}, expected (T, coefficients), (T,), (T, "
                "bands)"
            )

    def part(self, frames: slice) -> "Features":
        """Keep only these frames."""
        return Features(self.mgc[frames], self.f0[frames], self.bap[frames])


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Features with pitch and voicing kept apart, so that synthesis can change each alone."""

    mgc: Array  # (T, coefficients) nepers, in float32 so that a long song fits in memory
    log_f0: Array  # (T,) log Hz
    voiced: Array  # (T,) of bool
    bap: Array  # (T, bands) dB

    def __post_init__(self) -> None:
        object.__setattr__(self, "mgc", self.mgc.astype(np.float32, copy=False))

    @classmethod
    def of(cls, features: Features) -> "Trajectories":
        """Convert features. Unvoiced frames get a log F0 of 0."""
        voiced = features.f0 > 0
        return cls(features.mgc, np.log(np.where(voiced, features.f0, 1)), voiced, features.bap)

    @property
    def f0(self) -> Array:
        """F0 as (T,) Hz, clipped to F0_RANGE, and 0 where unvoiced."""
        return (np.exp(np.clip(self.log_f0, *np.log(F0_RANGE))) * self.voiced).astype(np.float32)

    def features(self) -> Features:
        """Convert the trajectories to the features that a vocoder takes."""
        return Features(self.mgc, self.f0, np.minimum(self.bap, 0).astype(np.float32))


def full_scale_at(level: float) -> float:
    """Infer the sample scale, 1 or INTEGER_SCALE, of mel-cepstra whose c0 reaches `level`.

    c0 is the mean log amplitude in nepers, so samples within ±1 cannot raise it above 0.
    """
    return INTEGER_SCALE if level > 0 else 1.0


def recorded_scale(features: Features) -> float:
    """Infer the sample scale of a recording's features from their loudest frame.

    Do not use it on generated features, whose c0 may break the bound that `full_scale_at` relies
    on.
    """
    return full_scale_at(float(features.mgc[:, 0].max()))
