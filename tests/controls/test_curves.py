"""A control that follows a curve gives each phone the value of its own time."""

from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls, Range
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.synthesis.generation import generate

FAST, SLOW = 10, 40  # frames of a phone, at a `slowness` of 0 and of 1
SENTENCE = "まみまみまみまみまみ。"


@pytest.fixture(scope="module")
def voice(toy):
    """Every phone lasts from FAST to SLOW frames, and c1 is `slowness` itself."""
    base = api.read_model(toy / "base.model")
    controls = Controls((Term((Factor("linear", "slowness"),)),), {"slowness": Range(0, 1, 0, 1)})
    streams = dict(base.streams)
    for name in ("dur", "mgc"):
        means = np.zeros((len(streams[name].means), 2, streams[name].variances.shape[1]))
        if name == "dur":
            means[:, 0], means[:, 1] = FAST / 5, (SLOW - FAST) / 5
        else:
            means[:, 0, 0], means[:, 1, 1] = -5, 1
        streams[name] = replace(streams[name], means=means, controls=controls)
    return replace(base, streams=streams)


def phones_of(voice, control_values):
    edges = generate(
        voice, text_script(SENTENCE, voice.front_end), control_values, api.Synthesis()
    ).timeline.edges
    return edges[:-1], np.diff(edges)


def test_a_step_at_half_a_second_slows_the_phones_after_it(voice, tmp_path):
    (tmp_path / "step.txt").write_text("0 0\n0.49 0\n0.5 1\n2.5 1\n")
    starts, lengths = phones_of(voice, ControlValues({"slowness": f"@{tmp_path / 'step.txt'}"}))
    np.testing.assert_array_equal(lengths, np.where(starts < 100, FAST, SLOW))


@pytest.mark.parametrize("source", ["--set", "corpus"])
def test_a_curve_without_times_is_spread_over_the_time_and_not_the_phones(voice, tmp_path, source):
    values = np.repeat([0.0, 1.0], 50)
    np.savetxt(tmp_path / "half.txt", values)
    given = (
        {"settings": {"slowness": f"@{tmp_path / 'half.txt'}"}}
        if source == "--set"
        else {"curves": {"slowness": values}}
    )
    _, lengths = phones_of(voice, ControlValues(**given))
    assert lengths[lengths == FAST].sum() == pytest.approx(lengths.sum() / 2, abs=SLOW)


@pytest.mark.parametrize("rows", ["0 0\n1.49 0\n1.5 1\n", "0\n" * 100 + "1\n" * 400])
def test_a_curve_runs_on_through_all_sentences(voice, tmp_path, rows):
    (tmp_path / "step.txt").write_text(rows)
    options = api.Synthesis(settings={"slowness": f"@{tmp_path / 'step.txt'}"}, gv=False)
    slowness = api.synthesize(voice, SENTENCE * 3, options).features.mgc[:, 1]
    step = np.argmax(slowness > 0.5)
    assert step == pytest.approx(300 if " " in rows else len(slowness) / 5, abs=10)
    assert (slowness[step + 20 :] > 0.5).all()
    assert len(slowness) == pytest.approx(step + (3 * 22 - step / FAST) * SLOW, abs=SLOW)


def test_a_curve_of_a_much_longer_text_is_refused(voice, tmp_path):
    (tmp_path / "long.txt").write_text("0 0\n60 0\n")
    with pytest.raises(api.FmllrError, match=r"runs to 60 s, but the utterance lasts 1\.10 s"):
        phones_of(voice, ControlValues({"slowness": f"@{tmp_path / 'long.txt'}"}))
