"""Drawing the detail of one utterance from the refiner."""

from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array, rows_at
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.refiner import frames
from fmllr_tools.synthesis.refiner.network import STACKED, Network, time_terms
from fmllr_tools.synthesis.refiner.phonetics import phonetic_facts
from fmllr_tools.synthesis.refiner.weights import FARTHEST, Refiner, read_refiner, stacked
from fmllr_tools.synthesis.trajectories import StateSequence, Trajectories

# Little noise gives the likeliest detail, which is fainter than a real one; the gain makes that up.
TEMPERATURE, GAIN = 0.15, 1.5
TIMES = np.linspace(0, 1, 9)
ROOM = (50.0, 0.0)  # as quiet and dry as the best of its recordings


def sampled_residual(
    model: Model, states: StateSequence, given: Trajectories, random: np.random.Generator
) -> Array:
    """(T, frames.WIDTH) to add to the trajectories, under any frame shift."""
    refiner, analysis, timeline = read_refiner(), model.analysis, states.timeline(model)
    level = frames.vowel_level(given, ~timeline.pauses[timeline.phone])
    count, step = len(given.mgc), frames.LOW_BAND.frame_shift / analysis.frame_shift
    own_times = np.arange(STACKED * (int(count / step) // STACKED + 1)) * step
    inputs = frames.to_frames(given, analysis, level), phonetic_facts(model, states)
    generated, facts = (rows_at(values, own_times) for values in inputs)
    present = frames.presence(analysis)
    room = np.tile(ROOM, (len(facts), 1))
    conditions = refiner.scales.conditions(generated, facts, room, present)
    noise = random.standard_normal(generated.shape, np.float32) * TEMPERATURE
    points = flow(refiner, conditions, stacked(noise), np.tile(present, STACKED))
    residual = points.reshape(generated.shape).clip(-2 * FARTHEST, 2 * FARTHEST)
    return rows_at(GAIN * residual * refiner.scales.residuals, np.arange(count) / step)


def flow(refiner: Refiner, conditions: Array, noise: Array, present: Array) -> Array:
    """x_1 from x_0 by Euler steps along dx/dt = v(x, t, c).

    conditions: (N, inputs). noise: (N, D) x_0. present: (D,), 0 where x stays 0.
    """
    network = Network(refiner.weights)
    encoded, points = network.encode(conditions), noise * present
    for now, later in pairwise(TIMES):
        velocity = network.velocity(points, time_terms(np.array(now)), encoded)
        points += np.float32(later - now) * present * velocity
    return points
