"""The manual's commands and code run, and its reference is complete."""

import re
import shlex
from pathlib import Path

import click
import pytest

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.demo.practice import write_practice_corpus

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    return write_practice_corpus(tmp_path_factory.mktemp("manual") / "practice", lines=8).parent


def test_the_tutorial_runs(fmllr, practice, monkeypatch):
    monkeypatch.chdir(practice)
    commands = [
        shlex.split(line) for block in blocks("tutorial", "sh") for line in block.splitlines()
    ]
    assert len(commands) > 10
    for program, *words in commands:
        assert program == "fmllr"
        fmllr(*words)
        assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()


@pytest.mark.parametrize("example", blocks("api", "python"), ids=["stages", "arrays"])
def test_the_api_examples_run(example, practice, monkeypatch):
    monkeypatch.chdir(practice)
    assert "\nassert " in example
    exec(example, {})


def test_the_reference_names_every_option_function_and_control():
    commands = {
        name: cli.get_command(click.Context(cli), name)
        for name in cli.list_commands(click.Context(cli))
    }
    flags = {
        flag
        for command in commands.values()
        for option in command.params
        for flag in option.opts
        if "-" in flag
    }
    for name, words in {
        "commands": {*commands, *flags},
        "api": api.__all__,
        "adapting": BUILT_INS,
    }.items():
        assert [word for word in words if not re.search(rf"[` ]{word}[` (]", page(name))] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
    ):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            }
