"""Reads and writes the feature, curve and script files of a data folder.

Each file is named by a hash, so a new run never alters the files of an old one.
"""

import hashlib
import io
import json
import math
import re
import zlib
from collections.abc import Collection
from pathlib import Path

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import read_bytes, remove_leftovers, write_bytes
from fmllr_tools.frontend.script import Note, Phone, Script

STORE = "store"
STORED_NAME = re.compile(r"[0-9a-f]{32}\.(features\.npy|curves\.npy|script\.json)")
_NPY_SHAPE = re.compile(
    rb"\{'descr': '<f4', 'fortran_order': False, 'shape': \(([0-9]{1,9}), ([0-9]{1,9})\), \} *\n"
)
_NPY_HEADER_START = 10  # bytes of magic string, version and header length
_CHECKSUM_BYTES = 4


def digest(*parts: bytes) -> str:
    """Hash the parts into the 32 hexadecimal digits that name a stored file."""
    digests = b"".join(hashlib.sha256(part).digest() for part in parts)
    return hashlib.sha256(digests).hexdigest()[:32]


def write_matrix(path: Path, values: Array) -> None:
    """Write a float32 .npy file followed by its CRC-32, which NumPy ignores."""
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(values, "<f4"), allow_pickle=False)
    _write_if_changed(path, buffer.getvalue() + _checksum(buffer.getvalue()))


def read_matrix(path: Path) -> Array:
    """Read a file that `write_matrix` wrote, as a read-only array.

    For speed the header is matched rather than parsed, since training reads each file on every
    pass.
    """
    content = _read(path)
    body = memoryview(content)[:-_CHECKSUM_BYTES]
    header = _NPY_SHAPE.match(content, _NPY_HEADER_START)
    if header and _checksum(body) == content[-_CHECKSUM_BYTES:]:
        shape = int(header[1]), int(header[2])
        if len(body) == header.end() + 4 * math.prod(shape):
            return np.frombuffer(body, "<f4", offset=header.end()).reshape(shape)
    raise damaged(path)


def write_script(store: Path, script: Script) -> str:
    """Store a script as JSON, and return the file's name."""
    phones = [
        [p.name, dict(p.context), p.label, p.start, p.end, p.note, p.nucleus, p.presence]
        for p in script.phones
    ]
    notes = [[note.start, note.end, note.pitch] for note in script.notes]
    fields = {"phones": phones, "notes": notes, "seconds": script.seconds}
    content = json.dumps(
        fields, ensure_ascii=False, allow_nan=False, default=np.generic.item
    ).encode()
    name = f"{digest(content)}.script.json"
    _write_if_changed(store / name, content)
    return name


def read_script(path: Path) -> Script:
    """Read a stored script, checking its content against the hash in its name."""
    content = _read(path)
    if not path.name.startswith(digest(content)):
        raise damaged(path)
    try:
        fields = json.loads(content)
        phones = [Phone(*phone) for phone in fields["phones"]]
        notes = [Note(*note) for note in fields["notes"]]
        return Script(tuple(phones), tuple(notes), fields["seconds"])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise damaged(path) from None


def prune(store: Path, keep: Collection[str]) -> None:
    """Delete the stored files whose names are not in `keep`.

    Only files with the kind of name that this program gives are touched.
    """
    for path in store.iterdir():
        if path.name not in keep and STORED_NAME.fullmatch(path.name):
            path.unlink(missing_ok=True)
    remove_leftovers(store)


def damaged(path: Path) -> FmllrError:
    """Return the error for a stored file that is missing or damaged."""
    return FmllrError(
        f"{path}: this file of the data folder is missing or damaged. Run extract-features again."
    )


def _read(path: Path) -> bytes:
    try:
        return read_bytes(path, limits.ARCHIVE_BYTES)
    except FmllrError:
        raise damaged(path) from None


def _write_if_changed(path: Path, content: bytes) -> None:
    if not path.is_file() or path.stat().st_size != len(content) or path.read_bytes() != content:
        write_bytes(path, content)


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")
