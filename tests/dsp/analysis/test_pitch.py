import itertools

import numpy as np
import pytest
import pyworld

from fmllr_tools.dsp.analysis import pitch
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.audio import read_audio
from tests.dsp.signals import cents, vibrato, vowel

INNER = slice(8, -8)


@pytest.mark.parametrize("hz", [65, 98, 147, 220, 330, 494, 740, 1046])
def test_vibrato_from_bass_to_soprano(hz):
    truth = vibrato(hz)
    errors = cents(track_pitch(vowel(truth), Analysis()), truth[::80])[INNER]
    assert errors.max() < 20 and errors.mean() < 8


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 96000])
def test_frames_keep_time_at_any_rate(rate):
    truth = np.geomspace(150, 600, rate // 2)
    f0 = track_pitch(vowel(truth, rate), Analysis(rate))
    assert cents(f0, np.geomspace(150, 600, 101)[:100])[INNER].max() < 8


@pytest.mark.parametrize("notes", [(200, 400, 200), (300, 150, 300), (130, 520, 130)])
def test_a_short_leap_of_octaves_survives(notes):
    truth = np.repeat(np.array(notes, float), [16000, 3200, 16000])
    assert (cents(track_pitch(vowel(truth), Analysis()), truth[::80]) > 30).sum() <= 10


def test_a_weak_fundamental_is_not_skipped():
    phase = 2 * np.pi * np.cumsum(vibrato(220)) / 16000
    samples = 0.015 * np.sin(phase) + 0.1 * np.sin(2 * phase) + 0.015 * np.sin(3 * phase)
    assert cents(track_pitch(samples, Analysis()), vibrato(220)[::80])[INNER].max() < 20


def test_noise_hum_and_a_missing_fundamental():
    time = np.arange(16000) / 16000
    telephone = sum(0.03 * np.cos(2 * np.pi * 120 * k * time) for k in range(3, 20))
    noisy = vowel(np.full(16000, 120.0), noise=0.025) + 0.01 * np.sin(2 * np.pi * 50 * time)
    for samples in telephone, noisy:
        assert cents(track_pitch(samples, Analysis()), 120)[INNER].max() < 30


def test_voicing_starts_and_stops_with_the_vowel_at_any_level():
    samples = np.r_[
        np.zeros(4000), vowel(vibrato(200, 0.5)), np.random.default_rng(0).normal(0, 0.03, 8000)
    ]
    for gain in 1, 0.01:
        voiced = np.flatnonzero(track_pitch(gain * samples, Analysis()))
        assert (
            abs(voiced[0] - 50) <= 2 and abs(voiced[-1] - 150) <= 2 and (np.diff(voiced) == 1).all()
        )


def test_candidates_are_the_peaks_of_the_plain_correlation():
    signal, lags = vowel(np.full(800, 310.0), 8000).astype(np.float32), np.arange(7, 130)
    periods, scores, _ = pitch._candidates(signal, np.array([400]), lags, np.full(len(lags), 112))
    pairs = [
        (signal[400 - (lag + 112) // 2 :][:112], signal[400 - (lag + 112) // 2 + lag :][:112])
        for lag in lags
    ]
    plain = np.array(
        [early @ late / np.linalg.norm(early) / np.linalg.norm(late) for early, late in pairs]
    )
    nearest = np.argmax(plain[:25])
    parabola = np.polyfit(lags[nearest - 1 : nearest + 2], plain[nearest - 1 : nearest + 2], 2)
    assert periods[0, scores[0].argmax()] == pytest.approx(-parabola[1] / parabola[0] / 2, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_best_path_against_enumeration(seed):
    octaves, scores = np.random.default_rng(seed).normal(0, [[[0.2]], [[1]]], (2, 6, 3))

    def total(path):
        result = scores[range(6), path].sum()
        for t, (j, k) in enumerate(itertools.pairwise(path)):
            jump = max(0, abs(octaves[t + 1, k] - octaves[t, j]) - 0.04)
            result -= (
                pitch._OCTAVE_JUMP_COST * jump if j and k else pitch._VOICING_CHANGE_COST * (j != k)
            )
        return result

    assert tuple(pitch._best_path(octaves, scores, 0.04)) == max(
        itertools.product(range(3), repeat=6), key=total
    )


def against_harvest(corpora, name):
    samples = read_audio(next(corpora.rglob(f"{name}.flac")), 16000)[-64000:]
    f0 = track_pitch(samples, Analysis())
    harvest = pyworld.harvest(samples.astype(float), 16000, 60, 1100)[0][: len(f0)]
    both = (f0 > 0) & (harvest > 0)
    return cents(f0[both], harvest[both]), both.sum() / (harvest > 0).sum()


@pytest.mark.parametrize(
    "name", ["pjs012_song", "pjs003_speech", "KD0_fear_2", "TP0_anger_2", "arctic_a0060"]
)
def test_recordings_agree_with_harvest(corpora, name):
    errors, voiced_share = against_harvest(corpora, name)
    assert voiced_share > 0.75  # Harvest voices many consonants too
    assert np.median(errors) < 12 and np.mean(errors > 300) < 0.01


def test_a_rough_voice_is_mostly_in_harvests_octave(corpora):
    errors, _ = against_harvest(corpora, "MK0_neutral_50")
    assert np.mean(errors > 900) < 0.2
