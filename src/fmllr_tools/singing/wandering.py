"""The slow changes within a held note, which one state's mean cannot have."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, smoothed
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.singing.pitch import CENT

# Standard deviations. In the middle of PJS's long notes, the spectrum wanders by 1.7 dB, the level
# by 1.8 dB and the pitch by 12 cents. We stay under that, as his changes are not random.
FIRST_CEPSTRUM, LEVEL_DB, DRIFT_CENTS, JITTER_CENTS = 0.1, 1.2, 8.0, 8.0
CEPSTRA = 12  # that move, each by FIRST_CEPSTRUM / √m
SLOW_SECONDS, JITTER_SECONDS = 0.08, 0.008  # the deviations of the windows that smooth the noise


def wandering(
    given: Trajectories,
    shares: Array,
    pitch_shares: Array,
    frame_shift: float,
    random: np.random.Generator,
) -> Trajectories:
    """Add smooth noise to the spectrum, level and pitch, at (T,) strengths from 0 to 1."""

    def noise(width: int, seconds: float) -> Array:
        frames = seconds / frame_shift
        drawn = smoothed(random.standard_normal((len(shares), width), np.float32), frames)
        return shares[:, None] * drawn * np.sqrt(2 * np.sqrt(np.pi) * frames)  # of variance 1

    mgc, count = given.mgc.copy(), min(CEPSTRA + 1, given.mgc.shape[1])
    sizes = np.r_[LEVEL_DB / DB_PER_NEPER, FIRST_CEPSTRUM / np.sqrt(np.arange(1, count))]
    mgc[:, :count] += sizes * noise(count, SLOW_SECONDS)
    cents = DRIFT_CENTS * noise(1, SLOW_SECONDS) + JITTER_CENTS * noise(1, JITTER_SECONDS)
    return replace(given, mgc=mgc, log_f0=given.log_f0 + CENT * pitch_shares * cents[:, 0])
