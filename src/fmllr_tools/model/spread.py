"""How widely a speaker's speech spreads, and over which states. These are global statistics.

| Name                             | Weight        | Totals of                                    |
| spread:voiced, spread:unvoiced   | such frames   | the mel-cepstrum's scatter in an utterance   |
| spread:pitch                     | voiced frames | the variance of log F0 in an utterance       |
| visits:voiced, :unvoiced, :pitch | the same      | each tied state's frames                     |

Pauses do not count. Scatter is about each utterance's own mean, so speakers do not add to it.
"""

import math
from collections.abc import Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.features import Features
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import WINDOWS

KINDS = {"voiced": "mgc", "unvoiced": "mgc", "pitch": "lf0"}
SPREAD_STREAMS = {f"{what}:{kind}": KINDS[kind] for what in ("spread", "visits") for kind in KINDS}
PRIOR_FRAMES = 200.0  # that the base's own entries count for in an adapted voice
Shapes = Mapping[str, tuple[int, ...]]  # (S, D) by stream


def measure_spread(
    features: Features, frames: Timeline, leaves: Leaves, shapes: Shapes
) -> dict[str, Array]:
    """Of one utterance; a song has none. A phone's frames are shared evenly among its states."""
    entries: dict[str, Array] = {}
    if frames.script.notes:
        return entries
    spoken, voiced = ~frames.pauses[frames.phone], features.f0 > 0
    state = np.minimum(STATES * frames.position(frames.phone_span), STATES - 1).astype(int)
    for kind, stream in KINDS.items():
        chosen = spoken & (~voiced if kind == "unvoiced" else voiced)
        if (count := int(chosen.sum())) < 2:
            continue
        if kind == "pitch":  # by percentiles, since a pitch track has octave errors
            width = np.ptp(np.percentile(np.log(features.f0[chosen], dtype=float), [10, 90]))
            covariance = (width / 2.563) ** 2
        else:
            covariance = np.cov(features.mgc[chosen].T, bias=True)
        visits = np.bincount(
            leaves[stream][frames.phone, state][chosen], minlength=shapes[stream][0]
        )
        entries[f"spread:{kind}"] = count * np.r_[1, np.ravel(covariance)]
        entries[f"visits:{kind}"] = np.r_[count, visits].astype(float)
    return entries


def spread_of(entries: Mapping[str, Array], kind: str) -> tuple[Array, Array] | None:
    """The (n, n) covariance of this kind of frame, and each state's (S,) share of them."""
    spread, visits = entries.get(f"spread:{kind}"), entries.get(f"visits:{kind}")
    if spread is None or visits is None:
        return None
    return spread[1:].reshape(math.isqrt(len(spread) - 1), -1) / spread[0], visits[1:] / visits[0]


def adapted_spread(base: Mapping[str, Array], measured: Mapping[str, Array]) -> dict[str, Array]:
    """The base's global statistics with the measured ones in their place.

    A few sentences lack some sounds, so a spread keeps PRIOR_FRAMES of the base's. One that was not
    measured goes, since it does not hold for the new means.
    """
    kept = {name: values for name, values in base.items() if name not in SPREAD_STREAMS}
    mixed = {
        name: measured[name] + PRIOR_FRAMES * base[name] / base[name][0]
        for name in SPREAD_STREAMS
        if name in base and name in measured
    }
    return kept | dict(measured) | mixed


def mapped_spread(entries: Mapping[str, Array], matrix: Array) -> dict[str, Array]:
    """The spectrum's entries for the mel-cepstra c M, from an (old, new) matrix M."""
    mapped = dict(entries)
    for name in (name for name in entries if name.startswith("spread:")):
        scatter = entries[name][1:].reshape(len(matrix), -1)
        mapped[name] = np.r_[entries[name][0], (matrix.T @ scatter @ matrix).ravel()]
    return mapped


def spread_sizes(shapes: Shapes) -> dict[str, int]:
    """The length of each entry, with its weight; 0 for those of a stream that is absent."""
    sizes = dict.fromkeys(SPREAD_STREAMS, 0)
    for kind, stream in KINDS.items():
        if stream in shapes:
            states, width = shapes[stream]
            sizes |= {f"spread:{kind}": 1 + (width // WINDOWS) ** 2, f"visits:{kind}": 1 + states}
    return sizes
