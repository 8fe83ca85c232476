import os
import shlex
import subprocess
import sys

import click
import pytest

from fmllr_tools import __version__
from fmllr_tools.cli.main import cli


def leaves(group, path=()):
    for name in group.list_commands(click.Context(group)):
        command = group.get_command(click.Context(group), name)
        yield from (
            leaves(command, (*path, name))
            if isinstance(command, click.Group)
            else [((*path, name), command)]
        )


COMMANDS = dict(leaves(cli))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_help_has_a_line_to_paste_that_parses(path):
    lines = [line.strip() for line in COMMANDS[path].help.replace("\\\n", " ").splitlines()]
    examples = [
        shlex.split(line)[1 + len(path) :]
        for line in lines
        if line.startswith(f"fmllr {' '.join(path)}")
    ]
    assert examples
    for words in examples:
        assert not COMMANDS[path].make_context(path[-1], words).args


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from fmllr_tools.cli.main import cli; cli(['--help'], standalone_mode=False); "
        "print(*sys.modules)"
    )
    words = set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "synthesize" in words
    assert not words & {"numpy", "numba", "scipy", "matplotlib", "rich", "jinja2"}


def test_version_suggestion_and_completion(fmllr):
    assert __version__ in fmllr("--version").stdout
    assert "Did you mean 'synthesize'" in fmllr("synthesise", fails=True).stderr
    asking = {
        "_FMLLR_COMPLETE": "bash_complete",
        "COMP_WORDS": "fmllr estimate --str",
        "COMP_CWORD": "2",
    }
    offered = subprocess.run(
        [sys.executable, "-m", "fmllr_tools"],
        env=os.environ | asking,
        capture_output=True,
        text=True,
    )
    assert offered.stdout.split() == ["plain,--structure", "plain,--streams"]


def test_quiet_and_verbose(fmllr, toy, tmp_path):
    command = (
        "adapt",
        toy / "base.model",
        toy / "data",
        "--where=id=song00,song01",
        "-o",
        tmp_path / "m",
    )
    quiet, usual, verbose = (
        len(fmllr(*command, *flag).stderr.splitlines()) for flag in (["-q"], [], ["-v"])
    )
    assert 0 == quiet < usual < verbose
