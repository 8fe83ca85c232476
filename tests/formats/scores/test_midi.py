import pytest

from fmllr_tools.errors import FmllrError
from tests.formats.scores.written import lyric, meta, midi, read, sung, tempo, tone, words

SLOW = tempo(0, 60)
TUNE = tone(1, 2, 60, "a") + tone(2, 3, 62, "b")
BARE = tone(1, 2, 60) + tone(2, 3, 62)
BASS = tone(0, 1.5, 40, channel=1) + tone(1.5, 3, 43, channel=1)

FORMS = {
    "one track": midi(SLOW + TUNE),
    "conductor and accompaniment": midi(SLOW, BASS, TUNE),
    "channels in one track": midi(SLOW + BASS + TUNE),
    "drums": midi(SLOW + tone(1, 2, 80, channel=9) + TUNE),
    "lyrics in their own track": midi(SLOW + lyric(1, "a") + lyric(2, "b"), BASS, BARE),
    "lyrics ahead of their notes": midi(SLOW + lyric(0.9, "a") + lyric(1.9, "b") + BARE),
    "karaoke text events": midi(
        SLOW + meta(0, 1, "@TTitle") + meta(1, 1, "\\a") + meta(2, 1, " b"), BARE
    ),
    "tags among the lyrics": midi(SLOW + lyric(0.5, "{@LATIN}{#Title=Tune}") + TUNE),
    "early release": midi(SLOW + tone(1, 1.9, 60, "a") + tone(2, 3, 62, "b")),
    "overlap": midi(SLOW + tone(1, 2.2, 60, "a") + tone(2, 3, 62, "b")),
    "chord": midi(SLOW + tone(1, 2, 55) + TUNE),
    "note never released": midi(SLOW + TUNE[:-1] + meta(3, 6, "end")),
    "tempo change": midi(
        tempo(0, 120) + tempo(2, 30) + tone(2, 2.5, 60, "a") + tone(2.5, 3, 62, "b")
    ),
    "time code": midi(TUNE, ticks=-(24 << 8) + 20),
    "RIFF header": b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + midi(SLOW + TUNE),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, caplog, form):
    assert sung(read(tmp_path, FORMS[form], ".mid")) == [(1, 2, 60, "a"), (2, 3, 62, "b")]
    assert not caplog.text


def line(texts):
    return midi(
        SLOW
        + [
            event
            for beat, text in enumerate(texts)
            for event in tone(beat, beat + 1, 60 + beat, text)
        ]
    )


@pytest.mark.parametrize(
    "texts",
    [
        ["twin-", "kle", "star"],
        ["twin", "kle ", "star "],
        ["twin", "kle", " star"],
        ["twin", "kle\r", "star "],
    ],
)
def test_words_are_marked_by_hyphens_or_spaces(tmp_path, texts):
    assert words(read(tmp_path, line(texts), ".mid")) == "twin- kle star"


@pytest.mark.parametrize(
    ("text", "encoding", "language"),
    [
        ("さ く ら ソ", "utf-8", None),
        ("さ く ら ソ", "cp932", None),
        ("さ く ら ソ", "euc_jp", None),
        ("wlazł kot śpi", "cp1250", "pl"),
        ("schön müd", "cp1252", "de"),
    ],
)
def test_encodings(tmp_path, text, encoding, language):
    assert words(read(tmp_path, line(text.encode(encoding).split()), ".mid", language)) == text


def test_choice_of_track_and_channel(tmp_path, caplog):
    band = midi(SLOW, meta(0, 3, "Lead") + TUNE, meta(0, 3, "Bass") + BASS)
    assert read(tmp_path, band, ".mid", part="bass").notes[0].pitch == 40
    assert read(tmp_path, midi(SLOW + BARE + BASS), ".mid", voice="2").notes[0].pitch == 40
    assert read(tmp_path, midi(SLOW + BARE + BASS), ".mid").notes[0].pitch == 60
    assert "singing channel 1, not 2" in caplog.text


def test_a_lyric_far_from_any_note_is_named(tmp_path, caplog):
    assert words(read(tmp_path, midi(SLOW + TUNE + lyric(9, "The end")), ".mid")) == "a b"
    assert "'The end'; left out" in caplog.text


def test_options_and_bar_numbers(tmp_path):
    waltz = midi(meta(0, 0x58, bytes([3, 2, 24, 8])) + tone(3, 4, 60, "a"))
    score = read(tmp_path, waltz, ".KAR", tempo=60, transpose=1)
    assert (sung(score), score.notes[0].bar) == ([(3, 4, 61, "a")], "bar 2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (midi(TUNE)[:-9], "damaged MIDI"),
        (b"words", "not a Standard MIDI"),
        (midi(SLOW), "no notes"),
        (midi(TUNE, ticks=0), "no ticks"),
        (midi(TUNE) + bytes(3 * 2**20), "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(FmllrError, match=message):
        read(tmp_path, content, ".mid")
