import numpy as np
import pytest
from scipy.linalg import sqrtm

from benchmarks.distances import frechet_distance, spectral_errors


def test_the_frechet_distance_is_the_textbooks_and_grows_with_exaggeration():
    random = np.random.default_rng(0)
    first, second = (random.normal(k, 1, (400, 5)) @ random.normal(size=(5, 5)) for k in (0, 1))
    ours, theirs = np.cov(first.T), np.cov(second.T)
    expected = np.sum((first.mean(0) - second.mean(0)) ** 2) + np.trace(
        ours + theirs - 2 * sqrtm(ours @ theirs).real
    )
    assert frechet_distance(first, second) == pytest.approx(expected)
    dull, same, sharp = (frechet_distance(scale * first, first) for scale in (0.8, 1, 1.2))
    assert same < 1e-6 < 0.1 < min(dull, sharp)


def test_a_planted_dip_above_8_khz_is_found_whatever_the_level():
    natural = np.random.default_rng(0).normal(size=96000)
    hertz = np.fft.rfftfreq(len(natural), 1 / 48000)
    gains = np.where((hertz > 11300) & (hertz < 14300), 0.5, 1)
    errors = spectral_errors([9 * np.fft.irfft(gains * np.fft.rfft(natural))], [natural], 48000)
    assert errors["worst_third_hz"] == 12699
    assert errors["worst_third_db"] == pytest.approx(-5.6, abs=0.2)
    assert errors["high_band_db"] == pytest.approx(3.25, abs=0.2)
