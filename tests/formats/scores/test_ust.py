import pytest

from fmllr_tools.errors import FmllrError
from tests.formats.scores.written import read, sung, ust, words

TUNE = ust(("R", 1, 60), ("か", 1, 62), ("ぜ", 2, 64, "Tempo=120,00"), ("R", 1, 60))


def test_rests_and_tempo_changes(tmp_path):
    score = read(tmp_path, TUNE, ".ust")
    assert (sung(score), score.seconds) == ([(1, 2, 62, "か"), (2, 3, 64, "ぜ")], 3.5)


def test_options(tmp_path):
    assert sung(read(tmp_path, TUNE, ".ust", tempo=120, transpose=-12)) == [
        (0.5, 1, 50, "か"),
        (1, 1.5, 52, "ぜ"),
    ]


@pytest.mark.parametrize("alias", ["a か", "- か", "かC4", "a か_A#3", "か↑", "か2"])
def test_voicebank_aliases(tmp_path, alias):
    assert words(read(tmp_path, ust((alias, 1, 60)), ".ust")) == "か"


@pytest.mark.parametrize("silence", ["R", "r", "", "a R", "息", "br1"])
def test_rests_and_breaths(tmp_path, silence):
    assert sung(read(tmp_path, ust((silence, 1, 60), ("ka", 1, 60)), ".ust")) == [(1, 2, 60, "ka")]


def test_a_plus_carries_on(tmp_path):
    assert words(read(tmp_path, ust(("hello", 1, 60), ("+", 1, 62)), ".ust")) == "hello _"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TUNE.replace("Length=960", "Length=long"), {}, "tune.ust:15: Length is 'long'"),
        (TUNE.replace("NoteNum=62\n", ""), {}, "tune.ust:10: the note has no NoteNum"),
        (TUNE.replace("[#0001]\n", ""), {}, "a second length"),
        ("words\n", {}, "not a UST file"),
        (TUNE, {"verse": 2}, "no verse 2"),
        (TUNE, {"part": "2"}, "no part '2'"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_faults_are_named(tmp_path, content, options, message):
    with pytest.raises(FmllrError, match=message):
        read(tmp_path, content, ".ust", **options)
