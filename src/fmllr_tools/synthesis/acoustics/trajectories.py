"""The plain trajectories of a plan: the likeliest ones under the voice's Gaussians."""

from functools import partial

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.mlpg import mlpg
from fmllr_tools.model.trees import Leaves
from fmllr_tools.singing.pitch import sung_log_f0, written_pitch
from fmllr_tools.synthesis.planning.plan import Plan

# Frames. A frame's pull on another fades by e every few dozen, so blocks that overlap by this much
# give the whole utterance's solution to within rounding.
MLPG_MARGIN = 512
_ALL = slice(None)


def plain_trajectories(plan: Plan, as_written: bool = False) -> Trajectories:
    """Generate every stream by MLPG. With `as_written`, a song takes the pitch of its score."""
    frames = len(plan.timeline.time)

    def solved(name: str, rows: slice) -> Array:
        return mlpg(*frame_gaussians(plan, name, rows)).astype(np.float32)

    mgc = by_blocks(partial(solved, "mgc"), frames, MLPG_MARGIN)
    bap = np.zeros((frames, 0))
    if "bap" in plan.voice.streams:
        bap = by_blocks(partial(solved, "bap"), frames, MLPG_MARGIN)
    voiced = plan.by_frame(plan.voiced)
    log_f0 = written_pitch(plan.timeline) if as_written else _log_f0(plan, voiced)
    return Trajectories(mgc, log_f0, voiced, np.minimum(bap, 0))


def frame_gaussians(plan: Plan, name: str, frames: slice = _ALL) -> tuple[Array, Array]:
    """Return the (frames, D) means and variances of one stream."""
    stream, timeline = plan.voice.streams[name], plan.timeline.part(frames)
    vectors = stream.controls.evaluate(timeline, plan.request.values)

    def gaussians(leaves: Leaves) -> tuple[Array, Array]:
        states = plan.by_frame(leaves[name])[frames]
        return stream.means_at(states, vectors), stream.variances_at(states, vectors)

    if plan.sung is None:
        return gaussians(plan.leaves)
    # A held vowel lies halfway between its steady sound and its sound in the word.
    means, variances = gaussians(plan.sung.steady)
    means = (means + gaussians(plan.sung.in_word)[0]) / 2
    spoken_shares = 1 - plan.sung.shares[timeline.phone, None]
    if spoken_shares.any():
        spoken_means, spoken_variances = gaussians(plan.leaves)
        means += spoken_shares * (spoken_means - means)
        variances += spoken_shares * (spoken_variances - variances)
    return means, variances


def _log_f0(plan: Plan, voiced: Array) -> Array:
    """Generate (T,) log Hz. A singer's offsets are added to the notes, or to their mean pitch."""
    both = by_blocks(lambda rows: np.hstack(frame_gaussians(plan, "lf0", rows)), len(voiced))
    means, variances = np.hsplit(both, 2)
    if plan.script.notes:
        return sung_log_f0(means, variances, voiced, plan.timeline)
    level = plan.voice.speaker.log_pitch if plan.voice.is_singer else None
    return mlpg(means, variances, voiced)[:, 0] + (level.mean if level else 0)
