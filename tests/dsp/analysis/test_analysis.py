import subprocess
import sys
import tracemalloc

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
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.synthesis.mastering.limiter import limited_samples
from tests.dsp.signals import distortion, needs_sptk, sptk, vibrato, vowel

PAPER = Analysis(envelope="mcep")


def assert_agrees_with_world(samples, analysis):
    features, rate = analyse(samples, analysis), analysis.sample_rate
    voiced = features.f0 > 0
    arguments = (
        samples.astype(float),
        features.f0.astype(float),
        np.arange(len(voiced)) * 0.005,
        rate,
    )
    mgc = import_pysptk().sp2mc(
        pyworld.cheaptrick(*arguments), analysis.coefficients - 1, analysis.alpha
    )
    bap = pyworld.code_aperiodicity(pyworld.d4c(*arguments, threshold=0), rate)
    assert distortion(features.mgc, mgc).mean() < 0.1
    assert np.abs(features.mgc - mgc)[:, 0].mean() < 0.01
    assert np.abs(features.bap - bap)[voiced].mean() < 1.5
    assert not features.bap[~voiced].any()


@pytest.mark.parametrize(
    "analysis", [Analysis(), Analysis(44100, coefficients=40), Analysis(48000, coefficients=50)]
)
def test_envelope_and_aperiodicity_agree_with_world(analysis):
    rate = analysis.sample_rate
    hiss = np.random.default_rng(1).normal(0, 0.01, rate // 10)
    assert_agrees_with_world(np.r_[vowel(vibrato(170, 0.4, rate), rate), hiss], analysis)


@pytest.mark.parametrize("name", ["KD0_anger_1", "TP0_sadness_1", "arctic_a0060"])
def test_recordings_agree_with_world(corpora, name):
    assert_agrees_with_world(read_audio(next(corpora.rglob(f"{name}.flac")), 16000), Analysis())


@needs_sptk
@pytest.mark.parametrize(("window", "number"), [("blackman", 0), ("hamming", 1), ("hann", 2)])
def test_mcep_agrees_with_sptk(window, number):
    samples = vowel(vibrato(170, 0.2))
    peer = sptk(
        f"frame -l 320 -p 80 | window -l 320 -L 512 -w {number} | mcep -l 512 -m 24 -a 0.42",
        samples,
    )
    mgc = analyse(samples, Analysis(envelope="mcep", window=window)).mgc
    np.testing.assert_allclose(mgc, peer.reshape(-1, 25), atol=2e-3)


def test_mcep_recovers_where_newtons_method_fails():
    analysis = Analysis(12000, alpha=0.8, envelope="mcep", window="blackman", window_ms=32)
    square = np.sign(np.sin(2 * np.pi * 3085.7223533826304 / 12000 * np.arange(900)))
    assert np.abs(analyse(square, analysis).mgc).max() < 100


def test_log_spectrum_agrees_with_pysptk():
    mgc = np.random.default_rng(0).normal(0, 0.3, (3, 25))
    peer = 10 * np.log10(import_pysptk().mc2sp(mgc, 0.42, 1024))
    np.testing.assert_allclose(log_spectrum(mgc, Analysis()), peer, atol=1e-6)


def test_pysptk_needs_no_pkg_resources_and_leaves_no_stand_in():
    program = """
import sys

class Absent:
    def find_spec(self, name, *_):
        if name == "pkg_resources":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.analysis.envelope import import_pysptk
assert not {"pysptk", "pyworld", "scipy.signal"} & set(sys.modules)
import_pysptk().mcep
assert "pkg_resources" not in sys.modules
"""
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", program], capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("analysis", [Analysis(), PAPER])
def test_gain_moves_only_c0(analysis):
    samples = vowel(vibrato(200, 0.2))
    quiet, loud = analyse(samples, analysis), analyse(4 * samples, analysis)
    np.testing.assert_allclose(loud.mgc - quiet.mgc - np.log(4) * np.eye(25)[0], 0, atol=2e-3)
    np.testing.assert_allclose(loud.f0, quiet.f0, rtol=1e-4)


@pytest.mark.parametrize("analysis", [Analysis(), PAPER])
def test_digital_silence_is_flat_quiet_and_unvoiced(analysis):
    features = analyse(np.zeros(801), analysis)
    assert features.mgc.shape == (11, 25) and not features.f0.any()
    np.testing.assert_allclose(log_spectrum(features.mgc, analysis), -110, atol=0.01)


def test_memory_grows_only_with_the_signal():
    samples = np.tile(vowel(np.full(16000, 200.0)), 40).astype(np.float32)
    vocode(analyse(samples[:800], Analysis()), Analysis())  # compiles
    tracemalloc.start()
    vocode(analyse(samples, Analysis()), Analysis())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * samples.nbytes


def test_streams_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="shapes"):
        Features(np.zeros((3, 25)), np.zeros(2), np.zeros((3, 1)))


@st.composite
def analyses(draw):
    f0_min = draw(st.sampled_from([40, 60, 300, 1000]))
    return Analysis(
        sample_rate=draw(
            st.sampled_from([8000, 11025, 12000, 16000, 44100, 96000]) | st.integers(8000, 96000)
        ),
        shift_ms=draw(st.floats(1, 50)),
        coefficients=draw(st.integers(2, 128)),
        alpha=draw(st.floats(0, 0.8)),
        envelope=draw(st.sampled_from(["world", "mcep"])),
        window=draw(st.sampled_from(["hamming", "hann", "blackman"])),
        window_ms=32,
        f0_min=f0_min,
        f0_max=draw(st.floats(max(80, 1.5 * f0_min), 1600)),
    )


@given(
    analyses(),
    st.sampled_from([0, 1, 2, 81, 900]),
    st.sampled_from(
        [
            np.sin,
            np.zeros_like,
            np.ones_like,
            lambda x: np.sign(np.sin(x)),
            lambda x: 1.0 * (x == 0),
        ]
    ),
    st.floats(0, 4000),
    st.sampled_from([1e-30, 1e-4, 1, 16]),
    st.sampled_from(CHOICES["vocoder"]),
)
def test_fuzz_any_settings_and_signal_give_finite_features_and_sound(
    analysis, length, shape, hz, gain, vocoder
):
    features = analyse(
        gain * shape(2 * np.pi * hz / analysis.sample_rate * np.arange(length)), analysis
    )
    assert features.mgc.shape == (analysis.frame_count(length), analysis.coefficients)
    assert np.abs(features.mgc).max() < 100 and np.isfinite(features.bap).all()
    assert (
        np.abs(limited_samples(vocode(features, analysis, vocoder), analysis.sample_rate)).max() < 1
    )
