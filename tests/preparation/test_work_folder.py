import subprocess
import sys

import pytest
import soundfile

from fmllr_tools.preparation.work_folder import WorkFolder

HOLDER = """
import pathlib, sys
from fmllr_tools.preparation.work_folder import WorkFolder
with WorkFolder(pathlib.Path(sys.argv[1])).locked():
    print(flush=True)
    input()
"""


def test_a_second_run_is_told_to_wait_and_a_killed_one_blocks_nothing(fmllr, tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.0] * 800, 16000)
    work = tmp_path / "me.model.work"
    words = "make-voice", tmp_path / "a.wav", "-o", tmp_path / "me.model", "-j1"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, work], **pipes) as first:
        first.stdout.readline()
        for _ in range(2):  # a refused run must leave the lock as it is
            assert "Wait until it ends" in fmllr(*words, fails=True).stderr
        first.kill()
    assert "Give --language" in fmllr(*words, fails=True).stderr
    assert not work.exists()


def test_the_lock_leaves_nothing_behind(tmp_path):
    with pytest.raises(KeyboardInterrupt), WorkFolder(tmp_path / "new/work").locked():
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())
