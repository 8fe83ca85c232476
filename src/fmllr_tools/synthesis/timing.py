"""How long each state lasts: freely, inside labelled phones, or on the notes of a score."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import Knobs
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import fitted_lengths, free_lengths, labelled_edges, state_durations
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.timing import sung_edges

LONGEST_STRETCH = 1.2  # seconds of a sung phone that its states share; the middle one holds the rest


def state_lengths(model: Model, script: Script, leaves: Leaves, knobs: Knobs, use_times: bool) -> Array:
    """(phones, STATES) frames."""
    means, variances = state_durations(model, script, leaves, knobs)
    shift = model.analysis.frame_shift
    if use_times:
        totals = np.diff(labelled_edges(script, shift))
    elif script.notes:
        totals = np.diff(sung_edges(script, means.sum(axis=1), model.streams["dur"].habits, shift))
    else:
        return free_lengths(means)
    shared = np.minimum(totals, round(LONGEST_STRETCH / shift)) if script.notes else totals
    lengths = fitted_lengths(means, variances, shared)
    lengths[:, STATES // 2] += totals - shared
    return lengths
