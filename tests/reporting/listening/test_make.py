import itertools
import json
from collections import Counter

import numpy as np
import pytest
import soundfile

from fmllr_tools import limits
from tests.reporting.listening.listeners import RATE, STYLES, SYSTEMS, hear, plan_of, record, voices


@pytest.fixture
def make(fmllr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words, to="test", fails=False: (
        fmllr("listening", "make", *words, "-o", to, fails=fails).stderr
    )


def _contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def _playlists(test):
    plan = plan_of(test)
    heard = [[hear(test, clip) for clip in trial] for trial in plan["trials"]]
    return [[heard[index] for index in playlist] for playlist in plan["playlists"]]


def _clips(test):
    return {hear(test, path.stem): path for path in (test / "audio").iterdir()}


def test_nothing_but_the_sound_tells_systems_apart(make, tmp_path):
    record(tmp_path / "real", "natural", rate=48000, name="line{}.flac")
    make("rating", *voices(tmp_path), "natural=real")
    clips = _clips(tmp_path / "test")
    assert len(clips) == 6
    assert (
        len(
            {
                (path.stat().st_size, path.stat().st_mtime, path.read_bytes()[:44])
                for path in clips.values()
            }
        )
        == 1
    )
    for path in clips.values():
        assert 20 * np.log10(soundfile.read(path)[0][: RATE // 20].std()) == pytest.approx(
            -26, abs=0.2
        )
    everything = repr(_contents(tmp_path / "test"))
    assert not [word for word in (*SYSTEMS, "line0", *STYLES, str(tmp_path)) if word in everything]


def test_keep_level_keeps_it(make, tmp_path):
    make("rating", *voices(tmp_path, sentences=1), "--keep-level")
    peaks = {
        heard.system: soundfile.read(path)[0].max()
        for heard, path in _clips(tmp_path / "test").items()
    }
    assert peaks == pytest.approx({"alpha": 0.1, "bravo": 0.2}, abs=0.002)


def test_same_inputs_give_the_same_bytes_and_a_new_test_leaves_no_old_clip(make, tmp_path):
    words = ["comparison", *voices(tmp_path, sentences=3), "--sentences", 2]
    make(*words)
    make(*words, to="again")
    assert _contents(tmp_path / "test") == _contents(tmp_path / "again")
    assert (tmp_path / "test.key.json").read_bytes() == (tmp_path / "again.key.json").read_bytes()
    assert "replacing the key of another test" in make(*words, "--seed", 1)
    assert set(_contents(tmp_path / "test")) & set(_contents(tmp_path / "again")) == {"index.html"}


def test_every_pair_of_systems_meets_on_the_same_sentences(make, tmp_path):
    make("comparison", *voices(tmp_path, 3, sentences=4, styles=True), "--sentences", 2)
    (trials,) = _playlists(tmp_path / "test")
    assert all((a.style, a.sentence) == (b.style, b.sentence) for a, b in trials)
    drawn = {a.sentence for a, _ in trials}
    met = sorted((tuple(sorted([a.system, b.system])), a.style, a.sentence) for a, b in trials)
    assert len(drawn) == 2
    assert met == sorted(itertools.product(itertools.combinations(SYSTEMS[:3], 2), STYLES, drawn))


def test_listeners_get_their_own_sentences_in_every_system_and_style(make, tmp_path):
    make("classification", *voices(tmp_path, sentences=6, styles=True), "--per-listener", 2)
    playlists = [[heard for (heard,) in playlist] for playlist in _playlists(tmp_path / "test")]
    for playlist in playlists:
        assert list(Counter((heard.system, heard.style) for heard in playlist).values()) == [2] * 4
        assert (
            list(Counter((heard.style, heard.sentence) for heard in playlist).values()) == [2] * 4
        )
    uses = Counter(itertools.chain(*playlists))
    assert len(uses) == 24
    assert max(uses.values()) - min(uses.values()) <= 2


def test_a_corpus_table_gives_styles_and_recordings_as_other_commands_read_it(make, tmp_path):
    rows = ["id,audio,text,Emotion"]
    for style in STYLES:
        record(tmp_path / "wav", "alpha", style, 3, name=f"{style}%2F{{}}.wav")
        record(tmp_path / "real" / style, "natural", style, 3)
        rows += [
            f"{style}/{n},Real\\{style}\\line{n}.wav,a,{style if n else style.title()}"
            for n in range(3)
        ]
    (tmp_path / "corpus.csv").write_text("\r\n".join([*rows, "lost,lost.wav,a,sad"]), "utf-8-sig")
    (tmp_path / "ids").write_text("# chosen\njoyful/0\nsad/1\nsad/2\n")
    said = make(
        "dmos",
        "a=wav",
        "--reference",
        "corpus.csv",
        "--table",
        "corpus.csv",
        "--by",
        "emotion",
        "-S",
        "ids",
    )
    assert "'lost.wav' is not found" in said
    (trials,) = _playlists(tmp_path / "test")
    assert sorted(
        (r.system, r.style, r.sentence, s.system, s.style, s.sentence) for r, s in trials
    ) == [
        ("natural", style, n, "alpha", style, n)
        for style, n in [("joyful", 0), ("sad", 1), ("sad", 2)]
    ]
    assert json.loads((tmp_path / "test.key.json").read_text())["styles"] == list(STYLES)


def test_slips_that_spoil_a_test_are_warned_of(make, tmp_path):
    record(tmp_path / "a", "alpha")
    record(tmp_path / "b", "alpha", sentences=3)
    said = make("preference", "mllr=a", "other=b", "--sentences", 5, to="mllr-test")
    for warning in (
        "are the same audio",
        "leaving out line2",
        "only 2 sentences",
        "'mllr' in the folder's name",
    ):
        assert warning in said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rating a", "is not NAME=FOLDER"),
        ("rating x=a x=a", "two systems are named"),
        ("rating x=nowhere", "nowhere: not a folder"),
        ("rating x=.", "holds no WAV"),
        ("rating x=a y=short", "short: lacks line1"),
        ("rating x=silent", "line0.wav: is silent"),
        ("rating x=broken", "line0.wav: "),
        ("rating x=a -S styles.tsv", "none of the chosen sentences"),
        ("rating x=a --key test/key.json", "which listeners get"),
        ("rating x=a --key short", "is a folder"),
        ("rating x=a --choices a,b", "Leave out --choices"),
        ("rating x=a --reference a", "only a DMOS test"),
        ("rating x=a --by emotion", "Add --table"),
        ("rating x={style}", "Add --styles"),
        ("rating x=a --styles p,q", "nothing tells the styles apart"),
        ("rating x=a --table styles.tsv --by stile", "Did you mean 'style'"),
        ("rating x=a --table styles.tsv --styles sadd", "Did you mean 'sad'"),
        ("rating x=a --table styles.tsv", "gives no style for line1"),
        ("rating x\x1b=a", "control character"),
        ("comparison w=a x=a y=a z=a", "12 trials, over the limit"),
        ("preference x=a", "two or more systems"),
        ("dmos x=a", "Add --reference"),
        ("classification x=a", "needs each sample's style"),
        ("classification x=a --styles sad", "two styles to choose from"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(make, tmp_path, monkeypatch, words, cause):
    monkeypatch.setattr(limits, "LISTENING_TRIALS", 10)
    record(tmp_path / "a", "alpha")
    record(tmp_path / "short", "alpha", sentences=1)
    soundfile.write(record(tmp_path / "silent", "alpha") / "line0.wav", np.zeros(800), RATE)
    (record(tmp_path / "broken", "alpha") / "line0.wav").write_text("not audio")
    (tmp_path / "styles.tsv").write_text("id\tstyle\nline0\tsad\n")
    before = sorted(tmp_path.rglob("*"))
    last = make(*words.split(), fails=True).splitlines()[-1]
    assert last.startswith("Error: ")
    assert cause in last
    assert sorted(tmp_path.rglob("*")) == before


def test_a_folder_of_other_files_is_left_alone(make, tmp_path):
    before = _contents(record(tmp_path / "a", "alpha"))
    assert "which listeners would get too" in make("rating", "x=a", to="a", fails=True)
    assert _contents(tmp_path / "a") == before
