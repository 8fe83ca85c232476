"""The stage that keeps the pauses of speech silent, and those at a text's ends short.

A pause's states were learnt from whatever followed a word: its ringing, a breath, or the rustle
before a take was cut. Held for long, any of them hisses.
"""

from dataclasses import replace

import numpy as np

from fmllr_tools.model.trees import STATES
from fmllr_tools.synthesis.planning.plan import Plan

PASSING_SECONDS = 0.03  # the longest that any state of a pause lasts, but for its quietest
OUTER_PHONES = 4.0  # the longest pause before a text and after it, in mean phones


def with_quiet_pauses(plan: Plan) -> Plan:
    """Spend each pause in its quietest state, and bound the first and the last pause."""
    phones, durations = plan.script.phones, plan.durations.copy()
    is_pause = np.array([phone.is_pause for phone in phones])
    if is_pause.all():
        return plan
    totals = durations.sum(axis=1)
    longest = round(OUTER_PHONES * totals[~is_pause].mean())
    for end in 0, -1:
        if is_pause[end] and not phones[end].length and phones[end].seconds is None:
            totals[end] = min(totals[end], longest)
    rows = np.flatnonzero(is_pause)
    levels = plan.voice.streams["mgc"].typical_means(plan.leaves["mgc"][rows])[..., 0]
    passing = min(round(PASSING_SECONDS / plan.voice.analysis.frame_shift), longest // STATES)
    durations[rows] = np.minimum(durations[rows], passing)
    durations[rows, levels.argmin(axis=1)] += totals[rows] - durations[rows].sum(axis=1)
    return replace(plan, durations=durations)
