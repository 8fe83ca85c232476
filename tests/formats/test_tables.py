import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import parse_number, read_table, write_table
from tests.mutations import mutated

ROWS = [
    {"id": "007", "text": 'He said "no", twice', "set": "train"},
    {"id": "b", "text": "Yes; yes", "set": "test"},
]
TSV = 'id\ttext\tset\n007\tHe said "no", twice\ttrain\nb\tYes; yes\ttest\n'


def by_csv_module(**dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([ROWS[0].keys(), *(row.values() for row in ROWS)])
    return text.getvalue()


FORMS = {
    "tabs": TSV,
    "commas": by_csv_module(),
    "semicolons": by_csv_module(delimiter=";"),
    "all quoted": by_csv_module(quoting=csv.QUOTE_ALL),
    "quoted tabs": by_csv_module(delimiter="\t"),
    "runs of spaces": TSV.replace("\t", "    "),
    "a title": "My corpus, take 2\n\n" + TSV,
    "excel's sep line": "sep=;\n" + by_csv_module(delimiter=";"),
    "header in capitals": TSV.replace("id\ttext\tset", "ID\tText\tSET"),
    "spaces around cells": TSV.replace("\t", " \t "),
    "blank lines": "\n" + TSV.replace("\n", "\n\n"),
    "empty rows": TSV + "\t\t\n\t\t\n",
    "empty columns": "".join(f"\t{line}\t\t\n" for line in TSV.splitlines()),
    "no final newline": TSV.rstrip(),
    "header repeated": TSV.replace("\nb", "\nid\ttext\tset\nb"),
    "excel's text formula": TSV.replace("007", '="007"'),
}
REFUSED = {
    "empty": ("", "the file is empty"),
    "no id": ("name\ttext\na\tb\n", "no header with a column 'id' .*'name'"),
    "a column twice": ("id,text,Text\na,b,c\n", ":1: two columns are named 'text'"),
}


def read(folder, text, name="t.tsv"):
    (folder / name).write_bytes(text.encode())
    return read_table(folder / name)


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    assert [(row.cells, row.fault) for row in read(tmp_path, FORMS[form]).rows] == [
        (row, None) for row in ROWS
    ]


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(tmp_path, form):
    with pytest.raises(FmllrError, match=REFUSED[form][1]):
        read(tmp_path, REFUSED[form][0])


def test_a_workbook_is_refused(tmp_path):
    with pytest.raises(FmllrError, match="Save it as CSV"):
        read(tmp_path, "PK", "t.xlsx")


@pytest.mark.parametrize(
    "text", ["id" + "," * 101, "id,a,b,c,d\n" + "x\n" * 20, "id\n" + "\n" * 50]
)
def test_a_table_beyond_the_limits_is_refused(tmp_path, monkeypatch, text):
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    monkeypatch.setattr(limits, "TEXT_FILE_LINES", 50)
    with pytest.raises(FmllrError, match=r"more than (100 cells|50 lines)"):
        read(tmp_path, text)


def test_an_unquoted_comma_is_a_fault_of_its_row(tmp_path):
    rows = read(tmp_path, "id,text,set\na,Well, no,train\nb,Yes,test\n").rows
    assert "4 cells" in rows[0].fault and rows[1].fault is None


def test_quotation_marks_do_not_swallow_rows(tmp_path):
    rows = read(tmp_path, 'id\ttext\na\t"Go on.\nb\tNow," she said.\nc\t"Stop.\nd\tPlease."\n').rows
    assert [row.cells["text"] for row in rows] == [
        '"Go on.',
        'Now," she said.',
        '"Stop.',
        'Please."',
    ]


def test_lines_are_counted_through_a_cell_of_two(tmp_path):
    rows = read(tmp_path, 'id,text\na,"one\ntwo"\nb,three\n').rows
    assert [(row.line, row.cells["text"]) for row in rows] == [(2, "one\ntwo"), (4, "three")]


@pytest.mark.parametrize("name", ["t.tsv", "t.csv"])
@pytest.mark.parametrize(
    "cell", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\t=1", "'=1", '="007"', "a;=1", "a,=1"]
)
def test_a_formula_stays_text_and_reads_back(tmp_path, name, cell):
    write_table(tmp_path / name, ["id", "=x"], [[cell, -1.5]])
    with (tmp_path / name).open(newline="") as file:
        header, row = csv.reader(file, delimiter="," if name == "t.csv" else "\t")
    assert not any(re.match(r"\s*[=+\-@]", text) for text in [*header, row[0]])
    assert row[1] == "-1.5"
    assert read_table(tmp_path / name).rows[0].cells == {"id": cell, "=x": "-1.5"}


@given(
    st.lists(st.text("a1 =+'\",;\t-", max_size=6), min_size=2, max_size=2),
    st.sampled_from(["t.tsv", "t.csv"]),
)
def test_what_is_written_reads_back(tmp_path_factory, cells, name):
    path = tmp_path_factory.getbasetemp() / name
    write_table(path, ["id", "b", "c"], [["x", *cells]])
    assert [list(row.cells.values()) for row in read_table(path).rows] == [["x", *cells]]


@pytest.mark.parametrize(
    ("word", "number"),
    [
        ("1,5", 1.5),
        ("−2", -2),
        ("1E+3", 1000),
        ("１．５", 1.5),
        ("nan", None),
        ("1e999", None),
        ("1_0", None),
    ],
)
def test_numbers(word, number):
    assert parse_number(word) == number


@given(mutated(*FORMS.values()))
def test_fuzz_table(tmp_path_factory, text):
    try:
        table = read(tmp_path_factory.getbasetemp(), text)
    except FmllrError as error:
        assert "t.tsv" in str(error)
    else:
        assert all(tuple(row.cells) == table.header for row in table.rows)
