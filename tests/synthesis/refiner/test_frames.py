import numpy as np
import pytest

from fmllr_tools.dsp import common_frames as frames
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, log_spectrum, mel_cepstrum_basis
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis

ANALYSES = [
    Analysis(),
    Analysis(22050, coefficients=35),
    Analysis(44100, coefficients=60),
    Analysis(48000, coefficients=60, aperiodicity=False),
]
BINS = 1025


def sound(analysis, nepers):
    """Three frames of the spectrum that is this function of hertz; the middle one is unvoiced."""
    spectrum = nepers(np.linspace(0, analysis.sample_rate / 2, BINS))
    mgc = spectrum @ mel_cepstrum_basis(analysis.coefficients, analysis.alpha, BINS)
    return Trajectories(
        np.tile(mgc, (3, 1)),
        np.array([5.0, 0, 5.2]),
        np.array([True, False, True]),
        np.full((3, analysis.bands), -9.0),
    )


def formant(hertz, centre=1500, width=700):
    return np.exp(-0.5 * ((hertz - centre) / width) ** 2)


@pytest.mark.parametrize("analysis", ANALYSES[1:], ids=lambda a: a.sample_rate)
def test_one_sound_has_the_same_low_band_under_every_analysis(analysis):
    ours, plain = (frames.to_frames(sound(a, formant), a, 0.5) for a in (analysis, Analysis()))
    np.testing.assert_allclose(ours[:, frames.CEPSTRA], plain[:, frames.CEPSTRA], atol=0.01)
    np.testing.assert_allclose(ours[:, frames.PITCH], [5, 5.1, 5.2], rtol=1e-6)
    np.testing.assert_array_equal(ours[:, frames.VOICING], [1, -1, 1])


def test_the_high_bands_are_the_levels_at_their_frequencies():
    analysis = ANALYSES[-1]
    found = frames.to_frames(sound(analysis, lambda hertz: -hertz / 10000), analysis, 1)
    np.testing.assert_allclose(found[0, frames.HIGH], -frames.HIGH_BANDS_HZ / 10000 - 1, atol=0.07)


@pytest.mark.parametrize("analysis", ANALYSES, ids=lambda a: a.sample_rate)
def test_a_difference_of_frames_comes_back_as_the_planted_difference_of_spectra(analysis):
    def change(hertz):
        return formant(hertz) - formant(hertz, 14000, 4000)

    flat, changed = sound(analysis, np.zeros_like), sound(analysis, change)
    residual = frames.to_frames(changed, analysis, 0) - frames.to_frames(flat, analysis, 0)
    made = frames.with_residual(flat, residual, analysis)
    hertz = np.linspace(0, analysis.sample_rate / 2, BINS)
    errors = log_spectrum(made.mgc, analysis, BINS)[0] / DB_PER_NEPER - change(hertz)
    assert np.abs(errors[hertz < min(18000, 0.45 * analysis.sample_rate)]).max() < 0.12
    np.testing.assert_array_equal(made.voiced, flat.voiced)
