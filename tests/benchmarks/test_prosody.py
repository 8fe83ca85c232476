import numpy as np
import pytest

from benchmarks.prosody import Reading, compared


def test_planted_pauses_pitch_and_durations_give_their_figures():
    seconds, pitch = np.array([0.1, 0.2, 0.05, 0.3]), np.array([5.0, np.nan, 5.2, 4.9])
    ours = Reading(2 * seconds, np.array([0.3, 0.2, 0, 0]), 11 - pitch)
    theirs = Reading(seconds, np.array([0.4, 0, 0.6, 0]), pitch)
    assert compared([ours], [theirs]) == pytest.approx(
        {
            "pause_f1": 0.5,
            "pause_error_ms": (100 + 200 + 600) / 3,
            "pitch_correlation": -1,
            "duration_correlation": 1,
        }
    )
