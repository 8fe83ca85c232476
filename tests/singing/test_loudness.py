import numpy as np

from fmllr_tools import api
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis
from fmllr_tools.dsp.features import Features, Trajectories
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.singing.loudness import with_even_loudness
from fmllr_tools.synthesis.generation import generate
from tests.singing.test_singing import score_of


def note_levels(singer, pitches, gains_db):
    """Half-second notes through one sharp formant: their dB in the sound, as made and evened."""
    voice, count = api.read_model(singer), len(pitches)
    notes = ((k / 2, (k + 1) / 2, pitch, "あ") for k, pitch in enumerate(pitches))
    options = api.Synthesis(refine=False, pitch="score")
    made = generate(voice, score_of(*notes, seconds=count / 2), ControlValues(), options)
    formant = 3 * np.exp(-0.5 * ((np.linspace(0, 8000, 513) - 440) / 130) ** 2) - 6
    mgc = np.tile(formant @ mel_cepstrum_basis(25, 0.42, 513), (100 * count, 1))
    mgc[:, 0] += np.repeat(gains_db, 100) * np.log(10) / 20
    features = Features(mgc, made.features.f0, np.full((len(mgc), 1), -60.0))
    sounds = (
        vocode(f, voice.analysis)
        for f in (
            features,
            with_even_loudness(Trajectories.of(features), made.timeline, voice.analysis).features(),
        )
    )
    return [20 * np.log10(x.reshape(count, -1)[:, 3000:6000].std(axis=1)) for x in sounds]


def test_a_note_whose_harmonics_miss_the_formant_is_as_loud_as_its_neighbours(singer):
    before, after = note_levels(singer, [69, 76, 69, 62, 69], np.zeros(5))
    assert np.ptp(before) > 12
    assert np.ptp(after) < 2


def test_a_jump_is_evened_and_a_slow_swell_is_kept(singer):
    swell = np.linspace(-12, 0, 24)
    _, after = note_levels(singer, [57] * 24, swell - 14 * (np.arange(24) == 11))
    assert np.abs(np.diff(after)).max() < 6
    assert after[-1] - after[0] > 11
