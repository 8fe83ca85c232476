"""Accompaniment, passages, verses in turn and the choice of lines, as the readers give them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.rehearsals import music21_onsets
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores import ScoreOptions, read_arrangement
from fmllr_tools.formats.scores.arrangement import DRUMS
from tests.formats.scores.written import (
    CLOSE,
    OPEN,
    TEMPO,
    meta,
    midi,
    musicxml,
    note,
    sung,
    tempo,
    tone,
    words,
)

CASES = Path(__file__).parents[2] / "fixtures" / "scores"
CHORD, BACK = "<chord/>", "<backup><duration>48</duration></backup>"
SOFT = "<direction><direction-type><dynamics><p/></dynamics></direction-type></direction>"


def arranged(folder, content, suffix=".musicxml", **options):
    path = folder / f"tune{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_arrangement(path, ScoreOptions(**options))


def struck(music):
    return sorted((s.start, s.end, s.pitch) for each in music.instruments for s in each.strokes)


def heard(music):
    return words(music.lines[0].sung())


def pedal(kind):
    return f'<direction><direction-type><pedal type="{kind}"/></direction-type></direction>'


def metre(beats, unit):
    return (
        f"<attributes><time><beats>{beats}</beats><beat-type>{unit}</beat-type></time></attributes>"
    )


def test_chords_ties_and_all_voices_are_played_and_parts_with_words_are_not(tmp_path):
    left = note("C3", 4, extra='<voice>2</voice><tie type="start"/>')
    piano = [
        note("C4", 2) + note("E4", 2, extra=CHORD) + note("G4", 2) + BACK + left,
        note("C3", 4, extra='<voice>2</voice><tie type="stop"/>'),
    ]
    content = musicxml(
        Soprano=[TEMPO + note("C5", 4, "one"), note("D5", 4, "two")],
        Alto=[note("A4", 4, "one"), note("B4", 4, "two")],
        Piano=piano,
    )
    music = arranged(tmp_path, content, part="Soprano", accompaniment=True, transpose=-2)
    assert struck(music) == [(0, 2, 58), (0, 2, 62), (0, 8, 46), (2, 4, 65)]
    assert not arranged(tmp_path, content, part="Soprano").instruments
    both = arranged(tmp_path, content, part=["Alto", "Piano"], accompaniment=True)
    assert [each.name for each in (*both.lines, *both.instruments)] == ["Alto", "Piano"]


def test_two_voices_tie_one_pitch_at_once(tmp_path):
    piano = [
        BACK.join(note("A4", 4, extra=f'<voice>{v}</voice><tie type="{kind}"/>') for v in (1, 2))
        for kind in ("start", "stop")
    ]
    content = musicxml(Voice=[TEMPO + note("C5", 4, "a")] * 2, Piano=piano)
    assert struck(arranged(tmp_path, content, accompaniment=True)) == [(0, 8, 69)] * 2


def test_repeats_tempos_and_fermatas_move_both_alike(tmp_path):
    held = "<notations><fermata/></notations>"
    voice = [
        TEMPO + OPEN + note("C5", 4, "a"),
        note("D5", 4, "b", extra=held) + CLOSE,
        '<sound tempo="120"/>' + note("E5", 4, "c"),
    ]
    music = arranged(tmp_path, musicxml(Voice=voice, Piano=[note("C3", 4)] * 3), accompaniment=True)
    assert (
        [s[:2] for s in struck(music)]
        == [n[:2] for n in sung(music.lines[0])]
        == [(0, 4), (4, 10), (10, 14), (14, 20), (20, 22)]
    )


def test_grace_notes_pedal_and_dynamics_of_the_piano(tmp_path):
    grace = "<note><grace/><pitch><step>B</step><octave>3</octave></pitch></note>"
    piano = (
        pedal("start")
        + note("C3")
        + SOFT
        + grace
        + note("C4")
        + note("E4", extra=CHORD)
        + note("r")
        + pedal("stop")
        + note("G3")
    )
    music = arranged(
        tmp_path, musicxml(Voice=[TEMPO + note("C5", 4, "a")], Piano=[piano]), accompaniment=True
    )
    by_pitch = {s.pitch: s for s in music.instruments[0].strokes}
    assert [by_pitch[pitch].start for pitch in (59, 60, 64)] == [0.85, 1, 1]
    assert [by_pitch[pitch].release for pitch in (48, 60, 55)] == [3, 3, 4]
    assert by_pitch[60].gain == -8.5


def test_one_midi_track_with_a_melody_a_guitar_and_drums(tmp_path):
    melody = tone(0, 1, 72, "la ") + tone(1, 2, 74, "lo ")
    guitar = [(0, bytes([0xC1, 24])), *tone(0, 2, 48, channel=1), *tone(0, 2, 55, channel=1)]
    content = midi(tempo(0, 60) + melody + guitar + tone(1, 1.5, 38, channel=9))
    music = arranged(tmp_path, content, ".mid", accompaniment=True, transpose=1)
    played = [(each.program, [s.pitch for s in each.strokes]) for each in music.instruments]
    assert played == [(24, [49, 56]), (DRUMS, [38])]
    assert [n.pitch for n in music.lines[0].notes] == [73, 75]


@pytest.mark.parametrize("name", ["schubert/Lindenbaum.xml", "bach/bwv10.7.mxl"])
def test_onsets_agree_with_music21(name):
    path = Path(pytest.importorskip("music21").__file__).parent / "corpus" / name
    music = read_arrangement(path, ScoreOptions(marks=False, accompaniment=True))
    ours = {(round(start, 2), pitch) for start, _, pitch in struck(music)}
    theirs = {(round(start, 2), pitch) for start, pitch in music21_onsets(path)}
    assert len(theirs) > 100 and len(ours ^ theirs) <= len(theirs) / 100


def numbered(count, **signs):
    return musicxml(
        *(
            TEMPO * (n == 1) + note("C4", 4, f"w{n}") + signs.get(f"b{n}", "")
            for n in range(1, count + 1)
        )
    )


FIRST, SECOND = (
    f'<barline location="left"><ending number="{n}" type="start"/></barline>' for n in (1, 2)
)
STOP = '<barline><ending number="1" type="stop"/></barline>'


@pytest.mark.parametrize(
    ("signs", "bars", "expected"),
    [
        ({}, "2-3", "w2 w3"),
        ({}, "4-", "w4 w5"),
        ({}, "-2", "w1 w2"),
        ({}, " 3 ", "w3"),
        ({"b2": OPEN, "b3": CLOSE}, "2–4", "w2 w3 w2 w3 w4"),
        ({"b3": CLOSE}, "3-5", "w3 w4 w5"),
        ({"b3": OPEN, "b5": CLOSE}, "2-4", "w2 w3 w4"),
        ({"b3": FIRST + STOP + CLOSE, "b4": SECOND + STOP}, "3-4", "w3 w1 w2 w4"),
    ],
)
def test_bars_and_repeats(tmp_path, signs, bars, expected):
    music = arranged(tmp_path, numbered(5, **signs), bars=bars)
    assert heard(music) == expected and music.seconds == 4 * len(expected.split())


@pytest.mark.parametrize("bars", ["9-3", "a", "", "-", "1 2", "1-2-3", "6", "0-2", "2-9"])
def test_bars_that_are_not_there(tmp_path, bars):
    with pytest.raises(FmllrError, match="--bars"):
        arranged(tmp_path, numbered(5), bars=bars)


@given(
    st.lists(
        st.tuples(st.sampled_from([1, 2, 4]), st.sampled_from([0, 50, 90])), min_size=2, max_size=6
    ),
    st.data(),
)
def test_a_passage_is_that_stretch_of_the_whole(tmp_path_factory, bars, data):
    first = data.draw(st.integers(1, len(bars)))
    last, folder = data.draw(st.integers(first, len(bars))), tmp_path_factory.mktemp("passage")
    voice = [
        f'<sound tempo="{pace}"/>' * bool(pace) + note("C4", 4 / count, f"w{n}") * count
        for n, (count, pace) in enumerate(bars)
    ]
    content = musicxml(Voice=voice, Piano=[note("C3", 2) + note("G3", 2)] * len(bars))
    whole = arranged(folder, content, accompaniment=True)
    part = arranged(folder, content, accompaniment=True, bars=f"{first}-{last}")
    start, end = whole.bars[first - 1].start, whole.bars[last - 1].end
    for found in (lambda music: sung(music.lines[0].sung()), struck):
        inside = [each for each in found(whole) if start - 1e-3 < each[0] < end - 1e-3]
        assert [each[2:] for each in found(part)] == [each[2:] for each in inside]
        assert [each[1] + start for each in found(part)] == pytest.approx(
            [each[1] for each in inside], abs=1e-3
        )


def test_a_tie_over_the_edge_and_the_dynamics_in_force(tmp_path):
    tied = [
        note("C4", 4, "long", extra='<tie type="start"/>'),
        note("C4", 2, extra='<tie type="stop"/>') + note("D4", 2, "road"),
    ]
    content = musicxml(
        Voice=[TEMPO + SOFT + tied[0], tied[1]],
        Piano=[bar.replace("long", "").replace("road", "") for bar in tied],
    )
    music = arranged(tmp_path, content, bars="2", accompaniment=True)
    assert sung(music.lines[0].sung()) == [(0, 2, 60, "long"), (2, 4, 62, "road")]
    assert struck(music) == [(0, 2, 60), (2, 4, 62)]
    assert {value for _, value in music.lines[0].loudness} == {-8.5}


def test_a_pickup_has_the_scores_number_and_the_count_leads_into_it(tmp_path):
    content = musicxml(TEMPO + metre(3, 4) + note("G3", 1, "up"), note("C4", 3, "down"))
    content = content.replace('measure number="1"', 'measure number="0"').replace(
        'measure number="2"', 'measure number="1"'
    )
    assert heard(arranged(tmp_path, content, bars="1")) == "down"
    music = arranged(tmp_path, content, bars="0-1", count_in=True)
    assert music.clicks == ((0, False), (1, True), (2, False))
    assert [n[0] for n in sung(music.lines[0])] == [3, 4]


def test_the_count_has_the_tempo_and_metre_of_the_passage(tmp_path):
    content = musicxml(
        TEMPO + note("C4", 4, "a"), metre(6, 8) + '<sound tempo="90"/>' + note("C4", 3, "b")
    )
    assert arranged(tmp_path, content, bars="2", count_in=True).clicks == ((0, True), (1, False))
    waltz = midi(
        tempo(0, 60)
        + meta(0, 0x58, bytes([3, 2, 24, 8]))
        + tone(0, 3, 60, "a ")
        + tone(3, 6, 62, "b ")
    )
    music = arranged(tmp_path, waltz, ".mid", bars="2", count_in=True)
    assert len(music.clicks) == 3 and sung(music.lines[0].sung()) == [(3, 6, 62, "b")]


def test_every_verse_in_turn_with_its_refrain_and_accompaniment(tmp_path):
    voice = [TEMPO + note("C4", 4, "one", "two", "three"), note("r") + note("D4", 3, "amen")]
    content = musicxml(Voice=voice, Organ=[note("C3", 4), note("G2", 4)])
    music = arranged(tmp_path, content, verse="all", accompaniment=True)
    assert heard(music) == "one amen two amen three amen"
    assert [s[0] for s in struck(music)] == [0, 4, 8, 12, 16, 20]
    assert heard(arranged(tmp_path, content, verse="all", bars="1")) == "one two three"


def test_verses_that_a_repeat_already_sings_are_sung_once(tmp_path):
    content = musicxml(TEMPO + note("C4", 4, "one", "two") + CLOSE, note("D4", 4, "end"))
    assert heard(arranged(tmp_path, content, verse="all")) == "one two end"


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("hymn", ["Women 1", "Women 2", "Men 1", "Men 2"]),
        ("samename", ["Voice", "Voice 2"]),
        ("sopsop", ["Soprano", "Soprano 2", "Bass"]),
    ],
)
def test_every_line_can_be_chosen_by_its_name(name, lines):
    path = CASES / f"{name}.musicxml"
    every = read_arrangement(path, ScoreOptions("all")).lines
    assert [line.name for line in every] == lines
    for line in every:
        assert sung(read_arrangement(path, ScoreOptions(line.name)).lines[0]) == sung(line)
    chosen = read_arrangement(path, ScoreOptions([lines[-1], lines[0], lines[-1]])).lines
    assert [line.name for line in chosen] == [lines[-1], lines[0]]


def test_a_line_that_rests_throughout_is_named(tmp_path, caplog):
    content = musicxml(
        Alto=[TEMPO + note("C4", 4, "a"), note("r", 4)], Bass=[note("C3", 4, "a")] * 2
    )
    assert [x.name for x in arranged(tmp_path, content, part="all", bars="2").lines] == ["Bass"]
    assert "no note in bars 2 for Alto" in caplog.text
    with pytest.raises(FmllrError, match="Choose other bars"):
        arranged(tmp_path, content, part="Alto", bars="2")
