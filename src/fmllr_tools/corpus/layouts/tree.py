"""Finds files by name anywhere under a folder, since each corpus lays them out differently."""

import operator
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import utf8_name

# In order of preference, where one recording is there in several formats.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".sph", ".caf", ".m4a", ".mp4", ".mov", ".webm", ".mkv"),
    *(".ogg", ".oga", ".opus", ".mp3", ".aac", ".wma", ".3gp"),
)
_AUDIO_FOLDER = re.compile(r"(?i)wavs?|audios?|clips|flac|mp3")


def name_key(name: str) -> str:
    """Return a form of a name that ignores case and Unicode composition, as some systems do."""
    return unicodedata.normalize("NFC", utf8_name(name)).casefold()


def is_audio(path: Path) -> bool:
    """Whether the path has the suffix of an audio or video format that can be read."""
    return path.suffix.lower() in AUDIO_SUFFIXES


class FileTree:
    """An index of the files under some folders.

    The folders are listed when a file is first asked for. Hidden files are skipped, and so are
    subfolders unless `deep` is set.
    """

    def __init__(self, *folders: Path, deep: bool = True) -> None:
        self.folders, self.deep = [folder.absolute() for folder in folders], deep

    @classmethod
    def around(cls, listing: Path) -> "FileTree":
        """Return the tree that may hold a list's recordings: its folder and Festvox's `../wav`."""
        folder = listing.absolute().parent
        if folder.name.lower() == "etc":
            return cls(folder, folder.parent / "wav")
        return cls(folder)

    @cached_property
    def files(self) -> list[Path]:
        """The absolute paths of all the files."""
        found: list[Path] = []
        for path in (path for folder in self.folders for path in self._walk(folder)):
            found.append(path)
            if len(found) > limits.CORPUS_FILES:
                raise FmllrError(
                    f"{self.folders[0]}: holds over {limits.CORPUS_FILES:,} files. "
                    "Name the folder of the recordings itself."
                )
        return found

    def nearest(self, stem: str, suffixes: Collection[str], near: Path) -> list[Path]:
        """Return the files with this stem and one of these suffixes that lie nearest to `near`."""
        found = [p for p in self._by_stem.get(name_key(stem), []) if p.suffix.lower() in suffixes]
        distances = [_distance(path.parent, near.absolute().parent) for path in found]
        return [path for path, d in zip(found, distances, strict=True) if d == min(distances)]

    def tagged(self, stem: str, suffixes: Collection[str]) -> set[str]:
        """Return the tags of the files named STEM.TAG with one of these suffixes, like `en-us`."""
        found = self._tags_by_stem.get(name_key(stem), [])
        return {tag for tag, suffix in found if suffix in suffixes}

    def has_recording(self, name: str) -> bool:
        """Whether the tree has a recording with this id or file name, in whatever folder."""
        last = name.replace("\\", "/").rpartition("/")[2]
        stem = last.rpartition(".")[0] if last.lower().endswith(AUDIO_SUFFIXES) else last
        return any(map(is_audio, self._by_stem.get(name_key(stem), [])))

    def recording(self, name: str, listing: Path) -> Path | None:
        """Find the audio file that a list refers to by an id, a file name or a path."""
        written = Path(name.replace("\\", "/"))
        direct = listing.absolute().parent / written
        if is_audio(written) and os.path.isfile(direct):  # noqa: PTH113 (pathlib's raises on long names)
            return direct
        stem = written.stem if is_audio(written) else written.name
        wanted = [name_key(part) for part in written.parts[:-1]]

        def rank(path: Path) -> tuple[object, ...]:
            folders = [name_key(part) for part in path.parts[-1 - len(wanted) : -1]]
            return (
                folders != wanted,
                _distance(path.parent, direct.parent)[0],
                not _AUDIO_FOLDER.fullmatch(path.parent.name),
                AUDIO_SUFFIXES.index(path.suffix.lower()),
            )

        return min(filter(is_audio, self._by_stem.get(name_key(stem), [])), key=rank, default=None)

    @cached_property
    def _by_stem(self) -> dict[str, list[Path]]:
        stems = defaultdict(list)
        for path in self.files:
            stems[name_key(path.stem)].append(path)
        return stems

    @cached_property
    def _tags_by_stem(self) -> dict[str, list[tuple[str, str]]]:
        tags = defaultdict[str, list[tuple[str, str]]](list)
        for name, paths in self._by_stem.items():
            for dot in re.finditer(r"\.", name):
                tags[name[: dot.start()]] += [(name[dot.end() :], p.suffix.lower()) for p in paths]
        return tags

    def _walk(self, top: Path) -> Iterator[Path]:
        seen = set()
        for folder, inner, names in os.walk(top, followlinks=True):
            if (real := os.path.realpath(folder)) in seen:  # a link may lead back up
                inner.clear()
                continue
            seen.add(real)
            inner[:] = sorted(n for n in inner if self.deep and n[0] != "." and n != "__MACOSX")
            yield from (Path(folder, name) for name in sorted(names) if name[0] != ".")


def _distance(folder: Path, origin: Path) -> tuple[int, int]:
    """Return how far a folder is from `origin`, as a pair to sort by.

    The pair is the number of steps up from `origin` to their common ancestor, and the number of
    folders on the way down whose names are not also on the way to `origin`.
    """
    shared = len(list(takewhile(bool, map(operator.eq, folder.parts, origin.parts))))
    down = set(folder.parts[shared:]) - set(origin.parts[shared:])
    return len(origin.parts) - shared, len(down)
