import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from fmllr_tools import extras
from fmllr_tools.cli.main import cli

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=5000, database=None)
settings.load_profile(os.environ.get("FUZZ", "quick"))


@pytest.fixture(scope="session")
def fmllr():
    """Runs a command in this process. It must succeed or, with fails=True, end in a clear error."""

    def run(*words, fails=False, stdin=None):
        result = CliRunner().invoke(
            cli, [str(word) for word in words], input=stdin, catch_exceptions=False
        )
        assert (result.exit_code != 0) == fails, result.output
        return result

    return run


@pytest.fixture
def no_extras(monkeypatch):
    """As after a plain install."""
    monkeypatch.setattr(extras, "MODULES", dict.fromkeys(extras.MODULES, "absent"))


@pytest.fixture(scope="session")
def corpora():
    if not os.environ.get("CORPORA"):
        pytest.skip("set CORPORA to the folder of the public recordings")
    return Path(os.environ["CORPORA"]).resolve()


@pytest.fixture(scope="session")
def toy(fmllr, tmp_path_factory):
    """A folder with the corpus of tests/toy.py, its `data`, and `base.model` from Ann's speech.

    Leave it as it is.
    """
    from tests.toy import write_corpus

    folder = tmp_path_factory.mktemp("toy")
    fmllr(
        "extract-features", write_corpus(folder), "--language", "ja", "-o", folder / "data", "-j1"
    )
    chosen = "--where=style=speech", "--where=speaker=ann", "--where=set=train"
    fmllr("train-base", folder / "data", *chosen, "-o", folder / "base.model", "-j1")
    return folder


@pytest.fixture(scope="session")
def singer(fmllr, toy):
    chosen = "--where=style=song", "--where=set=train"
    fmllr("adapt", toy / "base.model", toy / "data", *chosen, "-o", toy / "singer.model", "-j1")
    return toy / "singer.model"


@pytest.fixture(scope="session")
def actor(fmllr, toy):
    """Bo, with the control `emotion`."""
    chosen = "--where=speaker=bo", "--where=set=train"
    fmllr("adapt", toy / "base.model", toy / "data", *chosen, "-o", toy / "actor.model", "-j1")
    return toy / "actor.model"
