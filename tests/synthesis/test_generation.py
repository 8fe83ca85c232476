import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.dsp.mlpg import mlpg
from tests.toy import PACE, SPEECH_HERTZ

TEXT = "まみむめさせ"


@given(st.lists(st.booleans(), min_size=1, max_size=25), st.integers(0, 99))
def test_generation_agrees_with_a_dense_solve(present, seed):
    rng, present, frames = np.random.default_rng(seed), np.array(present), len(present)
    means, variances = (
        rng.normal(size=(frames, 6)),
        rng.uniform(0.01, 2, (frames, 6)).astype(np.float32),
    )
    before, now, after = (np.eye(frames, k=k) for k in (-1, 0, 1))
    windows = np.vstack([now, (after - before) / 2, before - 2 * now + after])
    steady = (before + now + after) @ present == 3
    for i in range(2):
        weights = np.r_[np.ones(frames), steady, steady] / variances[:, i::2].T.ravel()
        expected = np.linalg.solve(
            windows.T * weights @ windows, windows.T * weights @ means[:, i::2].T.ravel()
        )
        np.testing.assert_allclose(
            mlpg(means, variances, present)[:, i], expected * present, atol=1e-5
        )


def said(voice, **settings):
    return api.synthesize(voice, TEXT, api.Synthesis(settings=settings)).features


def test_intensity_moves_pitch_and_pace_steadily_to_the_planted_ones(actor):
    voice = api.read_model(actor)
    steps = [said(voice, emotion=f"happy:{share}").f0 for share in (0, 0.3, 0.6, 1)]
    pitches, lengths = [np.median(f0[f0 > 0]) for f0 in steps], [len(f0) for f0 in steps]
    assert (np.diff(pitches) > 0).all()
    assert (np.diff(lengths) < 0).all()
    assert [pitches[0], pitches[-1]] == pytest.approx(list(SPEECH_HERTZ.values()), rel=0.07)
    assert lengths[-1] / lengths[0] == pytest.approx(PACE["happy"], abs=0.08)
    np.testing.assert_array_equal(said(voice).f0, steps[0])


def test_a_value_glides_along_all_sentences(actor):
    options = api.Synthesis(settings={"emotion": "neutral~happy"})
    f0 = api.synthesize(api.read_model(actor), f"{TEXT}。" * 4, options).features.f0
    assert (np.diff([np.median(part) for part in np.array_split(f0[f0 > 0], 4)]) > 5).all()


def test_apply_set_gives_the_same_trajectories(fmllr, actor, tmp_path):
    fmllr("apply", actor, "--set=emotion=happy:0.4", "-o", tmp_path / "fixed")
    fixed, turned = (
        said(api.read_model(tmp_path / "fixed")),
        said(api.read_model(actor), emotion="happy:0.4"),
    )
    assert "emotion" not in api.read_model(tmp_path / "fixed").variables
    np.testing.assert_allclose(fixed.mgc, turned.mgc, atol=1e-4)
    np.testing.assert_allclose(fixed.f0, turned.f0, rtol=1e-5)


def test_text_from_a_flag_a_file_and_stdin_gives_the_same_bytes(fmllr, actor, tmp_path):
    text = f"{TEXT}。\n\n{TEXT}、さす。"
    (tmp_path / "a.txt").write_text(text, encoding="utf-16")
    for name, source in enumerate([["--text", text], [tmp_path / "a.txt"], ["-"], ["--text", "-"]]):
        fmllr("synthesize", actor, *source, "-o", tmp_path / f"{name}.wav", stdin=text)
    assert len({path.read_bytes() for path in tmp_path.glob("*.wav")}) == 1


def test_global_variance_widens_the_spectrum_but_not_beyond_the_recordings(actor):
    voice = api.read_model(actor)
    flat, wide = (
        api.synthesize(voice, TEXT, api.Synthesis(gv=gv, refine=False))
        .features.mgc[30:-30, 1:]
        .var(0)
        for gv in (False, True)
    )
    weight, natural = voice.speaker.global_variance.weight, voice.speaker.global_variance.total[1:]
    assert flat.sum() < wide.sum() < 1.4 * max(sum(natural) / weight, flat.sum())


def test_evaluate_reports_what_the_written_trajectories_show(fmllr, toy, singer, tmp_path):
    chosen = "--where=id=song04", "--no-gv", "--parameters", tmp_path / "p"
    fmllr("synthesize", singer, toy / "data", *chosen, "-o", tmp_path / "wav")
    data = api.read_data(toy / "data").select(["id=song04"])
    natural, phones = data.utterances[0].features(), data.utterances[0].script().phones
    sung = slice(round(phones[1].start * 200), round(phones[-1].start * 200))
    squares = (
        (np.fromfile(tmp_path / "p/song04.mgc", "<f4").reshape(-1, 25) - natural.mgc)[sung, 1:] ** 2
    ).sum(1)
    made, heard = np.fromfile(tmp_path / "p/song04.lf0", "<f4")[sung], natural.f0[sung]
    both = (made > 0) & (heard > 0)
    expected = {
        "mcd_db": np.mean(10 / np.log(10) * np.sqrt(2 * squares)),
        "cepstral_distance": squares.mean(),
        "f0_rmse_cents": 1200
        / np.log(2)
        * np.sqrt(np.mean((made[both] - np.log(heard[both])) ** 2)),
        "voicing_error_percent": 100 * np.mean((made > 0) != (heard > 0)),
        "frames": len(squares),
    }
    measures = api.evaluate(api.read_model(singer), data)
    assert {name: measures[name] for name in expected} == pytest.approx(expected, abs=2e-3)
