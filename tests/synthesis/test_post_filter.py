import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import correlate, welch

from fmllr_tools import api, voices
from fmllr_tools.dsp import band_levels
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.synthesis.post_filter import post_filtered
from tests.spoken_corpus import sentences

TEXT = "Why were all the rowing men in Maine on a narrow railway line all morning long?"


def filtered(samples, rate=16000, seed=0):
    return next(post_filtered([samples], rate, seed))


def vocoded(**settings):
    options = api.Synthesis(skip=["post-filter"], settings=settings)
    return api.synthesize(api.read_model(voices.builtin("en")), TEXT, options).samples


@pytest.fixture(scope="module")
def speech():
    return vocoded()


@given(st.sampled_from([8000, 11025, 16000, 22050, 44100, 96000]), st.integers(1, 3000))
def test_without_gains_the_samples_come_back(rate, length):
    samples = np.random.default_rng(length).normal(0, 0.1, length).astype(np.float32)
    frames = band_levels.short_time_spectra(samples, rate)
    back = band_levels.with_band_gains(frames, np.zeros((len(frames), band_levels.BANDS)), rate)
    np.testing.assert_allclose(back[:length], samples, atol=1e-5)


@pytest.mark.parametrize("rate", [16000, 44100])
def test_a_planted_slope_of_gains_is_what_welchs_method_finds(rate):
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * rate).astype(np.float32)
    frames = band_levels.short_time_spectra(noise, rate)
    gains = np.tile(-band_levels.CENTRES_HZ / 5000, (len(frames), 1))
    after = band_levels.with_band_gains(frames, gains, rate)[: len(noise)]
    (hertz, before), (_, power) = welch(noise, rate), welch(after, rate)
    inside = (hertz > 200) & (hertz < 7000)
    np.testing.assert_allclose(np.log(power / before)[inside] / 2, -hertz[inside] / 5000, atol=0.02)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 60000), max_size=4))
def test_the_result_does_not_depend_on_where_blocks_are_cut(speech, cuts):
    blocks = np.split(speech, sorted(cuts))
    made = list(post_filtered(blocks, 16000, 0))
    assert list(map(len, made)) == list(map(len, blocks))
    np.testing.assert_allclose(np.concatenate(made), filtered(speech), atol=2e-4)


def test_it_follows_any_gain_and_its_seed_and_leaves_silence_alone(speech):
    np.testing.assert_allclose(1e3 * filtered(speech / 1e3), filtered(speech), atol=2e-3)
    assert not np.allclose(filtered(speech, seed=1), filtered(speech), atol=1e-3)
    assert not filtered(np.zeros(5000, np.float32)).any()


@pytest.mark.parametrize("character", [{}, {"youth": 1}, {"gender": 1}])
def test_pitch_timing_and_level_stay(character):
    before = vocoded(**character)
    after = filtered(before)
    assert correlate(after, before).argmax() == len(before) - 1
    assert 20 * np.log10(after.std() / before.std()) == pytest.approx(0, abs=0.2)
    old, new = (track_pitch(samples, Analysis()) for samples in (before, after))
    both = (old > 0) & (new > 0)
    assert both.sum() > 0.93 * (old > 0).sum()
    assert np.median(np.abs(1200 * np.log2(new[both] / old[both]))) < 10


def test_a_whisper_gets_no_voice():
    f0 = track_pitch(filtered(vocoded(whisper=1)), Analysis())
    assert ((f0 > 0) & (f0 < 300)).mean() < 0.05  # higher up, the tracker follows a formant


def test_a_strangers_copy_synthesis_comes_nearer_to_the_recording(corpora):
    def levels(samples):
        return band_levels.band_levels(band_levels.short_time_spectra(samples, 16000), 16000)

    def contrast(samples):
        """How far the harmonics under 1 kHz stand out, in the louder frames."""
        low = levels(samples)[:, 3:30]
        return np.abs(np.diff(low[low.max(axis=1) > low.max() - 2], 2)).mean()

    natural = np.concatenate(
        [read_recording(audio, 16000).samples for audio, _ in sentences(corpora, "bdl", 3)]
    )
    copy = vocode(analyse(natural, Analysis()), Analysis())[: len(natural)]
    before, after = (abs(contrast(x) - contrast(natural)) for x in (copy, filtered(copy)))
    assert after < before
