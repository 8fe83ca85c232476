"""Marks, verses and jumps in the other ways in which they are written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores import ScoreNote, ScoreOptions, read_lines
from fmllr_tools.formats.scores.lines import with_shared_words
from tests.formats.scores.written import CLOSE, OPEN, TEMPO, musicxml, note, read, sung, ust, words


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


def said(text):
    return direction(f"<words>{text}</words>")


def bar(text):
    return note("C4", 4, text)


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ((bar("a") + direction("<segno/>"), bar("b"), bar("c") + said("D.S.")), "a b c b c"),
        (
            (bar("a") + direction("<coda/>"), bar("b") + said("D.C."), said("Coda") + bar("c")),
            "a b a c",
        ),
        ((bar("a") + said("Fine"), bar("b") + said("D.C. sin' al Fine")), "a b a"),
        ((bar("a") + OPEN.replace("left", "right"), bar("b") + CLOSE), "a b b"),
        (
            (
                bar("a") + CLOSE.replace("<repeat", '<repeat after-jump="yes"'),
                bar("b") + said("D.C."),
            ),
            "a a b a a b",
        ),
        (
            (
                bar("a") + '<sound tocoda="x" time-only="3"/>',
                bar("b") + '<sound dacapo="yes" time-only="1,2"/>',
                '<sound coda="x"/>' + bar("c"),
            ),
            "a b a b a c",
        ),
    ],
)
def test_jumps(tmp_path, bars, expected):
    assert words(read(tmp_path, musicxml(TEMPO + bars[0], *bars[1:]))) == expected


def test_a_first_ending_serves_every_verse_but_the_last(tmp_path):
    def ending(number, content):
        sign = f'<barline location="%s"><ending number="{number}" type="%s"/></barline>'
        return sign % ("left", "start") + content + sign % ("right", "stop")

    bars = TEMPO + note("C4", 4, "a", "b", "c"), ending(1, bar("x") + CLOSE), ending(2, bar("y"))
    assert words(read(tmp_path, musicxml(*bars))) == "a x b x c y"


def test_an_upbeat_of_one_verse_is_a_rest_in_the_other(tmp_path):
    notes = note("C4", 1, "a", "b") + note("r") + note("C4", 1, "", "and") + note("C4", 1, "c", "d")
    assert words(read(tmp_path, musicxml(TEMPO + notes + CLOSE))) == "a c b and d"


def test_an_appoggiatura_takes_its_length_and_the_syllable(tmp_path):
    grace = note("D4", 0, extra="<grace/>").replace(
        "<duration>0</duration>", "<type>quarter</type>"
    )
    score = read(tmp_path, musicxml(TEMPO + grace + note("C4", 3, "a")))
    assert sung(score) == [(0, 1, 62, "a"), (1, 3, 60, "")]


def test_every_part_waits_at_a_fermata_of_one(tmp_path):
    held = note("C4", 1, "a").replace("</note>", "<notations><fermata/></notations></note>")
    path = tmp_path / "t.musicxml"
    path.write_text(musicxml(S=[TEMPO + held + note("C4", 1, "b")], A=[note("A3") * 2]))
    lines = read_lines(path, ScoreOptions(part="all"))
    assert [[(n.start, n.lyric) for n in line.notes] for line in lines] == [
        [(0, "a"), (1.75, "b")]
    ] * 2


def test_chords_divide_into_two_singers(tmp_path):
    path = tmp_path / "t.musicxml"
    path.write_text(musicxml(Men=[TEMPO + note("C4", 1, "a") + note("E3", extra="<chord/>")]))
    lines = read_lines(path, ScoreOptions(part="all"))
    assert [(line.name, *sung(line)[0][2:]) for line in lines] == [
        ("Men 1", 60, "a"),
        ("Men 2", 52, "a"),
    ]


def test_an_accelerando_and_a_tempo_word(tmp_path):
    score = read(tmp_path, musicxml(said("Lento") + note("C4") + said("accel.") + note("C4") * 3))
    lengths = [each.end - each.start for each in score.notes]
    assert lengths[0] == pytest.approx(60 / 56) and lengths == sorted(set(lengths), reverse=True)


lengths = st.lists(st.sampled_from([0.5, 1.0, 1.5, 2.0]), min_size=1, max_size=12)


@given(lengths, lengths)
def test_shared_words_keep_their_order_and_the_tune_its_length(theirs, ours):
    def line(some, lyric):
        scale = sum(theirs) / sum(some)
        ends = [scale * sum(some[:k]) for k in range(len(some) + 1)]
        return [ScoreNote(ends[k], ends[k + 1], 60, lyric(k)) for k in range(len(some))]

    shared = with_shared_words(line(ours, lambda _: ""), [line(theirs, lambda k: f"w{k}")], 0)
    assert [each.lyric for each in shared if each.lyric] == [f"w{k}" for k in range(len(theirs))]
    assert sum(each.end - each.start for each in shared) == pytest.approx(sum(theirs))


def test_a_portamento_starts_from_the_note_before(tmp_path):
    score = read(tmp_path, ust(("あ", 1, 55), ("い", 1, 60, "PBS=-40;0", "PBW=80")), ".ust")
    assert [score.notes[1].bend[k] for k in (0, -1)] == [(-0.04, -5), (0.04, 0)]


def test_mode_1_bends_and_romaji_aliases(tmp_path):
    notes = ("- ka_C4", 1, 55, "PBStart=-10", "PitchBend=0,50,100"), ("a ki", 1, 55), ("i n", 1, 55)
    score = read(tmp_path, ust(*notes), ".ust")
    assert words(score) == "ka ki n" and [value for _, value in score.notes[0].bend] == [0, 0.5, 1]


USTX = """bpm: 60
tracks: [{track_name: Lead, phonemizer: OpenUtau.Plugin.Builtin.ArpasingPhonemizer}, {}]
voice_parts:
- {track_no: 0, position: 480, notes: [{position: 0, duration: 480, tone: 60, lyric: no}],
   curves: [{abbr: dyn, xs: [0, 480], ys: [0, -60]}, {abbr: brec, xs: [0], ys: [9]}]}
- {track_no: 1, notes: [{position: 0, duration: 960, tone: 50, lyric: on}]}
"""


def test_openutau_tracks_curves_and_words_that_yaml_would_change(tmp_path, caplog):
    score = read(tmp_path, USTX, ".ustx")
    assert (sung(score), score.language) == ([(1, 2, 60, "no")], "en")
    assert (2, -6) in score.loudness and "the expression 'brec'" in caplog.text
    assert sung(read(tmp_path, USTX, ".ustx", part="2")) == [(0, 2, 50, "on")]


@pytest.mark.parametrize(
    "text",
    [
        "a: [",
        "[" * 5000,
        "voice_parts: 3",
        "a: &x [1]\nvoice_parts: *x",
        "voice_parts: [{notes: [{position: x}]}]",
        "voice_parts: !!python/object/apply:os.getcwd []",
        "- 1",
    ],
)
def test_a_damaged_project_is_named(tmp_path, text):
    with pytest.raises(FmllrError, match=r"tune\.ustx"):
        read(tmp_path, text, ".ustx")
