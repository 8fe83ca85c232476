"""What a rest holds: the last note's release, silence, and a breath before the next phrase."""

from collections.abc import Iterator, Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mel_cepstrum_basis, response_basis
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.scores.score import Mark
from fmllr_tools.model.global_statistics import GlobalStatistics, average

# Seconds: that a note rings on, and then dies away; of an onset; between a breath and its phrase.
RINGING, DYING, ONSET, GAP = 0.04, 0.12, 0.05, 0.05
SHORTEST, USUAL, LONGEST = 0.12, 0.32, 0.7  # seconds of a breath
HEARD_DB = 8.0  # above the quietest of an utterance's pauses
USUAL_DB, LOUDEST_DB = -32.0, -20.0  # a breath's power, against the singing's
SILENT_DB = -140.0
FEWEST_BREATHS = 2
BINS = 513


def measure_breaths(features: Features, timeline: Timeline) -> GlobalStatistics:
    """The breaths before a song's phrases: their number, seconds and mean mel-cepstra, with c0
    counted from that of the singing.
    """
    in_pause, shift = timeline.pauses[timeline.phone], timeline.frame_shift
    sung = ~in_pause & (features.f0 > 0)
    if not (timeline.script.notes and in_pause.any() and sung.any()):
        return {}
    from scipy.ndimage import binary_opening  # slow to import, and speech does without

    levels = DB_PER_NEPER * features.mgc[:, 0]
    is_heard = (levels > np.percentile(levels[in_pause], 10) + HEARD_DB) & (features.f0 == 0)
    shortest, found = np.ones(round(SHORTEST / shift), bool), []
    for start, end, _, leads_on in _rests(timeline):
        first = max(start + round((RINGING + DYING) / shift) * (start > 0), end - round(1 / shift))
        last = end - round(GAP / shift)
        if leads_on and last > first:
            frames = first + np.flatnonzero(binary_opening(is_heard[first:last], shortest))
            if len(frames):
                found.append(np.r_[1, len(frames) * shift, features.mgc[frames].mean(axis=0)])
    if not found:
        return {}
    total = np.sum(found, axis=0)
    total[2] -= len(found) * features.mgc[sung, 0].mean()
    return {"breath": np.r_[total[0], total[2:]], "breath_seconds": total[:2]}


def with_rests(
    features: Features, timeline: Timeline, analysis: Analysis, entries: Mapping[str, Array]
) -> Features:
    """A state of silence is the mean of all that a singer did in rests, so it would always hiss.

    entries: the spectrum's global statistics. A voice without breaths whispers its mean vowel.
    """
    sung = ~timeline.pauses[timeline.phone] & (features.f0 > 0)
    if not sung.any():
        return features
    mgc, f0, shift = features.mgc.copy(), features.f0.copy(), timeline.frame_shift
    breath, seconds = _breath(features.mgc[sung].mean(axis=0), analysis, entries)
    for start, end, follows, leads_on in _rests(timeline):
        since = (np.arange(end - start) + 0.5) * shift
        until = since[::-1]
        release = np.clip(1 - (since - RINGING) / DYING, 0, 1) ** 2 * follows
        own = np.maximum(release, np.clip(1 - until / ONSET, 0, 1) * leads_on)
        length = min(seconds, len(since) * shift - GAP - RINGING * follows)
        inhaled = np.zeros(len(since))
        if leads_on and length >= SHORTEST and not _is_after_staccato(timeline, start):
            inhaled = np.sin(np.pi * np.clip((until - GAP) / length, 0, 1)) ** 1.5
        mgc[start:end], breath_share = _mixed(mgc[start:end], own, breath, inhaled)
        f0[start:end] *= (breath_share < 0.5) & (own > 0)
    return Features(mgc, f0, features.bap)


def _rests(timeline: Timeline) -> Iterator[tuple[int, int, bool, bool]]:
    """Each pause's first frame and end, and whether there is singing before it and after it."""
    edges, last = timeline.edges.tolist(), len(timeline.pauses) - 1
    for phone in np.flatnonzero(timeline.pauses).tolist():
        yield edges[phone], edges[phone + 1], phone > 0, phone < last


def _is_after_staccato(timeline: Timeline, frame: int) -> bool:
    """Its gap is silent, since the phrase goes on."""
    score = timeline.script.score
    marks = score.notes[timeline.note[frame - 1]].marks if score and frame else Mark.NONE
    return Mark.SHORTENED in marks and Mark.BREATH not in marks


def _breath(vowel: Array, analysis: Analysis, entries: Mapping[str, Array]) -> tuple[Array, float]:
    """Its mel-cepstrum and its seconds, for singing whose mean mel-cepstrum is `vowel`."""
    own, seconds = average(entries, "breath"), average(entries, "breath_seconds")
    if own is None or seconds is None or entries["breath"][0] < FEWEST_BREATHS:
        hertz = np.linspace(1, analysis.sample_rate / 2, BINS)
        band = -np.log1p((700 / hertz) ** 2) - np.log1p((hertz / 6000) ** 2) / 2
        breath = 0.4 * vowel + band @ mel_cepstrum_basis(len(vowel), analysis.alpha, BINS)
        length, least, most = USUAL, USUAL_DB, USUAL_DB
    else:
        breath = own + vowel[0] * np.eye(len(own))[0]
        length, least, most = float(np.clip(seconds[0] + GAP, USUAL / 2, LONGEST)), -60, LOUDEST_DB
    level = _power_db(breath, analysis) - _power_db(vowel, analysis)
    breath[0] += (np.clip(level, least, most) - level) / DB_PER_NEPER
    return breath, length


def _power_db(mgc: Array, analysis: Analysis) -> float:
    cosines = response_basis(len(mgc), analysis.alpha, BINS).real
    return float(10 * np.log10(np.exp(2 * mgc @ cosines).mean()))


def _mixed(mgc: Array, gains: Array, breath: Array, breath_gains: Array) -> tuple[Array, Array]:
    """(T, coefficients) of the two sounds at these (T,) gains, and the breath's (T,) share."""
    floor = 10 ** (SILENT_DB / 20)
    own = np.maximum(gains, floor) ** 2 * np.exp(2 * (mgc[:, 0] - breath[0]).astype(float))
    share = breath_gains**2 / (own + breath_gains**2)
    mixed = mgc + share[:, None] * (breath - mgc)
    mixed[:, 0] = breath[0] + np.log(own + breath_gains**2) / 2
    return mixed, share
