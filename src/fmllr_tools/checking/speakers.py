"""Utterances that another person seems to speak."""

from collections.abc import Sequence

import numpy as np

from fmllr_tools.checking.text import Heard

FEWEST_UTTERANCES = 5
FIRST_COEFFICIENT = 3  # those below follow the microphone and its distance
SURE_FRAMES = 300.0  # voiced; with so many, chance and the day add as much to a distance
LEAST_DEVIATION = 0.15  # of a coefficient between one speaker's utterances, in a state's deviations
LEAST_PITCH_DEVIATION = 0.06  # of log F0
PITCH_WEIGHT = 3.0  # coefficients
FARTHEST = 4.5  # mean squared deviations
FARTHEST_SUNG = 12.0  # since timbre follows the key
PASSES = 4


def strangers(utterances: Sequence[Heard]) -> dict[str, str]:
    """By id, those whose timbre and pitch lie far from those of the closest half of all."""
    voiced = [heard for heard in utterances if heard.timbre is not None]
    if len(voiced) < FEWEST_UTTERANCES:
        return {}
    distances = speaker_distances(voiced)
    return {
        heard.id: "the voice is unlike that of most other utterances"
        for heard, distance in zip(voiced, distances, strict=True)
        if distance > (FARTHEST_SUNG if heard.log_pitch is None else FARTHEST)
    }


def speaker_distances(utterances: Sequence[Heard]) -> list[float]:
    """Mean squared deviations from the main speaker, whose own utterances have about 1.

    The main speaker is the tightest half of the utterances, and then all that lie near those.
    """
    points = np.array([np.r_[h.timbre, h.log_pitch or 0][FIRST_COEFFICIENT:] for h in utterances])
    floors, weights = np.full(points.shape[1], LEAST_DEVIATION), np.ones(points.shape[1])
    floors[-1], weights[-1] = LEAST_PITCH_DEVIATION, PITCH_WEIGHT
    frames = np.array([heard.voiced_frames for heard in utterances])
    chance = 1 + SURE_FRAMES / frames
    chance = np.maximum(chance / np.median(chance), 1)
    centre, deviations = np.median(points, axis=0), floors
    for number in range(PASSES + 1):
        squares = ((points - centre) / deviations) ** 2
        distances = np.average(squares, axis=1, weights=weights) / chance
        near = distances <= max(np.median(distances), FARTHEST / 2 * (number >= PASSES - 1))
        centre, deviations = points[near].mean(axis=0), np.maximum(points[near].std(axis=0), floors)
    return distances.tolist()
