"""The key: which system made which clip.

It alone turns answers into scores, and listeners never get it.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fmllr_tools.formats.files import write_text
from fmllr_tools.reporting.listening.documents import KEY, VERSION, damaged, read_document
from fmllr_tools.reporting.listening.kinds import KINDS, Value


@dataclass(frozen=True)
class Clip:
    system: str | None  # None for a reference
    style: str | None  # None in a test without styles
    sentence: str


@dataclass(frozen=True)
class Key:
    test_kind: str
    question: str
    systems: list[str]
    styles: list[str]
    choices: list[str]  # of a classification
    clips: dict[str, Clip]  # by their names in the listeners' folder
    trials: list[list[str]]  # the clips of each
    playlists: list[list[int]]  # indices of trials; a listener gets one playlist

    @cached_property
    def test(self) -> str:
        """The id that ties answers to this key.

        As a hash of the rest, it also shows damage to the key.
        """
        return digest(asdict(self))[:16]

    @property
    def options(self) -> dict[Value, str]:
        return KINDS[self.test_kind].options or {choice: choice for choice in self.choices}


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def write_key(path: Path, key: Key) -> None:
    document = {"kind": KEY, "version": VERSION, "test": key.test, **asdict(key)}
    write_text(path, json.dumps(document, indent=1) + "\n")


def read_key(path: Path) -> Key:
    document = read_document(path, KEY)
    try:
        fields = {name: document[name] for name in Key.__dataclass_fields__}
        fields["clips"] = {name: Clip(**clip) for name, clip in document["clips"].items()}
        key = Key(**fields)
        if key.test == document["test"] and key.test_kind in KINDS:
            return key
    except (KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise damaged(path, KEY, "changed since it was written")
