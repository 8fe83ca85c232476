"""Time-lags: how far a singer's vowels and releases lie from the times that the score writes."""

from collections.abc import Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.global_statistics import GlobalStatistics, add_global_statistics, average

LONGEST_LAG = 0.15  # seconds; beyond it the score is wrong, not the singer late
PRIOR_NOTES = 5.0


def measure_time_lags(timeline: Timeline) -> GlobalStatistics:
    """Sung time − written time, in seconds: of each vowel's start and each end before a rest."""
    script, lags = timeline.script, GlobalStatistics()
    for index, phone in enumerate(script.phones if script.notes else ()):
        if phone.note is None:
            continue
        note, found = script.notes[phone.note], {}
        start, end = timeline.edges[index : index + 2] * timeline.frame_shift
        if phone.nucleus:
            found["lag"] = found[_name(script, index)] = _entry(start - note.start)
        if index + 1 < len(script.phones) and script.phones[index + 1].is_pause:
            found["release"] = _entry(end - note.end)
        lags = add_global_statistics(lags, found)
    return lags


def onset_lag(global_statistics: Mapping[str, Array], script: Script, nucleus: int) -> float:
    """Seconds by which the phone `nucleus` is expected to start after its note.

    It is the MAP estimate (Σ lags + τ × mean of all) / (count + τ) over the notes with the same
    leading consonant, with τ = PRIOR_NOTES.
    """
    of_all = average(global_statistics, "lag")
    if of_all is None:
        return 0.0
    count, total = global_statistics.get(_name(script, nucleus), (0, 0))
    return (total + PRIOR_NOTES * of_all[0]) / (count + PRIOR_NOTES)


def release_lag(global_statistics: Mapping[str, Array]) -> float:
    """Seconds by which a note before a rest is expected to outlast its written end."""
    release = average(global_statistics, "release")
    return 0.0 if release is None else release[0]


def _name(script: Script, nucleus: int) -> str:
    """A vowel's lag depends on the consonant that leads into it."""
    phones = script.phones
    led = nucleus > 0 and phones[nucleus - 1].note == phones[nucleus].note
    return f"lag:{phones[nucleus - 1].name if led else ''}"


def _entry(seconds: float) -> Array:
    return np.array([1, np.clip(seconds, -LONGEST_LAG, LONGEST_LAG)])
