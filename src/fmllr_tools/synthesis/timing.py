"""How long each state lasts: freely, inside labelled phones, or on the notes of a score."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import (
    controlled_durations,
    fitted_durations,
    free_durations,
    labelled_edges,
    phone_edges,
)
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.timing import sung_edges

LONGEST_STRETCH = 1.2  # seconds of a sung phone that its states share; one holds the rest
SUNG_TRANSITIONS = 1.3  # times their spoken lengths, for the ways into and out of a held vowel
CURVE_PASSES = 12


def state_durations(
    model: Model,
    script: Script,
    leaves: Leaves,
    control_values: ControlValues,
    use_times: bool,
    speed: float = 1.0,
    holders: Array | None = None,
) -> Array:
    """(phones, STATES) whole frames. With `use_times`, each phone keeps its labelled length.

    A curve is read in the middle of each phone, and where that lies depends on the durations that
    the curve sets. So the two are found in turn until they agree.

    speed: of free speech. holders: as `sustained` gives them; those phones' other states keep the
    lengths that they have in speech.
    """

    def given(edges: Array | None) -> Array:
        phones = model.phone_timeline(script, edges)
        means, variances = controlled_durations(model, leaves, phones, control_values)
        if use_times or script.notes:
            return _fitted(model, script, means, variances, use_times, holders)
        return _free(script, means, variances, speed)

    durations = given(None)
    if control_values.follows_a_curve(model.streams["dur"].controls.variables.values()):
        for _ in range(CURVE_PASSES):
            earlier, durations = durations, given(phone_edges(durations))
            if np.array_equal(earlier, durations):
                break
    return durations


def _fitted(
    model: Model,
    script: Script,
    means: Array,
    variances: Array,
    use_times: bool,
    holders: Array | None,
) -> Array:
    shift = model.analysis.frame_shift
    if use_times:
        totals = np.diff(labelled_edges(script, shift))
    else:
        time_lags = model.streams["dur"].global_statistics
        totals = np.diff(sung_edges(script, means.sum(axis=1), time_lags, shift))
    shared = np.minimum(totals, round(LONGEST_STRETCH / shift)) if script.notes else totals
    holders = np.full(len(totals), -1) if holders is None else holders
    spoken = np.rint(SUNG_TRANSITIONS * free_durations(means).sum(axis=1)).astype(np.int64)
    shared = np.where(holders < 0, shared, np.minimum(shared, spoken))
    durations = fitted_durations(means, variances, shared)
    durations[np.arange(len(totals)), np.where(holders < 0, STATES // 2, holders)] += (
        totals - shared
    )
    return durations


def _free(script: Script, means: Array, variances: Array, speed: float) -> Array:
    durations = free_durations(means)
    given = [index for index, phone in enumerate(script.phones) if phone.length]
    if given:
        pace = means[[not phone.is_pause for phone in script.phones]].sum(axis=1).mean()
        totals = np.rint(pace * np.array([script.phones[index].length for index in given]))
        durations[given] = fitted_durations(means[given], variances[given], totals)
    if speed == 1:
        return durations
    totals = np.maximum(np.diff(np.rint(phone_edges(durations) / speed)), 1)
    return fitted_durations(durations / speed, durations**2.0, totals)
