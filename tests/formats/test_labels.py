import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import (
    Segment,
    parse_labels,
    read_alignments,
    read_ids,
    read_labels,
    write_alignments,
)
from tests.mutations import mutated

SEGMENTS = [Segment("sil", 0, 0.1), Segment("ʃ", 0.1, 0.25), Segment("a", 0.25, 300)]
HTK = "0 1000000 sil\n1000000 2500000 ʃ\n2500000 3000000000 a\n"
AUDACITY = "0.000000\t0.100000\tsil\n0.100000\t0.250000\tʃ\n0.250000\t300.000000\ta\n"
MLF = f'#!MLF!#\n"*/one.lab"\n{HTK}.\n"*/two.lab"\na\n.\n'


def long_textgrid(*tiers):
    text = (
        'File type = "ooTextFile"\nObject class = "TextGrid"\n\nxmin = 0 \nxmax = 300 \ntiers? '
        "<exists> \n"
    )
    text += f"size = {len(tiers)} \nitem []: \n"
    for number, (name, segments) in enumerate(tiers, 1):
        text += f'    item [{number}]:\n        class = "IntervalTier" \n        name = "{name}" \n'
        text += (
            f"        xmin = 0 \n        xmax = 300 \n        intervals: size = {len(segments)} \n"
        )
        for k, s in enumerate(segments, 1):
            text += (
                f"        intervals [{k}]:\n            xmin = {s.start} \n            xmax = "
                f"{s.end} \n"
            )
            text += f'            text = "{s.name}" \n'
    return text


WORDS = ("words", [Segment("sha", 0, 300)])
TEXTGRID = long_textgrid(("phones", SEGMENTS))
SHORT_TEXTGRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n300\n<exists>\n1\n"IntervalTier"\n'
    '"phones"\n0\n300\n3\n'
    '0\n0.1\n""\n0.1\n0.25\n"ʃ"\n0.25\n300\n"a"\n'
)
FORMS = {
    "htk, beyond 215 s": HTK,
    "seconds": "0 0.1 sil\n0.1 0.25 ʃ\n0.25 300 a\n",
    "decimal commas": AUDACITY.replace(".", ","),
    "exponents": "0 1e6 sil\n1e6 2.5E+06 ʃ\n2.5e6 3e9 a\n",
    "padded with spaces": "".join(
        f"   {line.replace(' ', '    ')}  \n" for line in HTK.splitlines()
    ),
    "tabs": HTK.replace(" ", "\t"),
    "blank lines": "\n" + HTK.replace("\n", "\n\n"),
    "crlf": HTK.replace("\n", "\r\n"),
    "no final newline": HTK.rstrip(),
    "byte-order mark": "\ufeff" + HTK,
    "a comment": "# by hand\n" + HTK,
    "hvite's scores and words": HTK.replace("\n", " -61.2 WORD -3\n"),
    "htk's alternatives": HTK + "///\n0 1000000 b\n",
    "htk's octal escapes": HTK.replace("ʃ", "\\312\\203"),
    "htk's quotes": HTK.replace("ʃ", '"ʃ"'),
    "an mlf of one": f'#!MLF!#\n"*/x.rec"\n{HTK}.\n',
    "festival": "separator ;\nnfields 1\n#\n0.1 125 sil\n0.25 125 ʃ\n300 125 a\n",
    "audacity": AUDACITY,
    "audacity, empty label": AUDACITY.replace("sil", ""),
    "audacity, frequency range": AUDACITY.replace("ʃ\n", "ʃ\n\\\t100.0\t2000.0\n"),
    "audacity, all quoted": "".join(
        '"' + line.replace("\t", '"\t"') + '"\n' for line in AUDACITY.splitlines()
    ),
    "textgrid": TEXTGRID,
    "textgrid, short": SHORT_TEXTGRID,
    "textgrid, empty interval": TEXTGRID.replace('"sil"', '""'),
    "textgrid, words too": long_textgrid(WORDS, ("Anna - phones", SEGMENTS)),
    "textgrid, one tier of any name": long_textgrid(("Mary", SEGMENTS)),
    "textgrid, tabs and blank lines": TEXTGRID.replace("    ", "\t").replace("\n", "\n\n"),
    "textgrid, exponents": TEXTGRID.replace("0.25", "2.5e-1"),
}
REFUSED = {
    "empty": ("\n", "holds no labels"),
    "backwards": ("0 1000000 a\n3000000 2000000 b\n", "f:2: runs from"),
    "negative": ("-1 2 a\n", "f:1: runs from"),
    "times on some lines": ("0 1000000 a\nb\n", "f:2: has 0 times"),
    "cut short in a line": (HTK[:-8], "f:3: cannot read"),
    "commas between fields": ("0.0,0.1,sil\n0.1,0.2,a\n", "f:1: cannot read"),
    "samples for units": ("".join(f"{k * 1000} {k * 1000 + 1000} a\n" for k in range(9)), "units"),
    "words in a label": ("0.0\t1.0\thello world\n", "not one phone"),
    "several utterances": (MLF, "holds 2 utterances"),
    "mlf cut short": (MLF[:-2], "'two' is cut short"),
    "mlf lacking a full stop": (MLF.replace(".\n", "", 1), "'one' is cut short"),
    "mlf with an entry twice": (MLF.replace("two", "one"), "f:7: a second entry"),
    "mlf pointing elsewhere": ('#!MLF!#\n"*" -> "labels"\n', "Name that folder"),
    "textgrid cut short": (TEXTGRID[: TEXTGRID.index("        intervals [3]")], "damaged"),
    "textgrid backwards": (
        TEXTGRID.replace("xmax = 0.25", "xmax = 0.05"),
        "interval 2 runs from 0.1 to 0.05",
    ),
    "textgrid of words": (long_textgrid(WORDS), "which interval tier"),
    "textgrid of two speakers": (
        long_textgrid(("A - phones", SEGMENTS), ("B - phones", SEGMENTS)),
        "which interval",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    (tmp_path / "f").write_bytes(FORMS[form].encode())
    assert read_labels(tmp_path / "f") == SEGMENTS


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(form):
    with pytest.raises(FmllrError, match=REFUSED[form][1]):
        parse_labels(REFUSED[form][0], "f")


def test_praat_saves_utf16(tmp_path):
    (tmp_path / "f").write_text(TEXTGRID, "utf-16")
    assert read_labels(tmp_path / "f") == SEGMENTS


def test_hvite_states_become_numbered_labels():
    text = "0 50000 s2 -60.1 a -300.2\n50000 100000 s3 -61\n100000 150000 s2 -60 b -1\n"
    assert [segment.name for segment in parse_labels(text, "f")] == ["a[2]", "a[3]", "b[2]"]


def test_too_many_labels(monkeypatch):
    monkeypatch.setattr(limits, "LABELS", 2)
    with pytest.raises(FmllrError, match="more than 2 labels"):
        parse_labels(HTK, "f")


@pytest.mark.parametrize(
    "pattern", ['"*/a.b.lab"', '"/x y/a.b.rec"', '"C:\\\\x\\\\a.b.lab"', "*/a.b.lab", '"a.b.*"']
)
def test_form_of_mlf_name(tmp_path, pattern):
    (tmp_path / "f").write_text(f"#!MLF!#\n{pattern}\nsil\n.\n")
    assert dict(read_alignments(tmp_path / "f")) == {"a.b": [Segment("sil")]}


@pytest.mark.parametrize("format", ["mlf", "lab", "textgrid", "audacity"])
def test_alignments_read_back_and_stay_in_their_folder(tmp_path, format):
    odd = [
        Segment(name, k, k + 1) for k, name in enumerate(["3", ".", '"a', "#", "x^y-a+b=c@1/A:[0]"])
    ]
    alignments = {
        "../x": SEGMENTS,
        "/y": odd,
        "歌 1.take": SEGMENTS,
        "100%25": SEGMENTS,
        'a"b': SEGMENTS,
    }
    write_alignments(tmp_path / "out", alignments, format)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert dict(read_alignments(tmp_path / "out")) == alignments


def test_ids_name_the_same_files_in_an_ascii_locale(tmp_path):
    program = r"""
import pathlib, sys
from fmllr_tools.formats.labels import Segment, read_alignments, write_alignments
write_alignments(pathlib.Path(sys.argv[1]), {"\u6b4c": [Segment("a")]}, "lab")
assert list(read_alignments(pathlib.Path(sys.argv[1]))) == ["\u6b4c"]
"""
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", program, tmp_path], env=os.environ | locale, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["歌.lab"]


def test_a_fault_inside_an_mlf_has_its_line(tmp_path):
    (tmp_path / "f").write_text(MLF.replace("\na\n.", "\n\na\nb c\n."))
    with pytest.raises(FmllrError, match="f:10: cannot read 'b c'"):
        read_alignments(tmp_path / "f")["two"]


def test_htk_and_audacity_files_are_as_those_programs_write_them(tmp_path):
    write_alignments(tmp_path, {"x": SEGMENTS}, "lab")
    write_alignments(tmp_path, {"x": SEGMENTS}, "audacity")
    assert (tmp_path / "x.lab").read_bytes() == HTK.encode()
    assert (tmp_path / "x.txt").read_bytes() == AUDACITY.encode()


def test_a_textgrid_keeps_an_empty_phone(tmp_path):
    write_alignments(
        tmp_path, {"x": [Segment("a", 0, 1), Segment("b", 1, 1), Segment("c", 1, 2)]}, "textgrid"
    )
    segments = read_labels(tmp_path / "x.TextGrid")
    assert [(s.name, round(s.end, 4)) for s in segments] == [("a", 1), ("b", 1), ("c", 2)]


@pytest.mark.parametrize(
    "line",
    [
        "007",
        " 007 ",
        "data/cmp/007.cmp",
        "C:\\my data\\007.WAV",
        '"a b/007.lab"',
        "007.mfc=all.mfc[0,99]",
    ],
)
def test_form_of_script_file(tmp_path, line):
    (tmp_path / "f").write_text(f"# chosen\n{line}\n\nspk/b.wav")
    assert read_ids(tmp_path / "f", {"007", "spk/b.wav"}) == ["007", "spk/b.wav"]


@pytest.mark.parametrize(
    "samples",
    [(HTK, AUDACITY, FORMS["festival"]), (MLF,), (TEXTGRID, SHORT_TEXTGRID)],
    ids=["lab", "mlf", "textgrid"],
)
@given(data=st.data())
def test_fuzz_labels(tmp_path_factory, samples, data):
    path = tmp_path_factory.getbasetemp() / "fuzz.lab"
    path.write_bytes(data.draw(mutated(*samples)).encode())
    try:
        found = list(read_alignments(path).values())
    except FmllrError as error:
        assert "fuzz.lab" in str(error)
    else:
        assert all(found)
        assert all(
            s.start is None or 0 <= s.start <= s.end < 1e5 for segments in found for s in segments
        )


@given(mutated('a\n"x/b.wav"\nc=d.mfc[1,2]\n'))
def test_fuzz_script_file(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzz.scp"
    path.write_bytes(text.encode())
    try:
        assert read_ids(path)
    except FmllrError as error:
        assert "fuzz.scp" in str(error)
