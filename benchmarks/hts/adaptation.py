"""The adaptation demo: passes of CSMAPLR, then MAP."""

import shutil
from pathlib import Path
from typing import Any

from benchmarks.hts.folder import MODELS, TIED_LISTS, Folder, Labels, loading_trees
from benchmarks.hts.settings import BEAM, TRANSFORM_PASSES, TREES, WEIGHT_FLOOR

SPEAKER_MASK = ("-h", "*/%%%_*")  # the three letters that every id starts with
VOICE_FILES = (
    *(f"{m}.{kind}" for m in MODELS for kind in ("mmf", "stats", "tied")),
    *(f"{s}.tree" for s in TREES),
)


def adapt(
    path: Path, programs: Path, voice: Path, features: Path, labels: Labels, test: Labels
) -> dict[str, Any]:
    """Labels have no times.

    Leaves the test set's trajectories, on the adapted voice's own timing.
    """
    folder = Folder(path, programs, (*MODELS, "map"))
    for name in VOICE_FILES:
        shutil.copy(voice / name, path)
    folder.write_mlf("full.mlf", labels)
    folder.write_observations(features, labels)
    classes: list[str] = []
    for model, flag in zip(MODELS, ("-H", "-N"), strict=True):
        commands = [f'LS "{model}.stats"', *loading_trees(model), f'DR "{model}_classes"']
        folder.edit(
            "classes", model, f"{model}.tied", commands, "-C", f"{model}-classes.conf", "-M", model
        )
        classes += [flag, f"{model}/{model}_classes.base", flag, f"{model}/{model}_classes.tree"]
    inputs = (
        "-C",
        "training.conf",
        "-S",
        "train.scp",
        "-I",
        "full.mlf",
        "-H",
        "cmp.mmf",
        "-N",
        "dur.mmf",
        *classes,
    )
    common = ("HERest", "-B", *inputs, "-m", 1, "-w", WEIGHT_FLOOR, *BEAM, *SPEAKER_MASK)
    applying: tuple[str, ...] = ()
    for name in (f"pass{number}" for number in range(TRANSFORM_PASSES)):
        writing = ("-K", "cmp", name, "-Z", "dur", name)
        folder.call(
            "transforms",
            *common,
            *writing,
            *applying,
            "-u",
            "ada",
            "-C",
            "csmaplr.conf",
            *TIED_LISTS,
        )
        applying = ("-a", "-J", "cmp", name, "-b", "-Y", "dur", name)
    outputs = ("-M", "map", "-R", "map")
    folder.call(
        "map",
        *common,
        "-u",
        "pmvw",
        "-C",
        "map.conf",
        *applying,
        "-E",
        "cmp",
        name,
        *outputs,
        *TIED_LISTS,
    )
    figures = folder.cost()
    folder.generate(test, *SPEAKER_MASK, "-H", "map/cmp.mmf", "-N", "dur.mmf", *classes, *applying)
    return figures
