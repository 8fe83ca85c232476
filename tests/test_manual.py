"""The manual's commands and code run, and its reference is complete."""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.demo import tour
from fmllr_tools.demo.practice import write_practice_corpus
from fmllr_tools.serving.takes import prompts

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    return write_practice_corpus(tmp_path_factory.mktemp("manual") / "practice", lines=8).parent


def follow(fmllr, name):
    """What each of the page's commands prints."""
    lines = (line for block in blocks(name, "sh") for line in block.splitlines())
    for _, *words in (shlex.split(line) for line in lines if line.startswith("fmllr ")):
        yield fmllr(*words).output
        assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()


def test_the_tutorial_runs_with_no_false_alarm(fmllr, practice, monkeypatch):
    monkeypatch.chdir(practice)
    printed = list(follow(fmllr, "tutorial"))
    assert len(printed) > 10
    assert not re.search("suspect|never saw", "".join(printed))


@pytest.mark.parametrize(
    ("name", "files"),
    [("books", {"markdown": "story.md", "text": "names.txt"}), ("games", {"csv": "lines.csv"})],
)
def test_a_how_to_can_be_followed(fmllr, name, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, file in files.items():
        Path(file).write_text(blocks(name, language)[0], encoding="utf-8")
    assert len(list(follow(fmllr, name))) == 3


def test_rehearsal_tracks_can_be_made(fmllr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "samples" / "anthem.musicxml", tmp_path)
    assert len(list(follow(fmllr, "rehearsal"))) == 3
    assert Path("tracks", "anthem - Alto.mp3").exists()


def test_the_readme_runs(fmllr, practice, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(practice, tmp_path / "clone"))
    tour.prepare(Path("fmllr-demo"))
    shutil.copy("scores/song04.musicxml", "tune.musicxml")
    voice, recordings = api.read_model(Path("builtin:en")), Path("my-recordings")
    for name, text in list(prompts("en").items())[:3]:
        api.synthesize(voice, text).write(recordings / f"{name}.wav")
        (recordings / f"{name}.txt").write_text(text)
    assert len(list(follow(fmllr, "../README"))) > 10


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
