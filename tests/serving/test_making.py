"""The studio learns how far `make-voice` has come from its events."""

import time

import pytest

from fmllr_tools.serving.making import MakeVoiceRunner
from fmllr_tools.serving.takes import Takes
from tests.spoken_corpus import sentences, write_folder


@pytest.fixture
def takes(tmp_path):
    takes = Takes(tmp_path, "en", "me")
    takes.folder.mkdir(parents=True)
    return takes


def statuses(takes):
    runner = MakeVoiceRunner()
    runner.start(takes, takes.studio / "me.model")
    seen, deadline = [runner.status], time.monotonic() + 600
    try:
        while seen[-1]["state"] == "running" and time.monotonic() < deadline:
            time.sleep(0.02)
            seen.append(runner.status)
    finally:
        runner.stop()
    return seen


def test_steps_and_their_tasks_arrive_as_data(corpora, takes):
    write_folder(takes.folder, sentences(corpora, "slt", 2))
    seen = statuses(takes)
    last = seen[-1]
    assert (last["state"], last["name"], last["step"], last["steps"]) == ("done", "me", 4, 4)
    assert (last["title"], last["left_out"]) == ("adapting to 2 utterances", [])
    assert [status["step"] for status in seen] == sorted(status["step"] for status in seen)
    assert any(status["task"] and status["total"] for status in seen)
    assert last["lines"][-1].startswith("Next: ")
    assert not any(line.startswith("{") for line in last["lines"])
    assert "--events" not in last["command"]


def test_a_failure_ends_with_its_message(takes):
    last = statuses(takes)[-1]
    assert last["state"] == "failed"
    assert "holds no recording" in last["lines"][-1]
