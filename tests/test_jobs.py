import gc
import json
import logging
import os
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import numba
import pytest

from fmllr_tools import jobs, kernels, local_workers
from fmllr_tools.jobs import meanwhile, parallel_map, workers


class Garbage:
    """As FFmpeg's filter graph: in a cycle, and safe to free only where it was made."""

    def __init__(self, folder):
        self.folder, self.cycle = folder, self

    def __del__(self):
        (self.folder / str(os.getpid())).touch()


def collect(_):
    gc.collect()
    return gc.isenabled()


def test_a_worker_never_frees_the_garbage_of_its_parent(tmp_path):
    garbage = Garbage(tmp_path)
    gc.collect()  # so that it is old, and outlives the fork
    del garbage
    with workers(2):
        assert all(parallel_map(collect, range(4), "Collecting"))
    assert collect(None)
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    def submit(function, *arguments):
        (future := Future()).set_result(([], []))
        return future

    counts = []
    monkeypatch.setattr(jobs, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        local_workers, "local_workers", lambda count, _: counts.append(count) or nullcontext(submit)
    )
    with workers(128):
        list(parallel_map(abs, range(2), "Counting"))
    assert counts == [61]


def test_a_script_without_the_main_guard_is_told_of_it_where_workers_cannot_fork(tmp_path):
    (tmp_path / "script.py").write_text(
        "import types\n"
        "from fmllr_tools import jobs, local_workers\n"
        "jobs.sys = local_workers.sys = types.SimpleNamespace(platform='darwin')\n"
        "with jobs.workers(2):\n"
        "    list(jobs.parallel_map(abs, range(2), 'Counting'))\n"
    )
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert 'under `if __name__ == "__main__":`' in run.stderr.rpartition("FmllrError: ")[2]


def test_a_lost_scheduler_ends_in_one_line_and_the_rerun_resumes(fmllr, toy, tmp_path):
    pytest.importorskip("distributed")
    address = tmp_path / "scheduler.json"
    words = "train-base", toy / "data", "--where=style=speech", "-o", tmp_path / "a.model"

    def start(*more, **streams):
        process = subprocess.Popen([sys.executable, "-m", *map(str, more)], text=True, **streams)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        common = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", address
        scheduler = start("dask", "scheduler", "--port", 0, *common, stderr=subprocess.DEVNULL)
        start("dask", "worker", "--no-nanny", *common, stderr=subprocess.DEVNULL)
        while not (address.exists() and address.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        where = json.loads(address.read_text())["address"]
        run = start("fmllr_tools", *words, "--scheduler", where, stderr=subprocess.PIPE)
        assert any(line.startswith("Trees:") for line in run.stderr)
        scheduler.kill()
        rest = run.stderr.read()
        assert run.wait() == 1
    assert rest.splitlines()[-1].startswith(f"Error: the Dask scheduler at {where} was lost.")
    assert "Traceback" not in rest and "distributed" not in rest
    assert "Resuming after stage" in fmllr(*words, "-j1").output


def compile_then_fail(_):
    numba.njit(lambda: 1)()
    raise ValueError


@pytest.mark.parametrize(("level", "times"), [(logging.INFO, 1), (logging.WARNING, 0)])
def test_a_worker_tells_of_compiling_at_once(capfd, caplog, monkeypatch, level, times):
    monkeypatch.setattr(kernels._NOTICE, "said", False)
    with caplog.at_level(level, "fmllr_tools"), pytest.raises(ValueError), workers(2):
        list(parallel_map(compile_then_fail, [1, 2], "a"))
    assert capfd.readouterr().err.count("Compiling") == times


@pytest.mark.parametrize("count", [1, 2])
def test_work_that_is_started_meanwhile_may_map_in_turn(count):
    with workers(count):
        result = meanwhile(_sum_of_a_map)
        assert list(parallel_map(abs, [-1, -2], "")) == [1, 2]
        assert result() == 7


def _sum_of_a_map():
    return sum(parallel_map(abs, [-3, -4], ""))
