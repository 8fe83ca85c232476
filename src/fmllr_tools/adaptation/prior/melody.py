"""The pitch of speech in a language that the base never heard, which keeps the base's accents.

They predict the speaker's own poorly, so a regression takes them out and leaves the mean contour of
a phrase. That has the least error, but every sentence then falls alike.
"""

from dataclasses import replace

import numpy as np

from fmllr_tools.model.streams import Stream
from fmllr_tools.model.sufficient_statistics import SufficientStatistics

LEAST_ACCENTS = 0.7  # the share of the base's accents that is kept


def with_base_accents(adapted: Stream, base: Stream, stats: SufficientStatistics) -> Stream:
    """Add (LEAST_ACCENTS − β) r to the adapted log F0, if that factor is above 0.

    The accents r = μ_s − w′ξ are what a regression on the controls leaves of the plain base's
    means, over the frames heard. β is the adapted means' slope on r. Deltas get the same factor.
    """
    moments, means = stats.controls[:, 0].astype(float), base.means[:, 0].astype(float)
    accents = np.zeros(adapted.means.shape)
    accents[:, 0] = means
    accents -= np.linalg.lstsq(moments.sum(axis=0), moments[:, 0].T @ means, rcond=1e-8)[0]
    weighted = np.einsum("slm,sm->sl", moments, accents[..., 0])
    if (size := (weighted * accents[..., 0]).sum()) < 1e-6:
        return adapted
    lacking = max(LEAST_ACCENTS - max((weighted * adapted.means[..., 0]).sum() / size, 0), 0)
    return replace(adapted, means=(adapted.means + lacking * accents).astype(adapted.means.dtype))
