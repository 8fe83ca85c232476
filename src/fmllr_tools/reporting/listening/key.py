"""The key of a listening test, which records which system made which clip.

Answers cannot be scored without the key, and listeners never get it.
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
    """One system's version of one sentence in one style."""

    system: str | None  # None for a reference
    style: str | None  # None in a test without styles
    sentence: str


@dataclass(frozen=True)
class Key:
    """The whole plan of a listening test: its clips, trials and playlists."""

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
        """The test's id, which ties answers to this key.

        The id is a hash of all the fields, so it also reveals damage to the key.
        """
        return digest(asdict(self))[:16]

    @property
    def options(self) -> dict[Value, str]:
        """The answers that a listener may give, each with its wording."""
        return KINDS[self.test_kind].options or {choice: choice for choice in self.choices}


def digest(*values: Any) -> str:
    """Hash values that JSON can hold, giving the same hex string on every run."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def write_key(path: Path, key: Key) -> None:
    """Write a key as JSON, with its id."""
    document = {"kind": KEY, "version": VERSION, "test": key.test, **asdict(key)}
    write_text(path, json.dumps(document, indent=1) + "\n")


def read_key(path: Path) -> Key:
    """Read a key, and refuse it if it has changed since it was written."""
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
