"""A planted performance, and scores that differ from it in known ways."""

import os
import random
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from fmllr_tools.corpus.score_matching.pairing import check_pitch, pair_with_labels
from fmllr_tools.corpus.score_matching.phone_match import match_phones
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment
from fmllr_tools.formats.scores import Score, ScoreNote
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.frontend.script import Phone

JAPANESE = FrontEnd("ja")
SHIFT = 0.005
MODES = ["timed", "untimed", "no labels"]


def melody(seed=0):
    """Four phrases of eight notes."""
    rng = random.Random(seed)
    notes, time, pitch = [], 1.0, 60
    for index in range(32):
        pitch = rng.choice(
            [other for other in (55, 57, 59, 60, 62, 64, 65, 67) if abs(other - pitch) > 1]
        )
        length = rng.choice([0.25, 0.5, 0.75])
        notes.append(
            ScoreNote(time, time + length, pitch, rng.choice("kgnmrbp") + rng.choice("aiueo"))
        )
        time += length + (index % 8 == 7)
    return notes


SUNG = melody()


def performance(notes):
    """Labels with each consonant ahead of its beat, and F0."""
    marks = [("pau", 0.0)]
    f0 = np.zeros(round((notes[-1].end + 1) / SHIFT))
    for note, following in zip(notes, [*notes[1:], None], strict=True):
        marks += (
            [(note.lyric[0], note.start - 0.06), (note.lyric[1], note.start)] if note.lyric else []
        )
        marks += [("pau", note.end)] if following is None or following.start > note.end else []
        f0[round(note.start / SHIFT) : round(note.end / SHIFT)] = 440 * 2 ** (
            (note.pitch - 69) / 12
        )
    ends = [*(start for _, start in marks[1:]), len(f0) * SHIFT]
    return [Segment(name, start, end) for (name, start), end in zip(marks, ends, strict=True)], f0


def pair(written, mode="timed", sung=SUNG, relabel=list):
    song = song_script(Score("tune", tuple(written), written[-1].end + 1), JAPANESE)
    segments, f0 = performance(sung)
    if mode == "no labels":
        return check_pitch(song, f0, SHIFT, "tune")
    segments = [
        each if mode == "timed" else Segment(each.name, None, None) for each in relabel(segments)
    ]
    return pair_with_labels(
        song, labelled_script(segments, JAPANESE, "tune"), JAPANESE, f0, SHIFT, "tune"
    )


def assert_sings(script, sung=SUNG):
    assert [note.pitch for note in script.notes] == [note.pitch for note in sung]
    np.testing.assert_allclose(
        [note.start for note in script.notes], [note.start for note in sung], atol=0.13
    )
    spelled = [
        "".join(phone.name for phone in script.phones if phone.note == index)
        for index in range(len(sung))
    ]
    assert spelled == [note.lyric for note in sung]
    assert [phone.note for phone in script.phones if phone.nucleus] == list(range(len(sung)))


def later(notes, seconds, stretch=1):
    return [
        replace(n, start=n.start * stretch + seconds, end=n.end * stretch + seconds) for n in notes
    ]


def higher(first, end, semitones):
    return [
        replace(n, pitch=n.pitch + semitones * (first <= index < end))
        for index, n in enumerate(SUNG)
    ]


LONG = next(index for index, note in enumerate(SUNG) if note.end - note.start == 0.75)
REPAIRS = {
    "no lead-in": (later(SUNG, -1), "starts 1.0. s later"),
    "another tempo": (later(SUNG, 0, 1.125), "times the score's tempo"),
    "octave": (higher(0, 32, -12), "an octave above"),
    "another key": (higher(0, 32, 3), "3 semitones below"),
    "last phrase an octave off": (higher(24, 32, 12), "notes 25 to 32 are sung an octave below"),
    "last note a bar late": (SUNG[:-1] + later(SUNG[-1:], 2), "note 32 is"),
    "rest too long": (SUNG[:24] + later(SUNG[24:], 1.5), "notes 25"),
    "rest a little too short": (SUNG[:24] + later(SUNG[24:], -0.3), "notes 25"),
    "wrong long note": (higher(LONG, LONG + 1, 2), f"note {LONG + 1} is sung at another pitch"),
    "three wrong notes": (higher(10, 13, 4), "notes 11, 12, 13 are sung at another pitch"),
}


@pytest.mark.parametrize("mode", MODES)
def test_a_true_score_is_left_alone(caplog, mode):
    assert_sings(pair(SUNG, mode))
    assert not caplog.text


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("fault", REPAIRS)
def test_faults_are_repaired_and_named(caplog, fault, mode):
    written, message = REPAIRS[fault]
    assert_sings(pair(written, mode))
    assert any(re.match(f"tune: .*{message}", line) for line in caplog.messages), caplog.messages


DOUBLED = SUNG[:14] + later(SUNG[10:], SUNG[14].start - SUNG[10].start)
CUT = SUNG[:10] + later(SUNG[14:], SUNG[10].start - SUNG[14].start)


def test_labels_settle_a_passage_that_is_not_sung(caplog):
    assert_sings(pair(DOUBLED))
    assert "left out" in caplog.text


def test_labels_keep_a_passage_that_is_not_written(caplog):
    script = pair(CUT)
    assert [phone.name for phone in script.phones] == [
        segment.name for segment in performance(SUNG)[0]
    ]
    assert [note.pitch for note in script.notes] == [note.pitch for note in CUT]
    assert "the labels differ from the lyrics" in caplog.text


@pytest.mark.parametrize("written", [DOUBLED, CUT, SUNG[:24]], ids=["doubled", "cut", "short"])
def test_without_labels_a_passage_too_many_or_too_few_is_refused(written):
    with pytest.raises(FmllrError, match=r"^tune: .*same song"):
        pair(written, "no labels")


@pytest.mark.parametrize("mode", MODES)
def test_another_song_or_another_tune_is_refused(mode):
    other = melody(1)
    for written in (
        other,
        [replace(note, pitch=to.pitch) for note, to in zip(SUNG, other, strict=True)],
    ):
        with pytest.raises(FmllrError, match=r"^tune: "):
            pair(written, mode)


def test_a_rest_that_the_singer_skips_is_no_certain_pause():
    script = pair(SUNG[:28] + later(SUNG[28:], 1), "no labels")
    after = max(index for index, phone in enumerate(script.phones) if phone.note == 27) + 1
    assert (script.phones[after].name, script.phones[after].presence) == ("pau", "possible")


def test_a_held_vowel_is_split_at_the_notes_of_its_melisma():
    sung = [replace(note, lyric="") if index in (2, 3) else note for index, note in enumerate(SUNG)]
    held = [phone for phone in pair(sung, sung=sung).phones if phone.nucleus][1:4]
    assert [(phone.name, phone.start) for phone in held] == [
        (SUNG[1].lyric[1], note.start) for note in SUNG[1:4]
    ]


def test_times_tell_repeated_syllables_apart(caplog):
    written = [replace(note, lyric="ra") for note in SUNG]
    sung = written[:5] + written[6:]
    assert_sings(pair(written, sung=sung), sung)
    assert "no phone for note 6" in caplog.text


def test_a_score_with_no_words_is_paired_by_time(caplog):
    wordless = [replace(note, lyric="") for note in SUNG]
    assert_sings(pair(wordless))
    assert "by time alone" in caplog.text
    with pytest.raises(FmllrError, match="nothing ties them together"):
        pair(wordless, "untimed")


def test_the_labels_win_over_a_wrong_or_missing_lyric(caplog):
    assert_sings(
        pair(
            [
                replace(note, lyric={4: "sho", 12: ""}.get(i, note.lyric))
                for i, note in enumerate(SUNG)
            ]
        )
    )
    assert "note 13" in caplog.text


def test_labels_with_no_phones_are_refused():
    with pytest.raises(FmllrError, match="only pauses"):
        pair(SUNG, relabel=lambda segments: [replace(segments[0], name="x^x-pau+x=x/A:0")])


def test_the_match_is_as_cheap_as_the_full_table():
    rng = random.Random(0)

    def skip(names, index):
        return 0.4 if index and names[index] == names[index - 1] else 1

    for _ in range(100):
        written, sung = (rng.choices("aikt", k=rng.randint(1, 8)) for _ in range(2))
        table = {(0, 0): 0}
        for i, j in list(np.ndindex(len(written) + 1, len(sung) + 1))[1:]:
            a, b = written[i - 1], sung[j - 1]
            table[i, j] = min(
                table.get((i - 1, j - 1), 99)
                + (0 if a == b else 1 if (a in "ai") == (b in "ai") else 3),
                table.get((i - 1, j), 99) + skip(written, max(i - 1, 0)),
                table.get((i, j - 1), 99) + skip(sung, max(j - 1, 0)),
            )
        match = match_phones(list(map(Phone, written)), list(map(Phone, sung)), JAPANESE.is_vowel)
        assert match.cost == pytest.approx(table[len(written), len(sung)])


@pytest.mark.parametrize("mode", MODES)
def test_fuzz_pairing(mode):
    paired = 0
    for seed in range(500 if os.environ.get("FUZZ") == "long" else 60):
        rng = random.Random(seed)
        sung = melody(seed)[: rng.choice([1, 2, 3, 8, 32])]
        kept = [note for note in sung if rng.random() > 0.1] or sung
        written = [
            replace(note, lyric=rng.choice([note.lyric] * 12 + ["", "n", "katta"])) for note in kept
        ]
        turn = rng.randrange(len(written))
        written = later(
            written[:turn] + later(written[turn:], rng.choice([0, 0.3, 3])),
            0,
            rng.choice([1, 1, 0.5, 1.3]),
        )

        def relabel(segments, rng=rng):
            return [
                replace(each, name=rng.choice([each.name] * 30 + ["pau", "N", "cl", "a"]))
                for each in segments
            ]

        try:
            script = pair(written, mode, sung, relabel)
        except FmllrError as error:
            assert str(error).startswith("tune: "), seed
            continue
        paired += 1
        notes = [phone.note for phone in script.phones if not phone.is_pause]
        assert notes == sorted(notes), seed
        assert [phone.note for phone in script.phones if phone.nucleus] == list(
            range(len(script.notes))
        ), seed
        assert all(0 <= note.start < note.end for note in script.notes), seed
        assert all(a.end <= b.start + 1e-9 for a, b in pairwise(script.notes)), seed
    assert paired > 10
