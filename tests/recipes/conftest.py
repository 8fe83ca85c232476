import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def load(monkeypatch):
    """Imports a recipe's script, such as `singing/best`, with the shared ones on its path."""
    monkeypatch.syspath_prepend(ROOT / "recipes" / "_common")

    def module(name):
        spec = importlib.util.spec_from_file_location(
            Path(name).name, ROOT / "recipes" / f"{name}.py"
        )
        made = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(made)
        return made

    return module


@pytest.fixture
def script(load, monkeypatch):
    """Runs a recipe's script in this process."""

    def run(name, *words):
        monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
        load(name).main()

    return run


@pytest.fixture
def rows(load):
    return load("_common/script").read_rows


@pytest.fixture
def make():
    """Runs make with this environment's programs, and with none of the variables of a make that
    runs the tests.
    """

    def run(*words, cwd=ROOT, status=0):
        inherited = ("MAKEFLAGS", "MAKELEVEL", "CORPORA", "EXP", "QUICK", "VENV", "PYTHON")
        environment = {
            name: value for name, value in os.environ.items() if name not in inherited
        } | {"PWD": str(cwd)}
        command = ["make", f"VENV={sys.prefix}", *map(str, words)]
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run
