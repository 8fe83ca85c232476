"""What `synthesize` writes: formats, rates, levels, pipes and long inputs."""

import io
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks import meters
from benchmarks.tunes import write_tune
from fmllr_tools import api, voices
from fmllr_tools.dsp.vocoders import waveform
from fmllr_tools.formats.audio import encoding
from fmllr_tools.synthesis import standard_level
from fmllr_tools.synthesis.standard_level import STANDARD_LUFS

FIXTURES = Path(__file__).parents[1] / "fixtures"
PROSE = (
    "The morning train was late again, so we walked along the river. Nobody spoke for a while. "
    "Then my sister asked whether the shop would still be open, and I said that it might."
)
KANA = "けさは でんしゃが おくれたので、あるきました。みせは まだ あいていると おもいます。"
CODECS = {
    "wav": ("wav", "pcm_s16le"),
    "flac": ("flac", "flac"),
    "MP3": ("mp3", "mp3"),
    "ogg": ("ogg", "vorbis"),
    "opus": ("ogg", "opus"),
    "m4a": ("mov", "aac"),
    "m4b": ("mov", "aac"),
}


def say(fmllr, output, *words, text="Good morning.", fails=False):
    return fmllr(
        "synthesize", "builtin:en", "--text", text, "-j1", "-o", output, *words, fails=fails
    )


def ffmpeg_reading(path):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    return meters.ffmpeg_reading(path)


def loudness_of(sound, folder):
    sound.write(folder / "sound.wav")
    return ffmpeg_reading(folder / "sound.wav").lufs


@pytest.mark.parametrize("suffix", CODECS)
def test_each_format_is_what_its_name_says_at_the_loudness_asked_for(fmllr, tmp_path, suffix):
    say(fmllr, path := tmp_path / f"a.{suffix}", "--loudness", -16, text=PROSE)
    found = ffmpeg_reading(path)
    container, codec = CODECS[suffix]
    assert found.container.startswith(container) and found.codec.startswith(codec)
    assert found.lufs == pytest.approx(-16, abs=0.3) and -3 < found.true_peak_db < -1
    sound = api.synthesize(api.read_model(voices.builtin("en")), PROSE, api.Synthesis(loudness=-16))
    assert found.seconds == pytest.approx(len(sound.samples) / sound.sample_rate, abs=0.15)
    sound.write(again := tmp_path / f"b.{suffix}")
    written = ffmpeg_reading(again)
    assert written[:3] == found[:3] and written.true_peak_db < -1
    assert written.lufs == pytest.approx(-16, abs=0.5)
    say(fmllr, again, "--loudness", -16, text=PROSE)
    assert suffix == "ogg" or again.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_a_lossy_codec_keeps_hard_limited_sibilants_under_minus_one(fmllr, tmp_path, suffix):
    text = "She sells six sets of scissors, since these sisters insist. " * 2
    say(fmllr, path := tmp_path / f"a.{suffix}", "--loudness", -14, text=text)
    assert -3 < ffmpeg_reading(path).true_peak_db < -1


def test_the_peak_can_be_set_apart_from_the_loudness(fmllr, tmp_path):
    say(fmllr, tmp_path / "a.wav", "--loudness", -20, "--peak", -6, text=PROSE)
    found = ffmpeg_reading(tmp_path / "a.wav")
    assert (found.lufs, found.true_peak_db) == pytest.approx((-20, -6), abs=0.25)


def test_another_name_is_a_wav_with_a_warning(fmllr, tmp_path):
    assert "is written as WAV" in say(fmllr, tmp_path / "a.aiff").stderr
    assert "Warning" not in say(fmllr, tmp_path / "a").stderr
    assert [soundfile.info(tmp_path / name).format for name in ("a.aiff", "a")] == ["WAV"] * 2


@pytest.mark.parametrize(("name", "rate"), [("a.wav", 8000), ("a.flac", 96000), ("a.mp3", 44100)])
def test_the_rate_changes_neither_length_nor_peaks(fmllr, tmp_path, name, rate):
    say(fmllr, tmp_path / "own.wav", "--loudness", -15)
    say(fmllr, tmp_path / name, "--rate", rate, "--loudness", -15)
    own, found = (ffmpeg_reading(tmp_path / file) for file in ("own.wav", name))
    assert found.rate == rate and found.true_peak_db < -1
    assert (found.seconds, found.lufs) == pytest.approx((own.seconds, -15), abs=0.3)


def test_a_rate_that_the_format_lacks(fmllr, tmp_path):
    assert "48000" in say(fmllr, tmp_path / "a.opus", "--rate", 44100, fails=True).stderr
    assert not list(tmp_path.iterdir())
    sound = api.synthesize(api.read_model(voices.builtin("en")), "Hi.", api.Synthesis(rate=20000))
    sound.write(tmp_path / "a.mp3")
    assert ffmpeg_reading(tmp_path / "a.mp3").rate == 22050


def test_standard_output_gets_the_wav_and_nothing_else(fmllr, tmp_path):
    words = "synthesize", "builtin:en", "-", "-o", "-", "-j2"
    piped = subprocess.run(
        [sys.executable, "-m", "fmllr_tools", *words],
        input=(PROSE * 4).encode(),
        capture_output=True,
        cwd=tmp_path,
        check=True,
    )
    assert not list(tmp_path.iterdir())
    say(fmllr, tmp_path / "a.wav", text=PROSE * 4)
    heard, written = (soundfile.read(x)[0] for x in (io.BytesIO(piped.stdout), tmp_path / "a.wav"))
    np.testing.assert_array_equal(heard, written)
    assert not say(fmllr, "-", text=" ", fails=True).stdout_bytes


@pytest.mark.parametrize("suffix", encoding.FORMAT_OF_SUFFIX)
def test_a_full_disk_is_an_error_in_every_format(suffix):
    class Full(io.BytesIO):
        def write(self, content):
            if self.tell() + len(content) > 8000:
                raise OSError(28, "No space left on device")
            return super().write(content)

    kind, noise = encoding.FORMAT_OF_SUFFIX[suffix], np.random.default_rng(0).normal(0, 0.1, 160000)
    with (
        pytest.raises(OSError, match="No space"),
        encoding.open_encoder(Full(), kind, 16000, False) as e,
    ):
        e.write(noise)


def test_a_failure_in_mid_text_leaves_no_file(fmllr, tmp_path, monkeypatch):
    def failing(samples):
        calls.append(samples)
        if len(calls) > 1:
            raise OSError(28, "No space left on device")
        return usual(samples)

    calls, usual = [], encoding.in_16_bits
    monkeypatch.setattr(encoding, "in_16_bits", failing)
    side_files = "--labels", tmp_path / "a.lab", "--parameters", tmp_path / "p"
    result = say(fmllr, tmp_path / "a.flac", *side_files, text=PROSE, fails=True)
    assert "a.flac: cannot be written" in result.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "text"), [("en", PROSE), ("ja", KANA), ("singer", KANA)])
def test_the_bundled_voices_speak_at_the_standard_level(name, text, tmp_path):
    sound = api.synthesize(api.read_model(voices.builtin(name)), text)
    assert loudness_of(sound, tmp_path) == pytest.approx(STANDARD_LUFS, abs=2)


def test_every_way_of_making_a_voice_gives_it_the_standard_level(fmllr, toy, actor, tmp_path):
    base, data = toy / "base.model", (toy / "data", "--where=speaker=bo")
    fmllr("accumulate", base, *data, "-j1", "-o", tmp_path / "s")
    fmllr("estimate", base, tmp_path / "s", "-o", tmp_path / "x")
    fmllr("apply", base, tmp_path / "x", "-o", tmp_path / "applied")
    fmllr("mix", base, actor, "-o", tmp_path / "mixed")
    made = [api.read_model(p) for p in (base, actor, tmp_path / "applied", tmp_path / "mixed")]
    made.append(api.apply(made[0], api.read_transform(tmp_path / "x")))
    for voice in made:
        sound, own = (
            api.synthesize(voice, "さまみせすむめ。" * 3, api.Synthesis(skip=skip))
            for skip in ((), ["standard-level"])
        )
        assert loudness_of(sound, tmp_path) == pytest.approx(STANDARD_LUFS, abs=3)
        gain = loudness_of(sound, tmp_path) - loudness_of(own, tmp_path)
        assert gain == pytest.approx(voice.gain_db, abs=0.3) and voice.gain_db


def test_the_gain_is_fixed_so_a_control_keeps_its_effect_on_the_level(fmllr, actor, tmp_path):
    voice = api.read_model(actor)
    means = voice.streams["mgc"].means.copy()
    means[:, voice.streams["mgc"].controls.columns.index("emotion=happy"), 0] -= 2  # 17 dB
    api.write_model(
        tmp_path / "a", voice.with_streams({"mgc": replace(voice.streams["mgc"], means=means)})
    )
    fmllr(
        "apply", tmp_path / "a", "--set", "emotion=happy", "--standard-level", "-o", tmp_path / "b"
    )
    neutral, quiet = (api.synthesize(api.read_model(tmp_path / n), "さまみせ") for n in "ab")
    assert loudness_of(neutral, tmp_path) - loudness_of(quiet, tmp_path) > 12


def test_a_voice_of_few_phones_is_not_measured_on_phones_that_it_lacks(toy):
    voice = api.read_model(toy / "base.model")
    assert standard_level._sentence(voice) is None
    assert standard_level._sentence(api.read_model(voices.builtin("ja")))
    assert abs(voice.gain_db) < 10


def test_a_stored_voice_keeps_its_level_until_it_is_told_otherwise(fmllr, tmp_path):
    stored = FIXTURES / "release-0.2.0" / "speaker.model"
    fmllr("apply", stored, "--compact", "-o", tmp_path / "kept")
    fmllr("apply", stored, "--standard-level", "-o", tmp_path / "levelled")
    assert api.read_model(stored).gain_db == api.read_model(tmp_path / "kept").gain_db == 0
    sound = api.synthesize(api.read_model(tmp_path / "levelled"), "さまみせすむめ。" * 3)
    assert loudness_of(sound, tmp_path) == pytest.approx(STANDARD_LUFS, abs=3)


def test_pieces_come_a_sentence_at_a_time_and_make_up_the_whole():
    voice = api.read_model(voices.builtin("en"))
    pieces, whole = list(api.synthesize_pieces(voice, PROSE)), api.synthesize(voice, PROSE)
    assert len(pieces) == 3
    np.testing.assert_array_equal(np.concatenate([p.samples for p in pieces]), whole.samples)
    with pytest.raises(api.FmllrError, match="no such control"):
        api.synthesize_pieces(voice, f'<speak>{PROSE} <set mood="1">No.</set></speak>')


def test_a_song_in_pieces_has_all_its_side_files(fmllr, tmp_path, monkeypatch):
    tune = write_tune(tmp_path / "t.musicxml", ["The sun is warm up-on my face"], 55, 1)
    whole = api.synthesize(api.read_model(voices.builtin("en")), tune)
    monkeypatch.setattr(waveform, "BLOCK_SECONDS", 1.0)
    side_files = "--labels", tmp_path / "a.lab", "--parameters", tmp_path
    fmllr("synthesize", "builtin:en", tune, *side_files, "-j1", "-o", tmp_path / "a.wav")
    np.testing.assert_allclose(soundfile.read(tmp_path / "a.wav")[0], whole.samples, atol=1e-4)
    np.testing.assert_allclose(
        np.fromfile(tmp_path / "t.mgc", "<f4"), whole.features.mgc.ravel(), atol=1e-4
    )
    assert tuple((tmp_path / "a.lab").read_text().splitlines()) == whole.labels


@pytest.mark.parametrize("more", [(), ("--loudness", -20)], ids=["plain", "loudness"])
def test_memory_does_not_grow_with_the_text(fmllr, tmp_path, more):
    def peak_bytes(repeats):
        tracemalloc.start()
        say(fmllr, tmp_path / "a.wav", "--no-refine", *more, text=f"{PROSE}\n\n" * repeats)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(36) < peak_bytes(12) + 2e6  # the 24 more would hold 25 MB of samples
