"""The commands of each how-to page run, on recordings that a bundled voice makes."""

import re
import shlex
import shutil
import zipfile
from pathlib import Path

import click
import pytest

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from fmllr_tools.demo.practice import write_practice_corpus
from fmllr_tools.formats.tables import write_table
from fmllr_tools.serving.prompting import own_prompts

ROOT = Path(__file__).parents[1]
SLT = next(Path("/usr/share/festival/voices").rglob("cmu_us_slt_arctic_hts.htsvoice"), None)
# These need a server, a cluster, listeners or Whisper, and have tests of their own. Here their
# options are only checked.
RUN_ELSEWHERE = re.compile(r"^serve |^demo|--scheduler|^listening score|--transcribe")


def commands_of(name):
    text = (ROOT / "docs" / f"{name}.md").read_text("utf-8").replace("\\\n", "")
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for command in re.findall(r"(?m)^fmllr ((?:'[^']*'|[^\n'])*)", block):
            yield shlex.split(
                command.replace("$TASK/50", "1/1").replace("$TASK", "1"), comments=True
            )


def follow(fmllr, name):
    """Run a page's commands, and count them."""
    commands = list(commands_of(name))
    for words in commands:
        if RUN_ELSEWHERE.search(" ".join(words)):
            command = cli
            while isinstance(command, click.Group):
                command = command.get_command(click.Context(command), words.pop(0))
            command.make_parser(click.Context(command)).parse_args(words)
            continue
        fmllr(
            *(
                part
                for word in words
                for part in (sorted(Path().glob(word)) if "*" in word else [word])
            )
        )
        assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()
    return len(commands)


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """A folder with English recordings in three emotions, their table, `data` and `base.model`."""
    folder, rows = tmp_path_factory.mktemp("speech"), []
    voice = api.read_model(Path("builtin:en"))
    for number, text in enumerate(own_prompts("en")[:12]):
        emotion, path = ("neutral", "anger", "sadness")[number % 3], f"my-recordings/{number}.wav"
        options = api.Synthesis(settings={"emotion": emotion}, refine=False)
        api.synthesize(voice, text, options).write(folder / path)
        (folder / path).with_suffix(".txt").write_text(text)
        rows.append((str(number), path, text, emotion, "test" if number > 8 else "train"))
    for name in ("corpus", "other", "bdl"):
        write_table(folder / f"{name}.tsv", ("id", "audio", "text", "emotion", "set"), rows)
    data = api.extract_features(folder / "corpus.tsv", folder / "data", language="en")
    base = api.train_base(data)
    for name, model in {
        "base": base,
        "me": base,
        "actor": api.adapt(base, data, ["emotion"]),
    }.items():
        api.write_model(folder / f"{name}.model", model)
    (folder / "names.txt").write_text("Lee  L IY1\n")
    (folder / "CREDIT.txt").write_text("Licence: CC0\nA test's recordings.\n")
    return folder


@pytest.fixture
def with_speech(speech, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(speech, tmp_path / "work"))


@pytest.mark.parametrize(
    "name",
    [
        "adapting",
        "controls",
        "corpus",
        "lending",
        "markup",
        "smart-home",
        "text",
        "troubleshooting",
    ],
)
def test_a_page_about_speech(fmllr, with_speech, name):
    assert follow(fmllr, name)


def test_making_a_voice(fmllr, with_speech):
    for path in Path("my-recordings").glob("*"):
        if path.stem not in ("0", "3", "6"):
            path.unlink()
    songs = write_practice_corpus(Path("practice"), lines=1).parent
    for folder, files in {
        "my-songs": songs.rglob("song*"),
        "LJSpeech-1.1/wavs": [Path("my-recordings/0.wav")],
    }.items():
        Path(folder).mkdir(parents=True)
        for path in files:
            shutil.copy(path, folder)
    Path("LJSpeech-1.1/metadata.csv").write_text("0|The young judge.|The young judge.\n")
    shutil.rmtree("data")
    fmllr("make-voice", "my-recordings", "--language", "en", "--work", "work", "-o", "me.model")
    shutil.copytree("work/data", "data")
    assert follow(fmllr, "make-voice") > 10


def test_scores(fmllr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests/fixtures/scores/dynamics.musicxml", "tune.musicxml")
    with zipfile.ZipFile("choir.mxl", "w") as archive:
        hymn = (ROOT / "tests/fixtures/scores/uneven.musicxml").read_text()
        archive.writestr("choir.xml", hymn.replace("Soprano", "Alto"))
    assert follow(fmllr, "scores") == 4


@pytest.mark.skipif(not SLT, reason="Debian's festvox-us-slt-hts is not installed")
def test_coming_from_hts(fmllr, with_speech):
    for name in ("slt.htsvoice", SLT.name):
        shutil.copy(SLT, name)
    fmllr("import", SLT, "-o", "labelling.model")
    for name in ("sentence.lab", "a.lab"):
        fmllr("synthesize", "labelling.model", "--text", "Hi.", "--labels", name, "-o", "hi.wav")
    fmllr("adapt", "builtin:en", "data", "--control", "none", "-o", "me.model")
    assert follow(fmllr, "hts") > 10


def test_listening_tests(fmllr, with_speech):
    for name in ("mllr", "fmllr", "base", "adapted", "hsmm", "hmm"):
        shutil.copytree("my-recordings", f"wav/{name}", ignore=shutil.ignore_patterns("*.txt"))
    assert follow(fmllr, "listening") == 4


def test_clusters_and_reports(fmllr, tmp_path, monkeypatch):
    monkeypatch.chdir(write_practice_corpus(tmp_path / "practice", lines=4).parent)
    songs = "data", "--where", "style=song"
    fmllr("extract-features", "corpus.tsv", "--language", "ja", "-o", "all")
    fmllr("train-base", "all", "--where", "style=speech", "-o", "base.model")
    rows = Path("corpus.tsv").read_text("utf-8").splitlines(keepends=True)
    Path("songs.tsv").write_text("".join(rows[::2]), "utf-8")
    fmllr("extract-features", "songs.tsv", "--language", "ja", "-o", "data")
    assert follow(fmllr, "cluster") == 3
    shutil.copy("parts/1.stats", "songs.stats")
    fmllr("align", "base.model", *songs, "-o", "songs.mlf")
    for name in ("mllr", "singer"):
        fmllr("apply", "base.model", "songs.xform", "-o", f"{name}.model")
    assert follow(fmllr, "reports") == 7
