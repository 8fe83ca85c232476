import errno
import os
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath
from urllib.parse import unquote

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import file_name, filling, remove_leftovers, replacing, write_text

KILLED = """
import os, sys, pathlib
from fmllr_tools.formats import files
with getattr(files, sys.argv[1])(pathlib.Path(sys.argv[2])) as temporary:
    (temporary / "a" if temporary.is_dir() else temporary).write_text("half")
    os._exit(9)
"""


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


@given(st.text(min_size=1))
@example("../x")
@example("..")
@example("C:\\x")
def test_an_id_is_one_file_name_of_its_own(identifier):
    name = file_name(identifier)
    assert PurePosixPath(name).parts == PureWindowsPath(name).parts == (name,)
    assert name[0] not in ".-" and unquote(name) == identifier


def test_a_full_disk_leaves_the_earlier_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with (
        pytest.raises(FmllrError, match="out: cannot be written"),
        replacing(tmp_path / "out") as temporary,
    ):
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert names(tmp_path) == ["out"] and (tmp_path / "out").read_text() == "old"


def test_a_failure_leaves_no_folder_and_names_the_real_one(tmp_path):
    with (
        pytest.raises(FmllrError, match=r"out/a: is a folder"),
        filling(tmp_path / "out") as temporary,
    ):
        (temporary / "a").mkdir()
        write_text(temporary / "a", "")
    assert names(tmp_path) == []


def test_filling_keeps_other_files(tmp_path):
    (tmp_path / "mine").write_text("")
    with filling(tmp_path) as temporary:
        write_text(temporary / "a", "")
    assert names(tmp_path) == ["a", "mine"]


@pytest.mark.parametrize("writer", [replacing, filling])
def test_a_rerun_clears_what_a_killed_run_left(tmp_path, writer):
    subprocess.run([sys.executable, "-c", KILLED, writer.__name__, tmp_path / "out"], check=False)
    assert names(tmp_path) and not (tmp_path / "out").exists()
    with writer(tmp_path / "out") as temporary:
        temporary.touch()
    assert names(tmp_path) == ["out"]


def test_files_of_running_writers_and_of_users_stay(tmp_path):
    recent, old = (
        tmp_path / f".{name}.fmllr-00000000-999999999-00000000.part" for name in "ab"
    )  # another host's
    for path in (recent, old, tmp_path / ".mine.1.part"):
        path.touch()
    os.utime(old, (0, 0))
    with replacing(tmp_path / "out") as temporary:
        temporary.touch()
        remove_leftovers(tmp_path)
    assert names(tmp_path) == [recent.name, ".mine.1.part", "out"]


def test_the_longest_name_can_be_written(tmp_path):
    write_text(tmp_path / ("歌" * 85), "")
    assert names(tmp_path) == ["歌" * 85]
