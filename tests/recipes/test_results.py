import json
from types import SimpleNamespace

import numpy as np
import pytest

from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.labels import Segment
from fmllr_tools.frontend.script import Phone, Script


@pytest.fixture
def speaker_scores(script, tmp_path):
    folder = tmp_path / "v1.0" / "scores"
    folder.mkdir(parents=True)
    for name, mcd in {"unadapted": 8, "mllr.5.1": 6, "mllr.5.2": 7, "dependent": 6}.items():
        (folder / f"{name}.json").write_text(json.dumps({"mcd_db": mcd}))
    options = "--under", folder.parent, "--columns", "_,voice,sentences,draw"
    script("_common/gather", tmp_path / "scores.tsv", *sorted(folder.iterdir()), *options)
    return tmp_path / "scores.tsv"


def test_draws_are_averaged_and_set_against_the_gap(script, rows, speaker_scores, tmp_path):
    script("speaker/distances", speaker_scores, tmp_path / "out.tsv")
    (row,) = (row for row in rows(tmp_path / "out.tsv") if row["voice"] == "mllr")
    assert (row["sentences"], row["mcd_db"], row["gap_closed_percent"]) == ("5", "6.5", "75")
    assert float(row["best_draw"]) == pytest.approx(6 / 6.1419, abs=1e-3)


def test_a_pivot_averages_the_rows_of_a_cell(script, rows, speaker_scores, tmp_path):
    options = "--rows", "voice", "--columns", "sentences", "--value", "mcd_db"
    script("_common/pivot", speaker_scores, tmp_path / "out.tsv", *options)
    assert [row["5"] for row in rows(tmp_path / "out.tsv")] == ["", "6.5", ""]


def test_boundaries_are_compared_across_other_pauses(load):
    def segments(names, times):
        return [Segment(*parts) for parts in zip(names.split(), times, times[1:], strict=False)]

    labelled = segments("sil k a a pau i sil", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    found = segments("pau k a a i pau", [0, 0.11, 0.2, 0.36, 0.47, 0.6, 0.7])
    kinds, late = zip(*load("singing/boundaries").delays(labelled, found, "song"), strict=True)
    assert late == (10, 0, 60, 70, -30, 0)
    assert kinds[1:3] == ("consonant to vowel", "vowel to vowel")


def test_the_traits_of_a_planted_tone(load):
    analysis = Analysis()
    tone = 0.1 * (
        2 * (200 * np.arange(16000) / 16000 % 1) - 1
    )  # a second of sawtooth, whose power is 0.01 / 3
    samples = np.r_[np.zeros(8000), tone, np.zeros(4000)]
    said = Script(tuple(map(Phone, ["pau", *"abcdefgh", "pau"])))
    utterance = SimpleNamespace(id="tone", analysis=analysis, script=lambda: said)
    found = load("expressive/traits").traits(samples, analyse(samples, analysis), utterance)
    assert found["f0_hz"] == pytest.approx(200, rel=0.02)
    assert found["phones_per_second"] == pytest.approx(8, rel=0.03)
    assert found["loudness_db"] == pytest.approx(10 * np.log10(0.01 / 3), abs=0.2)
