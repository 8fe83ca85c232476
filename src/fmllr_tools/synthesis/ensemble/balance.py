"""The level and the place of each stem in a mix."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.vocoders.waveform import BLOCK_SECONDS
from fmllr_tools.formats.timings import Timings
from fmllr_tools.synthesis.ensemble.stems import Role, Stem, loudness_of
from fmllr_tools.synthesis.mastering.pieces import Piece

ACCOMPANIMENT_LU = -4.0  # from all the singers together
# In a practice track, from the line that is practised.
OTHER_LINES_LU, PRACTICE_ACCOMPANIMENT_LU = -13.0, -10.0


@dataclass(frozen=True, eq=False)
class Mix:
    """Stems with their (stems,) gains in dB, and for stereo their places from −1 to 1."""

    stems: Sequence[Stem]
    gains: Array
    pans: Array | None

    @classmethod
    def of(
        cls,
        stems: Sequence[Stem],
        gains: Mapping[str, float],
        pans: Mapping[str, float] | None,
    ) -> "Mix":
        """Make the singers together as loud as one, put the instruments under them, add `gains`."""
        is_sung, is_played = (_having(stems, role) for role in (Role.SUNG, Role.PLAYED))
        # The powers of independent singers add.
        even = cls(stems, -10 * math.log10(is_sung.sum()) * is_sung, None)
        if is_played.any():
            excess = even._loudness(is_played) - even._loudness(is_sung) - ACCOMPANIMENT_LU
            even = replace(even, gains=even.gains - excess * is_played)
        places = None if pans is None else np.array([pans.get(s.name, 0.0) for s in stems])
        return cls(stems, even.gains + [gains.get(stem.name, 0.0) for stem in stems], places)

    def for_practice(self, index: int) -> "Mix":
        """Bring one line to its own full level, and put all else under it."""
        is_sung, is_played = (_having(self.stems, role) for role in (Role.SUNG, Role.PLAYED))
        own, loudness = self.stems[index].loudness, np.array([s.loudness for s in self.stems])
        highest = OTHER_LINES_LU - np.maximum(loudness - own, 0)
        gains = np.where(is_sung, np.minimum(self.gains, highest), self.gains)
        if is_played.any():
            excess = self._loudness(is_played) - own - PRACTICE_ACCOMPANIMENT_LU
            gains -= max(excess, 0) * is_played
        gains[index] = 0.0
        return replace(self, gains=gains)

    def pieces(self) -> Iterator[Piece]:
        """Yield the stems side by side at their gains, a block at a time."""
        length, factors = len(self.stems[0].samples), self._factors[:, None]
        edges = np.linspace(0, 1, math.ceil(length / self.stems[0].rate / BLOCK_SECONDS) + 1)
        lines = [stem.line for stem in self.stems]
        assert lines[0]
        nothing = lines[0].features.part(slice(0, 0))
        for start, end in pairwise(edges):

            def rows(count: int, start: float = start, end: float = end) -> slice:
                return slice(round(start * count), round(end * count))

            yield Piece(
                factors * np.array([stem.samples[rows(length)] for stem in self.stems]),
                tuple(x.features.part(rows(len(x.features.f0))) if x else nothing for x in lines),
                tuple(x.labels if x and not start else () for x in lines),
                ends_in_silence=bool(end == 1),
                timings=() if start else tuple(x.timings if x else Timings() for x in lines),
                panning=self._panning,
            )

    @property
    def _factors(self) -> Array:
        return (10 ** (self.gains / 20)).astype(np.float32)

    @property
    def _panning(self) -> Array | None:
        """The (2, stems) shares of left and right, which keep each stem's power."""
        if self.pans is None:
            return None
        angles = (self.pans + 1) * np.pi / 4
        return np.array([np.cos(angles), np.sin(angles)], np.float32)

    def _loudness(self, chosen: Array) -> float:
        total = np.zeros_like(self.stems[0].samples)
        for index in np.flatnonzero(chosen).tolist():
            total += self._factors[index] * self.stems[index].samples
        return loudness_of(total, self.stems[0].rate)


def _having(stems: Sequence[Stem], role: Role) -> Array:
    return np.array([stem.role is role for stem in stems])
