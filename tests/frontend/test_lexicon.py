import unicodedata

import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from tests.frontend.spoken import said


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "my words.txt"
        path.write_bytes(text.encode(encoding))
        return path

    return save


FORMS = {
    "tab": "café\tk ae1 f ax0\n",
    "runs of spaces, no final newline": "  café    k  ae1 f ax0  ",
    "CRLF and blank lines": "\r\n\r\ncafé k ae1 f ax0\r\n\r\n",
    "CR": "# words\rcafé k ae1 f ax0\r",
    "decomposed": "cafe\u0301 k ae1 f ax0\n",
    "CMUdict": ";;; words\nCAFÉ  K AE1 F AH0 # French\nCAFÉ(2)  K AH0 F EY1\n",
    "HTK": "CAFÉ [café] k ae1 f ax0 sp\n</s> [] sil\n",
    "Kaldi": "!SIL sil\n<unk> spn\ncafé 1.0 K AE1 F AH0\n",
    "Montreal Forced Aligner": "café\t0.99\t0.2\t1.0\t1.0\tK AE1 F AH0\n",
    "CSV": "Word,Phones\ncafé,k ae1 f ax0\n",
    "quoted with semicolons": '"café";"k ae1 f ax0";\n',
    "syllable breaks": "café k ae1 . f ax0\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_layouts(saved, form):
    assert FrontEnd.create("en", saved(FORMS[form])).lexicon == {"café": "k ae/1 f ax/0"}


@pytest.mark.parametrize(
    ("language", "word", "phones", "encoding"),
    [
        *(("pl", "łódź", "w u t", name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1250")),
        *(("ja", "歌う", "u t a u", name) for name in ("shift_jis", "euc_jp")),
        ("en", "naïve", "n ay v", "cp1252"),
    ],
)
def test_encodings(saved, language, word, phones, encoding):
    front_end = FrontEnd.create(language, saved(f"{word}\t{phones}\n", encoding))
    assert said(unicodedata.normalize("NFD", word.upper()), front_end) == phones


@pytest.mark.parametrize("entry", ["/ˈt͡ʂatɨ/", "[ˈt͡ʂa.tɨ]", "ˈ t͡ʂ a t ɨ", "t͡ʂ ˈa t ɨ"])
def test_ipa_entries(saved, entry):
    assert FrontEnd.create("pl", saved(f"chaty {entry}")).lexicon == {"chaty": "t͡ʂ a/1 t ɨ"}


@pytest.mark.parametrize(
    ("language", "lines", "text", "phones"),
    [
        ("en", "the dh iy1", "The cat", "dh iy k ae t"),
        ("en", "C++ s iy1 p iy1", "C++!", "s iy p iy"),
        ("en", "zorb z uw1 b", "Zorb's", "z uw b z"),
        ("ja", "今日 キョー\n今 いま", "今日は 今も", "ky o o w a i m a m o"),
        ("klingon", "qapla q a p l a", "Qapla!", "q a p l a"),
        (None, "ma m a3", "ma ma", "m a3 m a3"),
    ],
)
def test_overrides_any_language(saved, language, lines, text, phones):
    assert said(text, FrontEnd.create(language, saved(lines))) == phones


def test_a_later_lexicon_wins_and_extends_the_inventory(saved):
    front_end = FrontEnd("pl", {"a": "a", "b": "b"}).with_lexicon(saved("a θ a"))
    assert front_end.lexicon == {"a": "θ a", "b": "b"}
    assert "θ" in front_end.inventory()


@pytest.mark.parametrize(
    ("language", "lines", "message"),
    [
        ("en", "cat k ae t\ndog", ":2: 'dog': no phones"),
        ("en", "cat k aee t", ":1: .*Did you mean 'ae'"),
        ("ja", "猫 n e c o", "not an OpenJTalk phone"),
        ("ja", "猫 ね子", ":1: .*kanji"),
        ("pl", "kot k o+ t", "cannot name a phone"),
        ("pl", "kot pau k o t", "is a pause"),
        ("pl", "# nothing", "has no words"),
    ],
)
def test_faults_name_the_line(saved, language, lines, message):
    with pytest.raises(FmllrError, match=message):
        FrontEnd.create(language, saved(lines))
