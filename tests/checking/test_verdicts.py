"""The rules that judge a take beside the speaker's others, on made-up measures."""

import numpy as np
import pytest

from fmllr_tools.alignment.evidence import TextFit
from fmllr_tools.checking.speakers import DEVIATIONS, find_other_speakers
from fmllr_tools.checking.summaries import AlignmentSummary
from fmllr_tools.checking.text import find_wrong_texts


def texts(*pairs):
    summaries = [
        AlignmentSummary(str(k), TextFit(overall, 0, 0), lead=lead)
        for k, (overall, lead) in enumerate(pairs)
    ]
    return {int(name): found.is_harmful for name, found in find_wrong_texts(summaries).items()}


@pytest.mark.parametrize("usual", [-0.8, 0, 0.6])
def test_a_text_is_judged_beside_the_speakers_others(usual):
    right = [(usual + 0.05 * k, 9) for k in range(-4, 5)]
    assert texts(*right) == {}
    assert texts((usual - 1.5, 1), (usual - 0.3, 1), *right) == {0: True, 1: False}


def test_few_takes_make_it_less_sure():
    assert texts((-0.3, 1), *[(0.6, 9)] * 2) == {0: False}
    assert texts((-0.3, 1), *[(0.6 + k / 1000, 9) for k in range(30)]) == {0: True}


def speakers(timbre_shift, pitch_shift):
    rng, deviations = np.random.default_rng(0), np.r_[1, DEVIATIONS, [0.02] * 3]
    timbres, pitches = rng.normal(0, 0.8 * deviations, (12, 25)), rng.normal(5, 0.03, 12)
    timbres[0] += timbre_shift * deviations
    pitches[0] += pitch_shift
    pairs = enumerate(zip(timbres, pitches, strict=True))
    summaries = [AlignmentSummary(str(k), None, 400, *pair) for k, pair in pairs]
    return {int(name): found.is_harmful for name, found in find_other_speakers(summaries).items()}


def test_another_timbre_is_another_person_but_a_raised_voice_is_not():
    assert speakers(0, 0) == {}
    assert speakers(4 * np.random.default_rng(1).normal(size=25), 0) == {0: True}
    assert speakers(np.r_[0, -5, -3, np.zeros(22)], 0.5) == {}
    assert speakers(0, -0.5) == {0: False}
