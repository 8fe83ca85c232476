import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from scipy import stats

from fmllr_tools.errors import FmllrError
from fmllr_tools.reporting.listening.answers import read_sheet
from fmllr_tools.reporting.listening.key import read_key
from tests.mutations import mutated
from tests.reporting.listening.listeners import SYSTEMS, record, scores_of, sit, voices

FIXTURES = Path(__file__).parents[2] / "fixtures" / "listening"
KEY, ANSWERS = FIXTURES / "test.key.json", FIXTURES / "answers.json"


@pytest.fixture
def run(fmllr, tmp_path):
    """Makes a test and has `judge(listener, *heard)` sit it.

    Gives the key and the folder of answers.
    """

    def make_and_sit(words, listeners, judge):
        fmllr("listening", "make", *words, "-o", tmp_path / "test")
        for listener in range(listeners):
            sit(
                tmp_path / "test",
                f"l{listener}",
                lambda *heard, listener=listener: judge(listener, *heard),
            )
        return tmp_path / "test.key.json", tmp_path / "answers"

    return make_and_sit


def _drawn(fmllr, key, answers):
    """The printed table's rows, and the texts of the plot."""
    printed = fmllr("listening", "score", key, answers, "--plot", key.with_name("plot.svg")).stdout
    texts = ElementTree.parse(key.with_name("plot.svg")).findall(".//{*}text")
    return [" ".join(line.split()) for line in printed.splitlines()], {text.text for text in texts}


def test_intervals_resample_listeners_and_pair_systems(fmllr, run, tmp_path):
    tastes = [20, 31, 38, 44, 50, 50, 56, 62, 69, 80]
    files = run(
        ["rating", *voices(tmp_path, sentences=4)],
        10,
        lambda who, sample: tastes[who] + 3 * (sample.system == "alpha"),
    )
    scores = scores_of(fmllr, *files)
    bravo, lead = scores[None, "bravo", None], scores[None, "alpha", "bravo"]
    assert (bravo["score"], bravo["listeners"], bravo["answers"]) == (50, 10, 40)
    student = stats.ttest_1samp(tastes, 0).confidence_interval()
    assert (bravo["low"], bravo["high"]) == pytest.approx(tuple(student), abs=0.7)
    assert (lead["low"], lead["score"], lead["high"]) == (3, 3, 3)
    rows, texts = _drawn(fmllr, *files)
    assert "alpha bravo +3.0 [+3.0, +3.0] 80" in rows
    assert {"alpha", "53.0", "bravo", "50.0"} <= texts


def test_comparisons_by_pair_and_style(fmllr, run, tmp_path):
    def judge(_, a, b):
        return (SYSTEMS.index(b.system) - SYSTEMS.index(a.system)) * (
            1 if a.style == "joyful" else -1
        )

    files = run(["comparison", *voices(tmp_path, 3, styles=True)], 2, judge)
    gaps = {("alpha", "bravo"): 1, ("alpha", "charlie"): 2, ("bravo", "charlie"): 1}
    signs = {"joyful": 1, "sad": -1, None: 0}
    assert {cell: row["score"] for cell, row in scores_of(fmllr, *files).items()} == {
        (style, *pair): sign * gap for style, sign in signs.items() for pair, gap in gaps.items()
    }
    rows, texts = _drawn(fmllr, *files)
    assert "sad alpha charlie -2.00 [-2.00, -2.00] 4" in rows
    assert {"alpha against charlie", "-2.00"} <= texts


def test_preferences_are_percentages_with_wilsons_interval_at_least(fmllr, run, tmp_path):
    words = ["preference", *voices(tmp_path, sentences=4)]
    files = run(words, 5, lambda _, a, b: "A" if (a.system == "alpha") == (a.sentence > 0) else "B")
    wilson = stats.binomtest(15, 20).proportion_ci(method="wilson")
    rows, texts = _drawn(fmllr, *files)
    assert f"alpha bravo 75.0 [{100 * wilson.low:.1f}, {100 * wilson.high:.1f}] 20" in rows
    assert {"alpha (left) against bravo (right)", "75.0 : 25.0"} <= texts


def test_dmos_intervals_stay_on_the_scale(fmllr, run, tmp_path):
    words = ["dmos", *voices(tmp_path, 1), "--reference", record(tmp_path / "real", "natural")]
    rows, texts = _drawn(fmllr, *run(words, 2, lambda who, reference, sample: 4 + who))
    assert "alpha 4.50 [1.00, 5.00] 4" in rows
    assert "4.50" in texts


def test_classification_gives_the_papers_confusion_table(fmllr, run, tmp_path):
    words = [
        "classification",
        *voices(tmp_path, 1, sentences=4, styles=True),
        "--choices",
        "neutral",
    ]
    files = run(
        words,
        2,
        lambda _, heard: "neutral" if (heard.style, heard.sentence) == ("sad", 0) else heard.style,
    )
    rows, texts = _drawn(fmllr, *files)
    assert [row.split(" [")[0] for row in rows[2:]] == [
        "alpha",
        "style neutral joyful sad other right 95% interval answers",
        "joyful 0.0 100.0 0.0 0.0 100.0",
        "sad 25.0 0.0 75.0 0.0 75.0",
        "(all) 87.5",
    ]
    assert {"25.0", "75.0", "other"} <= texts


def test_names_stay_text_in_tables_and_plots(fmllr, run, tmp_path):
    system, style = "<script>$x$", "=1+1"
    key, answers = run(
        ["rating", f"{system}={record(tmp_path / 'wav', 'alpha')}", "--styles", style],
        1,
        lambda *_: 5,
    )
    fmllr("listening", "score", key, answers, "-o", tmp_path / "scores.csv")
    (row,) = csv.DictReader((tmp_path / "scores.csv").read_text().splitlines())
    assert (row["style"], row["system"], row["score"], row["low"]) == (
        "'" + style,
        system,
        "5.0",
        "",
    )
    assert {system, style} <= _drawn(fmllr, key, answers)[1]


def test_partial_files_leave_out_rows_that_nobody_reached(fmllr, run, tmp_path):
    key, answers = run(
        ["rating", *voices(tmp_path, 3, styles=True)], 2, lambda who, sample: 10 * who
    )
    for path in answers.iterdir():
        sheet = json.loads(path.read_text())
        path.write_text(json.dumps(sheet | {"answers": sheet["answers"][:1]}))
    result = fmllr("listening", "score", key, answers, "--keep-partial", "--json")
    assert [(row["score"], row["answers"]) for row in json.loads(result.stdout)["scores"]] == [
        (5, 2)
    ] * 2
    assert "7 rows are left out" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stored_files_still_score_however_they_were_saved(fmllr, tmp_path, encoding):
    (tmp_path / "answers.txt").write_text(ANSWERS.read_text(), encoding, newline="\r\n")
    for litter in (".DS_Store", "Thumbs.db"):
        (tmp_path / litter).write_bytes(b"\0")
    assert scores_of(fmllr, KEY, tmp_path)[None, "alpha", "bravo"]["score"] == 1.5


def _with(**fields):
    return json.dumps(json.loads(ANSWERS.read_text()) | {"listener": "second", "run": "2"} | fields)


_FIRST, _SECOND = json.loads(ANSWERS.read_text())["answers"]
FAULTS = {
    "empty": ("", "empty"),
    "a letter": ("Dear all", "not an answer file"),
    "a list": ("[1]", "not an answer file"),
    "nested": ("[" * 100_000, "not an answer file"),
    "the key": (KEY.read_text(), "the key of a listening test, not"),
    "cut": (ANSWERS.read_text()[:-40], "damaged (cut short"),
    "foreign": (_with(test="0" * 16), "foreign"),
    "newer": (_with(version=2), "format version"),
    "nameless": (_with(listener=None), "damaged"),
    "playlist": (_with(playlist=7), "damaged"),
    "repeat": (_with(answers=[_FIRST, _FIRST]), "answer 2 repeats"),
    "range": (
        _with(answers=[_FIRST, _SECOND | {"answer": 4}]),
        "answer 2 is not on the test's scale",
    ),
    "boolean": (_with(answers=[_FIRST | {"answer": True}]), "answer 1 is not on the test's scale"),
    "partial": (_with(answers=[_FIRST]), "partial (1 of 2"),
    "unanswered": (_with(answers=[]), "no trial is answered"),
    "sent twice": (ANSWERS.read_text(), "the same sitting"),
    "sat twice": (_with(listener=" SCRIPT "), "also sent"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_is_named_and_never_counted(fmllr, tmp_path, fault):
    content, cause = FAULTS[fault]
    shutil.copy(ANSWERS, tmp_path / "good.json")
    (tmp_path / "poor.json").write_text(content)
    error = fmllr(
        "listening", "score", KEY, tmp_path, "-o", tmp_path / "scores.tsv", fails=True
    ).stderr
    assert cause in error.partition("poor.json: ")[2]
    assert not (tmp_path / "scores.tsv").exists()
    skipped = fmllr("listening", "score", KEY, tmp_path, "--skip-bad")
    assert "poor.json" in skipped.stderr
    assert skipped.stdout == fmllr("listening", "score", KEY, ANSWERS).stdout


def test_wrong_keys_and_outputs_are_refused(fmllr, tmp_path):
    def error(*words):
        return fmllr("listening", "score", *words, fails=True).stderr

    key = tmp_path / "key.json"
    assert "holds no answer file" in error(KEY, tmp_path)
    assert "Give the key first" in error(ANSWERS, KEY)
    key.write_text(KEY.read_text().replace('"alpha"', '"bravo"', 1))
    assert "changed since it was written" in error(key, ANSWERS)
    shutil.copy(KEY, key)
    assert "is the key or an answer file" in error(key, ANSWERS, "-o", key)
    assert key.read_bytes() == KEY.read_bytes()


@given(mutated(KEY.read_text(), ANSWERS.read_text()))
def test_fuzz_stored_files(tmp_path_factory, text):
    path, key = tmp_path_factory.getbasetemp() / "listening.json", read_key(KEY)
    path.write_text(text)
    for is_sound in (
        lambda: read_key(path) == key,
        lambda: all(-3 <= answer.value <= 3 for answer in read_sheet(path, key).answers),
    ):
        try:
            assert is_sound()
        except FmllrError as error:
            assert str(error).startswith(str(path))
