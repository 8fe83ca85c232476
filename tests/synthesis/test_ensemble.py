"""Accompaniment, balance, casting and practice tracks, measured in the sound."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.formats.scores import read_lines
from fmllr_tools.synthesis.ensemble import soundfonts, stems
from fmllr_tools.synthesis.ensemble.casting import suited_gender
from tests.formats.scores.written import musicxml, note

FAST = '<sound tempo="120"/>'
LINES = {"Soprano": "E5", "Alto": "A4", "Bass": "A2"}
PLAIN = "--soundfont", "builtin", "-j1"


@pytest.fixture(scope="module")
def anthem(tmp_path_factory):
    """Two bars of two seconds. The piano strikes at 0.5 and 2.5 s."""
    parts = {
        name: [FAST + note(pitch, 4, "sing"), note(pitch, 4, "now")]
        for name, pitch in LINES.items()
    }
    path = tmp_path_factory.mktemp("anthem") / "An anthem.musicxml"
    path.write_text(musicxml(**parts, Piano=[note("r") + note("C4", 1) + note("r", 2)] * 2))
    return path


@pytest.fixture(scope="module")
def voice():
    return api.read_model(Path("builtin:en"))


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-20)


def onset_after(sound, seconds):
    rest = np.abs(sound.samples[round(seconds * sound.sample_rate) :])
    return seconds + np.argmax(rest > 0.1 * rest.max()) / sound.sample_rate


@pytest.mark.parametrize("is_built_in", [True, False])
def test_the_piano_keeps_time_and_pitch_when_slowed_and_transposed(anthem, voice, is_built_in):
    if not is_built_in and not soundfonts.chosen_soundfont(None):
        pytest.skip("no SoundFont is installed")
    options = api.Synthesis(speed=0.8, soundfont=soundfonts.BUILT_IN if is_built_in else None)
    score = api.ScoreOptions("Alto", transpose=-2.5, accompaniment=True, count_in=True)
    sound = api.synthesize(voice, anthem, options, score)
    piano, rate = sound.parts["Piano"], sound.sample_rate
    assert [onset_after(piano, t) for t in (0, 5)] == pytest.approx(
        [2.5 / 0.8, 4.5 / 0.8], abs=0.01
    )
    spectrum = np.abs(np.fft.rfft(piano.samples[round(3.15 * rate) : round(3.7 * rate)], 4 * rate))
    assert np.argmax(spectrum[: 4 * 330]) / 4 == pytest.approx(440 * 2 ** (-11.5 / 12), abs=2)
    clicks = [
        onset_after(sound.parts["Count-in"], 0.625 * beat - 0.2 * (beat > 0)) for beat in range(4)
    ]
    assert clicks == pytest.approx([0, 0.625, 1.25, 1.875], abs=0.003)
    vowel = next(phone for phone in sound.timings.phones if phone.text == "aw")
    assert vowel.start == pytest.approx(4 / 0.8, abs=0.04) and len(sound.samples) == 7.5 * rate
    assert np.allclose(sound.samples, sum(part.samples for part in sound.parts.values()), atol=1e-6)


def test_gain_and_pan(anthem, voice):
    score = api.ScoreOptions(["Soprano", "Bass"], accompaniment=True)
    even = api.synthesize(voice, anthem, score=score)
    options = api.Synthesis(gain={"bass": -6, "accompaniment": -12}, pan={"1": -1, "Bass": 0.5})
    placed = api.synthesize(voice, anthem, options, score)
    changes = [
        decibels(placed.parts[name].samples) + 3.01 - decibels(part.samples)
        for name, part in even.parts.items()
    ]
    assert changes == pytest.approx([0, -6, -12], abs=0.1)
    left, right = (
        {n: decibels(part.samples[:, side]) for n, part in placed.parts.items()} for side in (0, 1)
    )
    assert left["Soprano"] > right["Soprano"] + 80 and left["Piano"] == pytest.approx(
        right["Piano"]
    )
    assert right["Bass"] - left["Bass"] == pytest.approx(20 * np.log10(np.tan(3 * np.pi / 8)))


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3", ".ogg", ".opus"])
def test_stereo_in_each_format(fmllr, anthem, tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    fmllr(
        "synthesize",
        "builtin:en",
        anthem,
        "--bars",
        "2",
        "--part",
        "Alto",
        "--pan",
        "Alto=1",
        "--loudness",
        "-20",
        "-o",
        out,
    )
    samples, rate = soundfile.read(out)
    assert len(samples) / rate == pytest.approx(2, abs=0.1)
    assert decibels(samples[:, 0]) + 30 < decibels(samples[:, 1]) == pytest.approx(-20, abs=3)


def test_a_practice_set_sings_each_line_once_and_brings_it_forward(
    fmllr, anthem, tmp_path, monkeypatch
):
    words = "synthesize", "builtin:en", anthem, *PLAIN, "--gain", "Bass=+12dB"
    fmllr(*words, "--part", "all", "-o", tmp_path / "stems")
    calls, generate = [], stems.generated_line
    monkeypatch.setattr(stems, "generated_line", lambda *given: calls.append(1) or generate(*given))
    fmllr(*words, "--practice", "--timings", "srt", "-o", tmp_path / "set")
    names = [f"An anthem - {name}" for name in (*LINES, "Full mix")]
    assert {path.name for path in (tmp_path / "set").iterdir()} == {
        name + suffix for name in names for suffix in (".wav", ".srt")
    }
    assert len(calls) == len(LINES)
    alone = np.array([soundfile.read(tmp_path / f"stems/{n}.wav")[0] for n in (*LINES, "Piano")])
    tracks = [soundfile.read(tmp_path / f"set/{name}.wav")[0] for name in names]
    assert np.allclose(tracks[-1], alone.sum(axis=0), atol=1e-3) and np.abs(tracks).max() < 0.9
    for index, track in enumerate(tracks[:-1]):
        levels = [decibels(each) for each in np.linalg.lstsq(alone.T, track)[0][:, None] * alone]
        assert levels[index] >= 9 + np.delete(levels, index).max()


def test_a_cast_of_voices_at_different_rates(fmllr, anthem, tmp_path):
    words = "synthesize", "builtin:en", anthem, "--part", "Alto", "--part", "Bass", "-j1"
    fmllr(*words, "--cast", "bass=builtin:singer", "--format", "flac", "-o", tmp_path / "cast")
    fmllr("synthesize", "builtin:singer", anthem, "--part", "Bass", "-o", tmp_path / "solo.wav")
    bass, alto, solo = (
        read_recording(tmp_path / name, 48000).samples
        for name in ("cast/Bass.flac", "cast/Alto.flac", "solo.wav")
    )
    assert soundfile.info(tmp_path / "cast/Alto.flac").samplerate == 48000 and len(bass) == len(
        alto
    )
    high = [
        decibels(np.abs(np.fft.rfft(each))[4 * 9000 :]) - decibels(each)
        for each in (bass, alto, solo)
    ]
    assert high[0] == pytest.approx(high[2], abs=4) and high[0] > high[1] + 15


def test_one_voice_takes_a_character_for_each_range(anthem):
    woman, man = (api.read_model(Path(f"builtin:{name}")) for name in ("woman", "man"))
    lines = read_lines(anthem, api.ScoreOptions("all"))
    assert [suited_gender(woman, line) for line in lines] == pytest.approx([0, 0, 1], abs=0.25)
    assert [suited_gender(man, line) for line in lines] == pytest.approx([-1, -1, 0], abs=0.3)

    def bass(**settings):
        sound = api.synthesize(
            woman,
            anthem,
            api.Synthesis(settings=settings),
            api.ScoreOptions(["Alto", "Bass"], bars="2"),
        )
        return sound.parts["Bass"].features.mgc

    assert np.allclose(bass(), bass(gender=1)) and not np.allclose(
        bass(), bass(gender=0), atol=0.05
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--gain", "Altos=3"], "Alto"),
        (["--gain", "Alto"], "not PART=NUMBER"),
        (["--pan", "Alto=2"], "from -1 to 1"),
        (["--cast", "Piano=builtin:en"], "no such part is sung"),
        (["--soundfont", __file__], "not a SoundFont"),
        (["--soundfont", "absent.sf2"], "cannot be read"),
        (["--practice"], "Name a folder"),
    ],
)
def test_refusals(fmllr, anthem, tmp_path, words, message):
    result = fmllr(
        "synthesize",
        "builtin:en",
        anthem,
        "--part",
        "all",
        *words,
        "-o",
        tmp_path / "o.wav",
        fails=True,
    )
    assert message in result.stderr and not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words", [["--bars", "1"], ["--count-in"], ["--pan", "a=1"], ["--practice"]]
)
def test_speech_refuses_what_is_for_a_score(fmllr, tmp_path, words):
    result = fmllr(
        "synthesize", "builtin:en", "--text", "Hi.", *words, "-o", tmp_path / "o", fails=True
    )
    assert words[0] in result.stderr


def test_without_fluidsynth_the_keyboard_plays(fmllr, anthem, tmp_path, monkeypatch):
    monkeypatch.setattr(soundfonts, "_fluidsynth", lambda: None)
    words = "synthesize", "builtin:en", anthem, "--accompaniment", "-o", tmp_path / "o.wav"
    assert "built-in keyboard" in fmllr(*words).stderr
    (tmp_path / "a.sf2").write_bytes(b"RIFF\4\0\0\0sfbk")
    assert "Install" in fmllr(*words, "--soundfont", tmp_path / "a.sf2", fails=True).stderr


def second_formant_lift(voice, path, **options):
    """How far the level at 1.5 to 2.1 kHz lies over that at 0.7 to 1.2 kHz, in the held vowel."""
    sound = api.synthesize(voice, path, api.Synthesis(language="de", **options))
    power = np.abs(np.fft.rfft(sound.samples[sound.sample_rate : 2 * sound.sample_rate])) ** 2
    return 10 * np.log10(power[1500:2100].sum() / power[700:1200].sum())


@pytest.mark.parametrize("name", ["en", "woman", "man"])
def test_an_english_voice_tells_frueh_from_fruh(name, tmp_path):
    voice, lifts = api.read_model(Path(f"builtin:{name}")), {}
    for word in ("früh", "fruh"):
        (path := tmp_path / "tune.musicxml").write_text(
            musicxml(FAST + note("r") + note("G3", 4, word)), "utf-8"
        )
        lifts[word] = [second_formant_lift(voice, path, skip=s) for s in (["borrowed-sounds"], [])]
    nearest, borrowed = np.subtract(lifts["früh"], lifts["fruh"])
    assert abs(nearest) < 1 and borrowed > 5
