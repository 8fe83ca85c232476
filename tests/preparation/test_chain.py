"""`make-voice` is the chain of stage commands that it prints, and the API's `make_voice` too."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.jobs import parallel_map
from fmllr_tools.model.storage import pack_model
from fmllr_tools.progress import Steps
from tests.spoken_corpus import sentences, write_folder

MANUAL = Path(__file__).parents[2] / "docs" / "make-voice.md"


@pytest.fixture
def recordings(corpora, tmp_path, monkeypatch):
    """Five takes, of which the last has another's text."""
    monkeypatch.chdir(tmp_path)
    pairs = sentences(corpora, "slt", 6)
    return write_folder(Path("my-recordings"), [*pairs[:4], (pairs[4][0], pairs[5][1])])


def assert_same(one, other):
    (header, arrays), (other_header, other_arrays) = pack_model(one), pack_model(other)
    stored = [json.loads(json.dumps(h | {"history": ()})) for h in (header, other_header)]
    assert stored[0] == stored[1]
    assert arrays.keys() == other_arrays.keys()
    for name, array in arrays.items():
        np.testing.assert_array_equal(array, other_arrays[name], name)


def repeat(fmllr, *words):
    """Make a voice, and then again by the commands that are printed. Return those."""
    said = fmllr("make-voice", *words, "--work=work", "-o", "me.model", "-j1").stdout
    commands = re.findall(r"(?m)^  (fmllr .*)", said)
    made = api.read_model(Path("me.model"))
    Path("me.model").unlink()
    Path("work/corpus.tsv").unlink()
    shutil.rmtree("work/data/store" if "--like" in commands[1] else "work/data")
    for line in commands:
        fmllr(*shlex.split(line)[1:], *([] if " apply " in line else ["-j1"]))
    assert_same(made, api.read_model(Path("me.model")))
    return commands


def test_the_manuals_commands_and_the_api_give_the_same_voice(fmllr, recordings):
    commands = repeat(fmllr, recordings, "--language=en")
    assert "\n".join(commands) in MANUAL.read_text(encoding="utf-8")
    assert Path("work/kept.ids").read_text().split() == [f"take0{k}" for k in range(4)]

    events, before = [], set(Path().iterdir())
    with api.workers(1):  # which also keeps BLAS to one thread, as the commands do
        made = api.make_voice(recordings, language="en", progress=events.append)
    assert set(Path().iterdir()) == before
    assert_same(made.voice, api.read_model(Path("me.model")))
    assert [item.source for item in made.left_out] == ["take04"]
    assert [(e.step, e.steps) for e in events if not e.task] == [(k, 4) for k in (1, 2, 3, 4)]
    assert [e.done for e in events if e.task == "Analysing"] == list(range(6))

    findings = api.check(api.read_data(Path("work/data")))
    assert [(finding.id, finding.problem) for finding in findings] == [("take04", "text")]


def test_a_lexicon_and_a_choice_of_rows_are_repeated(fmllr, recordings):
    Path("words.txt").write_text("zorp z ao1 r p\n")
    repeat(fmllr, recordings, "--language=en", "--lexicon=words.txt", "--where=id!=take04,take03")
    assert len(api.read_data(Path("work/data")).utterances) == 3
    assert "zorp" in api.read_model(Path("me.model")).front_end.lexicon


def test_a_base_of_another_language_is_repeated(fmllr, recordings):
    repeat(fmllr, recordings, "--language=en", "--base=builtin:ja", "--where=id!=take04,take03")


def test_a_rerun_may_find_its_own_files_among_the_sources(fmllr, recordings):
    words = recordings, "--language=en", "--where=id=take00", "--work", recordings / "work"
    for _ in range(2):
        said = fmllr("make-voice", *words, "-o", recordings / "me.model", "--events", "-j1").stdout
    *progress, result = map(json.loads, said.splitlines())
    assert {event["step"] for event in progress} == {1, 2, 3, 4}
    assert (result["event"], result["left_out"]) == ("done", [])


def test_prepare_returns_what_it_left_out(recordings):
    (recordings / "take00.txt").unlink()
    (item,) = api.prepare(recordings, Path("t.tsv"), language="en")
    assert item.source.startswith("take00") and "no text" in item.cause
    assert len(Path("t.tsv").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    "options", [{"sources": []}, {"sources": Path("absent")}, {"where": "a=b"}, {"language": None}]
)
def test_bad_input_to_the_api_is_an_error_of_ours(tmp_path, options):
    with pytest.raises(api.FmllrError):
        api.make_voice(**{"sources": tmp_path, "language": "en"} | options)


def test_work_on_several_cores_is_counted_in_this_process():
    events = []
    with api.workers(2), Steps(1, events.append) as steps:
        steps.begin("adding")
        assert sum(parallel_map(abs, [-1, 2, -3], "Sizes")) == 6
    assert [(e.task, e.done, e.total) for e in events[1:]] == [("Sizes", k, 3) for k in range(4)]
