"""The speaker-dependent demo: monophones, then two rounds of clustering and re-estimation."""

import re
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.hts.folder import HEADER, MODELS, Folder, Labels, loading_trees, prototype
from benchmarks.hts.settings import (
    BEAM,
    DURATION_FLOOR,
    MDL_FACTOR,
    PASSES,
    STATES,
    TREES,
    WEIGHT_FLOOR,
)


def train(
    path: Path,
    programs: Path,
    features: Path,
    questions: Path,
    labels: Labels,
    test: Labels,
    unseen: Iterable[str],
) -> dict[str, Any]:
    """Leaves a voice that also knows the `unseen` contexts, and the test set's trajectories on its
    phone times.
    """
    folder = Folder(path, programs, ("first", *MODELS))
    monophones = {name: [_as_monophone(line) for line in lines] for name, lines in labels.items()}
    for kind, some in (("mono", monophones), ("full", labels)):
        folder.write_mlf(f"{kind}.mlf", some)
        folder.write(
            f"{kind}.list", sorted({line.split()[-1] for lines in some.values() for line in lines})
        )
    folder.write_observations(features, labels)
    _initialise(folder)
    _reestimate(folder, "monophone passes", "mono", PASSES)
    for model in MODELS:
        folder.edit("cloning", model, "mono.list", ['CL "full.list"'])
    for again in (False, True):
        for model in MODELS * again:
            folder.edit("untying", model, "full.list", _untying(model))
        _cluster(folder, questions.read_text())
        _reestimate(folder, "tied passes", "full", PASSES)
    passes = folder.runs["tied passes"]
    figures = folder.cost() | {
        "pass": {
            "seconds": round(statistics.median(found.seconds for found in passes), 3),
            "peak_mb": round(max(found.megabytes for found in passes)),
        },
        "leaves": {stream: _leaves(folder, stream) for stream in TREES},
    }
    _generate(folder, test, unseen)
    return figures


def _as_monophone(line: str) -> str:
    *times, context = line.split()
    return " ".join([*times, re.split(r"[-+]", context)[1]])


def _initialise(folder: Folder) -> None:
    step, inputs = "initialising", ("-C", "training.conf", "-S", "train.scp")
    folder.call(
        step,
        "HCompV",
        *inputs,
        "-m",
        "-M",
        ".",
        "-o",
        "average",
        folder.write("prototype", prototype()),
    )
    folder.write("floors.mmf", [HEADER, *folder.read("vFloors")])
    common = (
        *inputs,
        "-I",
        "mono.mlf",
        "-H",
        "floors.mmf",
        "-m",
        1,
        "-u",
        "tmvw",
        "-w",
        WEIGHT_FLOOR,
    )
    for phone in folder.read("mono.list"):
        folder.call(step, "HInit", *common, "-l", phone, "-M", "first", "-o", phone, "prototype")
        folder.call(
            step, "HRest", *common, "-l", phone, "-M", "cmp", "-g", f"dur/{phone}", f"first/{phone}"
        )
    folder.write(
        "dFloors", (f"~v varFloor{state - 1}\n<Variance> 1\n{DURATION_FLOOR}" for state in STATES)
    )
    for model, floors in zip(MODELS, ("vFloors", "dFloors"), strict=True):
        commands = folder.write("commands.hed", [f'FV "{floors}"'])
        folder.call(
            step,
            "HHEd",
            "-B",
            "-C",
            "training.conf",
            "-d",
            model,
            "-w",
            f"{model}.mmf",
            commands,
            "mono.list",
        )


def _reestimate(folder: Folder, step: str, kind: str, passes: int, *options: object) -> None:
    inputs = (
        "-C",
        "training.conf",
        "-S",
        "train.scp",
        "-I",
        f"{kind}.mlf",
        "-H",
        "cmp.mmf",
        "-N",
        "dur.mmf",
    )
    updates = ("-m", 1, "-u", "tmvwdmv", "-w", WEIGHT_FLOOR, *BEAM, "-B", "-M", ".", "-R", ".")
    for _ in range(passes):
        folder.call(step, "HERest", *inputs, *updates, *options, *[f"{kind}.list"] * 2)


def _untying(model: str) -> list[str]:
    if model == "dur":
        return [f"UT {{*.state[{STATES[0]}]}}"]
    return [f"UT {items}" for stream in ("mgc", "lf0") for items in _items(stream).values()]


def _items(stream: str) -> dict[int, str]:
    """The item list of each state that gets a tree."""
    _, states, span, _ = TREES[stream]
    return {state: f"{{*.state[{state}].stream[{span}]}}" for state in states}


def _cluster(folder: Folder, questions: str) -> None:
    _reestimate(
        folder, "untied passes", "full", 1, "-C", "unfloored.conf", "-s", "cmp.stats", "-w", 0.0
    )
    counts = (line.split()[:3] for line in folder.read("cmp.stats"))
    folder.write(
        "dur.stats", (" ".join([*words, words[-1]]) for words in counts)
    )  # one duration an occurrence
    for stream, (model, *_) in TREES.items():
        growing = (f"TB 0 {stream}_s{state}_ {items}" for state, items in _items(stream).items())
        commands = [f'RO 0 "{model}.stats"', questions, *growing, f'ST "{stream}.tree"']
        folder.edit(
            "clustering",
            model,
            "full.list",
            commands,
            "-C",
            f"{stream}-leaves.conf",
            "-m",
            "-a",
            MDL_FACTOR,
        )


def _leaves(folder: Folder, stream: str) -> int:
    words = {word.strip('"') for line in folder.read(f"{stream}.tree") for word in line.split()}
    return sum(word.startswith(f"{stream}_s") for word in words)


def _generate(folder: Folder, test: Labels, unseen: Iterable[str]) -> None:
    folder.write("every.list", sorted({*folder.read("full.list"), *unseen}))
    for model in MODELS:
        folder.edit(
            "generating",
            model,
            "full.list",
            [*loading_trees(model), 'AU "every.list"', f'CO "{model}.tied"'],
        )
    folder.generate(test, "-m", "-H", "cmp.mmf", "-N", "dur.mmf")
