"""Uploads as files, for readers that want a path."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fmllr_tools.errors import FmllrError


@contextmanager
def upload_as_file(content: bytes, name: str, folder: Path, suffix: str = "") -> Iterator[Path]:
    """Keep an upload in a temporary file for the length of the block.

    The user's `name` for it never reaches the disk, but replaces the path in any error.
    """
    with tempfile.TemporaryDirectory(prefix=".upload-", dir=folder) as temporary:
        (path := Path(temporary, f"upload{suffix}")).write_bytes(content)
        try:
            yield path
        except FmllrError as error:
            raise FmllrError(str(error).replace(str(path), name)) from None
