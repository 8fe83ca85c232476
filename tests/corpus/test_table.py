import unicodedata

import pytest
from hypothesis import given

from fmllr_tools.corpus.columns import condition, unify
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError
from tests.mutations import mutated

AUDIO = "my wav/żółw.wav"
PATHS = {
    "relative": AUDIO,
    "absolute": "{folder}/" + AUDIO,
    "backslashes": ".\\my wav\\żółw.wav",
    "another case": "My WAV/ŻÓŁW.WAV",
    "a windows drive": "C:\\Users\\me\\corpus\\my wav\\żółw.wav",
    "a windows share": "\\\\server\\corpus\\my wav\\żółw.wav",
    "quoted": '"""' + AUDIO + '"""',
    "decomposed": unicodedata.normalize("NFD", AUDIO),
}
FAULTS = {
    "duplicate id": (f"a\t{AUDIO}\thi", "line 2 has the same id."),
    "id in another case": (f"A\t{AUDIO}\thi", "line 2 has the same id but for letter case"),
    "no id": (f"\t{AUDIO}\thi", "has no id"),
    "long id": (f"{'x' * 201}\t{AUDIO}\thi", "over 200 bytes"),
    "missing file": ("b\tnone.wav\thi", "'none.wav' is not found"),
    "overlong path": (f"b\t{'x' * 5000}\thi", "is not found"),
    "no audio": ("b\t\thi", "names no recording"),
    "no text": (f"b\t{AUDIO}", "does not say what was said"),
}
COLUMNS = {
    "decimal commas": (["1,5", "−2", ""], ["1.5", "-2", ""]),
    "thousands": (["1.200,5", "1,200.5"], ["1200.5", "1200.5"]),
    "thousands or decimals": (["1,200", "7"], ["1,200", "7"]),
    "leading zeros": (["007", "8"], ["007", "8"]),
    "letter case": (["Anger", "anger", "anger"], ["anger"] * 3),
    "a final stop": (["anger.", "anger"], ["anger"] * 2),
    "full width": (["anger", "ａｎｇｅｒ"], ["anger"] * 2),
    "inner spaces": (["very sad", "very \xa0sad"], ["very sad"] * 2),
}
ROWS = [{"id": "007", "set": "train", "n": "1.0"}, {"id": "7", "set": "test", "n": "2"}]


def read(folder, text, audio=AUDIO):
    (folder / audio).parent.mkdir(exist_ok=True)
    (folder / audio).touch()
    (folder / "t.tsv").write_bytes(text.encode())
    return read_corpus_table(folder / "t.tsv")


@pytest.mark.parametrize("form", PATHS)
def test_form_of_path(tmp_path, form):
    (row,) = read(
        tmp_path, f"id\taudio\ttext\n007\t{PATHS[form].format(folder=tmp_path)}\thi\xa0you\n"
    )
    assert row.files["audio"].samefile(tmp_path / AUDIO)
    assert (row.columns, row.faults) == ({"id": "007", "text": "hi you"}, ())


def test_a_file_named_as_macos_does_is_found(tmp_path):
    (row,) = read(tmp_path, f"id\taudio\ttext\na\t{AUDIO}\thi\n", PATHS["decomposed"])
    assert row.files["audio"].samefile(tmp_path / PATHS["decomposed"])


@pytest.mark.parametrize("form", FAULTS)
def test_refused_form(tmp_path, form):
    good, bad = read(tmp_path, f"id\taudio\ttext\na\t{AUDIO}\thi\n{FAULTS[form][0]}\n")
    assert not good.faults and FAULTS[form][1] in bad.faults[0] and "t.tsv:3" in bad.place


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("id\taudios\ttext", "Rename 'audios' to 'audio'"),
        ("id\taudio\ttext", "has no rows"),
        ("id\taudio\tscore\tscore:temp", "Did you mean 'score:tempo'"),
        ("id\taudio\ttext\tx\tcurve:x", "a name of its own"),
    ],
)
def test_refused_form_of_header(tmp_path, header, message):
    with pytest.raises(FmllrError, match=message):
        read(tmp_path, header)


@pytest.mark.parametrize("form", COLUMNS)
def test_form_of_column(form):
    assert unify(COLUMNS[form][0], "f") == COLUMNS[form][1]


@pytest.mark.parametrize("slip", ["(2)", "2-", "2 dB", "#VALUE!"])
def test_refused_form_of_number(caplog, slip):
    assert unify(["1", "1.5", slip], "f") == ["1", "1.5", slip]
    assert f"'{slip}' is not a number" in caplog.text


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("id=007", ["007"]),
        ("Set = TRAIN", ["007"]),
        ("set!=train", ["7"]),
        ("n=1,2", ["007", "7"]),
        ("n==2.0", ["7"]),
    ],
)
def test_conditions(where, ids):
    assert [row["id"] for row in filter(condition(where, ROWS), ROWS)] == ids


@pytest.mark.parametrize(
    ("where", "message"), [("sets=a", "mean 'set'"), ("set=tran", "mean 'train'"), ("set", "not a")]
)
def test_slips_in_conditions(where, message):
    with pytest.raises(FmllrError, match=message):
        condition(where, ROWS)


@given(mutated(*(f"id,audio,text,n\na,{path},hi,1.5\n" for path in PATHS.values())))
def test_fuzz_corpus_table(tmp_path_factory, text):
    try:
        rows = read(tmp_path_factory.getbasetemp(), text)
    except FmllrError as error:
        assert "t.tsv" in str(error)
    else:
        assert all(row.faults or (row.id and row.files["audio"].exists()) for row in rows)
