from dataclasses import replace
from pathlib import Path

import numpy as np

from fmllr_tools import api
from fmllr_tools.alignment.evidence import frame_evidence


def test_speech_that_a_pause_could_fall_to_is_not_taken_for_silence():
    voice = api.read_model(Path("builtin:ja"))
    spectrum, shared = voice.streams["mgc"], voice.pause_states[0]
    vowel = spectrum.typical_means()[:, 0].argmax()
    means, variances = spectrum.means.copy(), spectrum.variances.copy()
    means[shared], variances[shared] = means[vowel], variances[vowel]
    spectrum = replace(spectrum, means=means, variances=variances)
    voice = replace(voice, streams={**voice.streams, "mgc": spectrum})
    states = np.arange(len(means))
    frames = spectrum.typical_means()[[vowel]]
    evidence = frame_evidence(voice, frames, states, np.isin(states, voice.pause_states))
    assert evidence[0, vowel] > 1
