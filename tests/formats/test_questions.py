from fnmatch import fnmatchcase

import pytest
from hypothesis import given

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.questions import MOST_THRESHOLDS, Question, read_questions
from tests.mutations import mutated

HTS = 'QS "C-Vowel" {*-a+*,*-e+*}\nQS "LL-k" {k^*}\n'
FORMS = {
    "hts": HTS,
    "merlin, no stars": HTS.replace("*", ""),
    "merlin, typographic quotes": HTS.replace("*", "").replace('"LL-k"', "“LL-k”"),
    "single quotes": HTS.replace('"', "'"),
    "no quotes": HTS.replace('"', ""),
    "quoted patterns": 'QS C-Vowel { "*-a+*","*-e+*" }\nQS LL-k { "k^*" }\n',
    "tabs and spaces": HTS.replace(" ", "\t\t ").replace(",", " , "),
    "comments": "# vowels\n" + HTS.replace("}\n", "} # {not these}\n", 1),
    "an hhed script": f'RO 100 "stats"\nTR 0\n{HTS}TB 0 mgc_s2_ {{*.state[2]}}\n',
    "as windows saves it": "\ufeff" + HTS.replace("\n", "\r\n\r\n").rstrip(),
}
REFUSED = {
    "empty": ("", "holds no question"),
    "cut short": (HTS[:-3], ":2: not a question"),
    "no pattern": ('QS "a" {}', ":1: not a question"),
    "cqs without a number": ('CQS "a" {/E:(\\w+)]}', "exactly one number"),
    "cqs starting with its number": ('CQS "a" {(\\d+)+}', "text that precedes"),
}


def read(folder, text, labels=()):
    (folder / "q.hed").write_bytes(text.encode())
    return read_questions(folder / "q.hed", labels)


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == [
        Question("C-Vowel", ("*-a+*", "*-e+*")),
        Question("LL-k", ("k^*",)),
    ]


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(tmp_path, form):
    with pytest.raises(FmllrError, match=REFUSED[form][1]):
        read(tmp_path, REFUSED[form][0])


@pytest.mark.parametrize(
    ("pattern", "label", "values"),
    [
        (r"@(\d+)_", "a@{}_7/J:3-1", range(1, 60)),
        (r"*/A:*_(\d+)/B*", "a/A:5_{}/B:1", range(12)),
        (r"-(\d+)", "a-9/J:3-{}", range(1, 13)),
        (r"/A:([-\d]+)+", "a/A:{}+2", range(-5, 6)),
        (r"/F:([\d\.]+)#", "a/F:{}#", [0.5, 1.25, 3]),
    ],
)
def test_form_of_cqs(tmp_path, pattern, label, values):
    questions = read(
        tmp_path, f'CQS "n" {{{pattern}}}', [label.format(value) for value in [*values, "x"]]
    )
    assert 2 <= len(questions) <= MOST_THRESHOLDS
    for name, patterns in questions:
        matched = [
            value
            for value in [*values, "x"]
            if any(fnmatchcase(label.format(value), p) for p in patterns)
        ]
        assert matched == [value for value in values if value <= float(name.removeprefix("n<="))]


def test_the_hts_demo_questions(corpora):
    assert len(read_questions(corpora / "arctic_hts/questions_qst001.hed", [])) == 1483


@given(mutated(HTS, 'CQS "n" {@(\\d+)_}\n'))
def test_fuzz_questions(tmp_path_factory, text):
    try:
        assert all(
            question.patterns
            for question in read(tmp_path_factory.getbasetemp(), text, ["a@1_", "a@4_"])
        )
    except FmllrError as error:
        assert "q.hed" in str(error)
