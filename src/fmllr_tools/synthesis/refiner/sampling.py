"""Drawing the detail of one utterance from the refiner."""

import numpy as np

from fmllr_tools.arrays import Array, blocks, by_blocks, joined, rows_at
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.progress import track
from fmllr_tools.synthesis.flow import STACKED, stacked
from fmllr_tools.synthesis.planning.plan import Plan
from fmllr_tools.synthesis.refiner.phonetics import phonetic_facts
from fmllr_tools.synthesis.refiner.weights import DILATIONS, FARTHEST, read_refiner

TEMPERATURE = 0.15  # the factor on the starting noise; a little gives the likeliest detail
STEPS = 3  # of Euler's method; eight take twice as long, and the judges hear no gain
ROOM = (50.0, 0.0)  # dB above the noise, and seconds of decay: the best of its recordings


def sampled_residual(plan: Plan, given: Trajectories, random: np.random.Generator) -> Array:
    """Draw the (T, WIDTH) common frames to add to the trajectories, under any frame shift."""
    refiner, analysis = read_refiner(), plan.voice.analysis
    level = common_frames.vowel_level(given, plan.timeline.spoken)
    count, step = len(given.mgc), common_frames.LOW_BAND.frame_shift / analysis.frame_shift
    # The network has a frame shift of its own. These are its frames, counted in the voice's.
    times = np.arange(STACKED * (int(count / step) // STACKED + 1)) * step
    frames = common_frames.to_frames(given, analysis, level)
    present = common_frames.presence(analysis)
    noise = random.standard_normal((len(times), common_frames.WIDTH), np.float32)

    def sampled(rows: slice) -> Array:
        first = min(int(times[rows.start]), count - 1)
        facts = phonetic_facts(plan, slice(first, int(times[rows.stop - 1]) + 2))
        inputs = rows_at(frames, times[rows]), rows_at(facts, times[rows] - first)
        conditions = refiner.scales.conditions(*inputs, np.tile(ROOM, (len(inputs[0]), 1)), present)
        start = stacked(TEMPERATURE * noise[rows])
        points = refiner.network.flow(conditions, start, np.tile(present, STACKED), STEPS)
        detail = points.reshape(-1, common_frames.WIDTH).clip(-2 * FARTHEST, 2 * FARTHEST)
        return (detail * refiner.scales.residuals).astype(np.float32)

    parts = blocks(len(times), DILATIONS.reach(STEPS))
    made = (part.cut(sampled(part.with_margins)) for part in parts)
    residual = joined(track(made, len(parts), "Refining"), len(times))
    return by_blocks(lambda rows: rows_at(residual, np.arange(rows.start, rows.stop) / step), count)
