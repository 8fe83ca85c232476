"""Click types that say which parameters are inputs and outputs, and the command that checks them.

Before a `GuardedCommand` runs, its paths are given to a `FileGuard`. The command adds the files
that it works out by itself, such as those that go into an output folder, through `guard()`.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import click

from fmllr_tools.formats.file_guard import FileGuard, Kind, KindAndPath
from fmllr_tools.formats.files import file_name

STANDARD_STREAM = Path("-")
_GUARD = "fmllr.file_guard"  # its key in the context's `meta`


class Declared:
    """The part of a click type that tells a `FileGuard` which files a parameter names."""

    def declare(self, files: FileGuard, value: Any) -> None:
        """Tell the guard about one value of the parameter."""
        raise NotImplementedError


class Input(click.Path, Declared):
    """A path that the command reads. A folder or a table also stands for the files behind it.

    Existence is left to the readers, whose errors are one line with a remedy.
    """

    def __init__(self, kind: Kind) -> None:
        super().__init__(path_type=Path)
        self.kind = kind

    def declare(self, files: FileGuard, value: Path) -> None:
        """Declare the path, and the files that it holds or names."""
        files.reads(self.kind, value)
        files.reads_all(self._files_behind(value))

    def _files_behind(self, path: Path) -> Iterator[KindAndPath]:
        if self.kind is Kind.TABLE or path.is_dir():
            from fmllr_tools.preparation.input_files import files_of_folder, files_of_table

            yield from files_of_folder(path, self.kind) if path.is_dir() else files_of_table(path)


class Output(click.Path, Declared):
    """A path that the command writes.

    With the shape "either", the command tells `guard()` which it is as soon as it knows. With
    `allow_dash`, `-` means standard output.
    """

    def __init__(
        self,
        kind: Kind,
        shape: Literal["file", "folder", "either"] = "file",
        allow_dash: bool = False,
    ) -> None:
        super().__init__(path_type=Path, allow_dash=allow_dash)
        self.kind, self.shape = kind, shape

    def declare(self, files: FileGuard, value: Path) -> None:
        """Declare the path, which also checks that it can be written."""
        if self.allow_dash and value == STANDARD_STREAM:
            return
        if self.shape == "file":
            files.writes(self.kind, value)
        elif self.shape == "folder":
            files.writes_into(self.kind, value)
        else:
            files.writes_file_or_folder(self.kind, value)


class Setting(click.types.StringParamType, Declared):
    """The type of `--set`, where `@FILE` in a value names a curve to read."""

    def declare(self, files: FileGuard, value: dict[str, str]) -> None:
        """Declare the curves among the settings."""
        if texts := [text for text in value.values() if "@" in text]:
            from fmllr_tools.controls.values import curve_paths

            files.reads(Kind.CURVE, *(path for text in texts for path in curve_paths(text)))


class CastVoice(click.types.StringParamType, Declared):
    """The type of `--cast`, whose values name voices to read."""

    def declare(self, files: FileGuard, value: dict[str, Path]) -> None:
        """Declare the voices of the cast."""
        files.reads(Kind.MODEL, *value.values())


class GuardedCommand(click.Command):
    """A command whose inputs and outputs are checked against each other before it runs."""

    def invoke(self, ctx: click.Context) -> Any:
        """Declare the inputs and then the outputs to a new guard, and run the command."""
        files = ctx.meta[_GUARD] = FileGuard()
        for parameter in sorted(self.params, key=lambda p: isinstance(p.type, Output)):
            given = ctx.params.get(str(parameter.name))
            if isinstance(parameter.type, Declared) and given is not None:
                for value in given if isinstance(given, tuple) else [given]:
                    parameter.type.declare(files, value)
        return super().invoke(ctx)


def guard() -> FileGuard:
    """Return the running command's guard, which knows the paths on its command line."""
    files: FileGuard = click.get_current_context().meta[_GUARD]
    return files


def declare_features(kind: Kind, folder: Path, ids: Iterable[str]) -> None:
    """Tell the guard that ID.mgc, ID.lf0 and ID.bap will be written into the folder for each id."""
    names = (f"{file_name(name)}.{stream}" for name in ids for stream in ("mgc", "lf0", "bap"))
    guard().writes_into(kind, folder, names)
