"""Utterances that another person seems to speak."""

from collections.abc import Sequence

import numpy as np

from fmllr_tools.checking.text import AlignmentSummary

FEWEST_UTTERANCES = 5  # with fewer, there is no majority to compare with
FIRST_COEFFICIENT = 3  # lower mel-cepstra follow the microphone and its distance
# Voiced frames at which the sampling error of an utterance's mean equals the real variation between
# utterances. Shorter utterances are allowed a larger distance.
SURE_FRAMES = 300.0
# Floors on the deviation between one speaker's utterances, which a few of them may understate.
LEAST_DEVIATION = 0.15  # of a mel-cepstrum, in standard deviations of the states
LEAST_PITCH_DEVIATION = 0.06  # of log F0
PITCH_WEIGHT = 3.0  # pitch counts as so many mel-cepstra, since it tells speakers apart well
# The distance beyond which a speaker is another, in mean squared deviations; about 1 is usual.
FARTHEST = 4.5
FARTHEST_SUNG = 12.0  # larger, since a singer's timbre follows the key
PASSES = 4  # re-estimates of the main speaker's mean and deviations


def find_other_speakers(utterances: Sequence[AlignmentSummary]) -> dict[str, str]:
    """Return, by id, a message for each utterance whose timbre and pitch are unlike the rest."""
    voiced = [summary for summary in utterances if summary.timbre is not None]
    if len(voiced) < FEWEST_UTTERANCES:
        return {}
    distances = speaker_distances(voiced)
    return {
        summary.id: "the voice is unlike that of most other utterances"
        for summary, distance in zip(voiced, distances, strict=True)
        if distance > (FARTHEST_SUNG if summary.log_pitch is None else FARTHEST)
    }


def speaker_distances(utterances: Sequence[AlignmentSummary]) -> list[float]:
    """Return each utterance's mean squared deviation from the main speaker.

    The main speaker's own utterances lie at about 1. That speaker is first taken to be the tightest
    half of the utterances, and then all that lie near that half.
    """
    points = np.array([np.r_[u.timbre, u.log_pitch or 0][FIRST_COEFFICIENT:] for u in utterances])
    floors, weights = np.full(points.shape[1], LEAST_DEVIATION), np.ones(points.shape[1])
    floors[-1], weights[-1] = LEAST_PITCH_DEVIATION, PITCH_WEIGHT
    frames = np.array([summary.voiced_frames for summary in utterances])
    chance = 1 + SURE_FRAMES / frames
    chance = np.maximum(chance / np.median(chance), 1)
    centre, deviations = np.median(points, axis=0), floors
    for number in range(PASSES + 1):
        squares = ((points - centre) / deviations) ** 2
        distances = np.average(squares, axis=1, weights=weights) / chance
        limit = np.median(distances)
        if number >= PASSES - 1:
            limit = max(limit, FARTHEST / 2)
        near = distances <= limit
        centre, deviations = points[near].mean(axis=0), np.maximum(points[near].std(axis=0), floors)
    return distances.tolist()
