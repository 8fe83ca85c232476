import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from fmllr_tools.cli.main import cli

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=5000, database=None)
settings.load_profile(os.environ.get("FUZZ", "quick"))


@pytest.fixture(scope="session")
def fmllr():
    """Runs a command in this process. It must succeed or, with fails=True, end in a clear error."""

    def run(*words, fails=False, stdin=None):
        result = CliRunner().invoke(cli, [str(word) for word in words], input=stdin, catch_exceptions=False)
        assert (result.exit_code != 0) == fails, result.output
        return result

    return run


@pytest.fixture(scope="session")
def corpora():
    if not os.environ.get("CORPORA"):
        pytest.skip("set CORPORA to the folder of the public recordings")
    return Path(os.environ["CORPORA"]).resolve()
