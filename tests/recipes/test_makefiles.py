import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
VOICES, REFINER, CONTROLS, LEND = (
    ROOT / f"recipes/{name}/Makefile" for name in ("voices", "refiner", "controls", "lend")
)
POST_FILTER = ROOT / "recipes/post-filter/Makefile"
MAKEFILES = sorted(
    {*ROOT.glob("recipes/*/Makefile"), ROOT / "recipes/singing/chain.mk"}
    - {VOICES, REFINER, POST_FILTER, CONTROLS, LEND}
)

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def commands(output):
    lines = output.replace("\\\n", " ").splitlines()
    return [shlex.split(line.partition(" > ")[0]) for line in lines if line.startswith("fmllr ")]


@pytest.mark.parametrize("makefile", MAKEFILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_command_parses_and_writes_its_own_file_under_exp(make, makefile, tmp_path):
    from fmllr_tools.cli.main import cli

    planned = commands(
        make("-n", "-f", makefile.relative_to(ROOT), f"EXP={tmp_path}/exp", f"CORPORA={tmp_path}")
    )
    outputs = []
    for _, *words in planned:
        command = cli
        while hasattr(command, "get_command"):
            command = command.get_command(None, words.pop(0))
        parameters = command.make_context("fmllr", words).params
        outputs += [parameters["output"]] if "output" in parameters else []
        if command.name in ("train-base", "adapt", "accumulate"):
            chosen = parameters["where"]
            assert (
                parameters["ids"]
                or "set=train" in chosen
                or any(where.startswith("rank=") for where in chosen)
            )
    assert all(output.is_relative_to(tmp_path / "exp") for output in outputs)
    assert len(set(outputs)) == len(outputs)
    assert {"listening", "report"} <= {words[1] for words in planned}
    heard = [words for words in planned if words[1] in ("synthesize", "report")]
    assert {"--no-refine" in words for words in heard} == {makefile.parent.name != "own-voice"}


@pytest.mark.parametrize(("makefile", "count"), [(CONTROLS, 3), (LEND, 1)])
def test_portable_transforms_learn_from_no_test_set_and_carry_a_credit(
    make, makefile, count, tmp_path
):
    output = make("-n", "-f", makefile.relative_to(ROOT), f"EXP={tmp_path}", f"CORPORA={tmp_path}")
    planned = commands(output.replace(" && fmllr ", "\nfmllr "))
    learning = [words for words in planned if words[1] in ("adapt", "accumulate")]
    assert all("set=train" in words or "emodb" in words for words in learning)  # which has no other
    estimates = [words for words in planned if words[1] == "estimate"]
    assert len(estimates) == count == len(learning) / 2
    assert all({"--portable", "--credit"} <= set(words) for words in estimates)


def test_the_bundled_voices_learn_from_no_test_set_and_carry_a_credit(make, tmp_path):
    output = make("-n", "-f", VOICES.relative_to(ROOT), f"EXP={tmp_path}", f"CORPORA={tmp_path}")
    planned = commands(output.replace(" && fmllr ", "\nfmllr "))
    learning = [words for words in planned if words[1] in ("train-base", "adapt")]
    # The multilingual base pools folders that hold nothing else.
    only_training = {w[-1] for w in planned if w[1] == "extract-features" and "set=train" in w}
    assert len(learning) == 4 and len(only_training) == 8
    assert all("set=train" in words or set(words[2:10]) == only_training for words in learning)
    assert sum("--credit" in words for words in planned) == 6


@pytest.mark.parametrize(("makefile", "count"), [(REFINER, 13), (POST_FILTER, 14)])
def test_the_networks_hear_no_test_set_and_none_of_the_panel(make, makefile, count, tmp_path):
    output = make("-n", "-f", makefile.relative_to(ROOT), f"EXP={tmp_path}", f"CORPORA={tmp_path}")
    assert output.count("pairs.py") == count
    reading = [
        line for line in output.splitlines() if re.search(r"(pairs.py|features) \S+\.tsv", line)
    ]
    for table, people in {
        "english": ("kathleen", "bdl"),
        "learners": ("learner0005", "learner0594"),
        "emodb": ("actor08",),
    }.items():
        for line in (line for line in reading if f"/{table}.tsv" in line):
            assert "speaker=slt" in line or all(
                re.search(rf"speaker!=\S*{p}", line) for p in people
            )
    split = [line for line in reading if re.search(r"/(english|pjs|kerstin)\.tsv", line)]
    assert len(split) >= 3 and all("set=train" in line for line in split)


def test_the_draws_of_sentences_are_disjoint(make, tmp_path):
    output = make(
        "-n",
        "-f",
        "recipes/speaker/Makefile",
        f"EXP={tmp_path}",
        f"CORPORA={tmp_path}",
        "TARGET=EB0",
    )
    drawn = {
        Path(w[-1]).name: word for w in commands(output) for word in w if word.startswith("rank=")
    }
    assert (drawn["mllr.3.1.model"], drawn["mllr.3.2.model"]) == ("rank=1,2,3", "rank=9,10,11")
    assert "TP0" not in output


def test_corpora_may_be_relative_to_the_caller_and_hold_any_letters(make, rows, tmp_path):
    def table(folder, *words, **options):
        nemo = tmp_path / folder / "nEMO"
        (nemo / "samples").mkdir(parents=True, exist_ok=True)
        (nemo / "samples/AB0_fear_1.wav").touch()
        (nemo / "data.tsv").write_text(
            "file_id\temotion\traw_text\tspeaker_id\tgender\nAB0_fear_1.wav\tfear\tA\tB\tC\n"
        )
        target = tmp_path / "exp/nemo/corpus.tsv"
        make(
            "-C",
            ROOT / "recipes/style",
            f"EXP={tmp_path}/exp",
            f"CORPORA={folder}",
            target,
            *words,
            cwd=tmp_path,
            **options,
        )
        return Path(rows(target)[0]["audio"]).parents[2]

    odd = "Zoë's $(歌), 100% #1"
    assert table(odd) == table(odd, "--question") == tmp_path / odd
    assert table("another") == tmp_path / "another"


def test_a_missing_corpus_is_named_with_its_address(make, tmp_path):
    output = make(
        "-f", "recipes/singing/Makefile", f"EXP={tmp_path}/exp", f"CORPORA={tmp_path}", status=2
    )
    assert f"Error: {tmp_path}/PJS_corpus_ver1.1: not found. Get https://" in output
    assert "Traceback" not in output


def test_a_fresh_clone_sets_itself_up_once(make, tmp_path):
    venv = tmp_path / "venv"
    planned = make("-n", "demo", "test", f"VENV={venv}", "PYTHON=python3.13")
    steps = [
        f"python3.13 -m venv {venv}",
        "--editable .\n",
        "fmllr demo",
        "--editable '.[test]'",
        "pytest -n auto",
    ]
    assert sorted(steps, key=planned.index) == steps
    (venv / "bin").mkdir(parents=True)
    for name in ("bin/pip", ".installed", ".installed-test"):
        (venv / name).touch()
    (only,) = make("-n", "test", f"VENV={venv}").splitlines()
    assert f"{venv}/bin/pytest -n auto" in only
