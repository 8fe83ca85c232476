"""Utterances that another person seems to speak."""

from collections.abc import Sequence

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.checking.summaries import AlignmentSummary
from fmllr_tools.checking.verdicts import Finding, Harm

FEWEST_UTTERANCES = 5  # with fewer, there is no majority to compare with
ORDERS = np.arange(1, 22)  # of the mel-cepstra that are compared
KEPT_BAND = 0.87  # of the mel axis; above it, codecs and resamplers differ more than people do
# How one person's mean mel-cepstra and log F0 vary from take to take. A speaker's own deviations
# are drawn towards these, which count as PRIOR_UTTERANCES takes.
DEVIATIONS, PITCH_DEVIATION, PRIOR_UTTERANCES = 0.149 * np.exp(-0.090 * ORDERS), 0.06, 8
PITCH_WEIGHT = 3.0  # pitch counts as so many mel-cepstra, since it tells speakers apart well
MANNER_ORDERS = (
    4  # the lowest mel-cepstra follow effort and the microphone's distance, as pitch does
)
# Voiced frames at which the sampling error of an utterance's mean equals the real variation.
SURE_FRAMES = 100.0
MAIN_PERCENT = 75  # of the utterances, the nearest, which are taken to be the main speaker's
PASSES = 2
# Distances, in mean squared deviations; 1 is usual. Beyond the first, a voice is in doubt. It is
# another person's if it lies beyond the second even without the traits that a manner changes.
DOUBTFUL, SURE = 2.0, 4.5
RAISED_PITCH = 0.15  # log F0 above the usual; a raised voice is judged without those traits too
SUNG_FACTOR = 2.5  # on both, since a singer's timbre follows the key


def find_other_speakers(utterances: Sequence[AlignmentSummary]) -> dict[str, Finding]:
    """Return, by id, a finding for each utterance whose timbre and pitch are unlike the rest."""
    voiced = [summary for summary in utterances if summary.timbre is not None]
    if len(voiced) < FEWEST_UTTERANCES:
        return {}
    found: list[Finding] = []
    usual_pitch = np.median([summary.log_pitch or 0 for summary in voiced])
    for summary, whole, own in zip(voiced, *speaker_distances(voiced), strict=True):
        factor = SUNG_FACTOR if summary.log_pitch is None else 1
        is_raised = (summary.log_pitch or 0) > usual_pitch + RAISED_PITCH
        if min(whole, own) > SURE * factor:
            found.append(Harm(summary.id, "speaker", "the voice is unlike that of most others"))
        elif (min(whole, own) if is_raised else whole) > DOUBTFUL * factor:
            cause = (
                "it sounds unlike most others, so it may be another person, manner or microphone"
            )
            found.append(Finding(summary.id, "speaker", cause))
    return {finding.id: finding for finding in found}


def speaker_distances(utterances: Sequence[AlignmentSummary]) -> tuple[Array, Array]:
    """Return the (N,) mean squared deviations of the utterances from the main speaker's others.

    The first are over all traits, and the second over those that a manner hardly changes.
    """
    timbres = _below_the_top(np.array([u.timbre for u in utterances]))[:, 1 : ORDERS[-1] + 1]
    points = np.c_[timbres, [u.log_pitch or 0 for u in utterances]]
    prior = np.r_[DEVIATIONS[: timbres.shape[1]], PITCH_DEVIATION] ** 2
    weights = np.r_[np.ones(timbres.shape[1]), PITCH_WEIGHT]
    chance = 1 + SURE_FRAMES / np.array([[u.voiced_frames] for u in utterances])
    chance /= np.median(chance)
    squares = (points - np.median(points, axis=0)) ** 2 / prior / chance
    for _ in range(PASSES):
        distances = np.average(squares, axis=1, weights=weights)
        is_main = (distances <= np.percentile(distances, MAIN_PERCENT))[:, None]
        # Each utterance is set beside the main ones other than itself.
        counts = is_main.sum() - is_main
        means = ((points * is_main).sum(axis=0) - points * is_main) / counts
        scatter = (points**2 * is_main).sum(axis=0) - points**2 * is_main - counts * means**2
        variances = (PRIOR_UTTERANCES * prior + scatter) / (PRIOR_UTTERANCES + counts - 1)
        squares = (points - means) ** 2 / (variances * (1 + 1 / counts) * chance)
    whole = np.average(squares, axis=1, weights=weights)
    own = squares[:, min(MANNER_ORDERS, timbres.shape[1] - 1) : -1].mean(axis=1)
    # A speaker who varies in all ways at once, or hardly at all, is met half-way.
    usual = np.sqrt(np.average([np.median(whole), 1], weights=[len(whole), PRIOR_UTTERANCES]))
    return whole / usual, own / usual


def _below_the_top(cepstra: Array) -> Array:
    """Return the (N, n) cepstra of the log spectra's lowest KEPT_BAND, stretched over the axis."""
    orders, axis = np.arange(cepstra.shape[1]), np.pi * (np.arange(256) + 0.5) / 256
    spectra = cepstra @ np.cos(np.outer(orders, KEPT_BAND * axis))
    return 2 * spectra @ np.cos(np.outer(axis, orders)) / len(axis)
