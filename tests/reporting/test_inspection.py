import json
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools.adaptation.transform import Transform, write_transform
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls, Range
from fmllr_tools.formats.labels import Segment, write_alignments
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.model.streams import Stream
from fmllr_tools.reporting.inspection_plots import (
    Plot,
    alignment_figure,
    transform_figure,
    tree_figure,
)
from tests.toured import toured  # noqa: F401

# ruff: noqa: F811

LABELS = [
    Segment("sil", 0, 0.5),
    Segment("a", 0.5, 0.6),
    Segment("$x$", 0.6, 0.8),
    Segment("a", 0.8, 1.2),
]


@pytest.fixture
def facts(toured, fmllr):
    return lambda name: json.loads(fmllr("inspect", toured.folder / name, "--json").stdout)


def test_the_files_of_one_run_tell_one_story(facts):
    data, base, stats, transform, adapted = map(
        facts, ["data", "base.model", "songs.stats", "songs.xform", "adapted.model"]
    )
    assert [f["kind"] for f in (data, base, stats, transform)] == [
        "data",
        "model",
        "statistics",
        "transform",
    ]
    assert data["columns"]["style"] == {"song": 16, "speech": 16}
    assert stats["tying"] == base["tying"] and transform["base_fingerprint"] == base["fingerprint"]
    assert stats["utterances"] == 12 and stats["streams"]["mgc"]["occupancy"] == stats["frames"]
    assert [line.split()[1] for line in adapted["history"]] == [
        "train-base",
        "accumulate",
        "estimate",
        "apply",
    ]
    assert base["controls"] == {}
    assert [adapted["controls"]["pitch"][end] for end in ("low", "high")] == pytest.approx(
        [130.81, 293.66], abs=0.01
    )


def test_says_how_much_each_control_explains(toured, fmllr, facts):
    explained = facts("adapted.model")["streams"]["mgc"]["explained_percent"]
    assert explained["log:pitch"] > explained["log:duration"] >= 0
    lines = fmllr("inspect", toured.folder / "adapted.model").stdout.splitlines()
    assert ["log:pitch", str(explained["log:pitch"]), "#" * 20] in [line.split() for line in lines]


@pytest.mark.parametrize("form", ["mlf", "lab", "textgrid", "audacity"])
def test_every_form_of_alignment(fmllr, tmp_path, form):
    write_alignments(tmp_path / "out", {"one": LABELS, "two": LABELS}, form)
    found = json.loads(fmllr("inspect", tmp_path / "out", "--json").stdout)
    assert (found["ids"], found["seconds"], found["level"]) == (["one", "two"], 2.4, "phones")
    assert found["phones"] == {"a": 4, "pau": 2, "$x$": 2}
    assert found["phone_ms"] == {"shortest": 100, "median": 300, "longest": 500}


def test_a_files_text_cannot_steer_the_terminal(toured, fmllr, tmp_path):
    write_model(
        tmp_path / "m", replace(read_model(toured.folder / "base.model"), history=("a\x1b[2Jb\nc",))
    )
    assert "  a\\x1b[2Jb\\nc\n" in fmllr("inspect", tmp_path / "m").stdout


def test_the_transform_plot_shows_a_planted_slope(tmp_path):
    means = np.zeros((4, 2, 9))
    means[:, 1, 1] = 3
    controls = Controls((Term((Factor("linear", "age"),)),), {"age": Range(10, 30, 20, 1)})
    write_transform(
        tmp_path / "t",
        Transform("", {"mgc": Stream(means, np.full((4, 9), 4.0), controls=controls)}),
    )
    turned = next(
        axes
        for axes in transform_figure(tmp_path / "t").axes
        if axes.get_title("left") == "Turning age"
    )
    np.testing.assert_allclose(
        turned.images[0].get_array()[[0, -1]], [[0, -15, 0], [0, 15, 0]], atol=1e-4
    )


@pytest.mark.parametrize("depth", [1, 8])
def test_the_tree_plots_account_for_every_leaf(toured, depth):
    path, drawn = toured.folder / "base.model", 0
    model = read_model(path)
    forest = model.tying.forests["mgc"]
    for state, root in enumerate(forest.roots, 2):
        boxes = tree_figure(path, Plot(state=state, depth=depth)).axes[0].texts
        labels = [box.get_text() for box in boxes]
        drawn += sum(
            int(x.split()[0]) if x.endswith(" leaves") else x.startswith("leaf ") for x in labels
        )
        assert labels[-1] == model.tying.questions[forest.nodes[root, 0]].name
    assert drawn == len(model.streams["mgc"].means)


def test_the_alignment_plot_draws_phones_and_states_at_their_times(tmp_path):
    states = [Segment("a[2]", 0, 0.2), Segment("a[3]", 0.2, 0.5), Segment("i[2]", 0.5, 0.9)]
    write_alignments(tmp_path / "s.mlf", {"one": LABELS, "two": states}, "mlf")
    axes = alignment_figure(tmp_path / "s.mlf", Plot(utterance="two")).axes[0]
    assert [(text.get_text(), text.get_position()[0]) for text in axes.texts] == [
        ("a", 0.25),
        ("i", 0.7),
    ]
    assert [[line[0, 0] for line in lines.get_segments()] for lines in axes.collections] == [
        [0.2],
        [0.5],
    ]


@pytest.mark.parametrize(
    "words",
    [
        "songs.xform --stream dur",
        "songs.xform --stream lf0 --base base.model",
        "base.model --stream dur",
        "songs.mlf --data data --utterance song02",
        "practice/lab/speech01.lab --data data",
    ],
)
def test_plots_are_written(toured, fmllr, tmp_path, words):
    with chdir(toured.folder):
        fmllr("inspect", *words.split(), "--plot", tmp_path / "p.svg")
    drawn = (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert words.split()[0].split("/")[-1] in drawn and ("kHz" in drawn) == ("--data" in words)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lost.model", "no such file"),
        ("morning.wav", "not a data folder, model, statistics or transform, nor labels"),
        ("scores", "not a data folder, model, statistics or transform, nor labels"),
        ("base.model --stream lf0", "--stream is for a plot"),
        ("base.model --plot OUT.gif", "End it in .png"),
        ("songs.stats --plot OUT.png", "not statistics"),
        ("base.model --plot OUT.png --data data", "--data means nothing for the model"),
        ("base.model --plot OUT.png --stream dur --state 3", "one tree for all states"),
        ("songs.xform --plot OUT.png --base adapted.model", "another base model"),
        ("songs.mlf --plot OUT.png --utterance song1x", "Did you mean 'song1"),
    ],
)
def test_bad_input_gets_one_line_and_no_picture(toured, fmllr, tmp_path, words, message):
    with chdir(toured.folder):
        result = fmllr(
            "inspect",
            *(word.replace("OUT", str(tmp_path / "p")) for word in words.split()),
            fails=True,
        )
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_file_cut_short_is_named(toured, fmllr, tmp_path):
    (tmp_path / "cut").write_bytes((toured.folder / "songs.xform").read_bytes()[:5000])
    assert "damaged or cut short" in fmllr("inspect", tmp_path / "cut", fails=True).stderr
