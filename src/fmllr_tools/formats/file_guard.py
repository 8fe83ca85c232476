"""The check that a run neither destroys its own inputs nor finds too late that it cannot write.

A run tells one `FileGuard` what it reads and what it will write, in any order, before long work
starts. An output may replace an input of its own kind, as when a voice is adapted in place.
"""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from fmllr_tools import voices
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import check_shape, check_writable


class Kind(Enum):
    """What a file is to a run. The value names such a file in an error message."""

    ALIGNMENTS = "an alignment"
    ANSWERS = "the key or an answer file"
    CHECKPOINT = "the checkpoint"
    CONFIG = "the analysis settings"
    CORPUS = "a file of the corpus"
    CREDIT = "the credit"
    CURVE = "a control's curve"
    DATA = "a data folder or one of its files"
    EXPORTED = "an exported voice"
    FEATURES = "a file of features"
    FIGURE = "a figure"
    IDS = "the list of ids"
    INSPECTED = "the file to inspect"
    KEY = "the key"
    LABELS = "the full-context labels"
    LEFT_OUT = "the list of what was left out"
    LEXICON = "the lexicon"
    LISTENING_TEST = "a file of the listening test"
    MODEL = "a voice"
    PHONE_MAP = "the phone map"
    QUESTIONS = "the question file"
    RECORDING = "a recording"
    REPORT = "the report"
    RESULTS = "a table of results"
    SOUND = "the synthesized sound"
    SOURCE = "one of the sources"
    STATISTICS = "a statistics file"
    TABLE = "a corpus table"
    TIMINGS = "the timings"
    TRANSFORM = "a transform"
    WORK = "the work folder or one of its files"


_STORED_AS = {Kind.MODEL: "model", Kind.STATISTICS: "statistics", Kind.TRANSFORM: "transform"}
KindAndPath = tuple[Kind, Path]
# Device and inode, which all spellings, symbolic links and hard links of a file share.
_Identity = tuple[int, int]


class _Output(NamedTuple):
    kind: Kind
    path: Path
    is_folder: bool


class FileGuard:
    """Collects the inputs and outputs of one run, and raises `FmllrError` at the first clash."""

    def __init__(self) -> None:
        self._unlisted_inputs: list[Iterable[KindAndPath]] = []
        self._inputs: dict[_Identity, dict[Kind, Path]] = {}
        self._replaced: dict[_Identity, _Output] = {}  # the output files that exist already
        self._outputs: dict[Path, _Output] = {}  # by resolved path

    def reads(self, kind: Kind, *paths: Path | None) -> None:
        """Declare inputs of one kind. A path of None, as of an option not given, is ignored."""
        self._add_inputs((kind, path) for path in paths if path is not None)
        self._check_inputs()

    def reads_all(self, inputs: Iterable[KindAndPath]) -> None:
        """Declare inputs of several kinds, such as the files that a table names.

        Listing a corpus takes time, so a generator is run only if an output would replace a file
        that could be part of one.
        """
        self._unlisted_inputs.append(inputs)
        self._check_inputs()

    def writes(self, kind: Kind, path: Path) -> None:
        """Declare an output file, and check that it can be written."""
        self._add([_Output(kind, path, is_folder=False)])
        check_writable(path)

    def writes_beside(self, kind: Kind, path: Path) -> None:
        """Declare a file that may be written or removed beside a declared output.

        The folder is not tried again: the output may be a device, which needs no such file.
        """
        self._add([_Output(kind, path, is_folder=False)])
        check_shape(path)

    def writes_into(self, kind: Kind, folder: Path, names: Iterable[str] = ()) -> None:
        """Declare an output folder and the files that go into it, and check it can be written."""
        files = [_Output(kind, folder / name, is_folder=False) for name in names]
        self._add([_Output(kind, folder, is_folder=True)])
        check_writable(folder, is_folder=True)
        self._add(files)
        for file in files:
            check_shape(file.path)

    def writes_file_or_folder(self, kind: Kind, path: Path) -> None:
        """Declare an output that is a file or a folder, depending on what the run is given.

        Once the run knows which, it also calls `writes` or `writes_into`.
        """
        if os.path.isdir(path):  # noqa: PTH112 (pathlib's raises on a name that is too long)
            self.writes_into(kind, path)
        elif _status(path):
            self.writes(kind, path)
        else:
            check_writable(path)

    def _add(self, outputs: Iterable[_Output]) -> None:
        for output in outputs:
            status = _status(output.path)
            if status and not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                continue  # a pipe or a device is written to, and not replaced
            self._check_among_outputs(output)
            if status and not (output.is_folder and stat.S_ISDIR(status.st_mode)):
                earlier = self._replaced.setdefault((status.st_dev, status.st_ino), output)
                if earlier.kind is not output.kind:
                    raise _named_twice(output, earlier)
        self._check_inputs()

    def _check_among_outputs(self, output: _Output) -> None:
        """Refuse two outputs of one name, and an output file that another needs as its folder."""
        place = Path(os.path.realpath(output.path))
        for shared in (place, *place.parents):
            user = output._replace(is_folder=output.is_folder or shared != place)
            earlier = self._outputs.setdefault(shared, user)
            if earlier.kind is not user.kind and not (earlier.is_folder and user.is_folder):
                raise _named_twice(output, earlier)

    def _add_inputs(self, inputs: Iterable[KindAndPath]) -> None:
        for kind, path in inputs:
            with suppress(FmllrError, OSError):  # the input's reader names such a fault
                if status := _status(voices.located(path)):
                    kinds = self._inputs.setdefault((status.st_dev, status.st_ino), {})
                    kinds.setdefault(kind, path)

    def _check_inputs(self) -> None:
        if self._unlisted_inputs and not all(map(_is_earlier_result, self._replaced.values())):
            while self._unlisted_inputs:
                self._add_inputs(self._unlisted_inputs.pop(0))
        for identity, output in self._replaced.items():
            kinds = self._inputs.get(identity, {})
            if kinds and output.kind not in kinds:
                kind, path = next(iter(kinds.items()))
                alias = "" if path == output.path else f" ({path})"
                raise FmllrError(
                    f"{output.path}: is {kind.value}{alias}, so writing here would replace your "
                    f"{path.name}. Name another output."
                )


def _is_earlier_result(output: _Output) -> bool:
    """Tell whether the file to be replaced is a stored result of the output's own kind."""
    if output.kind not in _STORED_AS:
        return False
    from fmllr_tools.formats.archive import read_header  # NumPy, which `--help` does without

    try:
        return bool(read_header(output.path, _STORED_AS[output.kind]))
    except FmllrError:
        return False


def _status(path: Path) -> os.stat_result | None:
    """Return the status of what the path leads to, or None if that cannot be reached."""
    # Writers resolve a name first, so `absent/../a` does reach `a`.
    for resolve in (os.fspath, os.path.realpath):
        with suppress(OSError, ValueError):
            return Path(resolve(path)).stat()
    return None


def _named_twice(output: _Output, earlier: _Output) -> FmllrError:
    alias = "" if earlier.path == output.path else f" ({earlier.path})"
    return FmllrError(
        f"{output.path}: is named for both {output.kind.value} and {earlier.kind.value}{alias}. "
        "Give each output a name of its own."
    )
