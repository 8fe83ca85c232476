"""Measures vibrato on held vowels as a sinusoid on log F0, and adds it in synthesis."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.model.speaker import SingersVibrato
from fmllr_tools.singing.pitch import CENT, nucleus_spans

# The vibrato rates that are tried, 0.1 Hz apart. Singers' rates lie well inside this range.
RATES_HERTZ = np.linspace(4.0, 8.0, 41)
# In seconds: vibrato waits DELAY for the note's opening scoop to end, swells over RISE, and fades
# over FALL before the next note.
DELAY, RISE, FALL = 0.2, 0.25, 0.06
# Seconds of held pitch needed to measure a vibrato, which is about two cycles.
SHORTEST_MEASURED = 0.4
# The end of a note is not measured for this long, because the pitch falls away there.
RELEASE_SECONDS = 0.05
# A vowel that strays more cents from its trend is skipped as a tracking error or a slide.
WIDEST_CENTS = 300


def measure_vibrato(f0: Array, timeline: Timeline) -> SingersVibrato | None:
    """Measure the vibrato over all the held vowels, from (T,) F0 in Hz on that timeline."""
    spans = nucleus_spans(timeline)
    fits = [_fit(f0[start:end], timeline.frame_shift) for start, end in spans]
    found = [fit for fit in fits if fit is not None]
    return SingersVibrato(*np.sum(found, axis=0).tolist()) if found else None


def vibrato_wave(vibrato: SingersVibrato, timeline: Timeline, pace: float = 1.0) -> Array:
    """Compute v(t) = depth × swell(t) × sin(2π × rate × t), with t from DELAY into each vowel.

    The swell rises from 0 to 1 over RISE and falls over FALL. pace: a factor on the rate.
    Returns (T,) to add to the natural log of F0.
    """
    wave = np.zeros(len(timeline.time))
    if vibrato.depth_cents <= 0:
        return wave
    depth, rate = vibrato.depth_cents * CENT, pace * vibrato.rate_hertz
    for start, end in nucleus_spans(timeline):
        seconds = np.arange(end - start) * timeline.frame_shift - DELAY
        swell = np.clip(seconds / RISE, 0, 1) * np.clip((seconds[-1:] - seconds) / FALL, 0, 1)
        wave[start:end] = depth * swell * np.sin(2 * np.pi * rate * seconds)
    return wave


def _fit(f0: Array, frame_shift: float) -> Array | None:
    """Fit a sinusoid to a vowel's detrended pitch, and return frames × (1, depth, depth × rate).

    The depth at rate f is 2 |Σ_t cents_t exp(−2πi f t)| / frames, in cents. The rate is weighted
    by depth too: where there is no vibrato, its rate is noise.
    """
    held = f0[round(DELAY / frame_shift) : len(f0) - round(RELEASE_SECONDS / frame_shift)]
    if len(held) * frame_shift < SHORTEST_MEASURED or not (held > 0).all():
        return None
    seconds, cents = np.arange(len(held)) * frame_shift, 1200 * np.log2(held, dtype=float)
    cents -= np.polyval(np.polyfit(seconds, cents, 2), seconds)
    if np.abs(cents).max() > WIDEST_CENTS:
        return None
    sinusoids = np.exp(-2j * np.pi * RATES_HERTZ[:, None] * seconds)
    depths = 2 * np.abs(sinusoids @ cents) / len(held)
    depth, rate = depths.max(), RATES_HERTZ[depths.argmax()]
    return len(held) * np.array([1, depth, depth * rate])
