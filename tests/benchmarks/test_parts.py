import json
import sys

import pytest

from benchmarks import parts, quality, scale, speakers, speed, voices, wer
from benchmarks.parts import Benchmark, chosen, run_benchmark
from benchmarks.processes import Run, run, typical
from benchmarks.workspace import Skipped, Workspace
from fmllr_tools.errors import FmllrError


@pytest.fixture
def space(tmp_path):
    return Workspace(tmp_path, tmp_path / "corpora")


def test_a_rerun_does_only_what_is_missing_named_or_stale(space, monkeypatch):
    calls = []

    def part(name, error=None):
        def measure(_):
            calls.append(name)
            if error:
                raise error
            return {"value": len(calls)}

        return measure

    some = {
        "bad": part("bad", ValueError("broke")),
        "peer": part("peer", Skipped("absent.")),
        "good": part("good"),
    }
    benchmark = Benchmark("trial", some, lambda results, _: [json.dumps(results)])
    assert not run_benchmark(benchmark, space)
    report = (space.folder / "trial" / "report.md").read_text()
    for words in (
        '{"good": {"value": 3}}',
        "`peer` skipped: absent.",
        "`bad` failed: broke",
        parts.hardware(),
    ):
        assert words in report
    run_benchmark(benchmark, space)
    assert run_benchmark(benchmark, space, ["good"])
    run_benchmark(benchmark, space, ["report"])
    assert calls[3:] == ["bad", "peer", "good"]
    monkeypatch.setattr(parts, "toolkit_key", lambda: "edited")
    run_benchmark(benchmark, space)
    assert calls[6:] == ["bad", "peer", "good"]


def test_only_matches_whole_words():
    names = ["pjs-default-1", "pjs-default-10", "pjs-mllr-1", "pjs-fmllr-1"]
    assert chosen(names, ["mllr", "default-1"]) == ["pjs-default-1", "pjs-mllr-1"]
    with pytest.raises(FmllrError, match="ONLY=mlr: no such part"):
        chosen(names, ["mlr"])


def test_a_kept_file_is_made_again_only_for_another_key(space):
    def make(text):
        return lambda path: path.write_text(text)

    assert (
        space.made("voice", make("one"), "a")[1] == space.made("voice", make("three"), "a")[1] == 3
    )
    assert space.made("voice", make("three"), "b")[0].read_text() == "three"


def test_absent_hts_is_skipped_before_any_work(space):
    with pytest.raises(Skipped, match="HTS_BIN"):
        speakers.hts_adapted(5, space)


@pytest.mark.parametrize("module", [speed, scale, quality, voices, wer])
def test_a_report_without_figures_meets_no_goal(module, space):
    assert run_benchmark(module.benchmark(space), space, ["report"])
    (report,) = (path.read_text() for path in space.folder.glob("*/report.md"))
    assert "Not run yet" in report
    assert "| yes" not in report


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux pins cores")
def test_a_run_is_pinned_and_its_memory_is_its_own():
    found = run(
        sys.executable,
        "-S",
        "-c",
        "import os; x = b'x' * 2**26; print(len(os.sched_getaffinity(0)))",
    )
    assert [line for _, line in found.lines] == ["1"]
    assert 64 < found.megabytes < 90
    assert run("true").megabytes < 20
    with pytest.raises(FmllrError, match="failed:\nwhy"):
        run("sh", "-c", "echo why; exit 3")


def test_the_typical_run_is_the_median_of_those_that_did_not_compile():
    runs = iter(
        [
            Run(9, 0, [(0, "Compiling inner loops; only…")]),
            Run(3, 0, []),
            Run(1, 0, []),
            Run(2, 0, []),
        ]
    )
    assert typical(lambda: next(runs)).seconds == 2
