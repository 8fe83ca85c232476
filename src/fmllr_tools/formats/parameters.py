"""Feature files of other toolkits: HTK parameter files and SPTK's raw floats."""

import math
import re
import struct
from pathlib import Path

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import read_bytes, write_bytes

UNVOICED_LF0 = -1e10  # what HTS and SPTK write as the log F0 of an unvoiced frame

_BYTE_ORDERS = {"big": ">", "little": "<"}
_HEADER = "iiHH"  # frames, shift in 100 ns, bytes a frame, parameter kind
_HEADER_BYTES = 12
_HTK_UNITS_PER_SECOND = 10**7
# HTK's parameter kind is a basic kind in the low six bits, with flags above them.
_BASE_KIND = 0o77
_COMPRESSED = 0o2000
_CHECKSUM = 0o10000
_USER = 9  # the basic kind of user-defined features
_LAST_KIND = 11  # PLP
_INTEGER_KINDS = (0, 5, 10)  # WAVEFORM, IREFC and DISCRETE
_SCALE_FRAMES = 4  # a compressed file counts its two float vectors as four frames


def f0_to_lf0(f0: Array) -> Array:
    """Convert F0 in Hz (0 where unvoiced) to its natural log (-1e10 where unvoiced)."""
    return np.log(f0, out=np.full(f0.shape, UNVOICED_LF0, np.float32), where=f0 > 0)


def lf0_to_f0(lf0: Array) -> Array:
    """Convert log F0 to Hz, undoing `f0_to_lf0`.

    Any value up to 0 counts as unvoiced, since some programs write 0 for unvoiced frames.
    """
    return np.exp(lf0, out=np.zeros(lf0.shape, np.float32), where=lf0 > 0)


def read_parameters(path: Path, width: int, frame_shift: float | None = None) -> Array:
    """Read (T, width) float32 features from an HTK file or a file of raw floats.

    The content tells which of the two it is, and an HTK file's byte order. If `frame_shift` is
    given, in seconds, an HTK file that states another shift is refused.
    """
    content = read_bytes(path, limits.PARAMETER_FILE_BYTES)
    order = next(
        (order for order in _BYTE_ORDERS.values() if _has_htk_header(content, order)), None
    )
    values = (
        _htk_frames(content, order, path, width, frame_shift)
        if order
        else _raw_frames(content, path, width)
    )
    if not len(values):
        raise FmllrError(f"{path}: holds no frames. Make the file again.")
    if not np.isfinite(values).all():
        frame = np.argmin(np.isfinite(values).all(axis=1))
        raise FmllrError(
            f"{path}: frame {frame} holds NaN or infinity. Make the file again, as 32-bit floats."
        )
    return values.astype(np.float32)


def write_parameters(
    path: Path, values: Array, format: str, frame_shift: float, byte_order: str = "big"
) -> None:
    """Write (T, width) or (T,) values in the format "htk" or "sptk".

    `byte_order` applies to HTK only; SPTK's raw floats are always little-endian.
    """
    frames = values[:, None] if values.ndim == 1 else values
    if not (np.abs(frames) <= np.finfo(np.float32).max).all():
        raise FmllrError(
            f"{path}: not written, as the values hold NaN or infinity. "
            "Check the model and controls."
        )
    if format == "sptk":
        write_bytes(path, frames.astype("<f4").tobytes())
    elif format == "htk":
        order, period = _BYTE_ORDERS[byte_order], round(frame_shift * _HTK_UNITS_PER_SECOND)
        header = struct.pack(order + _HEADER, len(frames), period, 4 * frames.shape[1], _USER)
        write_bytes(path, header + frames.astype(order + "f4").tobytes())
    else:
        raise FmllrError(
            f"{path}: unknown parameter format '{format}'. {suggest(format, ['sptk', 'htk'])}"
        )


def _has_htk_header(content: bytes, order: str) -> bool:
    """Whether the content starts with a plausible HTK header in this byte order.

    Raw floats fail the test: read as integers, all but zero and denormals are out of range.
    """
    if len(content) < _HEADER_BYTES:
        return False
    frames, period, frame_bytes, kind = struct.unpack_from(order + _HEADER, content)
    plausible_sizes = (
        0 <= frames < 2**23 and 0 < period < 2**23 and frame_bytes > 0 and frame_bytes % 2 == 0
    )
    return plausible_sizes and kind & _BASE_KIND <= _LAST_KIND


def _htk_frames(
    content: bytes, order: str, path: Path, width: int, frame_shift: float | None
) -> Array:
    frames, period, frame_bytes, kind = struct.unpack_from(order + _HEADER, content)
    if kind & _BASE_KIND in _INTEGER_KINDS:
        raise FmllrError(
            f"{path}: an HTK file of samples or integer codes, not features. Give one of kind USER."
        )
    size = _HEADER_BYTES + frames * frame_bytes + (2 if kind & _CHECKSUM else 0)
    if len(content) != size:
        raise FmllrError(
            f"{path}: its HTK header promises {size} bytes, but it has {len(content)}; "
            "it is truncated or damaged. Copy or make it again."
        )
    found = frame_bytes / (2 if kind & _COMPRESSED else 4)
    if found != width:
        raise FmllrError(
            f"{path}: has {found:g} values a frame, not {width}. Match the analysis settings to it."
        )
    shift = period / _HTK_UNITS_PER_SECOND
    if frame_shift is not None and not math.isclose(shift, frame_shift, rel_tol=1e-3):
        raise FmllrError(
            f"{path}: has a frame shift of {1000 * shift:g} ms, not {1000 * frame_shift:g}. "
            "Set shift_ms to match."
        )
    if not kind & _COMPRESSED:
        floats = np.frombuffer(content, order + "f4", frames * width, _HEADER_BYTES)
        return floats.reshape(frames, width)
    if frames <= _SCALE_FRAMES:
        return np.empty((0, width))
    scale, offset = np.frombuffer(content, order + "f4", 2 * width, _HEADER_BYTES).reshape(2, width)
    codes = np.frombuffer(
        content, order + "i2", (frames - _SCALE_FRAMES) * width, _HEADER_BYTES + 8 * width
    )
    with np.errstate(all="ignore"):
        return (codes.reshape(-1, width) + offset) / scale


def _raw_frames(content: bytes, path: Path, width: int) -> Array:
    if content.startswith(b"\x93NUMPY"):
        raise FmllrError(
            f"{path}: is a NumPy file, not raw floats. "
            "Write it with `values.astype('<f4').tofile(...)`."
        )
    if re.fullmatch(rb"[-+.,\deE\s]{12,}", content[:256]):
        raise FmllrError(f"{path}: is text, not raw floats. Convert it with `x2x +af`.")
    if len(content) % (4 * width):
        raise FmllrError(
            f"{path}: {len(content)} bytes are not whole frames of {width} 32-bit floats. "
            "It is truncated or has another order; match the analysis settings to it."
        )
    values = np.frombuffer(content, "<f4").reshape(-1, width)
    finite = np.abs(values[np.isfinite(values)])
    # A float widened to a double has 29 zero bits at its end.
    first_halves = values.ravel().view("<u4")[::2]
    widened = len(np.unique(first_halves[:256])) > 4 and not (first_halves << 3).any()
    if widened or (finite > 2 * abs(UNVOICED_LF0)).any():
        raise FmllrError(
            f"{path}: the values make no sense as little-endian 32-bit floats. "
            "Convert doubles (SPTK 4) with `x2x +df`, and big-endian floats with `swab +f`."
        )
    return values
