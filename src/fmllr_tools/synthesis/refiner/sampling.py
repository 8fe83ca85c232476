"""Drawing the detail of one utterance from the refiner."""

from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array, blocks, by_blocks, joined, rows_at
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.progress import track
from fmllr_tools.synthesis.planning.plan import Plan
from fmllr_tools.synthesis.refiner.network import (
    DECODER_DILATIONS,
    ENCODER_DILATIONS,
    STACKED,
    Network,
    time_terms,
)
from fmllr_tools.synthesis.refiner.phonetics import phonetic_facts
from fmllr_tools.synthesis.refiner.weights import FARTHEST, Refiner, read_refiner, stacked

# Factors on the starting noise and on the result. Little noise gives the likeliest detail, which is
# fainter than a real one, and the gain makes up for that.
TEMPERATURE, GAIN = 0.15, 1.5
STEPS = 8  # of Euler's method; the time grows with them
ROOM = (50.0, 0.0)  # dB above the noise, and seconds of decay: the best of its recordings
# Frames. No input further away reaches an output, so blocks that overlap by this much are exact.
REACH = STACKED * (1 + sum(ENCODER_DILATIONS) + STEPS * sum(DECODER_DILATIONS))


def sampled_residual(
    plan: Plan, given: Trajectories, random: np.random.Generator, steps: int = STEPS
) -> Array:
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
        points = flow(refiner, conditions, start, np.tile(present, STACKED), steps)
        detail = points.reshape(-1, common_frames.WIDTH).clip(-2 * FARTHEST, 2 * FARTHEST)
        return (GAIN * detail * refiner.scales.residuals).astype(np.float32)

    parts = blocks(len(times), REACH)
    made = (part.cut(sampled(part.with_margins)) for part in parts)
    residual = joined(track(made, len(parts), "Refining"), len(times))
    return by_blocks(lambda rows: rows_at(residual, np.arange(rows.start, rows.stop) / step), count)


def flow(
    refiner: Refiner, conditions: Array, noise: Array, present: Array, steps: int = STEPS
) -> Array:
    """Find x_1 from x_0 by Euler steps along dx/dt = v(x, t, c).

    conditions: (N, inputs). noise: (N, D) x_0. present: (D,), 0 where x stays 0.
    """
    network = Network(refiner.weights)
    encoded, points = network.encode(conditions), noise * present
    for now, later in pairwise(np.linspace(0, 1, steps + 1)):
        velocity = network.velocity(points, time_terms(np.array(now)), encoded)
        points += np.float32(later - now) * present * velocity
    return points
