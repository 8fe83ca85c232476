"""Uploads as files, for readers that want a path."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fmllr_tools.errors import FmllrError


@contextmanager
def saved(content: bytes, name: str, folder: Path, suffix: str = "") -> Iterator[Path]:
    """The user's name for it never reaches the disk, and takes the path's place in an error."""
    with tempfile.TemporaryDirectory(prefix=".upload-", dir=folder) as temporary:
        (path := Path(temporary, f"upload{suffix}")).write_bytes(content)
        try:
            yield path
        except FmllrError as error:
            raise FmllrError(str(error).replace(str(path), name)) from None
