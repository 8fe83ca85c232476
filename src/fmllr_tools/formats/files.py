"""Outputs that appear whole or not at all, and ids made safe as file names."""

import errno
import os
import platform
import re
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from fmllr_tools.errors import FmllrError

# A temporary file of this age is removed, as we cannot tell if a writer on another host still runs.
ABANDONED_AFTER_SECONDS = 24 * 3600

_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|%]|^[.\- ]|[. ]$')
_TEMPORARY = re.compile(r"\..*\.fmllr-([0-9a-f]{8})-([0-9]{1,9})-[0-9a-f]{8}\.part", re.DOTALL)
_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def file_name(identifier: str) -> str:
    """Turn an id into one path component. Unsafe characters become %XX, so ids stay distinct."""
    return _UNSAFE.sub(lambda match: f"%{ord(match.group()):02X}", identifier)


def utf8_name(name: str) -> str:
    """Return a file's name as it reads in UTF-8, whatever the locale takes its bytes for."""
    try:
        return os.fsencode(name).decode()
    except UnicodeError:
        return name


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file, refusing one that is larger than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else b"".join(_blocks(file.fileno(), limit))
    except (OSError, ValueError) as error:
        raise FmllrError(f"{path}: cannot be read ({_cause(error)}). Check the path.") from None
    if too_large or len(content) > limit:
        raise FmllrError(
            f"{path}: larger than the limit of {limit // 2**20} MB for such a file. Split it."
        )
    return content


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write a text in UTF-8, whole or not at all."""
    write_bytes(path, text.encode())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary name to write to, which becomes `path` only if the block succeeds."""
    path = _nameable(path)
    check_shape(path)
    if path.exists() and not path.is_file():  # a pipe or device must be written to, not replaced
        with _writing(path):
            yield path
        return
    target = path.resolve()
    temporary = _temporary(target.parent, target.name)
    with _writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def check_shape(path: Path, is_folder: bool = False) -> None:
    """Refuse a folder where an output file is to go, or a file where an output folder is."""
    path = _nameable(path)
    with _writing(path):
        if is_folder and path.exists() and not path.is_dir():
            raise FmllrError(f"{path}: is a file, but the output is a folder. Name a folder.")
        if not is_folder and path.is_dir():
            raise FmllrError(f"{path}: is a folder, but the output is one file. Name a file.")


def check_writable(path: Path, is_folder: bool = False) -> None:
    """Raise now the error that writing this output would raise after long work.

    The check leaves nothing behind, and does not open a pipe, whose reader would see it end.
    """
    check_shape(path, is_folder)
    path = _nameable(path)
    with _writing(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return
        target = Path(os.path.realpath(path))
        if target.is_symlink():  # which is left unresolved only in a loop
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
        folders = [target, *target.parents] if is_folder else target.parents
        existing = next(folder for folder in folders if folder.exists())
        # The missing names are made inside a temporary folder, to learn if they are allowed.
        trial = _temporary(existing, target.name)
        try:
            trial.mkdir()
            (trial / target.relative_to(existing)).mkdir(parents=True, exist_ok=True)
        finally:
            shutil.rmtree(trial, ignore_errors=True)


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Give a temporary folder, whose files move into `folder` only if the block succeeds.

    Files of the same name are replaced; whatever else `folder` holds is left alone.
    """
    check_shape(folder, is_folder=True)
    target = folder.resolve()
    temporary = _temporary(target if target.exists() else target.parent, target.name)
    with _writing(folder):
        temporary.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            if not target.exists():
                temporary.rename(target)
            for source in sorted(path for path in temporary.rglob("*") if path.is_file()):
                destination = target / source.relative_to(temporary)
                destination.parent.mkdir(parents=True, exist_ok=True)
                source.replace(destination)
        except FmllrError as error:
            raise FmllrError(str(error).replace(str(temporary), str(folder))) from None
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files of runs that were killed. Those of running ones stay."""
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                if _is_abandoned(path):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


# Listing a folder for every file written into it would take quadratic time.
_remove_leftovers_once = lru_cache(maxsize=64)(remove_leftovers)


def _nameable(path: Path) -> Path:
    """Respell a file's name in UTF-8 bytes, if the locale has no letters for it."""
    try:
        os.fsencode(path.name)
    except UnicodeEncodeError:
        return path.with_name(os.fsdecode(path.name.encode(errors="surrogateescape")))
    return path


def _temporary(folder: Path, name: str) -> Path:
    """Return a new hidden name that records the writer's host and process."""
    _remove_leftovers_once(folder)
    return folder / f".{name[:40]}.fmllr-{_HOST}-{os.getpid()}-{os.urandom(4).hex()}.part"


def _is_abandoned(path: Path) -> bool:
    """Whether this is a temporary file of ours whose writer has ended, or that is very old."""
    writer = _TEMPORARY.fullmatch(path.name)
    if not writer:
        return False
    if writer[1] == _HOST and os.name == "posix":
        try:
            os.kill(int(writer[2]), 0)  # only asks whether the process exists
        except ProcessLookupError:
            return True
    return time.time() - path.lstat().st_mtime > ABANDONED_AFTER_SECONDS


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FmllrError(
            f"{path}: cannot be written ({_cause(error)}). "
            "Check the folder, its permissions and free space."
        ) from None


def _blocks(descriptor: int, limit: int) -> Iterator[bytes]:
    """Yield the blocks of a file or pipe, stopping once they pass `limit` bytes."""
    size = 0
    while size <= limit and (block := os.read(descriptor, 2**20)):
        size += len(block)
        yield block


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
