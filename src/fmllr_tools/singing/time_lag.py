"""Measures and predicts time-lags: how far vowels and releases lie from their written times."""

from collections import defaultdict

import numpy as np

from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.speaker import Average, SpeakerStatistics

# Lags are clipped to this many seconds. A longer lag means a wrong score, not a late singer.
LONGEST_LAG = 0.15
# The singer's overall lag counts as this many notes when the lag after one consonant is estimated,
# so that a rare consonant stays near the overall lag.
PRIOR_NOTES = 5.0


def measure_time_lags(timeline: Timeline) -> SpeakerStatistics:
    """Measure sung time − written time at each vowel's start and at each note end before a rest."""
    script, onsets, releases = timeline.script, defaultdict[str, list[float]](list), []
    for index, phone in enumerate(script.phones):
        if phone.note is None:
            continue
        note = script.notes[phone.note]
        start, end = timeline.edges[index : index + 2] * timeline.frame_shift
        if phone.nucleus:
            onsets[_leading_consonant(script, index)].append(start - note.start)
        if index + 1 < len(script.phones) and script.phones[index + 1].is_pause:
            releases.append(end - note.end)
    return SpeakerStatistics(
        onset_lag=_average([lag for lags in onsets.values() for lag in lags]) if onsets else None,
        onset_lags={consonant: _average(lags) for consonant, lags in onsets.items()},
        release_lag=_average(releases) if releases else None,
    )


def onset_lag(singer: SpeakerStatistics, script: Script, nucleus: int) -> float:
    """Estimate the seconds by which the phone `nucleus` starts after its note.

    The lag is the MAP estimate (Σ lags + τ × mean of all) / (count + τ) over the notes with the
    same leading consonant, with τ = PRIOR_NOTES.
    """
    if singer.onset_lag is None:
        return 0.0
    alike = singer.onset_lags.get(_leading_consonant(script, nucleus), Average(0, 0.0))
    return (alike + singer.onset_lag.worth(PRIOR_NOTES)).mean


def release_lag(singer: SpeakerStatistics) -> float:
    """Estimate the seconds by which a note before a rest outlasts its written end."""
    return singer.release_lag.mean if singer.release_lag else 0.0


def _leading_consonant(script: Script, nucleus: int) -> str:
    """Name the phone that leads into a vowel on the same note, or "" if there is none."""
    phones = script.phones
    is_led = nucleus > 0 and phones[nucleus - 1].note == phones[nucleus].note
    return phones[nucleus - 1].name if is_led else ""


def _average(lags: list[float]) -> Average:
    return Average(len(lags), float(np.clip(lags, -LONGEST_LAG, LONGEST_LAG).sum()))
