"""Fetch a public archive, check it and unpack it. A folder appears whole or not at all."""

import hashlib
import http.client
import logging
import shutil
import tarfile
import urllib.request
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import filling, replacing
from fmllr_tools.progress import track

log = logging.getLogger("fmllr_tools.recipes")

BLOCK_BYTES = 2**20
TIMEOUT_SECONDS = 60
MOST_BYTES = 8 * 2**30  # of an archive, and of what it holds
MOST_FILES = 200_000


@dataclass(frozen=True)
class Source:
    """An archive whose top folder, or else whose whole content, becomes `folder`."""

    folder: str
    url: str
    archive: str
    sha256: str | None = None
    has_top_folder: bool = True


def github(repository: str, commit: str) -> Source:
    """GitHub may repack a commit, so its archives have no lasting checksum."""
    name = repository.split("/")[1]
    return Source(
        name, f"https://github.com/{repository}/archive/{commit}.zip", f"{name}-{commit}.zip"
    )


def provide(source: Source, corpora: Path, *, download: bool) -> Path:
    """The source's folder: as it is, unpacked from an archive beside it, or downloaded."""
    folder, archive = corpora / source.folder, corpora / source.archive
    if folder.is_dir():
        return folder
    by_hand = (
        f"Get {source.url} with a browser, save it as {archive} or unpack it to {folder}, "
        "and run again."
    )
    try:
        if archive.is_file():
            _check(archive, source)
        elif download:
            _download(source, archive)
        else:
            raise FmllrError("not found")
        _unpack(archive, folder, int(source.has_top_folder))
    except (FmllrError, OSError, EOFError, http.client.HTTPException) as error:
        raise FmllrError(
            f"{folder}: {str(getattr(error, 'reason', error)).rstrip('.')}. {by_hand}"
        ) from None
    return folder


def _download(source: Source, archive: Path) -> None:
    log.info("Downloading %s", source.url)
    with replacing(archive) as temporary:
        try:
            _copy(source.url, temporary)
        except (OSError, http.client.HTTPException) as error:
            raise FmllrError(f"the download failed ({getattr(error, 'reason', error)})") from None
        _check(temporary, source)


def _copy(url: str, path: Path) -> None:
    with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response, path.open("wb") as file:
        size = response.length or 0
        for block in track(
            iter(lambda: response.read(BLOCK_BYTES), b""), -(-size // BLOCK_BYTES), "Downloading"
        ):
            file.write(block)
            if file.tell() > MOST_BYTES:
                raise FmllrError(f"the download is larger than {MOST_BYTES:,} bytes")
            if not size and file.tell() % (50 * BLOCK_BYTES) == 0:
                log.info("Downloading: %d MB", file.tell() // 2**20)
        if file.tell() < size:
            raise FmllrError(f"the download stopped after {file.tell():,} of {size:,} bytes")


def _check(archive: Path, source: Source) -> None:
    if not zipfile.is_zipfile(archive) and not tarfile.is_tarfile(archive):
        raise FmllrError(
            f"{source.archive} is cut short or no archive, perhaps the host's error page"
        )
    with archive.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if source.sha256 not in (None, found):
        raise FmllrError(f"{source.archive} has the SHA-256 {found}, not {source.sha256}")


def _unpack(archive: Path, folder: Path, top_levels: int) -> None:
    log.info("Unpacking %s", archive)
    files = total = 0
    with filling(folder) as temporary:
        try:
            for name, size, content in _members(archive):
                path = PurePosixPath(name.replace("\\", "/"))
                if path.is_absolute() or ".." in path.parts:
                    raise FmllrError(
                        f"{archive.name} holds {name!r}, which leads out of its folder"
                    )
                if len(path.parts) <= top_levels or path.parts[0] == "__MACOSX":
                    continue
                files, total = files + 1, total + size
                if files > MOST_FILES or total > MOST_BYTES:
                    raise FmllrError(
                        f"{archive.name} holds over {MOST_FILES:,} files or {MOST_BYTES:,} bytes"
                    )
                target = temporary.joinpath(*path.parts[top_levels:])
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    shutil.copyfileobj(content, file)
        except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError) as error:
            raise FmllrError(f"{archive.name} is damaged ({error})") from None
        if not files:
            raise FmllrError(f"{archive.name} holds no folder of files")


def _members(archive: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    """The name, size and content of each plain file. Links and devices are never made."""
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as content:
                        yield entry.filename, entry.file_size, content
    else:
        with tarfile.open(archive, "r|*") as tarred:
            for member in tarred:
                if member.isfile() and (content := tarred.extractfile(member)):
                    yield member.name, member.size, content
