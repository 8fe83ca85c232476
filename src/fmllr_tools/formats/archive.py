"""Reads and writes fmllr's files, which are NumPy `.npz` archives with one JSON member.

Nothing in a file is ever run as code.
"""

import hashlib
import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from fmllr_tools import __version__, limits, voices
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import replacing

Header = dict[str, Any]

# A larger array is compressed at this level, which is five times as fast for a tenth more bytes.
LARGE_BYTES, QUICK_LEVEL = 2**24, 4
HEADER = "header.json"
# Stored magnitudes must stay below this bound, which leaves room before float32 overflows.
LARGEST_NUMBER = 1e30
# The newest format version that this release can read, for each kind of file.
FORMAT_VERSIONS = {
    "model": 5,
    "statistics": 3,
    "transform": 3,
    "checkpoint": 1,
    "refiner": 1,
    "post-filter": 1,
    "pauses": 1,
}
_ARRAY_HEADER = re.compile(
    rb"(?s)\x93NUMPY\x01\x00..\{'descr': '([<>|][biuf][1248])', "
    rb"'fortran_order': False, 'shape': \(([0-9, ]*)\), \} *\n"
)
# The exceptions that parsing a damaged file can raise.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),
)


def write_archive(
    path: Path,
    kind: str,
    header: Header,
    arrays: Mapping[str, Array],
    compress: bool = False,
    version: int = 1,
) -> None:
    """Write an archive atomically. The same content always gives the same bytes.

    version: the earliest format version that can hold the content, so that older releases can read
    as many files as possible.
    """
    for name, array in arrays.items():
        if not is_sane(array):
            raise FmllrError(
                f"{path}: not written, since '{name}' is not finite, or nearly so. "
                "Check the data for extreme values."
            )
    stamp = {"kind": kind, "format_version": version, "fmllr_version": __version__}

    def member(name: str, packed: bool) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)  # dated 1980, not today
        info.compress_type = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
        return info

    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(member(HEADER, True), json.dumps(stamp | header, allow_nan=False))
        for name, array in arrays.items():
            packed = compress and _packs_well(array)
            info = member(f"{name}.npy", packed)
            if packed and array.nbytes > LARGE_BYTES:
                _write_array(content := io.BytesIO(), array)
                archive.writestr(info, content.getbuffer(), compresslevel=QUICK_LEVEL)
            else:
                with archive.open(info, "w", force_zip64=True) as file:
                    _write_array(file, array)


def _write_array(file: IO[bytes], array: Array) -> None:
    np.lib.format.write_array(file, np.ascontiguousarray(array), (1, 0), allow_pickle=False)


def _packs_well(array: Array) -> bool:
    """Return whether the array is worth compressing, judging by a sample of its rows.

    Floats that were never rounded take long to compress, and shrink by only a tenth.
    """
    if array.nbytes < 2**20:
        return True
    sample = array[:: array.nbytes // 2**18].tobytes()
    return len(zlib.compress(sample)) < 0.85 * len(sample)


def read_header(path: Path, kind: str | None = None) -> Header:
    """Return an archive's JSON header. If `kind` is None, any kind of fmllr file is accepted."""
    with _opened(path, kind) as (header, _):
        return header


@contextmanager
def reading(path: Path, kind: str) -> Iterator[tuple[Header, dict[str, Array]]]:
    """Open an archive, and yield its header and its arrays by name.

    If the `with` block fails on a missing or misshapen entry, the file is reported as damaged.
    """
    with _opened(path, kind) as (header, archive):
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        yield (
            header,
            {name.removesuffix(".npy"): _parse_array(archive.read(name)) for name in names},
        )


def require(condition: object, what: str) -> None:
    """Inside a `reading` block, report the file as damaged unless `condition` holds."""
    if not condition:
        raise ValueError(what)


def is_sane(values: Any) -> bool:
    """Return whether all values are finite, and far enough from overflow to compute with."""
    return bool((np.abs(np.asarray(values, float)) < LARGEST_NUMBER).all())


def fingerprint(*parts: Any) -> str:
    """Return a short hash of arrays and JSON values."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(
            part.tobytes()
            if isinstance(part, np.ndarray)
            else json.dumps(part, sort_keys=True).encode()
        )
    return digest.hexdigest()[:16]


@contextmanager
def _opened(path: Path, kind: str | None) -> Iterator[tuple[Header, zipfile.ZipFile]]:
    wanted = f"fmllr {kind} file" if kind else "fmllr file"
    try:
        file = voices.located(path).open("rb")
    except OSError as error:
        raise FmllrError(
            f"{path}: cannot be read ({error.strerror}). Give the path of an {wanted}."
        ) from None
    with file:
        if file.read(2) != b"PK":
            remedy = (
                "Convert it with `fmllr import`."
                if path.suffix == ".htsvoice"
                else "Check the arguments."
            )
            raise FmllrError(f"{path}: not an {wanted}. {remedy}")
        try:
            with zipfile.ZipFile(file) as archive:
                if HEADER not in archive.namelist():
                    raise FmllrError(
                        f"{path}: an archive of another program, not an {wanted}. "
                        "Check the arguments."
                    )
                _check_size(path, archive)
                header = json.loads(archive.read(HEADER))
                _check_kind(path, header, kind)
                yield header, archive
        except _DAMAGE as error:
            raise FmllrError(
                f"{path}: damaged or cut short ({error}). Copy or make it again."
            ) from None


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    if (
        len(members) > limits.ARCHIVE_MEMBERS
        or sum(member.file_size for member in members) > limits.ARCHIVE_BYTES
        or archive.getinfo(HEADER).file_size > limits.ARCHIVE_HEADER_BYTES
    ):
        raise FmllrError(
            f"{path}: unpacks beyond the limit of {limits.ARCHIVE_BYTES // 2**30} GB, "
            f"{limits.ARCHIVE_MEMBERS} members "
            f"or a header of {limits.ARCHIVE_HEADER_BYTES // 2**20} MB. "
            "Make it again with fewer controls."
        )


def _check_kind(path: Path, header: Header, kind: str | None) -> None:
    found = header.get("kind")
    if not isinstance(found, str) or found not in FORMAT_VERSIONS:
        raise FmllrError(
            f"{path}: not a kind of file that this fmllr knows. "
            "Check the arguments, or upgrade fmllr."
        )
    if kind and found != kind:
        raise FmllrError(
            f"{path}: is a {found} file, but a {kind} file is needed here. "
            "Check the arguments' order."
        )
    if header["format_version"] > FORMAT_VERSIONS[found]:
        raise FmllrError(
            f"{path}: written by a newer fmllr (format {header['format_version']}; "
            "this one reads up to "
            f"{FORMAT_VERSIONS[found]}). Upgrade fmllr."
        )


def _parse_array(content: bytes) -> Array:
    """Parse the bytes of a `.npy` member that holds plain numbers.

    Unlike `np.load`, this evaluates nothing, and checks the size that the array's header claims
    before allocating memory.
    """
    header = _ARRAY_HEADER.match(content)
    if header is None:
        raise ValueError("an array does not hold plain numbers")
    dtype, shape = (
        np.dtype(header[1].decode()),
        tuple(map(int, header[2].replace(b",", b" ").split())),
    )
    require(
        math.prod(shape) * dtype.itemsize == len(content) - header.end(),
        "an array has the wrong size",
    )
    array = np.frombuffer(content, dtype, offset=header.end()).reshape(shape)
    require(is_sane(array), "an array holds an impossible number")
    return array.astype(dtype.newbyteorder("="))
