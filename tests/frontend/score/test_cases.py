"""Small scores as editors and singers' programs write them, each with the right phones or times."""

from pathlib import Path

import pytest

from fmllr_tools import api
from fmllr_tools.synthesis.sources import song_scripts

CASES = Path(__file__).parents[2] / "fixtures" / "scores"


@pytest.fixture(scope="module")
def voices():
    return {name: api.read_model(Path(f"builtin:{name}")) for name in ("singer", "en")}


def script_of(model, name, language=None, lexicon=None, **line):
    path = next(CASES.glob(name if "." in name else f"{name}.musicxml"))
    options = api.Synthesis(language=language, lexicon=lexicon)
    return song_scripts(model, path, options, api.ScoreOptions(**line))[0]


def phones(script):
    return ", ".join(
        " ".join(phone.name for phone in script.phones if phone.note == index)
        for index in range(len(script.notes))
    )


def times(script):
    return [(round(note.start, 2), round(note.end, 2)) for note in script.notes]


QUIET = {
    "breath-lyric": "k a, z e, y o",
    "punctuation-inside": "n e k i, m i, a t o, n e",
    "undertie": "n o u, t a",
    "long-vowel-in-word": "k a a s a N, k a, a, s a N",
    "devoicing-mark": "d e, s U",
    "verse-label-full-width": "a, s a, y o, r u",
    "verse-label-shared": "n e, k o, n e, g i",
    "verses-from-two": "a, m e, y u, k i",
    "verses-by-name": "s o, o, r a, k o, t o, r i",
    "refrain-starts-mid-bar": "a, m e, h o, r a, y u, k i, h o, r a",
    "refrain-between-verses": "a, h o, r a, m e, y u, h o, r a, k i",
    "verses-outnumber-passes": "a, m e, y u, k i, k a, z e",
    "endings-range": "a, m e, y u, k i, k a, z e, k u, m o",
    "time-only-lyric": "u, m i, u, m i, k a, w a",
    "time-only-note": "h o, h o, r a",
    "extension-lyrics.ust": "s o, o, r a, u, u, m i",
    "cvvc.ust": "a, k a, n e",
    "suffixes.ust": "a, s a, h i, d a",
    "phonetic-hint.ust": "k i, m i, w a",
    "glottal-stop.ust": "a, cl, a, cl o",
    "gbk.ust": "h a, n a, a",
    "two-notes.ustx": "s o, r a",
    "duplicate-lyrics.mid": "s a, k a, n a",
    "rehearsal-marks-among-words.kar": "a, m e, y u, k i",
    "alien-chunk.mid": "m o, r i, d a",
}


@pytest.mark.parametrize("name", QUIET)
def test_lyrics_need_no_warning(voices, name, caplog):
    assert phones(script_of(voices["singer"], name)) == QUIET[name]
    assert [r.message for r in caplog.records if r.levelname == "WARNING"] == []


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("kanji", "y a, m a, n o, n e k o", "山 (やま), 猫 (ねこ)"),
        ("english-on-japanese-voice", "b r u, s k a i, t a i m", "look like 'en'"),
        ("absurd-tempo.ust", None, "[#0001] has a tempo of 12000"),
        ("rehearsal-marks.mid", "r a, r a, r a, r a", "has no lyrics"),
    ],
)
def test_lyrics_with_a_warning(voices, name, expected, warning, caplog):
    script = script_of(voices["singer"], name)
    assert phones(script) == (expected or phones(script)) and warning in caplog.text


def test_valid_romaji_stay_romaji_unless_the_language_is_named(voices):
    name = "english-read-as-romaji"
    assert phones(script_of(voices["singer"], name)) == "t a k e, m e, h o m e"
    assert phones(script_of(voices["singer"], name, "en")) == "t e i k, m i, h o u m"


def test_the_lexicon_finds_a_word_whole(voices):
    lexicon = CASES / "split-word-lexicon.txt"
    assert (
        phones(script_of(voices["singer"], "split-word-lexicon", None, lexicon)) == "m u N, r a i"
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("karaoke-line-marks.kar", "y eh, l ow, w ih n, d ow"),
        ("karaoke-run-together.mid", "w ah n, s m ao l, b ow t, g ow z, hh ow m"),
    ],
)
def test_karaoke_words(voices, name, expected):
    assert phones(script_of(voices["en"], name)) == expected


@pytest.mark.parametrize(
    ("name", "language", "expected"),
    [
        ("german-split-word", "de", "ɡ yː | t ə"),
        ("german-split-word", "deu-Latn", "ɡ yː | t ə"),
        ("french-mute-e", "fr", "l y | n ə ʁ o | z ə"),
        ("french-mute-e", "fra-Latn", "l y | n ə ʀ ɔ | z ə"),
    ],
)
def test_words_are_pronounced_whole(fmllr, name, language, expected):
    lines = fmllr("phones", CASES / f"{name}.musicxml", "--language", language).stdout.splitlines()
    assert " ".join(line.split("\t")[1] for line in lines) == expected


@pytest.mark.parametrize(
    ("name", "line", "expected", "pitches"),
    [
        ("alto-part-shares-words", {"part": "Alto"}, "h a, r u, d a", [52, 55, 52]),
        ("alto-voice-shares-words", {"voice": "2"}, "n a, ts u, d a", [55, 52, 53]),
    ],
)
def test_a_line_shares_words(voices, name, line, expected, pitches):
    script = script_of(voices["singer"], name, **line)
    assert (phones(script), [note.pitch for note in script.notes]) == (expected, pitches)


@pytest.mark.parametrize(
    ("name", "bars"),
    [
        ("segno-on-barline", "12323"),
        ("coda-on-barline", "1213"),
        ("sound-forward-repeat", "12323"),
    ],
)
def test_the_order_of_bars(voices, name, bars):
    script = script_of(voices["singer"], name)
    assert "".join(note.bar[-1] for note in script.score.notes) == bars
    assert script.seconds == len(bars)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("breath-mark", [(0, 1), (1, 1.72), (2, 3), (3, 4)]),
        ("staccato", [(0, 0.25), (0.5, 0.75), (1, 1.25), (1.5, 2)]),
        ("fermata", [(0, 0.5), (0.5, 1.38), (1.38, 1.88), (1.88, 2.38)]),
        ("breath-lyric", [(0, 0.5), (0.5, 1), (1.5, 2)]),
        ("time-only-note", [(0, 0.5), (1, 1.5), (1.5, 2)]),
        ("time-only-tempo", [(0, 0.5), (0.5, 1), (1, 1.5), (1.5, 2.5)]),
        ("cvvc.ust", [(0, 0.5), (0.5, 1), (1, 1.5)]),
        ("absurd-tempo.ust", [(0, 0.5), (0.5, 1), (1, 1.5)]),
        ("two-notes.ustx", [(0, 0.5), (0.5, 1.5)]),
    ],
)
def test_times(voices, name, expected):
    assert times(script_of(voices["singer"], name)) == expected


def test_a_ritardando_lasts_until_a_tempo(voices):
    lengths = [note.end - note.start for note in script_of(voices["singer"], "ritardando").notes]
    assert lengths[:2] + lengths[6:] == pytest.approx([0.5] * 4)
    assert 0.5 < lengths[2] < lengths[3] < lengths[4] < lengths[5] and 0.6 < lengths[5] < 0.8


@pytest.mark.parametrize("name", ["breath-mark", "staccato", "fermata", "ritardando"])
def test_without_marks_the_notes_are_as_written(voices, name):
    script = script_of(voices["singer"], name, marks=False)
    assert len({round(end - start, 2) for start, end in times(script)}) == 1
