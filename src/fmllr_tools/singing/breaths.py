"""Measures breaths, and fills each rest with the last note's release, silence and a breath."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mel_cepstrum_basis, response_basis
from fmllr_tools.dsp.features import Features, Trajectories
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.scores.score import Mark
from fmllr_tools.model.speaker import Breaths

# These times shape a rest, in seconds. The last note rings on for RINGING and fades over DYING.
# The next note fades in over ONSET. A breath ends GAP before the phrase that it prepares.
RINGING, DYING, ONSET, GAP = 0.04, 0.12, 0.05, 0.05
# Seconds of a breath: the shortest that is detected or made, the default, and the longest made.
SHORTEST, USUAL, LONGEST = 0.12, 0.32, 0.7
# To count as breath, a frame must be this many dB above the utterance's quietest pauses.
HEARD_DB = 8.0
# A breath's power in dB relative to the singing: the level of a synthetic breath, and the bounds
# that keep a measured breath neither lost nor obtrusive.
USUAL_DB, QUIETEST_DB, LOUDEST_DB = -32.0, -60.0, -20.0
# The gain that stands for silence, in dB. It is below what 16-bit samples can hold.
SILENT_DB = -140.0
# The fewest measured breaths that are trusted. A single one may have been a cough.
FEWEST_BREATHS = 2
# Frequency bins from 0 Hz to the Nyquist frequency, on which a breath's spectrum is computed.
BINS = 513


def measure_breaths(features: Features, timeline: Timeline) -> Breaths | None:
    """Measure the breaths before a song's phrases, if there are any."""
    in_pause, shift = timeline.pauses[timeline.phone], timeline.frame_shift
    sung = ~in_pause & (features.f0 > 0)
    if not (timeline.script.notes and in_pause.any() and sung.any()):
        return None
    from scipy.ndimage import binary_opening  # slow to import, and speech does without

    levels = DB_PER_NEPER * features.mgc[:, 0]
    is_heard = (levels > np.percentile(levels[in_pause], 10) + HEARD_DB) & (features.f0 == 0)
    shortest, found = np.ones(round(SHORTEST / shift), bool), []
    for start, end, _, precedes_singing in _rests(timeline):
        first = max(start + round((RINGING + DYING) / shift) * (start > 0), end - round(1 / shift))
        last = end - round(GAP / shift)
        if precedes_singing and last > first:
            frames = first + np.flatnonzero(binary_opening(is_heard[first:last], shortest))
            if len(frames):
                found.append(np.r_[1, len(frames) * shift, features.mgc[frames].mean(axis=0)])
    if not found:
        return None
    total = np.sum(found, axis=0)
    total[2] -= len(found) * features.mgc[sung, 0].mean()
    return Breaths(total[0], total[2:], total[1])


def with_rests(
    given: Trajectories, timeline: Timeline, analysis: Analysis, breaths: Breaths | None
) -> Trajectories:
    """Fill each rest with the last note's release, silence, and a breath.

    The voice's own silence state is not used. That state is the mean of everything that the singer
    did in rests, so it always hisses.
    """
    sung = timeline.spoken & given.voiced
    if not sung.any():
        return given
    mgc, voiced, shift = given.mgc.copy(), given.voiced.copy(), timeline.frame_shift
    breath, seconds = _breath(mgc.mean(axis=0, dtype=float, where=sung[:, None]), analysis, breaths)
    for start, end, follows, precedes_singing in _rests(timeline):
        since = (np.arange(end - start) + 0.5) * shift
        until = since[::-1]
        release = np.clip(1 - (since - RINGING) / DYING, 0, 1) ** 2 * follows
        own = np.maximum(release, np.clip(1 - until / ONSET, 0, 1) * precedes_singing)
        length = min(seconds, len(since) * shift - GAP - RINGING * follows)
        inhaled = np.zeros(len(since))
        if precedes_singing and length >= SHORTEST and not _is_after_staccato(timeline, start):
            inhaled = np.sin(np.pi * np.clip((until - GAP) / length, 0, 1)) ** 1.5
        mgc[start:end], breath_share = _mix_with_breath(mgc[start:end], own, breath, inhaled)
        voiced[start:end] &= (breath_share < 0.5) & (own > 0)
    return replace(given, mgc=mgc, voiced=voiced)


def _rests(timeline: Timeline) -> Iterator[tuple[int, int, bool, bool]]:
    """Yield each pause's first frame and end, and whether singing precedes it and follows it."""
    edges, last = timeline.edges.tolist(), len(timeline.pauses) - 1
    for phone in np.flatnonzero(timeline.pauses).tolist():
        yield edges[phone], edges[phone + 1], phone > 0, phone < last


def _is_after_staccato(timeline: Timeline, frame: int) -> bool:
    """Return whether the rest is only the gap after a shortened note, where nobody breathes."""
    score = timeline.script.score
    marks = score.notes[timeline.note[frame - 1]].marks if score and frame else Mark.NONE
    return Mark.SHORTENED in marks and Mark.BREATH not in marks


def _breath(vowel: Array, analysis: Analysis, own: Breaths | None) -> tuple[Array, float]:
    """Return a breath's mel-cepstrum and seconds, for singing whose mean mel-cepstrum is `vowel`.

    A voice without breaths of its own whispers that vowel, between 700 and 6,000 Hz.
    """
    if own is None or own.weight < FEWEST_BREATHS:
        hertz = np.linspace(1, analysis.sample_rate / 2, BINS)
        band = -np.log1p((700 / hertz) ** 2) - np.log1p((hertz / 6000) ** 2) / 2
        breath = 0.4 * vowel + band @ mel_cepstrum_basis(len(vowel), analysis.alpha, BINS)
        length, least, most = USUAL, USUAL_DB, USUAL_DB
    else:
        breath = own.mgc + vowel[0] * np.eye(len(vowel))[0]
        length = float(np.clip(own.seconds + GAP, USUAL / 2, LONGEST))
        least, most = QUIETEST_DB, LOUDEST_DB
    level = _power_db(breath, analysis) - _power_db(vowel, analysis)
    breath[0] += (np.clip(level, least, most) - level) / DB_PER_NEPER
    return breath, length


def _power_db(mgc: Array, analysis: Analysis) -> float:
    cosines = response_basis(len(mgc), analysis.alpha, BINS).real
    return float(10 * np.log10(np.exp(2 * mgc @ cosines).mean()))


def _mix_with_breath(
    mgc: Array, gains: Array, breath: Array, breath_gains: Array
) -> tuple[Array, Array]:
    """Mix (T, coefficients) frames with a breath at (T,) gains. Also returns the breath's share."""
    floor = 10 ** (SILENT_DB / 20)
    own = np.maximum(gains, floor) ** 2 * np.exp(2 * (mgc[:, 0] - breath[0]).astype(float))
    share = breath_gains**2 / (own + breath_gains**2)
    mixed = mgc + share[:, None] * (breath - mgc)
    mixed[:, 0] = breath[0] + np.log(own + breath_gains**2) / 2
    return mixed, share
