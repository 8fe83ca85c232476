"""What a user can observe of a release: its interface, and its results from the stored fixtures.

All of it goes through the command line and `api`, so this file runs under any release. With that
release installed, `python -m tests.release.observations FOLDER` records what later ones must give.
"""

import dataclasses
import hashlib
import inspect
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import soundfile
from click.testing import CliRunner

from fmllr_tools import api
from fmllr_tools.cli.main import cli
from fmllr_tools.frontend.front_end import FrontEnd

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORED = FIXTURES / "version-1"
PLANTED = STORED / "planted"
DATA, BASE, SINGER = STORED / "data", STORED / "base.model", STORED / "singer.model"
SONGS = "--where=style=song"
LISTENING = FIXTURES / "listening" / "test.key.json", FIXTURES / "listening" / "answers.json"

# The trees of the planted voices ask about every context key, and ja-controls has every built-in
# control.
SYNTHESES = {
    **{
        f"{name}-text": (PLANTED / f"{name}.model", PLANTED / f"{name}.txt")
        for name in ("en", "ja", "pl", "de", "lexicon", "mapped")
    },
    **{
        f"{name}-score": (PLANTED / f"{name}.model", PLANTED / f"{name}.musicxml")
        for name in ("en", "ja", "pl")
    },
    "controls-score": (PLANTED / "ja-controls.model", PLANTED / "ja.musicxml"),
    "controls-text": (
        *(PLANTED / "ja-controls.model", PLANTED / "ja.txt"),
        *("--set=emotion=anger:0.5~sadness", "--set=age=1.5"),
    ),
    "hts-labels": (PLANTED / "hts.model", PLANTED / "hts.lab"),
    "base-speech": (BASE, DATA, "--where=id=speech00"),
    "singer-labels": (SINGER, DATA, "--where=id=song00"),
    "singer-notes": (SINGER, DATA, "--where=id=song01", "--timing=model"),
}
EVALUATIONS = {
    "base-speech": (BASE, DATA, "--where=style=speech"),
    "base-songs": (BASE, DATA, SONGS),
    "singer-songs": (SINGER, DATA, SONGS, "--tuning"),
}
ESTIMATIONS = {
    "fmllr-full": ("--prior=none", "--classes=2"),
    "fmllr-diagonal": ("--prior=none", "--structure=diagonal", "--threshold=100"),
    "mllr-block": ("--prior=none", "--method=mllr", "--structure=block"),
    "mr": ("--prior=none", "--method=mr", "--classes=4"),
    "map-vfs": ("--method=map-vfs",),
    "default": (),
}
TEXTS = {
    "en": "At 5:30 p.m. Mrs. O'Neil read chapter IV of NASA's 1980s report; "
    "2/3 of it (50%) was unreadable.",
    "ja": "こんにちは。ティーカップは 2,500えん です。すきやき、たべます",
    "pl": "O 7:15 prof. Nowak był w XX wieku np. w banku, przed domem z trawą.",
    "de": "Der Zug fährt 12 Minuten später, gut?",
    "es": "¿Quién canta la canción de 3 países?",
    "fr": "L'été, il y a 20 oiseaux dans le jardin.",
    "cs": "Tráva je zelená, 4 krát.",
    "it": "Buongiorno, 8 amici!",
    "ru": "Доброе утро, 5 друзей.",
    "tr": "ILIK İstanbul, 7 gün.",
    "ko": "안녕하세요 1.5",
    "hi": "नमस्ते दुनिया।",
    "srp-Latn": "Dobro jutro, 2 prijatelja.",
}
LATER_TEXTS = {code: TEXTS[code] for code in ("de", "es", "fr", "it", "ru", "tr", "ko")} | {
    "ja": "今日は東京で、3人の友達に会います。",
    "zh": "你好，我有25个苹果。",
    "nl": "Het meisje loopt naar huis.",
    "la": "Gloria in excelsis Deo.",
}
# The rest of each class is not public: see docs/api.md.
MEMBERS = {
    "Data": ("select", "with_alignments"),
    "Model": ("fold",),
    "Statistics": ("__add__",),
    "Sound": ("write",),
}


def run(*words):
    result = CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def trajectories(name, folder):
    model, source, *options = SYNTHESES[name]
    output = folder / ("sounds" if source.is_dir() else "sound.wav")
    run(
        "synthesize",
        model,
        source,
        *options,
        "--no-gv",
        "-j1",
        "-o",
        output,
        "--parameters",
        folder / name,
    )
    return {path.suffix[1:]: np.fromfile(path, "<f4") for path in (folder / name).iterdir()}


def figures(name):
    return json.loads(run("evaluate", *EVALUATIONS[name], "--json", "-j1"))


def estimate(name, folder):
    """The transform's arrays, as docs/formats.md lists them."""
    run("estimate", BASE, STORED / "songs.stats", *ESTIMATIONS[name], "-o", folder / "found.xform")
    with np.load(folder / "found.xform") as archive:
        return {key: archive[key] for key in archive if key != "header.json"}


def transform_figures(transform, folder):
    run("apply", BASE, transform, "-o", folder / "applied.model")
    return json.loads(run("evaluate", folder / "applied.model", DATA, SONGS, "--json", "-j1"))


def features(folder):
    run("export", DATA, "--where=id=speech00,song00", "--format=sptk", "-o", folder / "features")
    return {path.name: np.fromfile(path, "<f4") for path in (folder / "features").iterdir()}


def pronunciation(language, folder, edition=1):
    """The phones of a text under a stored voice's front end, and a hash of their contexts."""
    soundfile.write(folder / "noise.wav", np.random.default_rng(0).normal(0, 0.01, 16000), 16000)
    (folder / "t.tsv").write_text(
        f"id\taudio\ttext\na\tnoise.wav\t{(TEXTS if edition == 1 else LATER_TEXTS)[language]}\n",
        encoding="utf-8",
    )
    stored = replace(api.read_model(BASE), front_end=FrontEnd(language, edition=edition))
    api.write_model(folder / "like.model", stored)
    like = "--like", folder / "like.model"
    run("extract-features", folder / "t.tsv", *like, "-j1", "-o", folder / "spoken")
    entry = json.loads((folder / "spoken" / "fmllr.json").read_bytes())["utterances"][0]
    phones = json.loads((folder / "spoken" / "store" / entry["script"]).read_bytes())["phones"]
    contexts = hashlib.sha256(json.dumps(phones, sort_keys=True).encode()).hexdigest()[:16]
    return {"phones": " ".join(phone[0] for phone in phones), "contexts": contexts}


def listening_scores():
    return json.loads(run("listening", "score", *LISTENING, "--json"))


def commands(group=cli, path=()):
    """What each command's flags take, and its arguments, which are numbered from 0."""
    command = " ".join(("fmllr", *path))
    arguments = [p for p in group.params if isinstance(p, click.Argument)]
    found = {f"{command}: {number}": _parameter(p) for number, p in enumerate(arguments)}
    for option in (p for p in group.params if isinstance(p, click.Option)):
        found |= {
            f"{command}: {flag}": _parameter(option)
            for flag in (*option.opts, *option.secondary_opts)
        }
    if isinstance(group, click.Group):
        context = click.Context(group)
        for name in group.list_commands(context):
            found |= commands(group.get_command(context, name), (*path, name))
    return found


def _parameter(parameter):
    facts = parameter.to_info_dict()
    kind = facts["type"]
    return {
        **{key: facts[key] for key in ("required", "nargs", "multiple")},
        "is_flag": facts.get("is_flag", False),
        "default": facts["default"] if isinstance(facts["default"], str | int | float) else None,
        "choices": sorted(kind.get("choices", ())),
        "range": [kind.get("min"), kind.get("max")],
    }


def signatures():
    """[name, kind, default] of the parameters of each function, class and method of `api`."""
    found = {name: getattr(api, name) for name in api.__all__}
    for name, members in MEMBERS.items():
        found |= {f"{name}.{member}": getattr(found.get(name), member, None) for member in members}
    return {
        name: [] if thing is api.FmllrError else _signature(thing)
        for name, thing in found.items()
        if thing is not None
    }


def _signature(thing):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return type(value).__name__ if dataclasses.is_dataclass(value) else repr(value)

    parameters = inspect.signature(thing).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def json_keys(folder):
    """The path of every key that a command prints, of stored files and of new ones."""
    table = run("align", BASE, DATA, "-j1", "-o", folder / "new.mlf")
    run("accumulate", BASE, DATA, SONGS, "--control=log:pitch", "-j1", "-o", folder / "new.stats")
    run("estimate", BASE, STORED / "songs.stats", "-o", folder / "new.xform")
    run("estimate", BASE, STORED / "songs.stats", "--prior=none", "-o", folder / "textbook.xform")
    stored = [
        DATA,
        BASE,
        SINGER,
        STORED / "songs.stats",
        STORED / "songs.xform",
        STORED / "training.checkpoint",
    ]
    new = [folder / name for name in ("new.mlf", "new.stats", "new.xform", "textbook.xform")]
    printed = {
        f"inspect {path.name}": json.loads(run("inspect", path, "--json")) for path in stored + new
    }
    printed |= {"evaluate": figures("singer-songs"), "listening score": listening_scores()}
    printed["align"] = dict.fromkeys(table.splitlines()[0].split("\t"))
    return {command: sorted(set(key_paths(value))) for command, value in printed.items()}


def key_paths(value, above=""):
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, above)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{above}/{key}"
            yield from key_paths(item, f"{above}/{key}")


def record(target):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arrays = {f"trajectories/{name}": trajectories(name, folder) for name in SYNTHESES}
        arrays |= {f"estimates/{name}": estimate(name, folder) for name in ESTIMATIONS}
        results = {
            "default_estimate": transform_figures(folder / "found.xform", folder),
            "transform": transform_figures(STORED / "songs.xform", folder),
            "evaluate": {name: figures(name) for name in EVALUATIONS},
            "pronunciations": {language: pronunciation(language, folder) for language in TEXTS},
            "listening": listening_scores(),
        }
        arrays["features"] = features(folder)
        interface = {"commands": commands(), "api": signatures(), "json_keys": json_keys(folder)}
    flat = {
        f"{group}/{key}": array for group, some in arrays.items() for key, array in some.items()
    }
    np.savez_compressed(target / "results.npz", **flat)
    for name, content in {"results": results, "interface": interface}.items():
        (target / f"{name}.json").write_text(entry_a_line(content, 2) + "\n", encoding="utf-8")


def entry_a_line(value, depth):
    if not depth:
        return json.dumps(value, ensure_ascii=False)
    entries = (f"{json.dumps(key)}: {entry_a_line(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + "\n}"


if __name__ == "__main__":
    record(Path(sys.argv[1]))
