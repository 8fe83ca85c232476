from importlib.resources import files

import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores import read_score, write_musicxml
from tests.formats.scores.written import (
    CLOSE,
    OPEN,
    TEMPO,
    musicxml,
    note,
    read,
    sung,
    syllable,
    words,
)

START, STOP = '<tie type="start"/>', '<tie type="stop"/>'
A, B, C, D = (note("C4", 1, text) for text in "abcd")
BACK = "<backup><duration>12</duration></backup>"


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


def metronome(count, unit="quarter", dot=""):
    return direction(
        f"<metronome><beat-unit>{unit}</beat-unit>{dot}<per-minute>{count}</per-minute></metronome>"
    )


def ending(numbers, content):
    mark = '<barline><ending number="{}" type="{}"/></barline>'.format
    return mark(numbers, "start") + content + mark(numbers, "stop")


def voice(number):
    return f"<voice>{number}</voice>"


FORMS = {
    "rests": ([note("r", 2) + A + note("r") + B], [(2, 3, 60, "a"), (4, 5, 60, "b")]),
    "tie over a bar line": (
        [note("C4", 4, "a", extra=START), note("C4", 1, extra=STOP)],
        [(0, 5, 60, "a")],
    ),
    "tie as notation only": (
        [note("C4", 1, "a", extra='<notations><tied type="start"/></notations>') + note("C4")],
        [(0, 2, 60, "a")],
    ),
    "tie under a long mark": (
        [note("C4", 1, "あ", extra=START) + note("C4", 1, "ー", extra=STOP)],
        [(0, 2, 60, "あ")],
    ),
    "tie under a new syllable": (
        [note("C4", 1, "a", extra=START) + note("C4", 1, "b", extra=STOP)],
        [(0, 1, 60, "a"), (1, 2, 60, "b")],
    ),
    "melisma": ([A + note("F#4")], [(0, 1, 60, "a"), (1, 2, 66, "")]),
    "triplet": (
        [note("C4", 2 / 3, "a") + note("D4", 1 / 3, "b") + C],
        [(0, 0.6667, 60, "a"), (0.6667, 1, 62, "b"), (1, 2, 60, "c")],
    ),
    "rounding left by a tuplet": (
        [note("C4", 0.99, "a") + "<forward><duration>0.12</duration></forward>" + B],
        [(0, 1, 60, "a"), (1, 2, 60, "b")],
    ),
    "pick-up bar": (
        [
            "<attributes><time><beats>3</beats><beat-type>4</beat-type></time></attributes>" + A,
            note("D4", 3, "b"),
        ],
        [(0, 1, 60, "a"), (1, 4, 62, "b")],
    ),
    "empty bar": ([A, "", B], [(0, 1, 60, "a"), (5, 6, 60, "b")]),
    "tempo change in a tie": (
        [note("C4", 1, "a", extra=START) + '<sound tempo="120"/>' + note("C4", 1, extra=STOP)],
        [(0, 1.5, 60, "a")],
    ),
    "chord": ([A + note("G4", extra="<chord/>") + note("E4", extra="<chord/>")], [(0, 1, 67, "a")]),
    "grace note": (
        [
            "<note><grace/><pitch><step>B</step><octave>3</octave></pitch><lyric><text>a</text></lyric></note>",
            note("C4"),
        ],
        [(4, 4.15, 59, "a"), (4.15, 5, 60, "")],
    ),
    "cue note": ([note("G5", extra="<cue/>") + A], [(1, 2, 60, "a")]),
    "transposing part": (
        [
            "<attributes><transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose>"
            "</attributes>" + A
        ],
        [(0, 1, 46, "a")],
    ),
    "accompanying voice": (
        [note("G5", extra=voice(1)) + BACK + note("C4", 1, "a", extra=voice(2))],
        [(0, 1, 60, "a")],
    ),
    "melody that strays into another voice": (
        [A + B + note("r") + BACK + note("D4", 1, "c", extra=voice(2))],
        [(0, 1, 60, "a"), (1, 2, 60, "b"), (2, 3, 62, "c")],
    ),
    "newline in a lyric": ([note("C4", 1, "\n る\n")], [(0, 1, 60, "る")]),
}


@pytest.mark.parametrize("form", FORMS)
def test_notation(tmp_path, form):
    (first, *others), expected = FORMS[form]
    assert sung(read(tmp_path, musicxml(TEMPO + first, *others))) == expected


@pytest.mark.parametrize(
    ("mark", "tempo"),
    [
        ('<sound tempo="92.5"/>', 92.5),
        ('<sound tempo="92,5"/>', 92.5),
        (metronome("92.5"), 92.5),
        (metronome("c. 40", "half"), 80),
        (metronome(60, dot="<beat-unit-dot/>"), 90),
        (metronome(50).replace("</direction>", '<sound tempo="75"/></direction>'), 75),
        (direction("<words>Andante ♩ = 72</words>"), 72),
    ],
)
def test_tempo_marks(tmp_path, mark, tempo):
    assert read(tmp_path, musicxml(mark + A)).seconds == pytest.approx(60 / tempo)


def test_no_tempo_is_named_unless_one_is_given(tmp_path, caplog):
    assert read(tmp_path, musicxml(A), tempo=30).seconds == 2
    assert not caplog.text
    assert read(tmp_path, musicxml(A)).seconds == 0.5
    assert "no opening tempo" in caplog.text


def test_tempo_option_scales_later_changes_and_transpose_takes_fractions(tmp_path):
    score = read(
        tmp_path,
        musicxml(TEMPO + A, '<sound tempo="30"/>' + B + note("r")),
        tempo=120,
        transpose=-2.5,
    )
    assert (sung(score), score.seconds) == ([(0, 0.5, 57.5, "a"), (0.5, 1.5, 57.5, "b")], 2.5)


SEGNO, CODA = direction("<segno/>"), direction("<coda/>")
ORDERS = {
    "repeat": ([A, OPEN + B, C + CLOSE, D], "a b c b c d"),
    "repeat from the start": ([A, B + CLOSE, C + CLOSE], "a b a b c c"),
    "three times": ([A + CLOSE.replace("/>", ' times="3"/>'), B], "a a a b"),
    "endings": ([A, ending("1", B + CLOSE), ending("2", C), D], "a b a c d"),
    "shared ending": ([A, ending("1, 2", B + CLOSE), ending("3", C)], "a b a b a c"),
    "da capo al fine": (
        [A + CLOSE, B + '<sound fine="yes"/>', C + '<sound dacapo="yes"/>'],
        "a a b c a b",
    ),
    "dal segno al coda": (
        [
            A,
            '<sound segno="s"/>' + B + '<sound tocoda="c"/>',
            C + '<sound dalsegno="s"/>',
            '<sound coda="c"/>' + D,
        ],
        "a b c b d",
    ),
    "da capo in words": (
        [A + direction("<words>Fine</words>"), B + direction("<words>D.C. al Fine</words>")],
        "a b a",
    ),
    "dal segno in words": (
        [
            A,
            SEGNO + B + direction("<words>To Coda</words>"),
            C + direction("<words>D.S. al Coda</words>"),
            CODA + D,
        ],
        "a b c b d",
    ),
    "verses and a refrain": ([note("C4", 1, "a", "b"), C + CLOSE], "a c b c"),
    "a verse that holds a syllable through a bar": (
        [note("C4", 1, "a", "x"), B, note("C4", 1, "c", "y") + CLOSE],
        "a b c x _ y",
    ),
}


@pytest.mark.parametrize("form", ORDERS)
def test_playing_order(tmp_path, form):
    bars, expected = ORDERS[form]
    assert words(read(tmp_path, musicxml(*bars))) == expected


def test_a_repeat_returns_to_its_own_tempo(tmp_path):
    score = read(tmp_path, musicxml(TEMPO + A, OPEN + B, '<sound tempo="30"/>' + C + CLOSE))
    assert [note.end - note.start for note in score.notes] == [1, 1, 2, 1, 2]


def test_verses_without_a_repeat_are_named_and_can_be_chosen(tmp_path, caplog):
    hymn = musicxml(TEMPO + note("C4", 1, "a", "b"), C)
    assert words(read(tmp_path, hymn)) == "a c"
    assert "verse 2" in caplog.text
    assert words(read(tmp_path, hymn, verse=2)) == "b c"


CHOIR = musicxml(
    Piano=[TEMPO + note("C2") + CLOSE], Soprano=[note("C5", 1, "s")], Alto=[note("C4", 1, "a")]
)


@pytest.mark.parametrize(
    ("part", "pitch"), [(None, 72), ("alto", 60), ("3", 60), ("P3", 60), ("Piano", 36)]
)
def test_parts_share_tempo_and_repeats(tmp_path, caplog, part, pitch):
    assert [row[:3] for row in sung(read(tmp_path, CHOIR, part=part))] == [
        (0, 1, pitch),
        (1, 2, pitch),
    ]
    assert ("not Alto" in caplog.text) == (part is None)


def test_an_id_tells_parts_of_one_name_apart(tmp_path):
    assert words(read(tmp_path, CHOIR.replace("Alto", "Soprano"), part="P3")) == "a a"


def test_voices(tmp_path, caplog):
    duet = musicxml(TEMPO + A + BACK + note("A3", 1, "b", extra=voice(2)))
    assert words(read(tmp_path, duet)) == "a"
    assert "singing voice 1, not 2" in caplog.text
    assert sung(read(tmp_path, duet, voice="2")) == [(0, 1, 57, "b")]


@pytest.mark.parametrize(
    ("lyrics", "expected"),
    [
        ([syllable("twin", "begin"), "", syllable("kle", "end"), "star"], "twin- _ kle star"),
        (["twin-", "kle", "lit", "-tle"], "twin- kle lit- tle"),
        (["か-", "ー", "-", "ん"], "か- ー - ん"),
        (
            [
                syllable("don", "begin"),
                syllable("na", "end") + "<elision/>" + syllable("a", "begin"),
                syllable("mor", "end"),
            ],
            "don- na a- mor",
        ),
    ],
)
def test_hyphenation(tmp_path, lyrics, expected):
    assert (
        words(read(tmp_path, musicxml("".join(note("C4", 1, text) for text in lyrics)))) == expected
    )


def test_timewise(tmp_path):
    content = f"<attributes><divisions>12</divisions></attributes>{TEMPO}{A}"
    score = (
        '<score-timewise><measure number="1"><part '
        f'id="P1">{content}</part></measure></score-timewise>'
    )
    assert sung(read(tmp_path, score)) == [(0, 1, 60, "a")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CHOIR, {"part": "Altos"}, "Did you mean 'Alto'"),
        (musicxml(A), {"voice": "2"}, "no voice '2'"),
        (musicxml(A), {"verse": 2}, "no verse 2"),
        (musicxml(A), {"tempo": 0}, "tempo 0: out of range"),
        (musicxml(A), {"tempo": float("nan")}, "tempo nan: out of range"),
        (musicxml(note("C9")), {"transpose": 40}, "bar 1: pitch 160"),
        (musicxml(note("r")), {}, "no notes"),
        (musicxml(A, note("H4")), {}, "bar 2: a note has no pitch"),
        (musicxml(note("C4", -1)), {}, "negative"),
        (musicxml(A).replace("<divisions>12</divisions>", ""), {}, "no <divisions>"),
        (musicxml(A + '<sound dalsegno="s"/>'), {}, "segno that it does not have"),
        (musicxml(A)[:-30], {}, r"tune.musicxml:\d: not well-formed"),
        ("<html/>", {}, "not a MusicXML score"),
        (" \n", {}, "empty"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_faults_are_named(tmp_path, content, options, message):
    with pytest.raises(FmllrError, match=message):
        read(tmp_path, content, **options)


def test_what_is_written_reads_back(tmp_path):
    path = tmp_path / "out.musicxml"
    write_musicxml(path, [(None, 1, ""), (61, 8, "<&>a"), (48, 1 / 3, ""), (None, 2 / 3, "")], 30)
    score = read_score(path)
    assert (sung(score), score.seconds) == ([(2, 18, 61, "<&>a"), (18, 18.6667, 48, "")], 20)


def test_demo_scores_read_without_warnings(caplog):
    scores = [read_score(path) for path in (files("fmllr_tools") / "demo/scores").iterdir()]
    assert scores and all(score.notes[0].lyric and score.notes[0].start > 0 for score in scores)
    assert not caplog.text
