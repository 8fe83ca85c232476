"""The folder that `fmllr demo` fills, made once for all tests.

Import the fixture `toured`; change nothing in it.
"""

from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import pytest

_TOUR = pytest.StashKey()


class Tour(NamedTuple):
    folder: Path
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def toured(pytestconfig, tmp_path_factory, fmllr):
    # Each module that imports a session fixture gets its own, hence the stash.
    if _TOUR not in pytestconfig.stash:
        with chdir(parent := tmp_path_factory.mktemp("tour")):
            result = fmllr("demo")
        pytestconfig.stash[_TOUR] = Tour(parent / "fmllr-demo", result.stdout, result.stderr)
    return pytestconfig.stash[_TOUR]
