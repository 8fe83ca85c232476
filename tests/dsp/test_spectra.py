"""The tuned kernels against plain versions."""

import numpy as np
import pytest

from fmllr_tools.dsp import spectra
from fmllr_tools.errors import FmllrError


def plain_windowed(samples, centre, length, window):
    a, b, c = spectra.WINDOWS[window]
    offsets = np.arange(-round(length / 2), round(length / 2) + 1)
    weights = (
        a + b * np.cos(2 * np.pi * offsets / length) + c * np.cos(4 * np.pi * offsets / length)
    )
    frame = samples[np.clip(round(centre) + offsets, 0, len(samples) - 1)]
    return (frame - np.average(frame, weights=weights)) * weights / np.linalg.norm(weights)


def plain_smoothed(row, width):
    offsets = np.arange(-int(width), int(width) + 1)
    overlaps = np.clip(
        np.minimum(offsets + 0.5, width / 2) - np.maximum(offsets - 0.5, -width / 2), 0, 1
    )
    return np.convolve(np.pad(row, int(width), "reflect"), overlaps / width, "valid")


@pytest.mark.parametrize("window", spectra.WINDOWS)
def test_windows_inside_and_over_the_ends(window):
    samples = np.random.default_rng(0).normal(0.3, 1, 600).astype(np.float32)
    centres, lengths = (
        np.array([0, 20.2, 300.7, 599, 300]),
        np.array([100.3, 64, 333.3, 51.9, 1022]),
    )
    frames = spectra.windowed(samples, centres, lengths, window, 1024)
    for frame, centre, length in zip(frames, centres, lengths, strict=True):
        plain = plain_windowed(samples, centre, length, window)
        np.testing.assert_allclose(frame, np.pad(plain, (0, 1024 - len(plain))), atol=1e-6)


def test_smoothing():
    values, widths = np.random.default_rng(0).random((5, 65)), np.array([0.4, 1, 2.5, 17.3, 62.9])
    plain = [plain_smoothed(row, width) for row, width in zip(values, widths, strict=True)]
    np.testing.assert_allclose(spectra.smoothed(values, widths), plain)


def test_folding():
    values, f0_bins, bins = (
        np.random.default_rng(0).random((3, 33)),
        np.array([0.5, 4, 9.7]),
        np.arange(33),
    )
    plain = [
        row + np.interp(f0 - bins, bins, row, left=0)
        for row, f0 in zip(values, f0_bins, strict=True)
    ]
    spectra.fold_below_f0(values, f0_bins)
    np.testing.assert_allclose(values, plain)


def test_kernels_are_not_sent_out_of_bounds():
    with pytest.raises(ValueError, match="do not fit"):
        spectra.windowed(np.zeros(9, np.float32), np.zeros(1), np.array([64.0]), "hann", 64)
    with pytest.raises(ValueError, match="do not fit"):
        spectra.smoothed(np.zeros((1, 9)), np.array([np.nan]))


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30])
def test_impossible_samples_are_refused(value):
    with pytest.raises(FmllrError, match="Scale them"):
        spectra.as_signal(np.array([0, value]))
