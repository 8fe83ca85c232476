from dataclasses import replace

import numpy as np
import pytest
import pyworld
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.choices import CHOICES
from fmllr_tools.dsp.analysis.envelope import import_pysptk
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders import mlsa, waveform
from fmllr_tools.dsp.vocoders.mlsa import mlsa_filter
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.audio.encoding import PEAK_DB
from fmllr_tools.synthesis.mastering.limiter import limited_samples
from tests.dsp.signals import cents, distortion, needs_sptk, sptk, vibrato, vowel

DEFAULT = Analysis()
HTS_VOICE = Analysis(32000, coefficients=45, alpha=0.45, aperiodicity=False)
each_vocoder = pytest.mark.parametrize("vocoder", CHOICES["vocoder"])


def held(hz, frames, bap=-60.0):
    mgc = analyse(vowel(np.full(1600, 200.0)), DEFAULT).mgc[10]
    return Features(
        np.tile(mgc, (frames, 1)), np.full(frames, float(hz)), np.full((frames, 1), bap)
    )


def louder(features, nepers):
    return replace(features, mgc=features.mgc + np.outer(nepers, np.eye(25)[0]))


def power_by_hz(samples):
    window = np.blackman(len(samples))
    return np.fft.rfftfreq(len(samples), 1 / 16000), np.abs(np.fft.rfft(samples * window)) ** 2 / (
        window @ window
    )


@each_vocoder
@pytest.mark.parametrize(
    "analysis", [DEFAULT, HTS_VOICE, Analysis(8000), Analysis(44100), Analysis(48000, 5, 50)]
)
def test_copy_keeps_pitch_envelope_and_level(analysis, vocoder):
    rate = analysis.sample_rate
    original = vowel(vibrato(220, 0.5, rate), rate)
    features = analyse(original, analysis)
    samples = vocode(features, analysis, vocoder)
    again, inner = analyse(samples, analysis), slice(6, -6)
    assert samples.dtype == np.float32 and len(samples) == len(original)
    assert cents(again.f0, features.f0)[inner].max() < 10
    assert distortion(again.mgc, features.mgc)[inner].mean() < 2.5
    assert samples.std() == pytest.approx(original.std(), rel=0.15)
    np.testing.assert_array_equal(samples, vocode(features, analysis, vocoder))


@each_vocoder
@pytest.mark.parametrize("name", ["KD0_happiness_3", "TP0_anger_2", "arctic_a0060"])
def test_copies_of_recordings_are_as_close_as_worlds(corpora, name, vocoder):
    original = read_audio(next(corpora.rglob(f"{name}.flac")), 16000)
    features = analyse(original, DEFAULT)
    aperiodicity = pyworld.decode_aperiodicity(features.bap.astype(float), 16000, 1024)
    envelope = 10 ** (log_spectrum(features.mgc, DEFAULT) / 10)
    copies = (
        vocode(features, DEFAULT, vocoder),
        pyworld.synthesize(features.f0.astype(float), envelope, aperiodicity, 16000),
    )
    ours, worlds = (
        distortion(analyse(copy[: len(original)], DEFAULT).mgc, features.mgc).mean()
        for copy in copies
    )
    assert ours < worlds


@each_vocoder
@pytest.mark.parametrize("hz", [82.41, 233.08, 466.16, 987.77])
def test_eight_second_note_holds_without_buzz_or_drift(hz, vocoder):
    """Periods rounded to whole samples, or a trace of the frame rate, would put power between the
    harmonics.
    """
    samples = vocode(held(hz, 1600), DEFAULT, vocoder)
    levels = []
    for second in samples[4000:-12000].reshape(7, -1):
        frequencies, power = power_by_hz(second)
        between = np.abs(frequencies - hz * np.maximum(1, np.rint(frequencies / hz))) > 4
        assert power[between & (frequencies < 4000)].sum() < 1e-4 * power.sum()
        levels.append(10 * np.log10(power.sum()))
    assert np.ptp(levels) < 0.05


@each_vocoder
def test_noise_has_the_planted_envelope_and_no_pulse_rate(vocoder):
    features = held(0, 2000)
    samples = vocode(features, DEFAULT, vocoder)
    power = np.mean([power_by_hz(frame)[1] for frame in samples.reshape(-1, 400)], axis=0)
    np.testing.assert_allclose(
        10 * np.log10(power), log_spectrum(features.mgc[0], DEFAULT, 201), atol=1.2
    )
    frequencies, flutter = power_by_hz(samples**2)
    assert flutter[(frequencies > 50) & (frequencies < 300)].max() < 30 * flutter[500:3000].mean()


@each_vocoder
@pytest.mark.parametrize("bap", [-30, -15, -6])
def test_aperiodicity_is_the_share_of_noise_at_its_band(bap, vocoder):
    frequencies, power = power_by_hz(vocode(held(200, 1600, bap), DEFAULT, vocoder))
    band = power[np.abs(frequencies - 3000) < 100]
    noise = np.delete(band, range(len(band) // 2 - 8, len(band) // 2 + 8))
    assert 10 * np.log10(noise.sum() / band.sum()) == pytest.approx(bap, abs=1)


CEILING = 10 ** (PEAK_DB / 20)


@each_vocoder
def test_a_loud_passage_is_eased_down_and_the_rest_left_alone(vocoder):
    swell = np.r_[np.zeros(100), np.full(200, 3.0), np.zeros(100)]
    samples = limited_samples(vocode(louder(held(200, 400), swell), DEFAULT, vocoder), 16000)
    unlimited = np.exp(3) * vocode(louder(held(200, 400), swell - 3), DEFAULT, vocoder)
    assert np.abs(unlimited).max() > 2 and 0.9 < np.abs(samples).max() / CEILING < 1.0001
    np.testing.assert_allclose(samples[:6000], unlimited[:6000], atol=1e-4)
    audible = np.flatnonzero(np.abs(unlimited) > 0.01)
    assert np.abs(np.diff(samples[audible] / unlimited[audible]) / np.diff(audible)).max() < 0.005
    assert samples[0] == samples[-1] == 0


@each_vocoder
@pytest.mark.parametrize("rate", [16000, 44100])
def test_blocks_join_without_a_seam(vocoder, rate, monkeypatch):
    analysis = Analysis(rate)
    features = analyse(vowel(vibrato(220, 2, rate), rate), analysis)
    whole = vocode(features, analysis, vocoder)
    monkeypatch.setattr(waveform, "BLOCK_SECONDS", 0.305)
    assert len(list(waveform.vocoded_blocks(features, analysis, vocoder))) == 7
    assert np.abs(vocode(features, analysis, vocoder) - whole).max() < 0.01 * whole.std()


@each_vocoder
def test_features_of_16_bit_integers_sound_the_same(vocoder):
    features = louder(held(200, 60), np.linspace(-6, 0, 60))
    as_in_hts = louder(features, np.full(60, np.log(32768)))
    np.testing.assert_allclose(
        vocode(as_in_hts, DEFAULT, vocoder, full_scale=32768),
        vocode(features, DEFAULT, vocoder),
        atol=1e-5,
    )


@pytest.mark.parametrize("contrast", [0.3, 1, 6])
def test_mlsa_has_the_exact_response_far_beyond_one_pade_section(contrast):
    mgc = contrast * held(0, 1).mgc
    response = mlsa_filter(np.eye(1, 4096)[0], mgc, DEFAULT)
    wanted = log_spectrum(mgc[0], DEFAULT, 2049)
    within_float32 = wanted > wanted.max() - 100
    np.testing.assert_allclose(
        20 * np.log10(np.abs(np.fft.rfft(response)))[within_float32],
        wanted[within_float32],
        atol=0.2,
    )


def plain_section(excitation, b, alpha, hop):
    """Imai's direct form, a stage at a time."""
    delays, inputs, signs = np.zeros((8, b.shape[1] + 1)), np.zeros(8), (-1) ** np.arange(8)
    for n, x in enumerate(excitation):
        now = np.array([np.interp(n / hop, range(len(b)), column) for column in b.T])
        outputs = np.empty(8)
        for stage, d in enumerate(delays):
            before = d.copy()
            d[1] = (1 - alpha**2) * inputs[stage] + alpha * before[1]
            for m in range(2, len(now)):
                d[m] = before[m - 1] + alpha * (before[m] - d[m - 1])
            outputs[stage] = d[1:-1] @ now[1:]
        inputs = np.r_[x * np.exp(now[0]) + (signs * mlsa._PADE) @ outputs, outputs[:-1]]
        yield inputs[0] + mlsa._PADE @ outputs


def test_mlsa_kernel_agrees_with_the_plain_filter_while_coefficients_move():
    random = np.random.default_rng(0)
    mgc, excitation = random.normal(0, 0.3, (4, 10)), random.normal(size=400)
    plain = list(plain_section(excitation, import_pysptk().mc2b(mgc, 0.45), 0.45, 110.25))
    np.testing.assert_allclose(
        mlsa_filter(excitation, mgc, Analysis(22050, alpha=0.45)), plain, atol=1e-5
    )


@needs_sptk
def test_mlsa_agrees_with_sptk(tmp_path):
    mgc, excitation = held(0, 21).mgc, np.random.default_rng(0).normal(size=1600)
    mgc.tofile(tmp_path / "mgc")
    peer = sptk(f"mlsadf -m 24 -a 0.42 -p 80 -P 5 '{tmp_path / 'mgc'}'", excitation)
    assert np.std(mlsa_filter(excitation, mgc, DEFAULT) - peer) < 0.005 * peer.std()


def test_bad_requests():
    with pytest.raises(FmllrError, match="Did you mean 'mlsa'"):
        vocode(held(200, 3), DEFAULT, "msla")
    with pytest.raises(FmllrError, match="NaN"):
        vocode(held(np.nan, 3), DEFAULT)
    assert not len(vocode(held(200, 0), DEFAULT))


@pytest.mark.filterwarnings("error")
@given(
    st.integers(0, 2**32),
    st.integers(1, 30),
    st.sampled_from([0.1, 3, 1e3, 1e30]),
    st.sampled_from([DEFAULT, HTS_VOICE, Analysis(8000, 1, 2), Analysis(11025, 50, 128, 0.8)]),
    st.sampled_from(CHOICES["vocoder"]),
)
def test_fuzz_wild_parameters_never_clip(seed, frames, spread, analysis, vocoder):
    random = np.random.default_rng(seed)
    mgc, bap = (
        random.normal(0, spread, (frames, width))
        for width in (analysis.coefficients, analysis.bands)
    )
    f0 = random.choice([0, -1, 1e-9, 50, 440, 1e9], frames)
    samples = limited_samples(
        vocode(Features(mgc, f0, bap), analysis, vocoder), analysis.sample_rate
    )
    assert len(samples) == round(frames * analysis.hop)
    assert np.abs(samples).max() <= CEILING + 1e-6
