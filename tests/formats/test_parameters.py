import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.parameters import f0_to_lf0, lf0_to_f0, read_parameters, write_parameters
from tests.dsp.signals import needs_sptk, sptk

VALUES = np.random.default_rng(0).normal(size=(20, 3)).astype(np.float32)
USER, MFCC, COMPRESSED, CHECKSUM = 9, 6, 0o2000, 0o10000


def htk(values=VALUES, order=">", kind=USER, period=50000):
    return struct.pack(
        f"{order}iihh{values.size}f", len(values), period, 4 * values.shape[1], kind, *values.flat
    )


def compressed_htk():
    high, low = VALUES.max(axis=0), VALUES.min(axis=0)
    scale, offset = 2 * 32767 / (high - low), (high + low) * 32767 / (high - low)
    codes = np.rint(scale * VALUES - offset).astype(int)
    return struct.pack(
        ">iihh6f60hH", 24, 50000, 6, MFCC | COMPRESSED | CHECKSUM, *scale, *offset, *codes.flat, 0
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("parameters") / "a.mgc"

    def run(content, width=3):
        path.write_bytes(content)
        return read_parameters(path, width, 0.005)

    return run


@pytest.mark.parametrize(
    ("format", "byte_order", "content"),
    [
        ("htk", "big", htk()),
        ("htk", "little", htk(order="<")),
        ("sptk", "big", VALUES.astype("<f4").tobytes()),
    ],
    ids=["big", "little", "sptk"],
)
def test_forms_in_and_out(read, tmp_path, format, byte_order, content):
    np.testing.assert_array_equal(read(content), VALUES)
    write_parameters(tmp_path / "out", VALUES, format, 0.005, byte_order)
    assert (tmp_path / "out").read_bytes() == content


@pytest.mark.parametrize("order", "<>")
def test_byte_order_is_told_for_any_length(read, order):
    for shape in (1, 1), (127, 25), (128, 64), (256, 1), (256, 64), (65536, 1):
        np.testing.assert_array_equal(read(htk(np.ones(shape), order), shape[1]), np.ones(shape))


def test_compressed_htk_with_checksum(read):
    np.testing.assert_allclose(read(compressed_htk()), VALUES, atol=1e-4)


@pytest.mark.parametrize("start", [0, -1e10, 5.3])
def test_raw_floats_are_not_taken_for_a_header(read, start):
    values = np.float32([start, start, start, 5.4])
    np.testing.assert_array_equal(read(values.tobytes(), 1)[:, 0], values)


@needs_sptk
def test_log_f0_is_sptks(read):
    f0 = np.float32([0, 110, 220.5, 0])
    peer = sptk("sopr -magic 0 -LN -MAGIC -1e10", f0)
    np.testing.assert_allclose(f0_to_lf0(f0), peer, rtol=1e-6)
    np.testing.assert_allclose(lf0_to_f0(read(peer.tobytes(), 1)[:, 0]), f0, rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no frames"),
        (htk(VALUES[:0]), "no frames"),
        (htk()[:-12], "truncated"),
        (htk(order="<")[:-12], "truncated"),
        (VALUES.tobytes()[:-4], "truncated"),
        (htk(VALUES[:, :2]), "2 values a frame, not 3"),
        (htk(period=100000), "10 ms, not 5"),
        (htk(kind=0), "samples"),
        (htk(VALUES * np.nan), "frame 0 holds NaN"),
        (VALUES.astype(">f4").tobytes(), "swab"),
        ((VALUES.astype(float) / 3).tobytes(), "x2x"),
        (VALUES.astype(float).tobytes(), "x2x"),
        (b"0.25 1.5 -3\n" * 20, "text"),
        (b"\x93NUMPY\x01\x00" + bytes(16), "NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_file_is_named_with_its_cause(read, content, cause):
    with pytest.raises(FmllrError, match=rf"a\.mgc: .*{cause}"):
        read(content)


def test_oversized_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "PARAMETER_FILE_BYTES", 100)
    with pytest.raises(FmllrError, match="limit"):
        read(htk())


def test_nan_and_unknown_formats_are_not_written(tmp_path):
    with pytest.raises(FmllrError, match="NaN"):
        write_parameters(tmp_path / "a", VALUES * np.nan, "sptk", 0.005)
    with pytest.raises(FmllrError, match="Did you mean 'htk'"):
        write_parameters(tmp_path / "a", VALUES, "hts", 0.005)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from([htk(), htk(order="<"), compressed_htk(), VALUES.tobytes()]),
    st.lists(st.tuples(st.integers(0, 40), st.binary(min_size=1, max_size=4)), max_size=3),
    st.none() | st.integers(0, 260),
)
def test_fuzz_parameters(read, content, edits, end):
    content = bytearray(content)
    for place, patch in edits:
        content[place : place + len(patch)] = patch
    try:
        values = read(content[:end])
    except FmllrError as error:
        assert "a.mgc: " in str(error) and "\n" not in str(error)
    else:
        assert len(values) and values.shape[1] == 3 and np.isfinite(values).all()
