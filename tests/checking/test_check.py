import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.alterations import write_altered
from fmllr_tools import api
from fmllr_tools.corpus.sound_quality import sound_quality
from fmllr_tools.formats.tables import write_table
from tests.spoken_corpus import sentences

RNG = np.random.default_rng(0)


def reverberant(samples, seconds=0.6):
    response = RNG.normal(size=16000) * 10 ** (-3 * np.arange(16000) / 16000 / seconds)
    return signal.fftconvolve(samples, response / np.linalg.norm(response))[: len(samples)]


SPOILERS = {
    "noise": lambda x: x + RNG.normal(0, x.std() / 5, len(x)),
    "reverberation": reverberant,
    "clipping": lambda x: np.clip(x, -0.3 * x.max(), 0.3 * x.max()),
    "bandwidth": lambda x: signal.resample_poly(signal.resample_poly(x, 1, 2), 2, 1),
}


def test_each_planted_fault_is_named_and_nothing_else(fmllr, corpora, tmp_path):
    pairs = sentences(corpora, "bdl", 24)
    rows = [(f"good{k}", *pair) for k, pair in enumerate(pairs[:16])]
    for (problem, spoil), (audio, text) in zip(SPOILERS.items(), pairs[16:], strict=False):
        spoilt = spoil(soundfile.read(audio)[0])
        soundfile.write(tmp_path / f"{problem}.wav", 0.5 * spoilt / np.abs(spoilt).max(), 16000)
        rows.append((problem, f"{problem}.wav", text))
    rows += [("text", pairs[20][0], pairs[21][1]), ("speaker", *sentences(corpora, "slt", 1)[0])]
    write_table(tmp_path / "t.tsv", ("id", "audio", "text"), rows)
    fmllr("extract-features", tmp_path / "t.tsv", "--language=en", "-o", tmp_path / "data", "-j1")
    findings = json.loads(fmllr("check", tmp_path / "data", "--json", "-j1").stdout)
    found = {(finding["id"], finding["problem"]) for finding in findings}
    planted = {(name, name) for name in (*SPOILERS, "text", "speaker")}
    assert planted <= found
    assert {name for name, _ in found} == {name for name, _ in planted}
    assert all(set(finding) == {"id", "problem", "detail"} for finding in findings)
    clean = fmllr("check", tmp_path / "data", "--where=id=good0,good1", "--json", "-j1")
    assert json.loads(clean.stdout) == []


def test_a_corpus_whose_texts_are_all_shifted_is_not_learnt_to_fit(fmllr, corpora, tmp_path):
    pairs = sentences(corpora, "bdl", 21)
    rows = [(k, pairs[k][0], pairs[k + 1][1]) for k in range(20)]
    write_table(tmp_path / "t.tsv", ("id", "audio", "text"), rows)
    fmllr("extract-features", tmp_path / "t.tsv", "--language=en", "-o", tmp_path / "data", "-j1")
    findings = json.loads(fmllr("check", tmp_path / "data", "--json", "-j1").stdout)
    assert (
        sum(finding["problem"] == "text" for finding in findings) >= 18
    )  # two share words or sounds
    words = "make-voice", tmp_path / "t.tsv", "--language=en", "-o", tmp_path / "m", "-j1"
    assert "no better than other texts" in fmllr(*words, fails=True).stderr


def bursts():
    return 0.1 * RNG.normal(size=64000) * (np.arange(64000) % 16000 < 8000)


@pytest.mark.parametrize("decibels", [10, 20])
def test_the_noise_is_measured(tmp_path, decibels):
    noise = RNG.normal(0, 0.1 * 10 ** (-decibels / 20), 64000)
    soundfile.write(tmp_path / "a.wav", sound := bursts() + noise, 16000)
    expected = 10 * np.log10(sound.var() / noise.var())
    assert sound_quality(tmp_path / "a.wav").snr_db == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("seconds", [0.45, 0.6])
def test_the_decay_is_measured(tmp_path, seconds):
    soundfile.write(tmp_path / "a.wav", reverberant(bursts(), seconds), 16000)
    assert sound_quality(tmp_path / "a.wav").decay_seconds == pytest.approx(seconds, rel=0.3)


@pytest.mark.parametrize("samples", [np.zeros(8000), np.ones(1) / 2, np.ones(300) / 2])
def test_silent_and_tiny_recordings_give_numbers(tmp_path, samples):
    soundfile.write(tmp_path / "a.wav", samples, 16000)
    assert np.isfinite(list(vars(sound_quality(tmp_path / "a.wav")).values())).all()


def test_a_muted_take_is_harmful_and_a_hum_is_only_named(corpora, tmp_path):
    pairs = sentences(corpora, "bdl", 3)
    folder = write_altered(tmp_path, pairs, "hum")
    soundfile.write(folder / "take02.wav", np.zeros(48000), 16000)
    rows = [(k, f"take{k:02d}.wav", text) for k, (_, text) in enumerate(pairs)]
    write_table(folder / "t.tsv", ("id", "audio", "text"), rows)
    with api.workers(1):
        found = api.check(api.extract_features(folder / "t.tsv", folder / "data", language="en"))
    assert {(f.id, f.problem) for f in found if f.is_harmful} == {("2", "silence")}
    assert [f.id for f in found if f.problem == "hum" and "50 Hz" in f.cause] == ["0", "1"]
