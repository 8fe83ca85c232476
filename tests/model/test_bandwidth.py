"""A voice adapts to recordings of any rate, and learns the band that it lacked."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

from fmllr_tools import api
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.tables import write_table
from fmllr_tools.model.bandwidth import at_analysis


def recorded_at(toy, folder, rate, coefficients, hiss=True):
    """Ann again. Her `s` alone has sound above the base's band."""
    rng, rows = np.random.default_rng(0), []
    for u in api.read_data(toy / "data").select(["speaker=ann", "style=speech"]).utterances[:10]:
        samples = soxr.resample(soundfile.read(u.audio)[0], 16000, rate)
        for line in (toy / "truth" / f"{u.id}.lab").read_text().splitlines() * (
            hiss and rate > 2e4
        ):
            start, end = (int(time) * rate // 10**7 for time in line.split()[:2])
            high = signal.butter(8, 9000, "highpass", fs=rate, output="sos")
            noise = signal.sosfilt(high, rng.normal(size=len(samples[start:end])))
            samples[start:end] += (0.03 if line.endswith(" s") else 1e-4) * noise
        soundfile.write(folder / f"{u.id}.wav", samples, rate)
        rows.append((u.id, f"{u.id}.wav", u.columns["text"]))
    write_table(folder / "corpus.tsv", ("id", "audio", "text"), rows)
    (folder / "c.toml").write_text(f"sample_rate = {rate}\ncoefficients = {coefficients}")
    return api.extract_features(
        folder / "corpus.tsv", folder / "data", language="ja", config=folder / "c.toml"
    )


def high_band_db(voice, text):
    sound = api.synthesize(voice, text)
    hertz, power = signal.welch(sound.samples, sound.sample_rate)
    return 10 * np.log10(power[hertz > 9500].sum() / power.sum())


@pytest.mark.parametrize(("rate", "coefficients"), [(24000, 35), (44100, 50)])
def test_the_high_band_is_learnt_for_the_phones_that_have_one(toy, tmp_path, rate, coefficients):
    data = recorded_at(toy, tmp_path, rate, coefficients)
    voice = api.adapt(api.read_model(toy / "base.model"), data)
    assert voice.analysis == data.analysis
    assert high_band_db(voice, "させすさ") > high_band_db(voice, "まめむま") + 20


@pytest.mark.parametrize(("rate", "coefficients"), [(8000, 20), (24000, 35)])
def test_the_stage_commands_cross_analyses_too(fmllr, toy, tmp_path, rate, coefficients):
    data, base = recorded_at(toy, tmp_path, rate, coefficients), toy / "base.model"
    aligner = base
    for _ in range(2):
        fmllr("align", aligner, data.folder, "-o", tmp_path / "a.mlf", "-j1")
        fmllr("accumulate", aligner, data.folder, "-o", tmp_path / "s", "-j1")
        fmllr("estimate", base, tmp_path / "s", "-o", tmp_path / "x")
        fmllr("apply", base, tmp_path / "x", "-o", aligner := tmp_path / "m")
    assert api.evaluate(api.read_model(aligner), data)["mcd_db"] < 3
    fmllr("accumulate", base, toy / "data", "--where=id=speech00", "-o", tmp_path / "other")
    mixed = fmllr("estimate", base, tmp_path / "s", tmp_path / "other", "-o", "x", fails=True)
    assert "different" in mixed.stderr


def test_narrow_sound_in_a_wide_file_is_noticed(toy, tmp_path, caplog):
    recorded_at(toy, tmp_path, 48000, 50, hiss=False)
    assert "no sound above" in caplog.text
    caplog.clear()
    recorded_at(toy, tmp_path, 48000, 50)
    assert "no sound above" not in caplog.text


def test_a_wider_voice_keeps_its_spectrum_in_the_old_band(toy):
    base = api.read_model(toy / "base.model")
    wide = at_analysis(base, Analysis(sample_rate=32000, coefficients=80))
    old, new = (
        log_spectrum(voice.streams["mgc"].means[:, 0, :size], voice.analysis, bins)[:, :54]
        for voice, size, bins in ((base, 25, 65), (wide, 80, 129))
    )
    np.testing.assert_allclose(new - old, 10 * np.log10(2), atol=0.5)
    assert at_analysis(base, replace(base.analysis, f0_max=500)) is base
