import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.adaptation import accumulation
from fmllr_tools.adaptation.statistics import add_files


def assert_same(first, second):
    assert sorted(first.utterances) == sorted(second.utterances)
    assert first.log_likelihood == pytest.approx(second.log_likelihood)
    for name, ours in first.streams.items():
        theirs = second.streams[name]
        assert ours.controls.columns == theirs.controls.columns
        assert ours.folds.keys() == theirs.folds.keys()
        for variable, seen in ours.controls.ranges.items():
            assert seen == pytest.approx(theirs.controls.ranges[variable])
        for fold, stats in ours.folds.items():
            for a, b in zip(stats.arrays, theirs.folds[fold].arrays, strict=True):
                np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "parts",
    [
        [
            "--where=emotion=neutral",
            "--where=emotion=happy",
        ],  # each half has a level that the other lacks
        [f"--shard={k}/3" for k in (1, 2, 3)],
        [f"--shard={k}/25" for k in range(1, 26)],  # one shard is empty
    ],
)
def test_parts_add_up_to_the_whole(fmllr, toy, tmp_path, parts):
    controls = (
        "--control=emotion",
        "--control=spline:number",
        "--control=mgc/emotion*phone_position",
    )
    command = "accumulate", toy / "base.model", toy / "data", "--where=speaker=bo", *controls, "-j1"
    fmllr(*command, "-o", tmp_path / "whole")
    paths = [tmp_path / str(number) for number in range(len(parts))]
    for part, path in zip(parts, paths, strict=True):
        fmllr(*command, part, "-o", path)
    assert_same(
        add_files(api.read_model(toy / "base.model"), paths),
        api.read_statistics(tmp_path / "whole"),
    )


def test_every_frame_and_phone_is_counted_once(toy):
    data = api.read_data(toy / "data").select(["style=song"])
    streams = api.accumulate(api.read_model(toy / "base.model"), data, ["log:pitch"]).streams
    frames = sum(utterance.frames for utterance in data.utterances)
    voiced = sum((utterance.features().f0 > 0).sum() for utterance in data.utterances)
    assert streams["mgc"].total.occupancy.sum() == pytest.approx(frames)
    assert streams["lf0"].total.counts[:, 0].sum() == pytest.approx(voiced)
    assert streams["dur"].total.cross[:, 0].sum() == pytest.approx(frames)
    assert streams["dur"].total.occupancy.sum() == pytest.approx(12 * 16)


def test_a_cluster_that_loses_a_worker_gives_the_local_statistics(toy, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(accumulation, "BATCH", 2)
    model, data = (
        api.read_model(toy / "base.model"),
        api.read_data(toy / "data").select(["style=speech"]),
    )
    data = replace(
        data, utterances=[replace(u, id=f"{u.id}-{k}") for u in data.utterances for k in range(3)]
    )
    local = api.accumulate(model, data, ["emotion"])

    def start(stack, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *common], stderr=subprocess.DEVNULL
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    def kill_a_busy_worker():
        while not finished.is_set() and not killed:
            for address, keys in client.processing().items():
                if keys and not killed:
                    workers[int(client.scheduler_info()["workers"][address]["name"])].kill()
                    killed.append(keys)
            time.sleep(0.01)

    common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    common += "--scheduler-file", str(tmp_path / "scheduler.json")
    finished, killed = threading.Event(), []
    with ExitStack() as stack:
        start(stack, "scheduler", "--port", "0")
        workers = [
            start(stack, "worker", "--no-nanny", "--nthreads", "1", "--name", str(k))
            for k in range(2)
        ]
        client = stack.enter_context(
            distributed.Client(scheduler_file=common[-1], timeout=120, set_as_default=False)
        )
        client.wait_for_workers(2, timeout=120)
        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        stack.callback(killer.join)
        stack.callback(finished.set)
        with api.workers(scheduler=client.scheduler.address):
            remote = api.accumulate(model, data, ["emotion"])
        assert killed
        assert len(client.nthreads()) == 1
    assert_same(remote, local)
