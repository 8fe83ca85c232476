"""A voice of speech sings, in any language, and as a choir."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks.tunes import write_chorale, write_tune
from fmllr_tools import api
from fmllr_tools.formats.scores import read_score
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.synthesis.planning.plan import plan_states, with_held_vowels
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sources import song_scripts
from tests.formats.scores.written import TEMPO, musicxml, note

LINE = "The sun is warm up-on my face"


@pytest.fixture(scope="module")
def voice():
    return api.read_model(Path("builtin:en"))


@pytest.fixture
def tune(tmp_path):
    return write_tune(tmp_path / "tune.musicxml", [LINE], 55, 1)


def with_singing(voice, path, share):
    return api.synthesize(voice, path, api.Synthesis(settings={"singing": share}))


def test_singing_goes_from_the_written_pitch_to_a_singers(voice, tmp_path):
    (path := tmp_path / "long.musicxml").write_text(musicxml(TEMPO + note("A3", 3, "ah")))
    swings = [
        semitones(with_singing(voice, path, s).features.f0[200:500]).std() for s in ("0", ".5", "1")
    ]
    assert swings[0] < 1e-4 and swings[2] > 0.03
    assert swings[1] == pytest.approx(swings[2] / 2, rel=0.25)
    assert np.array_equal(
        api.synthesize(voice, path).samples, with_singing(voice, path, "1").samples
    )


def test_every_long_note_is_in_tune(voice, tune):
    f0 = api.synthesize(voice, tune).features.f0
    for each in read_score(tune).notes:
        held = semitones(f0[round(each.start * 200) : round(each.end * 200)])
        assert abs(np.nanmedian(held) - each.pitch) < 0.5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("builtin:en", "--text", "Hi.", "--set", "singing=1"), "is for a score"),
        (("builtin:singer", "TUNE", "--set", "singing=1"), "learnt to sing"),
        (("builtin:en", "TUNE", "--set", "singing=2"), "from 0 to 1"),
        (("builtin:en", "TUNE", "--language", "klingon"), "No rules for the language"),
    ],
)
def test_refusals(fmllr, tune, words, message):
    words = [tune if word == "TUNE" else word for word in words]
    assert message in fmllr("synthesize", *words, "-o", tune.parent / "x.wav", fails=True).stderr


def test_a_melisma_is_one_vowel_and_a_diphthong_glides_once(voice, tmp_path):
    notes = note("A3", 1, "light") + note("B3") + note("A3")
    (path := tmp_path / "m.musicxml").write_text(musicxml(TEMPO + notes))
    script = song_scripts(voice, path, api.Synthesis(), api.ScoreOptions())[0]
    states = with_held_vowels(plan_states(script, Request(voice)))
    vowels = [k for k, phone in enumerate(states.script.phones) if phone.name == "ay"]
    leaves, durations = states.sung.steady["mgc"][vowels], states.durations[vowels]
    assert durations[leaves == leaves[1, 2]].sum() > 0.9 * durations.sum()
    assert len(set(leaves[1])) == 1 < len(set(leaves[2]))


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("Der Mond ist aufgegangen, die goldnen Sterne prangen", "de"),
        ("Au clair de la lune, mon ami Pierrot, prête-moi ta plume", "fr"),
        ("Lascia ch'io pianga mia cruda sorte e che sospiri la libertà", "it"),
        ("Et in terra pax hominibus bonae voluntatis", "la"),
        ("Во поле берёза стояла", "ru"),
        ("さくら さくら", "ja"),
        ("好一朵美丽的茉莉花", "zh"),
        ("Hello, Wojciech and Siobhan.", "en"),
        ("Gloria", "en"),
    ],
)
def test_the_language_is_detected_and_said_with_the_voices_phones(fmllr, voice, text, language):
    result = fmllr("phones", "builtin:en", "--text", text, "--json")
    words = json.loads(result.stdout)
    assert {word["language"] for word in words} == {language}
    assert (f"look like '{language}'" in result.stderr) == (language != "en")
    assert {phone for word in words for phone in word["phones"]} <= set(voice.tying.phones)
    assert api.synthesize(voice, text).samples.std() > 0.003


def test_the_stated_language_wins_over_the_words_and_the_flag_over_both(fmllr, tmp_path):
    def language(*words):
        return json.loads(fmllr("phones", path, "--json", *words).stdout)[0]["language"]

    path = tmp_path / "t.musicxml"
    path.write_text(musicxml(TEMPO + note("A3", 1, '<text xml:lang="fr-CA">pain</text>')))
    assert (language(), language("--language", "en")) == ("fr", "en")


def test_phones_tells_where_each_word_came_from(fmllr, tmp_path):
    (tmp_path / "own.txt").write_text("cat k ae1 t\n")
    words = "phones", "--text", "cat dog blorfle", "--lexicon", tmp_path / "own.txt"
    lines = [line.split("\t") for line in fmllr(*words).stdout.splitlines()]
    assert [line[2] for line in lines] == ["lexicon", "dictionary", "guess"]
    assert lines[1] == ["dog", "d ao g", "dictionary"]


def test_a_choirs_parts_add_up_to_its_mix(fmllr, tmp_path):
    path = write_chorale(tmp_path / "chorale.musicxml", [LINE])
    fmllr("synthesize", "builtin:en", path, "--part=all", "-o", tmp_path / "mix.wav", "-j1")
    result = fmllr("synthesize", "builtin:en", path, "--part=all", "-o", tmp_path / "parts", "-j1")
    parts = {file.stem: soundfile.read(file)[0] for file in (tmp_path / "parts").iterdir()}
    mix = soundfile.read(tmp_path / "mix.wav")[0]
    assert sorted(parts) == ["Alto", "Bass", "Soprano", "Tenor"] and "no lyric" not in result.stderr
    np.testing.assert_allclose(sum(parts.values()), mix, atol=2e-4)
    assert 0.05 < np.abs(mix).max() < 0.99


def test_singers_in_unison_differ_slightly_and_a_piano_is_left_out(voice, tmp_path):
    line = [TEMPO + note("A3", 2, "ah")]
    path = tmp_path / "unison.musicxml"
    path.write_text(musicxml(One=line, Two=line, Piano=[note("A3", 2)]))
    parts, alike = (
        api.synthesize(voice, path, api.Synthesis(skip=skip), api.ScoreOptions(part="all")).parts
        for skip in ((), ["choir-voices"])
    )
    assert list(parts) == ["One", "Two"]
    one, two = (
        np.nanmedian(semitones(parts[name].features.f0) - semitones(alike[name].features.f0))
        for name in parts
    )
    assert 0.05 < abs(one - two) < 0.3


@pytest.mark.parametrize(("pitch", "advice"), [("A5", "--transpose -24"), ("A3", None)])
def test_a_line_far_from_the_range_draws_a_suggestion(tmp_path, caplog, pitch, advice):
    (path := tmp_path / "t.musicxml").write_text(musicxml(TEMPO + note(pitch, 1, "ら")))
    song_scripts(api.read_model(Path("builtin:singer")), path, api.Synthesis(), api.ScoreOptions())
    assert advice in caplog.text if advice else not caplog.text


@pytest.mark.parametrize("speed", [0.5, 1.25, 2.0])
def test_speed_and_transposition_of_speech(voice, speed):
    plain = api.synthesize(voice, "Good morning to you.", api.Synthesis(refine=False)).features
    options, score = api.Synthesis(refine=False, speed=speed), api.ScoreOptions(transpose=3)
    moved = api.synthesize(voice, "Good morning to you.", options, score).features
    assert len(moved.f0) == pytest.approx(len(plain.f0) / speed, abs=1)
    up = np.nanmedian(semitones(moved.f0)) - np.nanmedian(semitones(plain.f0))
    assert up == pytest.approx(3, abs=0.6)


def test_speed_of_a_song(voice, tune):
    usual, fast = (api.synthesize(voice, tune, api.Synthesis(speed=s)).samples for s in (1, 1.5))
    assert len(fast) == pytest.approx(len(usual) / 1.5, abs=100)
