"""The panel: real people whom no base that is tested on them has heard.

Settings are chosen on the half `tuning`, and figures are reported on the half `held-out`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.processes import fmllr
from benchmarks.workspace import ROOT, Workspace, digest, where, write_rows
from fmllr_tools import api
from fmllr_tools.formats.audio import audio_seconds

Row = dict[str, str]
HALVES = ("tuning", "held-out")
ANGRY_EVERY = 5  # of an actor's takes, one in so many is angry, and nothing says so
# Those of the bundled base for any language, less its German.
BASE_CORPORA = ("english-few", "es", "fr", "it", "ru", "russian", "pjs-speech")


@dataclass(frozen=True)
class Person:
    name: str  # in the column `speaker`
    corpus: str
    language: str
    kind: str
    half: str


def _people(half: str, listed: str) -> list[Person]:
    return [Person(*line.split(), half) for line in listed.strip().splitlines()]


PANEL = {
    person.name: person
    for person in _people(
        "tuning",
        """
        learner0001 strangers en child
        learner0006 strangers en child
        learner0048 strangers en child
        learner0036 strangers en learner
        learner0482 strangers en learner
        learner0575 strangers en learner
        reader19 strangers en reader
        bdl english en reader
        IC0 nemo pl actor
        MK0 nemo pl actor
        actor03 emodb de actor
        """,
    )
    + _people(
        "held-out",
        """
        learner0005 strangers en child
        learner0026 strangers en child
        learner0053 strangers en child
        learner0135 strangers en learner
        learner0560 strangers en learner
        learner0594 strangers en learner
        reader26 strangers en reader
        reader27 strangers en reader
        kathleen english en home
        kerstin kerstin de home
        flemish flemish nl home
        KD0 nemo pl actor
        TP0 nemo pl actor
        actor08 emodb de actor
        """,
    )
}


def rows_of(person: Person, space: Workspace, part: str = "train") -> list[Row]:
    """In the corpus's order. Of an actor, the neutral ones."""
    return [
        row for row in _all_rows(person, space, part) if row.get("emotion") in (None, "neutral")
    ]


def everyday_takes(person: Person, space: Workspace) -> list[Row]:
    """The person's first twenty takes, or all. An actor is angry in some."""
    takes = rows_of(person, space)[:20]
    angry = [row for row in _all_rows(person, space, "train") if row.get("emotion") == "anger"]
    for place, row in zip(range(2, len(takes), ANGRY_EVERY), reversed(angry), strict=False):
        takes.insert(place, row)
    return takes[:20]


def base_of(language: str, space: Workspace) -> Path:
    """A base trained as the bundled one is, but without the panel, and so without German."""

    def train(path: Path) -> None:
        corpora = BASE_CORPORA[:1] if language == "en" else BASE_CORPORA
        present = {row["speaker"] for row in space.rows(BASE_CORPORA[0])}
        absent = ["speaker!=" + ",".join(sorted(present & PANEL.keys()))]
        chosen = where(["set=train", *(absent if language == "en" else ())])
        folders = (space.data(corpus).folder for corpus in corpora)
        fmllr("train-base", *folders, *chosen, "--speaker-adaptive", "-o", path)

    key = digest(sorted((ROOT / "src" / "fmllr_tools" / "training").glob("*.py")))
    return space.made(f"panel-{'en' if language == 'en' else 'ipa'}.model", train, key)[0]


def made_from(person: Person, rows: Sequence[Row], space: Workspace) -> api.MadeVoice:
    path = listed(rows, space.scratch(f"made-{person.name}-{len(rows)}"))
    return api.make_voice(path, language=person.language, base=base_of(person.language, space))


def listed(rows: Sequence[Row], folder: Path) -> Path:
    """A table of the takes with their texts, and nothing else that a user would not have."""
    cells = [{key: row[key] for key in ("id", "audio", "text")} for row in rows]
    return write_rows(folder / "takes.tsv", cells)


def ten_minutes(rows: Sequence[Row]) -> Sequence[Row]:
    ends = np.cumsum([audio_seconds(Path(row["audio"])) for row in rows[:300]])
    return rows[: int(np.searchsorted(ends, 600))]


def _all_rows(person: Person, space: Workspace, part: str) -> list[Row]:
    return [r for r in space.rows(person.corpus) if (r["speaker"], r["set"]) == (person.name, part)]
