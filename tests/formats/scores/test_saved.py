"""Scores as people save them, and scores beyond the limits."""

import tracemalloc
import unicodedata
import zipfile

import pytest

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from tests.formats.scores.written import (
    CLOSE,
    TEMPO,
    midi,
    musicxml,
    mxl,
    note,
    read,
    sung,
    tone,
    ust,
    words,
)

XML = musicxml(TEMPO + note("C4", 1, "が") + note("D4", 1, "ソ"))
CLEAN = [(0, 1, 60, "が"), (1, 2, 62, "ソ")]
CONTAINER = '<container><rootfiles><rootfile full-path="in/b.xml"/></rootfiles></container>'
DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 3.1 Partwise//EN" '
    '"partwise.dtd">\n'
)

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Shift_JIS": lambda text: text.encode("cp932"),
    "EUC-JP": lambda text: text.encode("euc_jp"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "tabs and spaces": lambda text: text.replace("\n", "  \n\t"),
    "no final newline": str.rstrip,
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
}


def declared(encoding, text=XML):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize(
    ("suffix", "text"),
    [(".xml", declared("UTF-8")), (".ust", ust(("が", 1, 60), ("ソ", 1, 62)))],
    ids=["xml", "ust"],
)
def test_text_forms(tmp_path, suffix, text, form):
    assert sung(read(tmp_path, SAVED[form](text), suffix)) == CLEAN


XML_FORMS = {
    "declared Shift_JIS": (".xml", declared("Shift_JIS").encode("cp932")),
    "saved again under its old declaration": (".xml", declared("Shift_JIS")),
    "document type": (".musicxml", DOCTYPE + XML),
    "character references": (".musicxml", XML.replace("が", "&#x304C;")),
    "namespace": (
        ".musicxml",
        XML.replace("<score-partwise>", '<score-partwise xmlns="urn:music">'),
    ),
    "mxl": (
        ".mxl",
        mxl({"META-INF/container.xml": CONTAINER, "a.xml": "<other/>", "in/b.xml": XML}),
    ),
    "mxl with no container": (".MXL", mxl({"a.musicxml": XML, "__MACOSX/._a.musicxml": "\0"})),
    "mxl named xml": (".xml", mxl({"a.xml": XML.encode("utf-16")})),
    "xml named mxl": (".mxl", XML),
}


@pytest.mark.parametrize("form", XML_FORMS)
def test_xml_forms(tmp_path, form):
    suffix, content = XML_FORMS[form]
    assert sung(read(tmp_path, content, suffix)) == CLEAN


@pytest.mark.parametrize(
    ("word", "encoding", "language"), [("żółć", "cp1250", "pl"), ("schön", "cp1252", "de")]
)
def test_code_pages_by_declaration_or_language(tmp_path, word, encoding, language):
    text = musicxml(note("C4", 1, word))
    assert words(read(tmp_path, declared(encoding, text).encode(encoding))) == word
    assert words(read(tmp_path, text.encode(encoding), language=language)) == word


REFUSED = {
    "entity": (
        lambda: '<!DOCTYPE a [<!ENTITY b "la"><!ENTITY c "&b;&b;">]>' + XML.replace("が", "&c;"),
        "entities",
    ),
    "external entity": (
        lambda: '<!DOCTYPE a [<!ENTITY b SYSTEM "words.txt">]>' + XML.replace("が", "&b;"),
        "entities",
    ),
    "undeclared entity": (lambda: DOCTYPE + XML.replace("が", "&nbsp;"), "undefined entity"),
    "deep XML": (lambda: "<a>" * 100_000, "nested deeper"),
    "notes": (lambda: musicxml("<note/>" * (limits.NOTES + 1)), "limit of 50000 notes"),
    "repeats": (
        lambda: musicxml(note("C4") + CLOSE.replace("/>", ' times="999999999"/>')),
        "limit of 50000 bars",
    ),
    "length": (lambda: musicxml(TEMPO + note("C4", 4000)), "over the limit of 3600 s"),
    "unpacked size": (lambda: mxl({"a.xml": bytes(limits.SCORE_BYTES + 1)}), "unpacks to more"),
    "nested archive": (lambda: mxl({"a.xml": mxl({"a.xml": XML})}), "another archive"),
    "members": (
        lambda: mxl({str(number): "" for number in range(limits.ARCHIVE_MEMBERS + 1)}),
        "members",
    ),
    "bzip2": (lambda: mxl({"a.xml": XML}, zipfile.ZIP_BZIP2), "deflate"),
    "two scores": (lambda: mxl({"a.xml": XML, "b.xml": XML}), "2 MusicXML files"),
    "cut archive": (lambda: mxl({"a.xml": XML})[:-30], "damaged"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refused_in_little_memory(tmp_path, form):
    make, message = REFUSED[form]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(FmllrError, match=message):
            read(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


def test_note_limit_in_midi_and_ust(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "NOTES", 3)
    many = [event for beat in range(4) for event in tone(beat, beat + 1, 60)]
    for suffix, content in (
        (".mid", midi(tone(0, 1, 60, "a"), many)),
        (".ust", ust(*[("a", 1, 60)] * 4)),
    ):
        with pytest.raises(FmllrError, match="limit of 3 notes"):
            read(tmp_path, content, suffix)


def test_other_kinds_of_file(tmp_path):
    with pytest.raises(FmllrError, match=r"Export it as MusicXML from MuseScore"):
        read(tmp_path, "anything", ".mscz")
