"""Keeps what the page deletes or replaces for a while, so that it can be brought back."""

import re
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.formats.files import write_bytes
from fmllr_tools.serving.refusals import Refusal

KEPT_DAYS = 30


@dataclass(frozen=True)
class Trash:
    """A hidden folder of the studio. Each entry holds files at their paths within the studio."""

    studio: Path

    def keep(self, paths: Iterable[Path]) -> str | None:
        """Copy the files that exist into a new entry, and return its name; None if none does."""
        name, present = str(time.time_ns()), [path for path in paths if path.is_file()]
        for path in present:
            write_bytes(self._folder / name / path.relative_to(self.studio), path.read_bytes())
        return name if present else None

    def discard(self, paths: list[Path]) -> str | None:
        """Move files into a new entry, and return its name."""
        name = self.keep(paths)
        for path in paths:
            path.unlink(missing_ok=True)
        return name

    def restore(self, name: str) -> str | None:
        """Put an entry's files back. What lies in their places is kept, as the entry returned."""
        entry = self._folder / name
        if not (re.fullmatch(r"[0-9]{1,24}", name) and entry.is_dir()):
            raise Refusal(404, "that has been undone already, or is too old to undo.")
        places = {
            path: self.studio / path.relative_to(entry)
            for path in entry.rglob("*")
            if path.is_file()
        }
        displaced = self.keep(places.values())
        for path, place in places.items():
            write_bytes(place, path.read_bytes())
        shutil.rmtree(entry)
        return displaced

    def remove_old(self) -> None:
        """Delete the entries that are over KEPT_DAYS old, since they hold people's recordings."""
        oldest = time.time_ns() - KEPT_DAYS * 86_400 * 10**9
        for entry in self._folder.glob("*"):
            if entry.name.isdecimal() and int(entry.name) < oldest:
                shutil.rmtree(entry, ignore_errors=True)

    @property
    def _folder(self) -> Path:
        return self.studio / ".trash"
