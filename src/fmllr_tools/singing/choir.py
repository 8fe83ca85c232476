"""Varies one voice slightly, so that it sounds like the several singers of a choir."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.singing.pitch import CENT

# The largest detuning, delay and warp of a singer. Each is too small to hear in one line alone.
MOST_CENTS, MOST_DELAY_SECONDS = 6.0, 0.02
# A change of the all-pass constant. This much moves the formants by about 2%.
MOST_WARP = 0.012


class Singer(NamedTuple):
    """Describes how one singer of a choir differs from the voice itself."""

    cents: float = 0.0
    delay: float = 0.0  # seconds
    warp: float = 0.0  # moves the formants, as a longer or shorter throat does

    def applied_to(self, given: Trajectories, analysis: Analysis) -> Trajectories:
        """Change the trajectories' tuning and formants."""
        mgc = with_formants_moved(given.mgc, analysis, np.full(len(given.mgc), self.warp))
        return replace(given, mgc=mgc, log_f0=given.log_f0 + self.cents * CENT)

    def delayed(self, blocks: Iterator[Array], rate: int) -> Iterator[Array]:
        """Delay blocks of samples, and keep their sizes. The end that is cut off fades out."""
        held, block = np.zeros(round(self.delay * rate), np.float32), next(blocks, None)
        while block is not None:
            late, held = np.split(np.r_[held, block], [len(block)])
            block = next(blocks, None)
            if block is None and (count := min(len(held), len(late))):
                late[-count:] *= np.linspace(1, 0, count)
            yield late


def choir_singers(count: int, seed: int) -> list[Singer]:
    """Make the singers of a choir. Each trait is spread evenly over them, in a random order."""
    if count == 1:
        return [Singer()]
    random = np.random.default_rng(seed)
    cents, delays, warps = (random.permutation(np.linspace(-1, 1, count)) for _ in range(3))
    traits = MOST_CENTS * cents, MOST_DELAY_SECONDS * (delays + 1) / 2, MOST_WARP * warps
    return [Singer(*each) for each in np.transpose(traits).tolist()]
