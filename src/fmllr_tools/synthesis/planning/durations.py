"""How long each state lasts: freely, inside labelled phones, or on the notes of a score."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import (
    controlled_durations,
    fitted_durations,
    free_durations,
    labelled_edges,
    phone_edges,
)
from fmllr_tools.model.portable import portable_variables
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.portable.changes import Changes
from fmllr_tools.portable.facts import Facts
from fmllr_tools.singing.timing import sung_edges
from fmllr_tools.synthesis.manners import length_factors
from fmllr_tools.synthesis.request import Request

# Seconds of a sung phone that its states share. One state holds the rest, or a long note drifts.
LONGEST_STRETCH = 1.2
# The ways into and out of a held vowel take this many times their spoken lengths.
SUNG_TRANSITIONS = 1.3
BREAK_EDGES_SECONDS = 0.2  # of a break, in which the sound dies away and sets in
CURVE_PASSES = 12  # at most; durations and a curve usually agree after three or four


def state_durations(
    request: Request, script: Script, leaves: Leaves, holders: Array | None = None
) -> Array:
    """Find the (phones, STATES) durations, in whole frames.

    A curve is read in the middle of each phone, and where that lies depends on the durations that
    the curve sets. So the two are found in turn until they agree.

    holders: (phones,) the state that holds each sung vowel, or −1. The vowel's other states then
    keep about the lengths that they have in speech.
    """
    voice, values = request.voice, request.values

    def given(edges: Array | None) -> Array:
        phones = voice.phone_timeline(script, edges)
        means, variances = controlled_durations(voice, leaves, phones, values)
        if request.options.uses_times(script):
            edges = labelled_edges(script, phones.frame_shift)
        elif script.notes:
            edges = sung_edges(script, means.sum(axis=1), voice.speaker, phones.frame_shift)
        else:
            durations = _free(script, means, variances)
            factors = _length_factors(request, phones, durations)
            factors = factors * length_factors(script, request.manners)
            paced = _paced(durations, factors, request.options.speed)
            return _with_breaks(paced, phones, means, variances)
        if not script.notes:
            return fitted_durations(means, variances, np.diff(edges))
        longest = round(LONGEST_STRETCH / phones.frame_shift)
        return _sung(means, variances, np.diff(edges), longest, holders)

    durations = given(None)
    variables = voice.streams["dur"].controls.variables | portable_variables(voice.portable)
    if values.follows_a_curve(variables.values()):
        for _ in range(CURVE_PASSES):
            earlier, durations = durations, given(phone_edges(durations))
            if np.array_equal(earlier, durations):
                break
    return durations


def _sung(
    means: Array, variances: Array, totals: Array, longest: int, holders: Array | None
) -> Array:
    """Fill phones of (phones,) `totals` frames. Beyond `longest`, one state takes what is left."""
    holders = np.full(len(totals), -1) if holders is None else holders
    spoken = np.rint(SUNG_TRANSITIONS * free_durations(means).sum(axis=1)).astype(np.int64)
    shared = np.minimum(totals, np.where(holders < 0, longest, np.minimum(longest, spoken)))
    durations = fitted_durations(means, variances, shared)
    holding_states = np.where(holders < 0, STATES // 2, holders)
    durations[np.arange(len(totals)), holding_states] += totals - shared
    return durations


def _free(script: Script, means: Array, variances: Array) -> Array:
    """Give states their mean durations, except in pauses whose length phrasing has set."""
    durations = free_durations(means)
    given = [index for index, phone in enumerate(script.phones) if phone.length]
    if given:
        pace = means[[not phone.is_pause for phone in script.phones]].sum(axis=1).mean()
        totals = np.rint(pace * np.array([script.phones[index].length for index in given]))
        durations[given] = fitted_durations(means[given], variances[given], totals)
    return durations


def _with_breaks(durations: Array, phones: Timeline, means: Array, variances: Array) -> Array:
    """Give the pauses that markup times their exact lengths. The silent middle takes the most."""
    seconds = {k: p.seconds for k, p in enumerate(phones.script.phones) if p.seconds is not None}
    if rows := list(seconds):
        totals = np.rint(np.array(list(seconds.values())) / phones.frame_shift).astype(int).clip(1)
        longest = round(BREAK_EDGES_SECONDS / phones.frame_shift)
        durations[rows] = _sung(means[rows], variances[rows], totals, longest, None)
    return durations


def _length_factors(request: Request, phones: Timeline, durations: Array) -> Array:
    """Find the (phones,) factors by which portable transforms stretch these durations."""
    voice = request.voice
    facts = Facts(voice, voice.phone_timeline(phones.script, phone_edges(durations)))
    return Changes.of(facts, request.values, phones).length_factors()


def _paced(durations: Array, factors: Array, speed: float) -> Array:
    """Stretch each phone by its factor over `speed`. Rounding errors do not add up along them."""
    if speed == 1 and (factors == 1).all():
        return durations
    edges = np.r_[0, np.cumsum(factors * durations.sum(axis=1))] / speed
    totals = np.maximum(np.diff(np.rint(edges)), 1)
    return fitted_durations(factors[:, None] * durations / speed, durations**2.0, totals)
