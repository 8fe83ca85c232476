"""The stage that moves each generated spectrum towards the speaker's own nearest ones.

States share their means among many sounds, and a few sentences adapt them only roughly. The
recordings hold the very spectra that this speaker makes.
"""

import functools
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, blocks, by_blocks, rows_at, smoothed
from fmllr_tools.controls.terms import Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.common_frames import into_frames, out_of_frames
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.model.exemplars import PITCH, SHIFT, VOICING, Exemplars, centred_frames
from fmllr_tools.synthesis.planning.plan import Plan

SHARE = 0.9  # of the way to the exemplars
# The first cepstra tell which phone is said, and the nearest exemplar may be of another. So only
# this share is kept of their changes that are quicker than a syllable.
PHONETIC_CEPSTRA, PHONETIC_SHARE, SYLLABLE_SECONDS = 13, 0.25, 0.1
NEAREST = 3  # exemplars that are averaged
# Frames are compared by so many cepstra of the band under 8 kHz, with these weights on c0, log F0
# and voicing.
CEPSTRA, LEVEL_WEIGHT, PITCH_WEIGHT, VOICING_WEIGHT = 20, 0.5, 2.0, 0.3
# In exemplars. A patch reaches so far each way, both when it is compared and when it is added.
REACH, HOP = 2, 2
EASING_SECONDS = 0.006
QUERIES = 128  # at a time, which bounds the table of distances


def with_exemplar_spectra(given: Trajectories, plan: Plan) -> Trajectories:
    """Add SHARE of the smoothed distance to the mean of each frame's nearest exemplars."""
    voice, values, step = plan.voice, plan.request.values, SHIFT / plan.voice.analysis.frame_shift
    vectors = {
        name: voice.streams[name].controls.evaluate(plan.timeline, values, built_ins=False)
        for name in ("mgc", "lf0")
    }
    frames = centred_frames(given, voice.streams, vectors, voice.analysis.frame_shift)
    change: Array = np.zeros((len(frames), voice.analysis.coefficients), np.float32)
    for some, shares in zip(voice.exemplars, _shares(plan), strict=True):
        if shares.any():
            distance = nearest_spectra(frames, some, voice.analysis) - frames[:, :PITCH]
            change += rows_at(shares[:, None], np.arange(len(frames)) * step) * distance
    change -= (1 - PHONETIC_SHARE) * _phonetic_part(change, voice.analysis)
    change = SHARE * smoothed(change, EASING_SECONDS / SHIFT)

    def moved(rows: slice) -> Array:
        return given.mgc[rows] + rows_at(change, np.arange(rows.start, rows.stop) / step)

    return replace(given, mgc=by_blocks(moved, len(given.mgc)))


def nearest_spectra(frames: Array, exemplars: Exemplars, analysis: Analysis) -> Array:
    """Rebuild the (N, coefficients) spectra of `centred_frames` from patches of the exemplars.

    Every HOP-th frame finds the NEAREST patches, by least squares. Those are overlap-added under a
    triangular window.
    """
    keys, halved_norms = _index(exemplars, analysis)
    offsets, terms = np.arange(-REACH, REACH + 1), _compared(frames, analysis)
    total, weights = np.zeros_like(frames[:, :PITCH]), np.zeros((len(frames), 1), np.float32)
    for block in blocks(len(frames), size=HOP * QUERIES):
        middles = np.arange(block.rows.start, block.rows.stop, HOP)
        distances = halved_norms - _patches(terms, middles) @ keys
        for _ in range(min(NEAREST, len(exemplars.codes))):
            found = distances.argmin(axis=1)
            distances[np.arange(len(found)), found] = np.inf
            for offset in offsets:
                inside = (middles + offset >= 0) & (middles + offset < len(frames))
                rows, height = middles[inside] + offset, np.float32(REACH + 1 - abs(offset))
                total[rows] += (
                    height * exemplars.codes.take(found[inside] + offset, 0, mode="clip")[:, :PITCH]
                )
                weights[rows] += height
    return total / weights * exemplars.steps[:PITCH]


def _phonetic_part(change: Array, analysis: Analysis) -> Array:
    """Pick the quick changes of the broad shape under 8 kHz from (N, coefficients) changes."""
    quick = change - smoothed(change, SYLLABLE_SECONDS / SHIFT)
    broad = into_frames(analysis)[:, :PHONETIC_CEPSTRA] @ out_of_frames(analysis)[:PHONETIC_CEPSTRA]
    return quick @ broad.astype(np.float32)


def _shares(plan: Plan) -> Array:
    """Find the (groups, T) share of each group of exemplars, from the levels that are set."""
    factors = [factor for factor in plan.voice.own_variables.values() if factor.levels]
    levels = Controls(tuple(Term((factor,)) for factor in factors))
    weights = levels.evaluate(plan.timeline, plan.request.values).clip(0)
    shares = np.array(
        [
            some.weight * weights[:, np.isin(levels.columns, some.levels)].prod(axis=1)
            for some in plan.voice.exemplars
        ]
    )
    return shares / np.maximum(shares.sum(axis=0), 1)


@functools.lru_cache(maxsize=8)
def _index(exemplars: Exemplars, analysis: Analysis) -> tuple[Array, Array]:
    """Make the (terms, N) patches k of the exemplars, and their ‖k‖² / 2."""
    terms = _compared(exemplars.codes * exemplars.steps, analysis)
    patches = _patches(terms, np.arange(len(terms)))
    return patches.T, np.einsum("nk,nk->n", patches, patches) / 2


def _compared(frames: Array, analysis: Analysis) -> Array:
    cepstra = frames[:, :PITCH] @ into_frames(analysis)[:, :CEPSTRA].astype(np.float32)
    cepstra[:, 0] *= LEVEL_WEIGHT
    source = PITCH_WEIGHT * frames[:, PITCH], VOICING_WEIGHT * frames[:, VOICING]
    return np.column_stack([cepstra, *source])


def _patches(terms: Array, middles: Array) -> Array:
    rows = middles[:, None] + np.arange(-REACH, REACH + 1)
    return terms.take(rows, 0, mode="clip").reshape(len(middles), -1)
