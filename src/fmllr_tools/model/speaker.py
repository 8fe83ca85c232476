"""Statistics of a speaker apart from the Gaussians: how widely they range, pause and sing.

These statistics are measured over whole utterances and not by state. Each keeps totals, so that the
statistics of two batches can be added.
"""

import functools
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fmllr_tools.arrays import Array

# A few sentences lack some sounds, so an adapted spread keeps this many frames of the base's.
SPREAD_PRIOR_FRAMES = 200.0


@dataclass(frozen=True, eq=False)
class Totals:
    """Weighted sums over frames, notes or utterances. Every field of a subclass is such a sum."""

    weight: float

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(operator.add, vars(self).values(), vars(other).values()))

    def worth(self, weight: float) -> Self:
        """Return the same averages, as if they had been measured on this much data."""
        return type(self)(*(weight / self.weight * total for total in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Average(Totals):
    """The average of a number, or of an array."""

    total: Any

    @property
    def mean(self) -> Any:
        """The total divided by the weight."""
        return self.total / self.weight


@dataclass(frozen=True, eq=False)
class Spread(Totals):
    """How widely one kind of frame spreads inside an utterance, and which states it falls to.

    The weight counts frames outside pauses. The scatter is about each utterance's own mean, so
    differences between speakers or microphones do not add to it.
    """

    scatter: Array  # (n, n)
    visits: Array  # (S,) frames of each tied state

    @property
    def covariance(self) -> Array:
        """The (n, n) covariance of frames within an utterance."""
        return self.scatter / self.weight

    @property
    def state_shares(self) -> Array:
        """The share of the frames that fell to each tied state, as (S,)."""
        return self.visits / self.weight


@dataclass(frozen=True, eq=False)
class SingersVibrato(Totals):
    """A singer's vibrato. The weight counts the frames of held vowels."""

    depth_total: float  # cents
    rate_total: float  # of depth × rate in Hz, since the rate is noise where there is no depth

    @property
    def depth_cents(self) -> float:
        """The mean depth of the vibrato."""
        return self.depth_total / self.weight

    @property
    def rate_hertz(self) -> float:
        """The mean rate of the vibrato, weighted by its depth."""
        return self.rate_total / self.depth_total


@dataclass(frozen=True, eq=False)
class Breaths(Totals):
    """The breaths before a singer's phrases. The weight counts them."""

    mgc_total: Array  # (coefficients,), with c0 counted from that of the singing
    seconds_total: float

    @property
    def mgc(self) -> Array:
        """The mean mel-cepstrum of a breath, with c0 relative to the singing."""
        return self.mgc_total / self.weight

    @property
    def seconds(self) -> float:
        """The mean length of a breath."""
        return self.seconds_total / self.weight


@dataclass(frozen=True, eq=False)
class LeastSquares(Totals):
    """The sums of a linear regression of y on X. The weight counts its rows."""

    gram: Array  # (n, n) X′X
    cross: Array  # (n,) X′y

    @classmethod
    def of(cls, terms: Array, values: Array) -> Self | None:
        """Sum (rows, n) terms X and (rows,) values y. Without rows there are no sums."""
        terms = terms.astype(float)
        return cls(len(terms), terms.T @ terms, terms.T @ values) if len(terms) else None


@dataclass(frozen=True, eq=False)
class SpeakerStatistics:
    """All the statistics of one speaker. None means that nothing was measured."""

    # Of each mel-cepstrum's variance outside pauses, over utterances: (coefficients,).
    global_variance: Average | None = None
    voiced_spread: Spread | None = None  # of mel-cepstra; songs have no spreads
    unvoiced_spread: Spread | None = None
    breaths: Breaths | None = None
    pitch_spread: Spread | None = None  # of log F0, with n = 1
    log_pitch: Average | None = None  # log Hz, over voiced frames
    vibrato: SingersVibrato | None = None
    onset_lag: Average | None = None  # seconds by which a vowel starts after its note, over notes
    # The same, by the consonant that leads into the vowel; "" for none.
    onset_lags: Mapping[str, Average] = field(default_factory=dict)
    release_lag: Average | None = None  # seconds by which a note before a rest outlasts it
    pause_places: LeastSquares | None = None  # over the gaps between words; see `pauses`
    pause_lengths: LeastSquares | None = None  # over the pauses
    power: Average | None = None  # dB of a level's speech, over utterances
    # The dB that bring a level to that power after global covariance. It stays when one is fixed.
    level_gain: Average | None = None
    # The statistics of each level of a control alone, by the level's column: "emotion=anger".
    levels: Mapping[str, "SpeakerStatistics"] = field(default_factory=dict)

    def __add__(self, other: "SpeakerStatistics") -> "SpeakerStatistics":
        return _combined([self, other], _sum)

    def with_streams_of(self, other: "SpeakerStatistics", streams: Collection[str]) -> Self:
        """Take the statistics that belong to these streams from `other`, measured or not."""
        names = (name for stream in streams for name in FIELDS_OF_STREAM[stream])
        nothing = SpeakerStatistics()
        levels = {
            level: self.levels.get(level, nothing).with_streams_of(
                other.levels.get(level, nothing), streams
            )
            for level in sorted({*self.levels, *other.levels})
        }
        measured = {level: own for level, own in levels.items() if any(vars(own).values())}
        return replace(self, **{name: getattr(other, name) for name in names}, levels=measured)

    def of_streams(self, streams: Collection[str]) -> "SpeakerStatistics":
        """Keep only the statistics that belong to these streams."""
        return SpeakerStatistics().with_streams_of(self, streams)

    def each(
        self, change: Callable[["SpeakerStatistics"], "SpeakerStatistics"]
    ) -> "SpeakerStatistics":
        """Make the same change to these statistics and to those of every level."""
        return replace(
            change(self), levels={name: change(own) for name, own in self.levels.items()}
        )

    def with_visits(self, change: Callable[[Array, str], Array]) -> "SpeakerStatistics":
        """Renumber the states. `change` turns a stream's (S,) visits into those of the new ones."""

        def moved(speaker: SpeakerStatistics) -> SpeakerStatistics:
            spreads: dict[str, Any] = {
                name: replace(spread, visits=change(spread.visits, stream))
                for name, stream in STREAM_OF_SPREAD.items()
                if (spread := getattr(speaker, name))
            }
            return replace(speaker, **spreads)

        return self.each(moved)

    def at_levels(self, weights: Mapping[str, float]) -> "SpeakerStatistics":
        """Blend the statistics of the levels that have a weight, in place of the overall ones.

        An intensity beyond 1 leads the means on, but these statistics stay the level's own.
        """
        chosen = [name for name in weights if name in self.levels]
        shares = np.array([max(weights[name], 0) for name in chosen])
        if not shares.any():
            return self
        blend = mixed_statistics([self.levels[name] for name in chosen], shares)
        measured = {name: getattr(blend, name) for name in (*STREAM_OF_SPREAD, "level_gain")}
        rest = {name: own for name, own in self.levels.items() if name not in weights}
        return replace(self, levels=rest, **{n: v for n, v in measured.items() if v})


# When a stream is adapted, these statistics are adapted with it.
FIELDS_OF_STREAM = {
    "mgc": (
        "global_variance",
        "voiced_spread",
        "unvoiced_spread",
        "breaths",
        "power",
        "level_gain",
    ),
    "lf0": ("pitch_spread", "log_pitch", "vibrato"),
    "bap": (),
    "dur": ("onset_lag", "onset_lags", "release_lag", "pause_places", "pause_lengths"),
}
STREAM_OF_SPREAD = {"voiced_spread": "mgc", "unvoiced_spread": "mgc", "pitch_spread": "lf0"}


def adapted_statistics(base: SpeakerStatistics, measured: SpeakerStatistics) -> SpeakerStatistics:
    """Put the measured statistics in place of the base's.

    The base's stay where nothing was measured, except for those that describe the old means: the
    spreads, the levels and a level's gain. A level's spread leans on that of all levels together.
    """

    def adapted(pair: Sequence[Any]) -> Any:
        old, new = pair
        if isinstance(old, Spread):
            return new and new + old.worth(SPREAD_PRIOR_FRAMES)
        return new or old

    overall = _combined(
        [replace(base, level_gain=None, levels={}), replace(measured, levels={})], adapted
    )
    spreads = SpeakerStatistics(**{name: getattr(overall, name) for name in STREAM_OF_SPREAD})
    levels = {name: _combined([spreads, own], adapted) for name, own in measured.levels.items()}
    return replace(overall, levels=levels)


def mixed_statistics(speakers: Sequence[SpeakerStatistics], shares: Array) -> SpeakerStatistics:
    """Average each statistic over the speakers who have it, by their shares and not their data."""

    def mixed(values: Sequence[Any]) -> Any:
        pairs = [(v, share) for v, share in zip(values, shares, strict=True) if v and share]
        if not pairs:
            return None
        weight = np.average([v.weight for v, _ in pairs], weights=[share for _, share in pairs])
        return _sum([value.worth(share) for value, share in pairs]).worth(float(weight))

    return _combined(speakers, mixed)


def _sum(values: Sequence[Any]) -> Any:
    measured = [value for value in values if value is not None]
    return functools.reduce(operator.add, measured) if measured else None


def _combined(
    speakers: Sequence[SpeakerStatistics], combine: Callable[[Sequence[Any]], Any]
) -> SpeakerStatistics:
    """Make each statistic from the speakers' values of it, of which any may be None."""
    names = vars(speakers[0]).keys() - {"onset_lags", "levels"}
    combined = {name: combine([getattr(speaker, name) for speaker in speakers]) for name in names}
    consonants = sorted({name for speaker in speakers for name in speaker.onset_lags})
    lags = {name: combine([s.onset_lags.get(name) for s in speakers]) for name in consonants}
    levels = {
        name: _combined([s.levels.get(name, SpeakerStatistics()) for s in speakers], combine)
        for name in sorted({name for speaker in speakers for name in speaker.levels})
    }
    measured = {name: lag for name, lag in lags.items() if lag}
    return SpeakerStatistics(**combined, onset_lags=measured, levels=levels)
