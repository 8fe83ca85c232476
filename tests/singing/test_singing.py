import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.scores import Score, ScoreNote, write_musicxml
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.model.speaker import Average, SpeakerStatistics
from fmllr_tools.singing.timing import sung_edges
from fmllr_tools.singing.vibrato import measure_vibrato, vibrato_wave
from fmllr_tools.synthesis.generation import generate
from tests.toy import SUNG_LEAD


def score_of(*notes, seconds):
    return song_script(
        Score("score", tuple(ScoreNote(*note) for note in notes), seconds), FrontEnd("ja")
    )


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 0.004, 0.3]), st.floats(0.02, 2), st.sampled_from("さあんっ")
        ),
        min_size=1,
        max_size=8,
    )
)
def test_any_score_keeps_its_timeline_and_all_its_phones(notes):
    ends = np.cumsum([rest + length for rest, length, _ in notes])
    written = [
        (end - length, end, 60, kana) for end, (_, length, kana) in zip(ends, notes, strict=True)
    ]
    script = score_of(
        (0.0, 0.1, 60, "ま"),
        *((a + 0.1, b + 0.1, *rest) for a, b, *rest in written),
        seconds=ends[-1] + 0.1,
    )
    edges = sung_edges(
        script,
        np.full(len(script.phones), 15.0),
        SpeakerStatistics(onset_lag=Average(1, 0.05)),
        0.005,
    )
    assert (edges[0], edges[-1]) == (0, round((ends[-1] + 0.1) / 0.005))
    assert all(
        frames >= (not phone.is_pause)
        for frames, phone in zip(np.diff(edges), script.phones, strict=True)
    )


def test_vowels_start_on_the_beat_and_consonants_lead_as_the_singers_did(singer):
    script = score_of((1.0, 1.5, 55, "さ"), (1.5, 2.5, 57, "み"), seconds=3.0)
    edges = generate(
        api.read_model(singer), script, ControlValues(), api.Synthesis()
    ).timeline.edges
    np.testing.assert_allclose(
        edges, [0, 200 - SUNG_LEAD, 200, 300 - SUNG_LEAD, 300, 500, 600], atol=4
    )


@pytest.mark.parametrize("vocoder", ["world", "mlsa"])
@pytest.mark.parametrize("semitones", [-7, 0, 19])
def test_the_wav_is_in_tune_also_outside_the_training_range(
    fmllr, singer, tmp_path, vocoder, semitones
):
    write_musicxml(
        tmp_path / "a.musicxml", [(None, 2, ""), (52, 1, "ま"), (59, 1, "さ"), (None, 1, "")], 120
    )
    choices = f"--vocoder={vocoder}", f"--transpose={semitones}", "--tempo=60"
    fmllr("synthesize", singer, tmp_path / "a.musicxml", *choices, "-o", tmp_path / "a.wav")
    samples = read_audio(tmp_path / "a.wav", 16000)
    f0 = track_pitch(samples, api.read_model(singer).analysis)
    heard = [
        69 + 12 * np.log2(np.median(f0[start + 40 : start + 160]) / 440) for start in (400, 600)
    ]
    np.testing.assert_allclose(heard, np.add([52, 59], semitones), atol=0.3)
    assert np.abs(samples[:24000]).max() < 0.05 * np.abs(samples).max() < 0.05


def test_a_note_of_eight_seconds_holds_steady(singer):
    script = score_of((0.5, 8.5, 57, "ま"), seconds=9.0)
    plain, refined = (
        generate(api.read_model(singer), script, ControlValues(), options).features
        for options in (api.Synthesis(vibrato=0, refine=False), api.Synthesis(vibrato=0))
    )
    assert np.ptp(plain.mgc[300:1500], axis=0).max() < 0.02
    by_second = refined.mgc[300:1500].reshape(6, 200, -1).mean(axis=1)
    assert np.ptp(by_second, axis=0).max() < 0.1
    for features in (plain, refined):
        assert np.ptp(1200 * np.log2(features.f0[300:1500])) < 2


def test_a_planted_vibrato_is_measured_and_sung_again(singer):
    found = generate(
        api.read_model(singer),
        score_of((0.5, 3.5, 57, "ま"), seconds=4.0),
        ControlValues(),
        api.Synthesis(),
    )
    found.features.f0[:] = 220 * 2 ** (60 / 1200 * np.sin(2 * np.pi * 5.5 * 0.005 * np.arange(800)))
    cents = (
        vibrato_wave(measure_vibrato(found.features.f0, found.timeline), found.timeline)[250:650]
        * 1200
        / np.log(2)
    )
    assert np.abs(cents).max() == pytest.approx(60, abs=3)
    assert np.abs(np.fft.rfft(cents)).argmax() / 2 == 5.5
