import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features, Trajectories
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.singing.breaths import measure_breaths, with_rests
from fmllr_tools.synthesis.generation import generate
from tests.singing.test_singing import score_of

PHRASES = (2.0, 3.0, 57, "ま"), (7.0, 8.0, 59, "ま"), (10.0, 11.0, 55, "ま")


def level_db(samples, rate, start, end):
    return 20 * np.log10(samples[round(start * rate) : round(end * rate)].std() + 1e-12)


@pytest.mark.parametrize("name", ["singer", "ja"], ids=["own breaths", "none"])
def test_a_long_rest_is_silent_but_for_a_breath_before_the_phrase(name):
    voice = api.read_model(voices.builtin(name))
    made = generate(voice, score_of(*PHRASES, seconds=12), ControlValues(), api.Synthesis())
    samples, rate = vocode(made.features, voice.analysis), voice.analysis.sample_rate
    singing, onset = level_db(samples, rate, 7.2, 7.8), made.timeline.edges[4] * 0.005
    assert np.abs(samples[round(3.5 * rate) : 6 * rate]).max() < 0.5 / 32768
    assert -50 < level_db(samples, rate, onset - 0.3, onset - 0.1) - singing < -15
    assert level_db(samples, rate, 11.5, 12) < -100


def test_a_planted_breath_is_measured_and_breathed_again(singer):
    voice = api.read_model(singer)
    made = generate(
        voice, score_of(*PHRASES, seconds=12), ControlValues(), api.Synthesis(refine=False)
    )
    timeline, in_pause = made.timeline, made.timeline.pauses[made.timeline.phone]
    mgc = np.zeros_like(made.features.mgc)
    mgc[:, 0] = np.where(in_pause, -12, -3)
    features = Features(mgc.copy(), 200.0 * ~in_pause, made.features.bap)
    breath = np.r_[-7, 0.3, -0.2, np.zeros(22)]
    onsets = timeline.edges[[1, 4, 7]]
    for onset in onsets:
        mgc[onset - 90 : onset - 20] = breath
    breaths = measure_breaths(Features(mgc, features.f0, features.bap), timeline)
    assert (breaths.weight, breaths.seconds) == (3, pytest.approx(0.35))
    again = with_rests(Trajectories.of(features), timeline, voice.analysis, breaths).mgc
    np.testing.assert_allclose(again[onsets - 50], np.tile(breath, (3, 1)), atol=0.02)
    assert not measure_breaths(features, timeline)
