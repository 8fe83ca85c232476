import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from fmllr_tools.dsp.cleaning.extent import active_level_db, sound_extent
from fmllr_tools.dsp.cleaning.hum import find_hum
from fmllr_tools.dsp.cleaning.noise import without_steady_noise
from tests.spoken_corpus import sentences

RATE = 16000


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples)) + 1e-30)


def syllables(rate=RATE, seconds=3, hertz=123.0):
    """A gliding buzz that sounds for 0.3 s of every 0.5 s, from the first sample to the last."""
    times = np.arange(round((seconds + 0.3) * rate)) / rate
    phases = 2 * np.pi * np.cumsum(hertz * (1 + 0.1 * np.sin(5 * times))) / rate
    buzz = sum(np.sin(k * phases) / k for k in range(1, 25))
    return (0.1 * buzz * (times % 0.5 < 0.3)).astype(np.float32)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.floats(0.3, 4),
    st.floats(0.3, 4),
    st.sampled_from([8000, 22050, 48000]),
    st.sampled_from([-60, -45]),
    st.sampled_from([1, 0.01]),
)
def test_the_sound_is_found_within_its_margins(before, after, rate, noise_db, gain):
    sound = np.pad(syllables(rate), (round(before * rate), round(after * rate)))
    sound += np.random.default_rng(0).normal(0, 10 ** (noise_db / 20), len(sound))
    assert sound_extent(gain * sound, rate) == pytest.approx((before - 0.2, before + 3.5), abs=0.03)


def test_digital_silence_and_far_clicks_are_no_margin():
    assert sound_extent(np.pad(syllables(), RATE), RATE) == pytest.approx((1, 4.3), abs=0.02)
    sound = np.pad(syllables(), 2 * RATE) + np.random.default_rng(0).normal(0, 1e-4, 116800)
    sound[[4000, -4000]] = 0.9
    assert sound_extent(sound, RATE) == pytest.approx((1.8, 5.5), abs=0.03)


@pytest.mark.parametrize("deviation", [0, 1e-5, 1e-3])
@pytest.mark.parametrize("length", [1, 100, 3 * RATE])
def test_a_muted_microphone_has_no_sound(deviation, length):
    assert sound_extent(np.random.default_rng(0).normal(0, deviation, length), RATE) is None


def test_pauses_do_not_count_towards_the_level():
    sound = syllables()
    expected = decibels(sound[sound != 0])
    assert active_level_db(np.pad(sound, 5 * RATE), RATE) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(("hertz", "rate"), [(50, 16000), (49.87, 44100), (60.06, 22050)])
@pytest.mark.parametrize("seconds", [2, 20])
def test_a_planted_hum_is_found(hertz, rate, seconds):
    sound = syllables(rate, seconds)
    times = np.arange(len(sound)) / rate
    hum = sum(0.01 * np.sin(2 * np.pi * k * hertz * times + k) for k in (1, 2, 3, 7))
    found = find_hum((sound + hum).astype(np.float32), rate)
    assert found.mains_hz == round(hertz)
    assert decibels(found.samples - hum) < decibels(hum) - 20


@pytest.mark.parametrize("hertz", [100, 120, 150, 200])
def test_a_note_that_is_held_on_a_harmonic_of_the_mains_is_no_hum(hertz):
    times = np.arange(4 * RATE) / RATE
    note = np.sin(2 * np.pi * hertz * times) * (times < 2.5)
    sound = 0.1 * note + np.random.default_rng(0).normal(0, 1e-4, len(times))
    assert decibels(find_hum(sound.astype(np.float32), RATE).samples) < decibels(sound) - 50


def test_steady_noise_is_lowered_and_the_voice_is_kept():
    sound = syllables()
    noise = np.random.default_rng(0).normal(0, sound.std() / 10, len(sound)).astype(np.float32)
    error = without_steady_noise(sound + noise, RATE) - sound
    assert decibels(error) < decibels(noise) - 3
    assert decibels(error[sound == 0]) < decibels(noise) - 7


def test_clean_speech_is_left_as_it_is(corpora):
    for audio, _ in sentences(corpora, "bdl", 10):
        sound = soundfile.read(audio, dtype="float32")[0]
        assert without_steady_noise(sound, RATE) is sound
        assert decibels(find_hum(sound, RATE).samples) < decibels(sound) - 40
