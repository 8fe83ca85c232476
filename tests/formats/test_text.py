import codecs
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import decode_text, read_text

JAPANESE = "id\ttext\na\t今日は、がっこうへ行く。\n"
POLISH = "id\ttext\na\tZażółć gęślą jaźń, „świt”\n"
FRENCH = "id\ttext\na\tUn café très naïf, à Noël\n"

FORMS = {
    "utf-8": (POLISH.encode(), None, POLISH),
    "utf-8 with a mark": (POLISH.encode("utf-8-sig"), None, POLISH),
    "two marks": (codecs.BOM_UTF8 + POLISH.encode("utf-8-sig"), None, POLISH),
    "utf-16 little": (codecs.BOM_UTF16_LE + JAPANESE.encode("utf-16-le"), None, JAPANESE),
    "utf-16 big": (codecs.BOM_UTF16_BE + JAPANESE.encode("utf-16-be"), None, JAPANESE),
    "utf-16 little, no mark": (JAPANESE.encode("utf-16-le"), None, JAPANESE),
    "utf-16 big, no mark": (POLISH.encode("utf-16-be"), None, POLISH),
    "utf-32": (POLISH.encode("utf-32"), None, POLISH),
    "shift_jis": (JAPANESE.encode("cp932"), None, JAPANESE),
    "shift_jis, kanji alone": ("学校\n".encode("cp932"), "ja", "学校\n"),
    "euc-jp": (JAPANESE.encode("euc_jp"), None, JAPANESE),
    "iso-2022-jp": (JAPANESE.encode("iso2022_jp"), None, JAPANESE),
    "windows-1250": (POLISH.encode("cp1250"), "pl", POLISH),
    "windows-1250, no language": (POLISH.encode("cp1250"), None, POLISH),
    "iso-8859-2": ("gęślą jaźń".encode("iso8859_2"), "pl", "gęślą jaźń"),
    "windows-1252": (FRENCH.encode("cp1252"), "fr", FRENCH),
    "crlf": (POLISH.replace("\n", "\r\n").encode(), None, POLISH),
    "cr": (POLISH.replace("\n", "\r").encode(), None, POLISH),
    "crlf converted twice": (POLISH.replace("\n", "\r\r\n").encode(), None, POLISH),
    "dos end of file": (POLISH.encode() + b"\x1a", None, POLISH),
    "decomposed": (
        unicodedata.normalize("NFD", JAPANESE + POLISH).encode(),
        None,
        JAPANESE + POLISH,
    ),
    "zero-width space": ("a\u200bb".encode(), None, "ab"),
}
REFUSED = {
    "two code pages fit": (FRENCH.encode("cp1252"), "f:2: .*Windows-1252 or Windows-1250"),
    "a stray byte in utf-8": (POLISH.encode() + b"\xff", "f:3: not valid UTF-8"),
    "utf-16 cut short": (POLISH.encode("utf-16")[:-1], "cut short"),
    "binary": (b"RIFF\x24\x08\x00\x00WAVEfmt \x10\x00\x00\x00\x01\x00", "not a text file"),
    "a stray zero": (b"id,text\na,one\x00 two three\n.", "not a text file"),
    "another code page": ("Привет, это длинное предложение".encode("cp1251"), "Save it as UTF-8"),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(form):
    content, language, text = FORMS[form]
    assert decode_text(content, "f", language) == text


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(form):
    content, message = REFUSED[form]
    with pytest.raises(FmllrError, match=message):
        decode_text(content, "f")


def test_a_named_encoding_settles_it():
    assert decode_text("Привет".encode("cp1251"), "f", encoding="windows-1251") == "Привет"
    with pytest.raises(FmllrError, match="not an encoding"):
        decode_text(b"\xe9", "f", encoding="klingon")


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.TEXT_FILE_BYTES + 1)
    with pytest.raises(FmllrError, match="larger than the limit"):
        read_text(tmp_path / "huge")


@given(st.binary(max_size=60), st.sampled_from([None, "ja", "pl", "en"]))
def test_fuzz_text(content, language):
    try:
        text = decode_text(content, "f", language)
    except FmllrError as error:
        assert str(error).startswith("f")
    else:
        assert not set(text) & {"\r", "\0", "\ufeff"}
