"""Question files, labels and TextGrids as the trade's own programs write and read them."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.formats.labels import Segment, format_labels, parse_labels, read_labels
from fmllr_tools.formats.questions import read_questions, split_patterns
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import labelled_script, with_times
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.model.matching import answer

CASES = Path(__file__).parents[1] / "fixtures" / "trade"
SORA = read_labels(CASES / "sora.lab")


def plain(segments):
    return [(s.name, round(s.start, 6), round(s.end, 6)) for s in segments]


@pytest.mark.parametrize(
    "path", [*sorted(CASES.glob("*.TextGrid")), *sorted(CASES.glob("htk-*"))], ids=lambda p: p.name
)
def test_every_spelling_gives_the_same_labels(path):
    assert plain(read_labels(path)) == plain(SORA)


@pytest.mark.parametrize("name", ["binary", "chronological", "comments-short"])
def test_a_textgrid_cut_anywhere_is_whole_or_refused(name, tmp_path):
    content = (CASES / f"{name}.TextGrid").read_bytes()
    for size in range(50, len(content), 3):
        (path := tmp_path / "a.TextGrid").write_bytes(content[:size])
        try:
            assert plain(read_labels(path)) == plain(SORA), size
        except api.FmllrError as error:
            assert str(path) in str(error)


def test_a_binary_textgrid_holds_points_and_any_character(tmp_path):
    def tier(kind, name):
        head = bytes([len(kind)]) + kind + struct.pack(">H", len(name)) + name
        return head + struct.pack(">ddi", 0, 1, 1)

    content = b"ooBinaryFile\x08TextGrid" + struct.pack(">dd?i", 0, 1, True, 2)
    content += tier(b"TextTier", b"tones") + struct.pack(">dH", 0.5, 2) + b'H"'
    content += tier(b"IntervalTier", b"phones") + struct.pack(">ddHH", 0, 1, 0xFFFF, 2)
    (tmp_path / "a.TextGrid").write_bytes(content + "ʃ𝼀".encode("utf-16-be"))
    assert read_labels(tmp_path / "a.TextGrid") == [Segment("ʃ𝼀", 0, 1)]


@given(st.lists(st.text("ar\\\"'`1.ɕ", min_size=1, max_size=5), min_size=1, max_size=4))
def test_any_name_comes_back(names):
    segments = [Segment(name, k, k + 1.0) for k, name in enumerate(names)]
    assert parse_labels(format_labels(segments, "lab"), "a") == segments


def test_the_backslash_of_x_sampa_stays():
    names = [s.name for s in parse_labels("r\\\nr\\`\ns\\il\n\\\\a\n\\343\\201\\202", "a")]
    assert names == ["r\\", "r\\`", "sil", "\\a", "あ"]


@pytest.mark.parametrize("name", ["single-quotes", "round-brackets", "two-lines"])
def test_every_spelling_gives_the_same_questions(name):
    found = read_questions(CASES / f"{name}.hed", [])
    assert found[:2] == read_questions(CASES / "sora.hed", [])
    assert [q.patterns for q in found[2:]] == [("*/P:,/*",)] * (name == "single-quotes")


@pytest.mark.parametrize(
    ("text", "patterns"),
    [
        ("(a),(b)", ["a", "b"]),
        (' ( "a", "b" ) ', ["a", "b"]),
        ("*-a'+*,*-b'+*", ["*-a'+*", "*-b'+*"]),
        ("'a-*,'b-*", ["'a-*", "'b-*"]),
    ],
)
def test_quotes_and_brackets_go_only_where_they_enclose(text, patterns):
    assert split_patterns(text) == patterns


@pytest.mark.parametrize(
    ("name", "title", "values", "yes"),
    [
        ("note", "note<=57", ["A3", "G#3", "Ab2", "Bb3", "Db4", "xx"], 3),
        ("signed", "step<=-4", ["m4", "p0", "m0", "p4", "xx"], 1),
    ],
)
def test_nnsvs_numbers_become_thresholds(name, title, values, yes):
    labels = [segment.name for segment in read_labels(CASES / "sora-notes.lab")]
    question = read_questions(CASES / f"nnsvs-{name}.hed", labels)[1]
    found = answer((question,), [f"a/E:{value}]x~{value}+x" for value in values])[:, 0]
    assert (question.name, found.tolist()) == (title, [k < yes for k in range(len(values))])


@pytest.fixture
def sora(fmllr, tmp_path):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    fmllr("synthesize", "builtin:singer", CASES / "sora.lab", "-o", tmp_path / "wavs" / "sora.wav")
    return tmp_path


def test_a_pattern_that_can_match_nothing_is_named(fmllr, sora):
    (sora / "a.hed").write_text('QS "C-sil" {*-sil+*}\nQS "curly" {“*-a+*”}\n', encoding="utf-8")
    fmllr("extract-features", sora / "sora-full.tsv", "-o", sora / "data", "-j1")
    words = "train-base", sora / "data", "-j1", "-o", sora / "a.model", "--questions"
    assert "no label can match curly" in fmllr(*words, sora / "a.hed").output
    assert "can match" not in fmllr(*words, sora / "single-quotes.hed").output


@pytest.mark.parametrize("names", ["spn a", "a spn", "a sil spn a", "x^a-spn+a=x/ x^a-a+a=x/"])
def test_noise_is_a_marked_pause(names):
    script = labelled_script(list(map(Segment, names.split())), FrontEnd("ja"), "a")
    assert [phone.name for phone in script.phones if phone.is_noise] == ["pau"]


def test_a_stored_script_with_noise_as_a_phone_takes_its_own_alignment():
    segments = read_labels(CASES / "spn.lab")
    stored = Script(tuple(map(Phone, ("pau", "s", "o", "spn", "a", "pau"))))
    noise = with_times(stored, segments, "a").phones[3]
    assert (noise.is_noise, noise.start, noise.end) == (True, 0.5, 0.6)


def test_noise_is_silent_and_trains_nothing(fmllr, sora):
    singer = api.read_model(Path("builtin:singer"))
    sound = api.synthesize(singer, CASES / "spn.lab")
    tenths = [part.std() for part in np.array_split(sound.samples, 50)]
    assert tenths[27] < tenths[20] / 10
    (sora / "a.tsv").write_text("id\taudio\tlabels\nsora\twavs/sora.wav\tspn.lab\n")
    fmllr("extract-features", sora / "a.tsv", "--like", "builtin:ja", "-o", sora / "data", "-j1")
    data = api.read_data(sora / "data")
    voice = api.train_base(data)
    assert voice.tying.phones == ("a", "o", "pau", "s")
    for model in (voice, api.read_model(Path("builtin:ja"))):
        counted = api.accumulate(model, data).streams["mgc"].total.occupancy.sum()
        assert counted == pytest.approx(data.utterances[0].frames - 20, abs=4.5)
    assert [segment.name for segment in api.align(voice, data)[0].phones][3] == "spn"
