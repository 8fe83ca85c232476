"""No command destroys an input, and an output that cannot be written is named at once."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from fmllr_tools import api, voices
from fmllr_tools.cli.paths import Declared, GuardedCommand, Output
from fmllr_tools.formats.files import check_writable
from fmllr_tools.formats.scores import write_musicxml
from tests.cli.test_help import COMMANDS

LISTENING = Path(__file__).parents[1] / "fixtures" / "listening"
# Words such as NAME=PATH, which their commands declare once they have parsed them.
PARSED_WORDS = {
    ("mix", "voices"),
    ("report", "voices"),
    ("listening make", "systems"),
}


@pytest.fixture(scope="module")
def template(fmllr, toy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    (folder / "in").mkdir()
    (folder / "labels").mkdir()
    rows = [u for u in api.read_data(toy / "data").utterances if u.id.startswith("speech")][:2]
    for name, utterance in zip("ab", rows, strict=True):
        shutil.copy(utterance.audio, folder / f"in/{name}.wav")
        (folder / f"in/{name}.txt").write_text(utterance.columns["text"], encoding="utf-8")
    (folder / "t.tsv").write_text("id\taudio\ttext\na\tin/a.wav\tin/a.txt\nb\tin/b.wav\tin/b.txt\n")
    shutil.copy(toy / "base.model", folder / "v.model")
    shutil.copytree(LISTENING, folder / "heard")
    write_musicxml(folder / "s.musicxml", [(60, 1, "さ")], 100)
    for name, text in {"ids": "a\n", "words": "x a\n", "curve": "1\n2\n", "any": "x\n"}.items():
        (folder / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        fmllr("extract-features", "t.tsv", "--like=v.model", "-o", "data", "-j1")
        fmllr("align", "v.model", "data", "-o", "labels", "-j1")
        fmllr("align", "v.model", "data", "-o", "a.mlf", "-j1")
        Path("l.tsv").write_text("id\taudio\tlabels\na\tin/a.wav\tlabels/a.lab\n")
        fmllr("extract-features", "l.tsv", "--like=v.model", "-o", "labelled", "-j1")
        fmllr("accumulate", "v.model", "data", "-o", "a.stats", "-j1")
        fmllr("estimate", "v.model", "a.stats", "--prior=none", "-o", "a.xform", "-j1")
    (folder / "link.wav").symlink_to("v.model")
    (folder / "hard.wav").hardlink_to(folder / "v.model")
    (folder / "in/metadata.csv").write_text("a|さ\n", encoding="utf-8")
    for name in ("m.left-out.tsv", "x.key.json", "x.CREDIT.txt", "s.mgc", "v.png", "v.html"):
        shutil.copy(folder / "v.model", folder / name)
    return folder


@pytest.fixture
def here(template, monkeypatch):
    """Commands that are refused change nothing, so they share one folder."""
    monkeypatch.chdir(template)
    return template


@pytest.fixture
def copy(template, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(template, tmp_path / "copy", symlinks=True))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def refusal(fmllr, folder, line):
    before = contents(folder)
    result = fmllr(*shlex.split(line), "-q", fails=True)
    assert contents(folder) == before
    (message,) = (text for text in result.stderr.splitlines() if not text.startswith("Warning"))
    return message


REPLACING = [
    "synthesize v.model --text さ -o v.model",
    "synthesize v.model --text さ -o in/../v.model",
    "synthesize v.model --text さ -o absent/../v.model",
    "synthesize v.model --text さ -o link.wav",
    "synthesize link.wav --text さ -o v.model",
    "synthesize v.model --text さ -o hard.wav",
    "synthesize v.model s.musicxml -o s.musicxml",
    "synthesize v.model s.musicxml -o o.wav --labels s.musicxml",
    "synthesize s.mgc s.musicxml -o o.wav --parameters .",
    "synthesize v.model --text さ --lexicon words -o words",
    "synthesize v.model --text さ --set speed=@curve -o curve",
    "synthesize v.model data -o in",
    "extract-features t.tsv --like v.model -o in/a.wav",
    "extract-features t.tsv --like v.model -o t.tsv",
    "train-base data -o data/fmllr.json",
    "train-base data --questions any -o any",
    "train-base data -o t.tsv",
    "align v.model data --format mlf -o v.model",
    "align v.model data --format audacity -o in",
    "align v.model labelled -o labels",
    "accumulate v.model data -o v.model",
    "accumulate v.model data -S ids -o ids",
    "accumulate v.model data --alignments labels -o labels/a.lab",
    "estimate v.model a.stats -o a.stats",
    "apply v.model a.xform -o a.xform",
    "apply v.model --credit any -o any",
    "adapt v.model data -o in/a.wav",
    "adapt v.model data -o in/a.txt",
    "adapt v.model data --alignments a.mlf -o a.mlf",
    "map-phones v.model data --phone-map any -o any",
    "import any -o any",
    "export v.model --format htsvoice -o v.model",
    "export v.model --format htsvoice --set x=@curve -o curve",
    "inspect v.png --plot v.png",
    "report data best=v.html -o v.html",
    "report data v.model --table any -o any",
    "prepare in -o in/a.wav",
    "prepare in -o in/b.txt",
    "prepare in -o in/metadata.csv",
    "prepare in/a.wav -o in/a.txt",
    "prepare t.tsv -o t.tsv",
    "prepare t.tsv -o in/a.txt",
    "prepare l.tsv -o labels/a.lab",
    "prepare in --base v.model -o v.model",
    "prepare in --base m.left-out.tsv -o m.tsv",
    "make-voice in --language ja -o in/a.wav",
    "make-voice t.tsv --language ja -o in/b.wav",
    "make-voice in --language ja --lexicon words -o words",
    "make-voice in --base m.left-out.tsv -o m.model",
    "make-voice in --language ja -o m.model --report in",
    "listening make rating x=in -o test --key in/a.wav",
    "listening make rating x=t.tsv -o test --key in/a.wav",
    "listening make rating x=in -S x.key.json -o x",
    "listening score heard/test.key.json heard/answers.json --plot heard/answers.json",
]


@pytest.mark.parametrize("line", REPLACING)
def test_an_output_that_names_an_input_is_refused(fmllr, here, line):
    assert "so writing here would replace your" in refusal(fmllr, here, line)


@pytest.mark.parametrize(
    "line",
    [
        "synthesize v.model --text さ -o o.wav --labels ./o.wav",
        "synthesize v.model --text さ -o o --parameters o",
        "synthesize v.model --text さ -o o --labels o/labels",
        "synthesize v.model s.musicxml -o p/s.lf0 --parameters p",
        "make-voice in --language ja -o o.html --report o.html",
        "make-voice in --language ja -o w --work w",
        "make-voice in --language ja -o w/corpus.tsv --work w",
        "listening score heard/test.key.json heard/answers.json -o o.png --plot o.png",
    ],
)
def test_two_outputs_of_one_name_are_refused(fmllr, here, line):
    assert "is named for both" in refusal(fmllr, here, line)


def test_a_bundled_voice_is_known_by_its_file(fmllr, copy, monkeypatch):
    monkeypatch.setattr(voices, "FOLDER", Path.cwd())
    shutil.copy("v.model", "ja.model")
    assert "(builtin:ja)" in refusal(fmllr, Path(), "synthesize builtin:ja --text さ -o ja.model")


def test_a_credit_does_not_replace_the_voice_that_is_exported(fmllr, copy):
    Path("notice").write_text("Licence: CC0\nMine.\n")
    fmllr("apply", "v.model", "--credit=notice", "-o", "x.CREDIT.txt")
    assert "is one of the sources" in refusal(fmllr, Path(), "export x.CREDIT.txt -o x.htsvoice")


@pytest.mark.parametrize(
    "line",
    [
        "apply v.model --compact -o v.model",
        "apply v.model --compact -o link.wav",
        "adapt v.model data --prior none --iterations 1 -j1 -o v.model",
        "mix v.model:0.5 hard.wav:0.5 -o v.model",
        "map-phones v.model data -o v.model",
        "align v.model data --alignments a.mlf -j1 -o a.mlf",
        "align v.model data --alignments labels -j1 -o labels",
        "align v.model data --format textgrid -j1 -o in",
        "extract-features t.tsv --like data -j1 -o data",
        "prepare in --language ja -j1 -o in/corpus.tsv",
        "synthesize v.model data -j1 -o out --parameters out",
        f"synthesize v.model --text さ -j1 -o {os.devnull} --labels {os.devnull}",
        "synthesize v.model --text さ -j1 -o -",
    ],
)
def test_an_output_may_replace_its_own_kind_again_and_again(fmllr, copy, line):
    for _ in range(2):
        fmllr(*shlex.split(line))


def outputs_of(command):
    return [p for p in command.params if isinstance(p.type, Output)]


@pytest.mark.parametrize(
    ("path", "flag"),
    [(path, p.opts[-1]) for path, command in COMMANDS.items() for p in outputs_of(command)],
    ids=str,
)
def test_an_unwritable_output_is_named_before_the_command_runs(
    fmllr, here, monkeypatch, path, flag
):
    command = COMMANDS[path]
    monkeypatch.setattr(command, "callback", lambda **_: pytest.fail("the command ran"))
    needed = [p for p in command.params if p.required]
    arguments = [getattr(p.type, "choices", "x")[0] for p in needed if p.name != "output"]
    others = ["-o", "new/out"] if any(p.name == "output" for p in needed) else []
    line = shlex.join([*path, *arguments, *others, flag, "any/out"])
    assert refusal(fmllr, here, line).startswith("Error: any/out: cannot be written")


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_every_path_of_every_command_is_declared_to_the_guard(path):
    command = COMMANDS[path]
    assert isinstance(command, GuardedCommand)
    for parameter in command.params:
        said = f"{parameter.metavar} {getattr(parameter, 'help', '')}".split()
        names_files = isinstance(parameter.type, click.Path | click.File) or any(
            word in (parameter.metavar or "") for word in ("FILE", "DIR", "PAGE", "MODEL")
        )
        name = " ".join(path), parameter.name
        if name == ("synthesize", "timings"):  # the only output that is declared after parsing
            continue
        if names_files and name not in PARSED_WORDS:
            assert isinstance(parameter.type, Declared), parameter.name
        if "-o" in parameter.opts or (names_files and {"write", "Write", "write."} & set(said)):
            assert isinstance(parameter.type, Output), parameter.name


def test_the_check_of_an_output_leaves_nothing(tmp_path):
    check_writable(tmp_path / "a/b/c")
    check_writable(tmp_path / "a/b", is_folder=True)
    with pytest.raises(api.FmllrError, match="cannot be written"):
        check_writable(tmp_path / "a" / ("x" * 300))
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_opened_only_to_be_written(fmllr, copy):
    os.mkfifo("pipe")
    check_writable(Path("pipe"))  # opening it would block, as it has no reader yet
    code = "print(len(open('pipe', 'rb').read()))"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as reader:
        fmllr("align", "v.model", "data", "--format=mlf", "-o", "pipe", "-j1")
        assert int(reader.communicate(timeout=60)[0]) == Path("a.mlf").stat().st_size


@pytest.mark.parametrize(
    "call",
    [
        lambda: api.prepare(Path("in"), Path("in/a.wav"), language="ja"),
        lambda: api.prepare([Path("in")], Path("words"), lexicon=Path("words")),
        lambda: api.make_voice(Path("data/corpus.tsv"), language="ja", work=Path("data")),
        lambda: api.extract_features(Path("t.tsv"), Path("in/a.wav"), language="ja"),
    ],
)
def test_the_api_guards_its_inputs_too(here, call):
    before = contents(here)
    with pytest.raises(api.FmllrError, match="would replace your"):
        call()
    assert contents(here) == before
