"""The real recordings that the judges of `judges.py` are trained on, and those judges."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks import judges, listeners
from benchmarks.judges import EMOTIONS, Judge, Takes
from benchmarks.workspace import Workspace, digest
from fmllr_tools.corpus.data import Utterance

ACTORS = ("IC0", "KD0", "KS0", "MK0", "TP0", "WR0")  # of nEMO, who recorded all four emotions
KINDS = ("man", "woman", "child")
PERSON_SECONDS = 4  # of a recording, which tell the kind of person as well as all of it
LEARNERS_SENTENCES = 3  # of each of speechocean762's speakers

Rows = Sequence[Mapping[str, str]]


def held_out_takes(actor: str, space: Workspace) -> dict[str, list[Utterance]]:
    """The test sentences that the actor recorded in every emotion, in one order."""
    test = space.data("nemo", f"speaker={actor}", "set=test")
    takes = {
        e: {u.columns["number"]: u for u in test.select([f"emotion={e}"]).utterances}
        for e in EMOTIONS
    }
    numbers = sorted(set.intersection(*map(set, takes.values())), key=int)
    return {emotion: [own[number] for number in numbers] for emotion, own in takes.items()}


def held_out_manners(actor: str, space: Workspace) -> Takes:
    def paths() -> dict[str, list[str]]:
        return {e: [str(u.audio) for u in some] for e, some in held_out_takes(actor, space).items()}

    return _described(f"nemo-{actor}", paths, space)


@functools.cache
def nemo_judge(space: Workspace) -> Judge:
    return judges.emotion_judge([held_out_manners(actor, space) for actor in ACTORS])


@functools.cache
def emodb_judge(space: Workspace) -> Judge:
    rows = space.rows("emodb")

    def of_actor(actor: str) -> Takes:
        own = [row for row in rows if row["speaker"] == actor]
        return _described(f"emodb-{actor}", lambda: _by("emotion", EMOTIONS, own), space)

    return judges.emotion_judge(list(map(of_actor, sorted({row["speaker"] for row in rows}))))


@functools.cache
def person_judge(space: Workspace, description: str) -> Judge:
    """Tells men, women and children apart. The bundled characters never heard its speakers."""

    def paths() -> dict[str, list[str]]:
        test = [row for row in space.rows("people") if row["set"] == "test"]
        speakers = dict.fromkeys(row["speaker"] for row in test)
        own = ([row for row in test if row["speaker"] == speaker] for speaker in speakers)
        return _by("kind", KINDS, [row for some in own for row in some[:LEARNERS_SENTENCES]])

    return Judge([_described("people", paths, space, PERSON_SECONDS, description)])


def _by(column: str, names: Sequence[str], rows: Rows) -> dict[str, list[str]]:
    return {name: [row["audio"] for row in rows if row[column] == name] for name in names}


def _described(
    name: str,
    paths: Callable[[], dict[str, list[str]]],
    space: Workspace,
    seconds: int = 60,
    description: str = "wav2vec2",
) -> Takes:
    """Describe recordings once. The result is kept until the judges' code changes."""

    def describe(path: Path) -> None:
        def sounds(files: list[str]) -> list[np.ndarray]:
            heard = (listeners.trimmed(listeners.heard(Path(file))) for file in files)
            return [sound[: seconds * listeners.RATE] for sound in heard]

        np.savez(
            path,
            **{
                key: judges.DESCRIPTIONS[description](sounds(files))
                for key, files in paths().items()
            },
        )

    key = digest([Path(judges.__file__), Path(__file__)])
    with np.load(space.made(f"{description}-{name}.npz", describe, key)[0]) as stored:
        return dict(stored)
