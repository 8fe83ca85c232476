"""Refining, as a user meets it."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.model.bandwidth import at_analysis

TEXT = "まみむめさせ、すまめ。"
PROSE = "Five wizards pack my box with a dozen jugs of sharp cheese."
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version-1"


@pytest.fixture(scope="module")
def english():
    return api.read_model(voices.builtin("en"))


def said(voice, text=TEXT, **options):
    return api.synthesize(voice, text, api.Synthesis(**options)).features


def test_a_seed_fixes_the_bytes_on_any_number_of_cores(fmllr, actor, tmp_path):
    def take(*words):
        fmllr("synthesize", actor, "--text", TEXT * 9, *words, "-o", tmp_path / "a.wav")
        return (tmp_path / "a.wav").read_bytes()

    first = take("--seed=7", "-j1")
    assert first == take("--seed=7", "-j2")
    assert first != take("--seed=8", "-j1")
    assert take("--no-refine", "--seed=7", "-j1") == take("--no-refine", "--seed=8", "-j1")


def test_new_voices_are_refined_and_old_ones_only_when_asked(fmllr, toy, actor):
    for path, is_new in (
        (toy / "base.model", True),
        (actor, True),
        (VERSION_1 / "base.model", False),
    ):
        voice = api.read_model(path)
        assert json.loads(fmllr("inspect", path, "--json").stdout)["refined"] == is_new
        default = said(voice).mgc
        assert np.array_equal(default, said(voice, refine=is_new).mgc)
        assert not np.array_equal(default, said(voice, refine=not is_new).mgc)


def test_without_global_variance_nothing_is_added(actor):
    voice = api.read_model(actor)
    plain = said(voice, gv=False, refine=False)
    np.testing.assert_array_equal(said(voice, gv=False, refine=True, seed=3).mgc, plain.mgc)


def test_a_knob_moves_the_sound_as_far_as_it_did(singer, toy):
    """The toy singer's spectrum follows the pitch, along a planted direction."""
    voice, song = api.read_model(singer), toy / "song04.musicxml"

    def effect(refine):
        low, high = (
            said(voice, song, refine=refine, settings={"pitch": x}) for x in ("160", "270")
        )
        return (high.mgc - low.mgc)[(low.f0 > 0) & (high.f0 > 0), 1:].mean(axis=0)

    before, after = effect(False), effect(True)
    assert after @ before / (before @ before) == pytest.approx(1, abs=0.15)


def test_every_stream_gains_fast_detail_and_the_voice_keeps_its_means(english):
    plain, refined = (said(english, PROSE, refine=refine) for refine in (False, True))
    voiced = (plain.f0 > 0) & (refined.f0 > 0)
    steady = voiced[2:] & voiced[1:-1] & voiced[:-2]
    for name in ("mgc", "f0", "bap"):
        before, after = (np.diff(getattr(f, name), 2, axis=0)[steady] for f in (plain, refined))
        assert np.abs(after).mean() > 1.3 * np.abs(before).mean(), name
    assert voiced.sum() > 0.85 * (plain.f0 > 0).sum()
    assert np.abs((refined.mgc - plain.mgc)[voiced, 1:].mean(axis=0)).max() < 0.15
    assert np.median(refined.f0[voiced] / plain.f0[voiced]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "analysis",
    [
        Analysis(8000, coefficients=13),
        Analysis(22050, coefficients=35),
        Analysis(96000, coefficients=80),
        Analysis(shift_ms=2.5),
        Analysis(shift_ms=12.5),
    ],
    ids=lambda a: f"{a.sample_rate}-{a.shift_ms}",
)
def test_it_works_under_any_analysis(english, analysis):
    voice = replace(at_analysis(english, replace(analysis, shift_ms=5)), analysis=analysis)
    plain, refined = (said(voice, PROSE, refine=refine) for refine in (False, True))
    assert refined.mgc.shape == plain.mgc.shape
    assert 0.02 < (refined.mgc - plain.mgc)[plain.f0 > 0, 1:13].std() < 0.4


def test_it_needs_no_pytorch():
    code = (
        "import sys; sys.modules['torch'] = None; from pathlib import Path;"
        "from fmllr_tools import api; voice = api.read_model(Path('builtin:en'));"
        "assert voice.is_refined and api.synthesize(voice, 'Hi.').samples.any()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
