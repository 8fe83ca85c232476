"""Voices with a known pitch and envelope, and the peers that the tests compare with."""

import shutil
import subprocess

import numpy as np
import pytest

needs_sptk = pytest.mark.skipif(not shutil.which("sptk"), reason="install Debian's sptk")


def sptk(pipeline, values):
    command = " | ".join(f"sptk {stage}" for stage in pipeline.split("|"))
    result = subprocess.run(
        command, shell=True, input=values.astype("f4").tobytes(), capture_output=True, check=True
    )
    return np.frombuffer(result.stdout, "f4")


def vowel_gain(hz):
    formants = sum(1 / (1 + ((hz - centre) / 150) ** 2) for centre in (600, 1200, 2600))
    return (0.15 + formants) / (1 + hz / 800)


def vowel(f0, rate=16000, noise=1e-3):
    """A sum of harmonics; `f0` is in Hz for each sample."""
    phase = 2 * np.pi * np.cumsum(f0) / rate
    harmonics = range(1, int(rate / 2 / f0.max()) + 1)
    samples = sum(vowel_gain(k * f0) * np.cos(k * phase) for k in harmonics)
    return 0.05 * samples / samples.std() + np.random.default_rng(0).normal(0, noise, len(f0))


def vibrato(hz, seconds=0.6, rate=16000):
    return hz * 2 ** (0.05 * np.sin(2 * np.pi * 5.5 * np.arange(round(seconds * rate)) / rate))


def cents(f0, truth):
    return np.abs(1200 * np.log2(np.maximum(f0, 1) / truth))


def distortion(mgc, other):
    return 10 / np.log(10) * np.sqrt(2 * ((mgc - other)[:, 1:] ** 2).sum(axis=1))
