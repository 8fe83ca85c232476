"""The durations of speech, which keep the base's rhythm until there is much to learn another from.

Each pass aligns with the durations that the last one found, so on a few sentences errors confirm
themselves and grow, and cross-validation cannot tell. The drift slurs the words.
"""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

RHYTHM_PHONES = 3000.0  # about five minutes, at which the speaker's own rhythm counts for half


def with_base_rhythm(
    adapted: Stream, base: Stream, stats: SufficientStatistics, pauses: Array
) -> Stream:
    """Pull the adapted durations towards the base's rhythm, at the speaker's tempo.

    m = ρ m_base + n / (n + RHYTHM_PHONES) × (m_adapted − ρ m_base) frames, for all but the pauses.
    The tempo ρ is the n spoken phones' frames over the base's. Both streams are plain.
    pauses: the tied states that a pause may fall to, which stay as they were adapted.
    """
    spoken = np.setdiff1d(np.arange(len(base.means)), pauses)
    counts = stats.counts[spoken]
    if (phones := counts[:, 0].sum()) < 1:
        return adapted
    paced = base.means[spoken] * stats.cross[spoken].sum() / (counts * base.means[spoken, 0]).sum()
    means = adapted.means.copy()
    means[spoken] = paced + phones / (phones + RHYTHM_PHONES) * (means[spoken] - paced)
    return replace(adapted, means=means)
