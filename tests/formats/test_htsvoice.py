import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.htsvoice import format_htsvoice, parse_htsvoice, read_htsvoice
from fmllr_tools.formats.htsvoice_trees import Tree, format_trees, parse_trees
from fmllr_tools.formats.questions import Question
from tests.htsvoices import QUESTIONS, TREE, gaussians, small_voice

GOOD = small_voice()
ONE_TREE = QUESTIONS + TREE.format(2)


def with_tree(old, new):
    return small_voice(DURATION_TREE=[ONE_TREE.replace(old, new).encode("latin-1")])


@pytest.mark.parametrize("passes", [0, 1])
def test_reads_what_was_planted_and_what_it_wrote(passes):
    voice = parse_htsvoice(format_htsvoice(parse_htsvoice(GOOD)) if passes else GOOD)
    spectrum, pitch = voice.streams
    assert (voice.sample_rate, voice.frame_period, voice.gv_off) == (16000, 80, ["*-sil+*"])
    assert (spectrum.option, pitch.multi_space, pitch.global_variance) == ("ALPHA=0.42", True, None)
    parts = {
        "mgc": spectrum.states,
        "lf0": pitch.states,
        "dur": voice.durations,
        "gv": spectrum.global_variance,
    }
    for name, part in parts.items():
        np.testing.assert_array_equal(np.concatenate(part.rows), gaussians()[name].astype("f4"))
    assert voice.durations.trees[0].nodes == [
        (Question("C-sil", ("*-sil+*",)), 1, ~2),
        (Question("C-Vowel", ("*-a+*", "*-i+*")), ~1, 2),
        (Question("Stress[1]", ("*/A:1,?/*",)), ~3, ~0),
    ]


def test_trees_out_of_order_keep_their_gaussians():
    text = QUESTIONS + "".join(map(TREE.format, [6, 5, 4, 3, 2]))
    rows = parse_htsvoice(small_voice(STREAM_TREE_MCP_=[text.encode()])).streams[0].states.rows
    np.testing.assert_array_equal(rows[4], gaussians()["mgc"][:4].astype("f4"))


BAD = {
    "empty": (b"", "not an HTS voice"),
    "foreign": (b"PK\3\4" + bytes(99), "not an HTS voice"),
    "saved as text": (GOOD.replace(b"\n", b"\r\n"), "line ends"),
    "cut in the header": (GOOD[:200], r"no \[DATA\]"),
    "cut in the data": (GOOD[:-1], "cut short"),
    "newer": (small_voice(HTS_VOICE_VERSION="2.0"), "version '2.0'"),
    "no rate": (GOOD.replace(b"SAMPLING_", b""), "lacks 'SAMPLING_FREQUENCY'"),
    "no period": (small_voice(FRAME_PERIOD=0), "FRAME_PERIOD"),
    "streams": (small_voice(NUM_STREAMS=3), "NUM_STREAMS"),
    "huge vector": (small_voice(VECTOR_LENGTH_MCP_=999_999_999), "does not fit"),
    "huge count": (small_voice(DURATION_PDF=[b"\xff" * 44]), "does not fit"),
    "huge trees": (
        small_voice(DURATION_TREE=[b" " * (limits.HTS_TREE_BYTES + 1)]),
        "limit of 8 MB",
    ),
    "NaN": (small_voice(DURATION_PDF=[b"\4\0\0\0" + b"\xff" * 160]), "NaN"),
    "window": (small_voice(STREAM_WIN_LF0_=[b"1 x"] * 3), "window"),
    "loop": (with_tree('"x_s2_4"', "0"), "node 0 is missing"),
    "two parents": (with_tree('"x_s2_2"', "-2"), "two parents"),
    "orphan": (with_tree("  -2 Stress", "  -3 Stress"), "nothing leads"),
    "no question": (with_tree("QS C-sil", "QS C-pau"), "unknown question 'C-sil'"),
    "no Gaussian": (with_tree("s2_4", "s2_5"), "without a Gaussian"),
    "wrong state": (with_tree("[2]", "[3]"), "one tree for each state"),
    "trees by phone": (with_tree("{*}", "{*-a+*}"), "some phones only"),
    "encoding": (with_tree("L-k", "L-\xe9"), "UTF-8"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_gets_one_line_with_its_cause(name, tmp_path):
    content, cause = BAD[name]
    (tmp_path / "v").write_bytes(content)
    with pytest.raises(FmllrError, match=cause) as error:
        read_htsvoice(tmp_path / "v")
    assert str(error.value).startswith(f"{tmp_path / 'v'}: ") and "\n" not in str(error.value)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "v").open("wb") as file:
        file.truncate(limits.HTS_VOICE_BYTES + 1)
    with pytest.raises(FmllrError, match="limit of 256 MB"):
        read_htsvoice(tmp_path / "v")


@given(st.lists(st.text(max_size=3), min_size=1, max_size=6))
def test_fuzz_questions_stay_apart_whatever_their_names(names):
    questions = [Question(name, (f"*-{k}+*", "{a b}'")) for k, name in enumerate(names)]
    nodes = [
        (question, ~k, k + 1 if k + 1 < len(names) else ~len(names))
        for k, question in enumerate(questions)
    ]
    found = parse_trees(format_trees(questions, [Tree(0, nodes)], "x"))[1][0].nodes
    assert [(q.patterns, no, yes) for q, no, yes in found] == [
        (q.patterns, no, yes) for q, no, yes in nodes
    ]


@pytest.mark.parametrize("pattern", ['*"*', ",*", "é" * 600])
def test_patterns_that_hts_engine_would_misread_are_refused(pattern):
    with pytest.raises(FmllrError, match="cannot read the pattern"):
        format_trees([Question("q", (pattern,))], [], "x")
