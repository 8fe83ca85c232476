"""Performs a score's expression marks: drawn pitch, dynamics and accents."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, moving_average, smoothed
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mel_cepstrum_basis
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.scores.score import Curve, ScoreNote, Vibrato
from fmllr_tools.singing.pitch import CENT, written_pitch

SEMITONE = 100 * CENT
# The cross-fade between the singer's own pitch and a drawn pitch, which avoids a jump.
JOIN_SECONDS = 0.03
# A bend that ends this soon only leads into its note, so the rest of the note keeps the singer's
# pitch.
PORTAMENTO_SECONDS = 0.12
ACCENT_SECONDS = 0.3  # an accent fades over the length of a syllable
LEAD_SECONDS = 0.03  # a change of loudness comes early, since a syllable starts before its beat
EASING_SECONDS = 0.015  # smooths a change of loudness, so that it makes no click
# Louder singing takes more effort. For each dB of loudness, the spectrum gains an extra tilt that
# rises from 0 to EFFORT_TILT dB across EFFORT_HERTZ, and aperiodicity loses EFFORT_NOISE dB.
EFFORT_HERTZ, EFFORT_TILT, EFFORT_NOISE = (600.0, 3000.0), 0.35, 0.2
EFFORT_RANGE_DB = (-15, 8)  # beyond pp and fff, only the level changes
# Frames over which the effort fades in where voicing starts, so that the timbre does not jump.
VOICING_FRAMES = 5
# Frequency bins on which the tilt is drawn. The tilt is smooth, so a coarse grid is enough.
BINS = 257


def with_drawn_pitch(log_f0: Array, timeline: Timeline) -> Array:
    """Replace the singer's (T,) log Hz with the score's drawn pitch, wherever the score has one."""
    if not (score := timeline.script.score):
        return log_f0
    seconds = timeline.time * timeline.frame_shift
    written, is_drawn = written_pitch(timeline), np.zeros(len(seconds))
    drawn = written.copy()
    for before, note in zip((None, *score.notes), score.notes, strict=False):
        own = slice(*np.searchsorted(seconds, (note.start, note.end)))
        if note.bend:
            first, last = note.start + note.bend[0][0], min(note.start + note.bend[-1][0], note.end)
            span = slice(
                *np.searchsorted(seconds, (max(first, before.start if before else 0), last))
            )
            level = np.log(440) + (note.pitch - 69) * SEMITONE
            drawn[span] += (
                level + SEMITONE * _at(note.bend, seconds[span] - note.start) - written[span]
            )
            is_drawn[span] = 1
        if note.vibrato:
            drawn[own] += SEMITONE * _drawn_vibrato(note.vibrato, note, seconds[own])
        if note.vibrato or any(time > PORTAMENTO_SECONDS and value for time, value in note.bend):
            is_drawn[own] = 1
    deviation = SEMITONE * _at(score.deviation, seconds)
    is_drawn[deviation != 0] = 1
    width = 2 * round(JOIN_SECONDS / 2 / timeline.frame_shift) + 1
    shares = moving_average(moving_average(is_drawn, width) > 0, width)
    return log_f0 + shares * (drawn - log_f0) + deviation


def with_dynamics(given: Trajectories, timeline: Timeline, analysis: Analysis) -> Trajectories:
    """Perform the score's dynamics and accents. Louder singing is also brighter and less breathy.

    Mezzo-forte is always the voice's own level. Peaks are not limited here, as mastering does that.
    """
    if not (score := timeline.script.score):
        return given
    seconds = timeline.time * timeline.frame_shift + LEAD_SECONDS
    gains = _at(score.loudness, seconds) + np.array([n.gain for n in score.notes])[timeline.note]
    for note in score.notes:
        if accent := note.accent_db:
            span = slice(*np.searchsorted(seconds, (note.start, note.end)))
            gains[span] += accent * np.exp(-(((seconds[span] - note.start) / ACCENT_SECONDS) ** 2))
    if not gains.any():
        return given
    gains = smoothed(gains, EASING_SECONDS / timeline.frame_shift)
    hertz = np.linspace(1, analysis.sample_rate / 2, BINS)
    shelf = np.interp(np.log(hertz), np.log(EFFORT_HERTZ), (0, EFFORT_TILT))
    tilt = shelf @ mel_cepstrum_basis(analysis.coefficients, analysis.alpha, BINS)
    efforts = gains.clip(*EFFORT_RANGE_DB) * moving_average(given.voiced, VOICING_FRAMES)
    mgc = np.outer(efforts.astype(np.float32), (tilt / DB_PER_NEPER).astype(np.float32))
    mgc += given.mgc
    mgc[:, 0] += gains / DB_PER_NEPER
    return replace(given, mgc=mgc, bap=np.minimum(given.bap, 0) - EFFORT_NOISE * efforts[:, None])


def _at(curve: Curve, seconds: Array) -> Array:
    return np.interp(seconds, *np.transpose(curve)) if curve else np.zeros(len(seconds))


def _drawn_vibrato(vibrato: Vibrato, note: ScoreNote, seconds: Array) -> Array:
    """Compute a drawn vibrato in semitones: depth × fade × (sin 2π(t / period + phase) + drift)."""
    length = vibrato.share * (note.end - note.start)
    since = seconds - (note.end - length)
    rising = since / max(vibrato.fade_in * length, 1e-6)
    falling = (length - since) / max(vibrato.fade_out * length, 1e-6)
    wave = np.sin(2 * np.pi * (since / vibrato.period + vibrato.phase)) + vibrato.drift
    return vibrato.depth * np.minimum(rising, falling).clip(0, 1) * wave
