import numpy as np
import pytest
from hypothesis import given

from fmllr_tools.corpus.curves import read_curve
from fmllr_tools.errors import FmllrError
from tests.mutations import mutated

PAIRS = "0.0\t1.5\n0.2\t3.5\n0.4\t2.5\n"
FORMS = {
    "tabs": PAIRS,
    "spaces": PAIRS.replace("\t", "   "),
    "commas": PAIRS.replace("\t", ","),
    "semicolons, decimal commas": PAIRS.replace("\t", ";").replace(".", ","),
    "quoted, decimal commas": '"0","1,5"\n"0,2","3,5"\n"0,4","2,5"\n',
    "title and header": "Take 2\nTime_s\tdB\n" + PAIRS,
    "time last, by the header": "dB,time\n1.5,0\n3.5,0.2\n2.5,0.4\n",
    "praat's undefined": PAIRS.replace("0.2", "0.1\t--undefined--\n0.2"),
    "a spreadsheet's #N/A": PAIRS.replace("0.2", "0.1\t#N/A\n0.2"),
    "a comment": "#loudness\n" + PAIRS,
    "an empty value": PAIRS.replace("0.2", "0.1\t\n0.2"),
    "empty columns": PAIRS.replace("\t", ",").replace("\n", ",,\n"),
    "full-width digits": PAIRS.replace("0.0", "０．０"),
    "one column": "1.5\n3.5\n2.5\n",
    "one column, decimal commas": "1,5\n3,5\n2,5\n",
    "a value a frame": "1.5\n2.5\n3.5\n3\n2.5\n",
}
REFUSED = {
    "empty": ("time,dB\n", "holds no numbers"),
    "unsorted": (PAIRS + "0.3\t1\n", ":4: the time goes back"),
    "milliseconds": ("0\t1\n400\t2\n", "times in seconds"),
    "three columns": ("0 1 2\n", ":1: cannot read"),
    "a damaged first row": (PAIRS.replace("0.0", "#DIV/0!"), ":1: cannot read"),
    "no values": ("time,dB\n0.0,\n0.2,\n", "times but no values"),
    "one number or two": ("0,5\n1,7\n", "could be a time and a value"),
    "a praat object": (
        'File type = "ooTextFile"\nObject class = "PitchTier"\n\n0\n1\n1\n0.5\n220\n',
        "Praat",
    ),
}


def read(folder, text):
    (folder / "curve.txt").write_bytes(text.encode())
    return read_curve(folder / "curve.txt", 5, 0.1)


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == pytest.approx([1.5, 2.5, 3.5, 3, 2.5])


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(tmp_path, form):
    with pytest.raises(FmllrError, match=REFUSED[form][1]):
        read(tmp_path, REFUSED[form][0])


def test_the_ends_are_held(tmp_path):
    assert read(tmp_path, "0.1 1\n0.3 3\n") == pytest.approx([1, 1, 2, 3, 3])


@given(mutated(*FORMS.values()))
def test_fuzz_curve(tmp_path_factory, text):
    try:
        values = read(tmp_path_factory.getbasetemp(), text)
    except FmllrError as error:
        assert "curve.txt" in str(error)
    else:
        assert values.shape == (5,) and np.isfinite(values).all()
