"""The stage that strengthens a voice's own emotions and styles.

An emotion lies partly in fine and fleeting detail that no mean holds, so the means alone give about
half of its effect. Global covariance widens every other difference between states. This stage
widens the difference from the reference level, and leaves that level as it is.
"""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, by_blocks, smoothed
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, with_power_of
from fmllr_tools.dsp.features import WINDOWS, Trajectories
from fmllr_tools.synthesis.planning.plan import Plan

# How many more times a level's effect is added. More is named no better, and sounds less natural.
SPECTRUM_GAIN, APERIODICITY_GAIN = 1.5, 1.0
# The root mean square over frequency that is added at most. An effect that is already strong needs
# no more, and a rarely heard state's may be wrong.
MOST_ADDED_DB = 6.0
EASING_SECONDS = 0.03  # which smooths over about a phone, and so keeps the phones distinct


def with_level_contrast(given: Trajectories, plan: Plan) -> Trajectories:
    """Add the levels' effect on spectrum and aperiodicity again. Each frame keeps its power."""
    added = SPECTRUM_GAIN * _effect(plan, "mgc")
    if not added.any():
        return given
    sizes = DB_PER_NEPER * np.sqrt((added[:, 1:] ** 2).sum(axis=1, keepdims=True) / 2)
    added *= MOST_ADDED_DB / np.maximum(sizes, MOST_ADDED_DB)
    mgc = with_power_of(given.mgc + added, given.mgc, plan.voice.analysis)
    if "bap" not in plan.voice.streams:
        return replace(given, mgc=mgc)
    return replace(given, mgc=mgc, bap=given.bap + APERIODICITY_GAIN * _effect(plan, "bap"))


def _effect(plan: Plan, name: str) -> Array:
    """Compute the (T, statics) smoothed distance of a stream's means from the reference level's."""
    stream, timeline = plan.voice.streams[name], plan.timeline
    states, size = plan.by_frame(plan.leaves[name]), stream.means.shape[2] // WINDOWS
    columns = plan.voice.contrasted_columns(name)

    def of_rows(rows: slice) -> Array:
        vectors = stream.controls.evaluate(
            timeline.part(rows), plan.request.values, built_ins=False
        )
        weights = (vectors - stream.controls.typical())[:, columns].astype(np.float32)
        effect = np.einsum("tl,tld->td", weights, stream.means[states[rows, None], columns, :size])
        if stream.fixed_effects is not None:
            effect += stream.fixed_effects[states[rows], :size]
        return effect * timeline.spoken[rows, None]

    return smoothed(by_blocks(of_rows, len(states)), EASING_SECONDS / timeline.frame_shift)
