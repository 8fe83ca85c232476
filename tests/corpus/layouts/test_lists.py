"""Lists of recordings give the right text, or are named with the cause."""

import json

import pytest
from hypothesis import given

from fmllr_tools.corpus.layouts.sources import read_sources
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError
from tests.mutations import mutated

A, B = "The kettle is on the stove.", "Not now, Tom, she said."
PLAIN = {
    "piper's ids of phones": f"a.wav|{A}|1 0 41 0 59 2\nb.wav|{B}|1 0 2\n",
    "lengths": f"a|{A}|1.52\nb|{B}|2.1\n",
    "lengths in milliseconds": f"a|{A}|1520\nb|{B}|2100\n",
    "a remark on one row": f"a|{A}|again\nb|{B}|\n",
    "phones after the text": f"a|{A}|ðə kˈɛɾəl ɪz ɔn\nb|{B}|nˈɑːt nˈaʊ tˈɑːm ʃiː\n",
    "spaced phones": f"a|{A}|dh ax k eh t l\nb|{B}|n aa t n aw\n",
    "commas": f'wavs/a.wav,{A}\nwavs/b.wav,"{B}"\n',
    "commas without quotes": f"wavs/a.wav,{A}\nwavs/b.wav,{B}\n",
    "semicolons": f"a;{A};{A}\nb;{B};{B}\n",
    "tabs": f"a\t{A}\nb\t{B}\n",
    "colons": f"a:{A}\nb:{B}\n",
    "spaces": f"a {A}\nb {B}\n",
    "the text first": f"{A}|a.wav\n{B}|b.wav\n",
    "an index first": f'0,a.wav,{A}\n1,b.wav,"{B}"\n',
    "quotes around all": f'"a"|"{A}"|"{A}"\n"b"|"{B}"|"{B}"\n',
    "a line break in a text": f'a|"{A}\nmore"|{A}\nb|{B}|{B}\n',
    "quotes that close a row later": f'a|"{A}|{A}\nb|{B}"|{B}\n',
    "a trailing bar": f"a|{A}|{A}|\nb|{B}|{B}|\n",
    "rows of bars": f"a|{A}|{A}\nb|{B}|{B}\n||\n||\n",
    "a title and a comment": f"My takes\n\na|{A}\n# later, again\nb|{B}\n",
    "spelled out only where needed": f"a|{A}\nb|Not now, 2, she said.|{B}\n",
    "hugging face": f'file_name,transcription\na.wav,{A}\nwavs/b.wav,"{B}"\n',
    "a header in other words": f"Datei;Text\na;{A}\nb;{B}\n",
    "an id beside the file": f"id\tFile Name\tSentence\na\ta.wav\t{A}\nb\tb.wav\t{B}\n",
    "json lines": "".join(
        json.dumps({"audio_filepath": f"/x/{name}.wav", "text": text, "duration": 1}) + "\n"
        for name, text in [("a", A), ("b", B)]
    ),
    "a json array": json.dumps(
        [{"audio": {"path": "a.wav"}, "text": A}, {"audio": "b.wav", "text": B}], indent=1
    ),
}
WITH_SPEAKERS = {
    "styletts2": f"a.wav|{A}|0\nb.wav|{B}|1\n",
    "piper": f"a.wav|0|{A}\nb.wav|1|{B}\n",
    "piper with ids of phones": f"a.wav|0|{A}|1 0 41\nb.wav|1|{B}|1 2\n",
    "gpt-sovits": f"D:\\x\\a.wav|0|EN|{A}\nD:\\x\\b.wav|1|EN|{B}\n",
    "bert-vits2": f"a.wav|0|EN|{A}|_ dh ah k eh t _|0 1 2\nb.wav|1|EN|{B}|_ n aa t n aw _|0 1\n",
    "fastspeech 2": f"a|0|{{DH AH0 K EH1}}|{A}\nb|1|{{N AA1 T N}}|{B}\n",
    "coqui": f"audio_file|text|speaker_name\na.wav|{A}|0\nb.wav|{B}|1\n",
    "spontaneous common voice": (
        "client_id\taudio_id\taudio_file\tprompt\ttranscription\n"
        f"0\t7\ta.wav\tWhere is it, then?\t{A}\n1\t8\tb.wav\tWhat did she say?\t{B}\n"
    ),
}
UNREADABLE = {
    "numbers": ("a.wav|0\nb.wav|1\n", "no field looks like a text"),
    "one name": ("a.wav|Mary Ann\nb.wav|Mary Ann\n", "no field looks like a text"),
    "labels": ("a.wav,happy\nb.wav,sad\n", "no field looks like a text"),
    "phones": ("a.wav|ðə kˈɛɾəl ɪz ɔn.|0\nb.wav|nˈɑːt nˈaʊ.|0\n", "no field looks like a text"),
    "a translation": (f"a|{A}|Der Kessel steht dort.\nb|{B}|Jetzt nicht.\n", "2 and 3 could both"),
    "remarks": (f"file,comment\na.wav,{A}\nb.wav,{A}\n", "'comment'). Name that one 'text'"),
    "prompts": (f"audio_file\tprompt\na.wav\t{A}\n", "Name that one 'text'"),
    "names alone": ("a|\nb|\n", "no field looks like a text"),
    "no texts": ("file_name,text\na.wav,\n", "has no texts"),
    "other recordings": (f"x|{A}\ny|{B}\n", ":1: its audio file 'x' is not found"),
    "broken json": (f'{{"file": "a.wav", "text": "{A}"}}\n{{"file": \n', ":2: not a row in JSON"),
    "binary": ("a|\x01\x02\n", "not a text file"),
}


def folder_with(folder, files):
    (folder / "wavs").mkdir(exist_ok=True)
    for name, text in {"wavs/a.wav": "", "wavs/b.wav": "", **files}.items():
        (folder / name).write_bytes(text.encode(errors="replace"))
    return folder


def read(folder, files, *columns):
    entries = read_sources([folder_with(folder, files)], "en")
    return [entry.fault or tuple(map(entry.cells.get, columns)) for entry in entries]


@pytest.mark.parametrize("name", ["metadata.csv", "train.txt"])
@pytest.mark.parametrize("form", PLAIN)
def test_a_list_gives_its_texts(tmp_path, form, name, caplog):
    found = read(tmp_path, {name: PLAIN[form]}, "id", "text", "speaker")
    assert found == [("a", A, None), ("b", B, None)]
    assert "WARNING" not in caplog.text
    assert [row.columns["text"] for row in read_corpus_table(tmp_path / name)] == [A, B]


@pytest.mark.parametrize("form", WITH_SPEAKERS)
def test_a_list_gives_its_speakers(tmp_path, form):
    found = read(tmp_path, {"clips.list": WITH_SPEAKERS[form]}, "id", "text", "speaker")
    assert found == [("a", A, "0"), ("b", B, "1")]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a|yes\nb|no\n", [("yes", None), ("no", None)]),
        ("a|low|yes\nb|high|no\n", [("yes", "low"), ("no", "high")]),
        ("a|yes|0.0\nb|no|1.0\n", [("yes", "0.0"), ("no", "1.0")]),
        ("a|yes|anna\nb|no|anna\n", [("yes", "anna"), ("no", "anna")]),
        (
            "a|ずんだもん|山に行く。\nb|めたん|はい。\n",
            [("山に行く。", "ずんだもん"), ("はい。", "めたん")],
        ),
    ],
)
def test_short_texts_are_told_from_speakers(tmp_path, rows, expected):
    assert read(tmp_path, {"metadata.csv": rows}, "text", "speaker") == expected


@pytest.mark.parametrize("form", UNREADABLE)
def test_a_list_that_cannot_be_read_is_named_and_gives_no_text(tmp_path, form, caplog):
    rows, cause = UNREADABLE[form]
    assert read(tmp_path, {"metadata.csv": rows}, "text") == [(None,), (None,)]
    assert "metadata.csv" in caplog.text and cause in caplog.text


def test_a_workbook_is_named(tmp_path, caplog):
    read(tmp_path, {"takes.xlsx": "PK\x03\x04"})
    assert "takes.xlsx" in caplog.text and "Save it as CSV" in caplog.text


def test_a_row_with_a_field_too_many_is_faulty(tmp_path):
    rows = read(tmp_path, {"metadata.csv": f"a|{A}\nb|Not now|she said.\na|{A}\n"}, "text")
    assert rows[0] == (A,) and "metadata.csv:2: 3 fields" in rows[1]


def test_other_columns_and_nemos_offsets_are_kept(tmp_path):
    row = {"audio_filepath": "a.wav", "text": A, "offset": 1, "duration": 2.5, "emotion": "sad"}
    found = read(tmp_path, {"manifest.json": json.dumps(row)}, "start", "end", "emotion")
    assert found == [("1.000", "3.500", "sad")]


def test_remarks_never_replace_a_sidecar(tmp_path, caplog):
    files = {
        "wavs/a.txt": A,
        "notes.csv": "a.wav,This is the best take.\n",
        "README.txt": "These are my takes.\nI made them in\na quiet room.\n",
        "me.left-out.tsv": "source\tstart\tend\tcause\ttext\nb.wav\t\t\tno words were heard\tSo.\n",
    }
    assert read(tmp_path, files, "text") == [(A,), (None,)]
    assert "notes.csv" not in caplog.text


@given(mutated(*PLAIN.values(), *WITH_SPEAKERS.values()))
def test_fuzz_lists(tmp_path_factory, text):
    folder = tmp_path_factory.getbasetemp() / "lists"
    folder.mkdir(exist_ok=True)
    assert read(folder, {"metadata.csv": text})
    try:
        read_corpus_table(folder / "metadata.csv")
    except FmllrError as error:
        assert "metadata.csv" in str(error)
