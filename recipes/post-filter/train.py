"""Train the post-filter on pairs of recordings and their copy synthesis."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from flow_training import Batch, options_of, stretch_of, train
from script import run

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.band_levels import CENTRES_HZ, band_presence
from fmllr_tools.synthesis import post_filter
from fmllr_tools.synthesis.flow import STACKED, stacked

CHANNELS = 224
STRETCHES, FRAMES = 48, 96  # of a batch
RATES = {8000: 0.02, 12000: 0.02, 16000: 0.16, 24000: 0.08, 32000: 0.06, 48000: 0.66}
TILT = 0.4  # nepers; the deviation of a smooth change of colour, as by another microphone
PAUSE_DEPTH, PAUSE_IMPORTANCE = 4.0, 0.3  # nepers under the loudest band nearby
# The ear minds the harmonics of the low bands most.
IMPORTANCE = np.interp(CENTRES_HZ, (0, 70, 1000, 4000), (0.5, 2, 2, 1)).astype(np.float32)
COLOURS = np.cos(np.outer([1, 2, 3], np.linspace(0, np.pi, len(CENTRES_HZ)))).astype(np.float32)


class Batches:
    def __init__(self, shares: Mapping[Path, float]) -> None:
        self.pairs = [dict(np.load(path)) for path in shares]
        self.shares = np.array(list(shares.values())) / sum(shares.values())
        for pairs in self.pairs:
            takes = np.split(pairs["levels"], np.cumsum(pairs["lengths"])[:-1])
            relative = [post_filter.relative_levels(take.astype(np.float32)) for take in takes]
            pairs["levels"] = np.concatenate(relative, dtype=np.float16)
            tops = [take.max(axis=1) - take.max() for take in takes]
            pairs["is_loud"] = np.concatenate(tops) > -PAUSE_DEPTH
        self.loud = [np.flatnonzero(pairs["is_loud"]) for pairs in self.pairs]

    def draw(self, random: np.random.Generator, held_out: bool = False) -> Batch:
        sources = random.choice(len(self.pairs), STRETCHES, p=self.shares)
        drawn = [self._stretch(random, source, held_out) for source in sources]
        return Batch(*map(np.stack, zip(*drawn, strict=True)))

    def _stretch(self, random: np.random.Generator, source: int, held_out: bool) -> Batch:
        pairs, rows = self.pairs[source], stretch_of(random, self.loud[source], FRAMES, held_out)
        levels, residual, blur = (
            pairs[name][rows].astype(np.float32) for name in ("levels", "residual", "blur")
        )
        present = pairs["presence"] * band_presence(random.choice(list(RATES), p=[*RATES.values()]))
        bound = post_filter.LARGEST_GAIN
        # What lies under all that it hears is to be left as it is.
        residual = residual.clip(-bound, bound) * (levels > -post_filter.DEEPEST) * present
        heard = np.maximum(pairs["is_loud"][rows, None], np.float32(PAUSE_IMPORTANCE))
        return Batch(
            post_filter.conditions_of(_coloured(random, levels), present, blur),
            stacked(residual / post_filter.GAIN_UNIT),
            np.tile(present, (1, STACKED)),
            stacked(heard * IMPORTANCE * present),
        )


def _coloured(random: np.random.Generator, levels: Array) -> Array:
    colour = TILT * random.standard_normal(len(COLOURS), np.float32) @ (COLOURS - COLOURS[:, 10:11])
    is_heard = levels > -post_filter.DEEPEST
    return np.maximum(levels + colour * is_heard, -post_filter.DEEPEST)


def main() -> None:
    options = options_of(__doc__)
    train("post-filter", Batches(options.shares), post_filter.DILATIONS, CHANNELS, {}, options)


if __name__ == "__main__":
    run(main)
