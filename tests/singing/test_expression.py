"""Marks, measured in the sound itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.frontend.score.tuning import semitones
from tests.formats.scores.written import TEMPO, lyric, midi, musicxml, note, tempo, tone, ust

CASES = Path(__file__).parents[1] / "fixtures" / "scores"


@pytest.fixture(scope="module", params=["singer", "en"])
def voice(request):
    return api.read_model(Path(f"builtin:{request.param}"))


def levels(sound, *spans):
    parts = (
        sound.samples[round(a * sound.sample_rate) : round(b * sound.sample_rate)] for a, b in spans
    )
    return np.array([20 * np.log10(part.std() + 1e-9) for part in parts])


def tracked(voice, sound, seconds):
    f0 = track_pitch(sound.samples, replace(voice.analysis, f0_max=800.0))
    return semitones(f0[np.rint(seconds / voice.analysis.frame_shift).astype(int)])


def sung(voice, folder, content, suffix=".musicxml"):
    path = folder / f"tune{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return api.synthesize(voice, path)


def marked(name, text, sign):
    return note(name, 1, text).replace("</note>", f"<notations>{sign}</notations></note>")


def test_pianissimo_to_fortissimo(voice):
    sound = api.synthesize(voice, CASES / "dynamics.musicxml")
    seconds = len(sound.samples) / sound.sample_rate
    soft, loud = levels(sound, (0.15 * seconds, 0.4 * seconds), (0.65 * seconds, 0.9 * seconds))
    assert loud - soft > 12 and np.abs(sound.samples).max() < 0.99
    first, last = sound.features.mgc[[len(sound.features.mgc) * k // 4 for k in (1, 3)], 1]
    assert last < first - 0.1  # the spectrum falls less steeply


def test_a_crescendo(voice):
    marked, bare = (
        api.synthesize(voice, CASES / "crescendo.musicxml", score=api.ScoreOptions(marks=marks))
        for marks in (True, False)
    )
    notes = [(k / 2 + 0.1, k / 2 + 0.35) for k in range(5)]
    found = np.subtract(levels(marked, *notes), levels(bare, *notes))
    assert (np.diff(found) > 0).all() and found[-1] - found[0] > 6


def test_a_staccato_leaves_silence_and_no_breath(voice):
    sound = api.synthesize(voice, CASES / "staccato.musicxml")
    held, gap = levels(sound, (0.55, 0.7), (0.84, 0.87))
    assert held - gap > 12


@pytest.mark.parametrize("name", ["pitch-bend.ust", "pitch-curve.ustx"])
def test_a_bend_is_followed(voice, name):
    seconds = np.arange(0.6, 2.4, 0.01)
    drawn = np.interp(seconds, (0.9, 1.1, 1.7, 1.9), (57, 59, 59, 57))
    heard = tracked(voice, api.synthesize(voice, CASES / name), seconds)
    assert np.abs(heard - drawn).max() < 0.2


def test_a_drawn_vibrato(voice):
    seconds = np.arange(1.15, 2.35, 0.01)
    heard = tracked(voice, api.synthesize(voice, CASES / "vibrato.ust"), seconds)
    assert np.abs(heard - 57 - 0.8 * np.sin(2 * np.pi * 5 * (seconds - 1))).max() < 0.2


def test_a_devoiced_vowel_has_no_pitch():
    singer = api.read_model(Path("builtin:singer"))
    f0 = api.synthesize(singer, CASES / "devoicing-mark.musicxml").features.f0
    assert f0[30:60].all() and not f0[105:].any()


def test_a_glissando_passes_the_notes_between(voice, tmp_path):
    slide = marked("G3", "ma", '<glissando type="start"/>') + note("D4", 1, "a")
    heard = tracked(
        voice, sung(voice, tmp_path, musicxml(TEMPO + slide)), np.array([0.3, 0.7, 1.5])
    )
    np.testing.assert_allclose(heard, [55, 58.5, 62], atol=0.5)


def test_an_accent_is_louder_at_first(voice, tmp_path):
    def sound(sign):
        notes = note("A3", 1, "ma") + marked("A3", "ma", f"<articulations>{sign}</articulations>")
        return levels(
            sung(voice, tmp_path, musicxml(TEMPO + notes)), (0.3, 0.6), (1, 1.2), (1.7, 1.9)
        )

    _, early, late = (change := sound("<accent/>") - sound("")) - change[0]
    assert early > 2.5 and abs(late) < 0.5


def test_intensity_velocity_and_the_pitch_wheel(voice, tmp_path):
    notes = ("ま", 1, 57, "Intensity=100"), ("ま", 1, 57, "Intensity=25")
    loud, soft = levels(sung(voice, tmp_path, ust(*notes), ".ust"), (0.3, 0.7), (1.3, 1.7))
    assert 9 < loud - soft < 17
    wheel = [(1, bytes([0xE0, 0, 96]))]  # half-way up: one semitone
    sound = sung(
        voice, tmp_path, midi(tempo(0, 60) + lyric(0, "ma") + tone(0, 2, 57) + wheel), ".mid"
    )
    low, high = (np.median(tracked(voice, sound, np.arange(t, t + 0.5, 0.01))) for t in (0.3, 1.3))
    assert (low, high) == pytest.approx((57, 58), abs=0.25)


def test_a_speaking_voice_holds_long_notes_on_their_pitch(tmp_path):
    path = tmp_path / "tune.musicxml"
    path.write_text(musicxml(TEMPO + "".join(note(name, 2, "ma") for name in ("A3", "C4", "E4"))))
    options = api.Synthesis(vibrato=0)
    f0 = api.synthesize(api.read_model(Path("builtin:en")), path, options).features.f0
    middles = [
        np.median(semitones(some[len(some) // 4 : -len(some) // 4]))
        for some in np.array_split(f0[f0 > 0], 3)
    ]
    assert middles == pytest.approx([57, 60, 64], abs=0.08)


def test_what_is_not_performed_is_named_once(voice, tmp_path, caplog):
    trill = marked("A3", "la", "<ornaments><trill-mark/></ornaments>")
    words = "<direction><direction-type><words>dolce</words></direction-type></direction>"
    sung(voice, tmp_path, musicxml(TEMPO + words + trill + trill))
    assert [m.partition(": ")[2] for m in caplog.messages] == [
        "not performed: 'dolce', trill-mark."
    ]
