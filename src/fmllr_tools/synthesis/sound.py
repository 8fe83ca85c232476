"""A finished sound, or a piece of one, as the API gives it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import Features
from fmllr_tools.formats.audio.encoding import PEAK_DB, audio_file, format_named_by
from fmllr_tools.formats.timings import Timings, delayed, joined_timings
from fmllr_tools.synthesis.mastering.limiter import limited_samples
from fmllr_tools.synthesis.mastering.master import mastered
from fmllr_tools.synthesis.mastering.pieces import Piece
from fmllr_tools.synthesis.options import Synthesis


@dataclass(frozen=True, eq=False)
class Sound:
    """Samples, with the features and labels that they were made from."""

    samples: Array  # (samples,) float32 within ±1, or (samples, 2) where parts are panned
    sample_rate: int
    features: Features
    labels: tuple[str, ...] = ()  # the full context of each phone, as the trees read it
    # A score's lines and instruments, which add up to it. Its features and labels are one line's.
    parts: Mapping[str, "Sound"] = field(default_factory=dict)
    # They count from the start of the whole sound, also in a piece of it.
    timings: Timings = field(default_factory=Timings)

    def write(self, path: Path) -> None:
        """Write the format that the file's name says, or else WAV.

        The samples are first brought to a rate and a peak level that the format can take.
        """
        kind = format_named_by(Path(path))
        rate, samples = kind.nearest_rate(self.sample_rate), self.samples
        if rate != self.sample_rate:
            samples = soxr.resample(samples, self.sample_rate, rate)
        if kind.peak_db < PEAK_DB:
            samples = limited_samples(samples, rate, kind.peak_db)
        with audio_file(Path(path), kind, rate, channels=samples.ndim) as encoder:
            encoder.write(samples)


def finished(
    pieces: Iterable[Piece],
    given_rate: int,
    rate: int,
    options: Synthesis,
    *,
    part_names: Sequence[str] = (),
    lead: int = 0,
    keeps_dynamics: bool = False,
) -> Iterator[Sound]:
    """Master pieces that come at `given_rate`, and present them as sounds.

    part_names: of a score's rows, whose dynamics are always kept.
    lead: the row whose features, labels and timings stand for the whole.
    """
    keeps_dynamics = keeps_dynamics or bool(part_names)
    start = 0
    for piece in mastered(
        pieces,
        given_rate,
        rate,
        options.loudness,
        peak_db=options.peak_db,
        keeps_dynamics=keeps_dynamics,
    ):
        timings = [
            delayed(each, start / rate)
            for each in piece.timings or [Timings()] * len(piece.samples)
        ]
        parts = {
            name: Sound(piece.row(k), rate, piece.features[k], piece.labels[k], timings=timings[k])
            for k, name in enumerate(part_names)
        }
        yield Sound(piece.mix, rate, piece.features[lead], piece.labels[lead], parts, timings[lead])
        start += piece.samples.shape[1]


def joined_sound(pieces: Sequence[Sound]) -> Sound:
    """Put the pieces of a sound end to end."""
    features = [piece.features for piece in pieces]
    return replace(
        pieces[0],
        samples=np.concatenate([piece.samples for piece in pieces]),
        features=Features(
            *(np.concatenate([getattr(f, name) for f in features]) for name in ("mgc", "f0", "bap"))
        ),
        labels=tuple(label for piece in pieces for label in piece.labels),
        timings=joined_timings(piece.timings for piece in pieces),
        parts={name: joined_sound([p.parts[name] for p in pieces]) for name in pieces[0].parts},
    )
