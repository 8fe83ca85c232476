"""What SSML's `prosody` and `emphasis` do to the length, pitch and level of words."""

from collections.abc import Callable, Sequence

import numpy as np

from fmllr_tools.arrays import Array, smoothed
from fmllr_tools.controls.spans import by_phone
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.common_frames import filled
from fmllr_tools.formats.documents.document import PLAIN, Manner
from fmllr_tools.frontend.script import Script

# What an emphasis of 1 adds to a word. Its accented vowel rises twice as far.
EMPHASIS_LENGTH, EMPHASIS_SEMITONES, EMPHASIS_DB = 0.25, 1.75, 3.0
# The deviations of the Gaussian windows that smooth a change at a word's edge.
PITCH_EASING_SECONDS, GAIN_EASING_SECONDS = 0.025, 0.008
PITCH_RANGE_HERTZ = (40.0, 1500.0)
BREAK_DB, BREAK_FADE_SECONDS = -30.0, 0.015


def length_factors(script: Script, manners: Sequence[Manner]) -> Array:
    """Compute the (phones,) factors on the phones' lengths."""
    return _of_phones(script, manners, lambda m: (1 + EMPHASIS_LENGTH * m.emphasis) / m.rate)


def marked_log_f0(
    log_f0: Array, voiced: Array, timeline: Timeline, manners: Sequence[Manner]
) -> Array:
    """Shift the (T,) log Hz of each word. Hertz move its melody as they would the median."""
    if not voiced.any():
        return log_f0
    script, median = timeline.script, float(np.exp(np.median(log_f0[voiced])))

    def shift(manner: Manner) -> float:
        hertz = np.clip(median * manner.pitch_factor + manner.pitch_hertz, *PITCH_RANGE_HERTZ)
        return float(np.log(hertz / median))

    accents = [
        phone.context.get("from_nucleus") == 0 and phone.context.get("stress", 1) == 1
        for phone in script.phones
    ]
    semitones = EMPHASIS_SEMITONES * _of_phones(script, manners, lambda m: m.emphasis)
    shifts = _of_phones(script, manners, shift) + semitones * np.add(accents, 1) * np.log(2) / 12
    eased = smoothed(
        filled(shifts[timeline.phone], voiced), PITCH_EASING_SECONDS / timeline.frame_shift
    )
    return log_f0 + eased


def marked_gains(timeline: Timeline, manners: Sequence[Manner]) -> Array:
    """Compute the (T,) gains in dB."""
    gains = _of_phones(timeline.script, manners, lambda m: m.gain_db + EMPHASIS_DB * m.emphasis)
    return smoothed(gains[timeline.phone], GAIN_EASING_SECONDS / timeline.frame_shift)


def _of_phones(
    script: Script, manners: Sequence[Manner], amount: Callable[[Manner], float]
) -> Array:
    return np.array(by_phone(script, list(map(amount, manners)), amount(PLAIN)))


def break_gains(timeline: Timeline) -> Array:
    """Return (T,) dB that end the words' ringing within each break, so that all of it is silent."""
    is_break = np.array([phone.seconds is not None for phone in timeline.script.phones])
    start, end = timeline.phone_span
    inside = np.minimum(timeline.since(start), -timeline.since(end))
    return BREAK_DB * np.minimum(inside / BREAK_FADE_SECONDS, 1) * is_break[timeline.phone]
