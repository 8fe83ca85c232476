"""Exemplars: frames of the speaker's own recordings that a voice keeps, and how files hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.arrays import Array, rows_at, smoothed
from fmllr_tools.dsp.common_frames import filled
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.archive import Header, require
from fmllr_tools.model.streams import Stream

SHIFT = 0.01  # seconds from one exemplar to the next
PITCH, VOICING = -2, -1  # the last columns of a frame; its mel-cepstra come first
CODES = 127  # a file holds each value as a whole number up to this, times its column's step


@dataclass(frozen=True, eq=False)
class Exemplars:
    """The frames of the takes that share their levels, such as all the angry ones, end to end.

    Frames count from the voice's own centre at their take's controls. So synthesis compares what
    is left when the controls' effect is taken away, and leaves that effect alone.
    """

    codes: Array  # (N, coefficients + 2) int8
    steps: Array  # (coefficients + 2,)
    levels: tuple[str, ...] = ()  # as columns of the controls: "emotion=anger"
    weight: float = 1.0  # what fixing a control has left of their share

    @classmethod
    def of(cls, frames: Array, levels: tuple[str, ...]) -> "Exemplars":
        """Round `centred_frames` to a byte for each value."""
        steps = (np.maximum(np.abs(frames).max(axis=0), 1e-6) / CODES).astype(np.float32)
        return cls(np.rint(frames / steps).astype(np.int8), steps, levels)

    @property
    def seconds(self) -> float:
        """The length of the recordings that are kept."""
        return len(self.codes) * SHIFT


def centred_frames(
    given: Trajectories, streams: Mapping[str, Stream], vectors: Mapping[str, Array], shift: float
) -> Array:
    """Make (N, coefficients + 2) frames SHIFT apart: mel-cepstra, log F0, and voicing as ±1.

    vectors: the (T, L) or (1, L) control vectors of `mgc` and `lf0`. shift: that of the T frames.
    """
    centres = {name: vectors[name] @ streams[name].centres for name in ("mgc", "lf0")}
    columns = (
        given.mgc - centres["mgc"],
        filled(given.log_f0, given.voiced) - centres["lf0"][:, 0],
        np.where(given.voiced, 1, -1),
    )
    frames, step = np.column_stack(columns).astype(np.float32), SHIFT / shift
    frames = smoothed(frames, 0.35 * step)  # so that the frames between two are not lost
    return rows_at(frames, np.arange(int((len(frames) - 1) / step) + 1) * step)


def folded(kept: Sequence[Exemplars], weights: Mapping[str, float]) -> tuple[Exemplars, ...]:
    """Fix the levels that have a weight. The exemplars of a level that gets none are dropped."""

    def fixed(some: Exemplars) -> Exemplars:
        weight = some.weight * np.prod([max(weights.get(name, 1), 0) for name in some.levels])
        levels = tuple(name for name in some.levels if name not in weights)
        return replace(some, levels=levels, weight=float(weight))

    return tuple(some for some in map(fixed, kept) if some.weight)


def pack_exemplars(kept: Sequence[Exemplars]) -> tuple[Header, dict[str, Array]]:
    """Return their part of a model's header, and their named arrays."""
    entries = [{"levels": some.levels, "weight": some.weight} for some in kept]
    arrays = {
        f"exemplars/{number}/{name}": getattr(some, name)
        for number, some in enumerate(kept)
        for name in ("codes", "steps")
    }
    return {"exemplars": entries} if kept else {}, arrays


def unpack_exemplars(
    header: Header, arrays: Mapping[str, Array], analysis: Analysis
) -> tuple[Exemplars, ...]:
    """Read what `pack_exemplars` wrote, and check its shapes."""
    kept, width = [], analysis.coefficients + 2
    for number, entry in enumerate(header.get("exemplars", ())):
        codes, steps = (arrays[f"exemplars/{number}/{name}"] for name in ("codes", "steps"))
        are_fit = codes.dtype == np.int8 and codes.shape[1:] == steps.shape == (width,)
        require(are_fit and len(codes) > 0 and 0 < entry["weight"] < 1e6, "bad exemplars")
        levels = tuple(map(str, entry["levels"]))
        kept.append(Exemplars(codes, steps.astype(np.float32), levels, float(entry["weight"])))
    return tuple(kept)
