"""Each layout, as its publisher has it, gives the table that it stands for."""

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.formats.scores import write_musicxml
from fmllr_tools.formats.tables import read_table

ONE, TWO = "So raw.", 'So "raw", he said.'
GRID = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + (
    '0 1 <exists> 1 "IntervalTier" "{}" 0 1 3 0 0.2 "" 0.2 0.8 "{}" 0.8 1 "" '.replace(" ", "\n")
)
DIFFSINGER = (
    "name,ph_seq,ph_dur,ph_num,note_seq,note_dur\n"
    "sora,SP s o r a SP,0.2 0.1 0.2 0.1 0.2 0.2,2 2 1 1,rest A3 C#4 rest,0.3 0.3 0.2 0.2\n"
)
PHONES = "0 2000000 sil\n2000000 3000000 s\n3000000 8000000 o\n8000000 10000000 sil\n"
LAYOUTS = {
    "beside": (
        {"a.wav": None, "a.txt": f"\ufeff{ONE}\r\n", "B.FLAC": None, "b.lab": TWO},
        [("a", ONE), ("B", TWO)],
    ),
    "ljspeech": (
        {
            "wavs/a.wav": None,
            "wavs/b.wav": None,
            "metadata.csv": f'a|"So 1.|{ONE}\nb|{TWO}|{TWO}\n',
        },
        [("a", ONE), ("b", TWO)],
    ),
    "piper": (
        {"wav/a.wav": None, "wav/b.wav": None, "metadata.csv": f"a|low|{ONE}\nb|high|{TWO}\n"},
        [("a", ONE, "low"), ("b", TWO, "high")],
    ),
    "festvox": (
        {"wav/a.wav": None, "etc/txt.done.data": '( a "So \\"raw\\", he said." )\n'},
        [("a", TWO)],
    ),
    "librispeech": (
        {"19/198/19-198-0000.flac": None, "19/198/19-198.trans.txt": "19-198-0000 SO RAW\n"},
        [("19-198-0000", "so raw", "19")],
    ),
    "vctk": (
        {
            "wav48/p225/p225_001_mic1.flac": None,
            "wav48/p225/p225_001_mic2.flac": None,
            "txt/p225/p225_001.txt": ONE,
        },
        [("p225_001", ONE, "p225")],
    ),
    "common voice": (
        {
            "clips/c1.mp3": None,
            "clips/c2.mp3": None,
            "validated.tsv": f"client_id\tpath\tsentence\nabc\tc1.mp3\t{TWO}\n",
            "invalidated.tsv": f"client_id\tpath\tsentence\nabc\tc2.mp3\t{ONE}\n",
        },
        [("c1", TWO, "abc")],
    ),
    "kaldi": (
        {
            "audio/r.wav": None,
            "data/wav.scp": "r sox audio/r.wav -t wav - |\n",
            "data/segments": "u1 r 0 0.5\nu2 r 0.5 -1\n",
            "data/text": "u1 SO\nu2 RAW\n",
            "data/utt2spk": "u1 s\nu2 s\n",
        },
        [("u1", "so", "s"), ("u2", "raw", "s")],
    ),
    "libritts": (
        {
            "19/198/19_198_000000_000000.mp3": None,
            "19/198/19_198_000000_000000.normalized.txt": ONE,
            "26/495/26_495_000000_000001.mp3": None,
            "26/495/26_495.trans.tsv": f"26_495_000000_000001\tSo 1 raw, he said.\t{TWO}\n",
            "26/495/26_495.book.tsv": "26_495_000000_000001\tNot this.\tNot this.\ttrue\t0.1\n",
        },
        [("19_198_000000_000000", ONE, "19"), ("26_495_000000_000001", TWO, "26")],
    ),
    "multilingual librispeech": (
        {"audio/7/12/7_12_000001.flac": None, "transcripts.txt": f"7_12_000001\t{ONE}\n"},
        [("7_12_000001", ONE, "7")],
    ),
    "two speakers' folders": (
        {"x/a.wav": None, "x/a.txt": ONE, "y/a.wav": None, "y/a.txt": TWO},
        [("x-a", ONE), ("y-a", TWO)],
    ),
    "sentences in a TextGrid": (
        {"a.wav": None, "a.TextGrid": GRID.format("sentences", ONE)},
        [("a-0001", ONE)],
    ),
}


def written(folder, files):
    for number, (name, content) in enumerate(files.items()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            tone = 0.2 * np.sin(np.arange(16000) * 2 * np.pi * (220 + number) / 16000)
            soundfile.write(folder / name, tone, 16000)
        else:
            (folder / name).write_text(content, encoding="utf-8")
    return folder


def prepared(fmllr, folder, *options):
    fmllr("prepare", folder, *options, "-o", folder.parent / "out" / "corpus.tsv", "-j1")
    return [row.cells for row in read_table(folder.parent / "out" / "corpus.tsv").rows]


def extracted(tmp_path, language):
    table = tmp_path / "out" / "corpus.tsv"
    return api.extract_features(table, tmp_path / "data", language=language).utterances


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_rows_and_they_extract(fmllr, tmp_path, name):
    files, expected = LAYOUTS[name]
    rows = prepared(fmllr, written(tmp_path / "in", files), "--language=en")
    found = [tuple(row[key] for key in ("id", "text", "speaker") if key in row) for row in rows]
    assert sorted(found) == sorted(expected)
    assert len(extracted(tmp_path, "en")) == len(expected)


def test_nnsvs_pairs_scores_and_labels_across_folders(fmllr, tmp_path):
    folder = written(tmp_path / "in", {"wav/01.wav": None, "mono_label/01.lab": PHONES})
    (folder / "musicxml").mkdir()
    write_musicxml(
        folder / "musicxml/01.xml", [(None, 0.5, ""), (57, 1, "そ"), (None, 0.5, "")], 120
    )
    prepared(fmllr, folder, "--language=ja")
    script = extracted(tmp_path, "ja")[0].script()
    assert ([note.pitch for note in script.notes], script.phones[2].start) == ([57], 0.3)


def test_diffsinger_gives_a_timed_song(fmllr, tmp_path):
    files = {"wavs/sora.wav": None, "transcriptions.csv": DIFFSINGER}
    prepared(fmllr, written(tmp_path / "in", files), "--language=ja")
    script = extracted(tmp_path, "ja")[0].script()
    notes = [(note.start, note.end, note.pitch) for note in script.notes]
    np.testing.assert_allclose(notes, [(0.3, 0.6, 57), (0.6, 0.8, 61)])
    assert [phone.name for phone in script.phones] == ["pau", "s", "o", "r", "a", "pau"]
    assert [phone.start for phone in script.phones] == pytest.approx([0, 0.2, 0.3, 0.5, 0.6, 0.8])


def test_diffsingers_phones_may_have_a_language(fmllr, tmp_path):
    rows = (
        "name,ph_seq,ph_dur,note_seq,note_dur\n"
        "a,SP en/k en/eh SP,0.2 0.2 0.4 0.2,rest C♯4-12 rest,0.4 0.4 0.2\n"
        "b,SP en/k en/eh SP,,,\n"
    )
    folder = written(tmp_path, {"wavs/a.wav": None, "wavs/b.wav": None, "t.csv": rows})
    for utterance in api.extract_features(folder / "t.csv", folder / "d", language="en").utterances:
        assert [phone.name for phone in utterance.script().phones] == ["pau", "k", "eh", "pau"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("A3", "H3", "is no note"), ("0.3 0.3", "0.3", "usable score:seconds")],
)
def test_faulty_lists_of_notes_are_named(fmllr, tmp_path, old, new, cause):
    files = {"wavs/sora.wav": None, "t.csv": DIFFSINGER.replace(old, new)}
    words = written(tmp_path, files) / "t.csv", "--language=ja", "-o", tmp_path / "data"
    assert cause in fmllr("extract-features", *words, fails=True).stderr


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        (".srt", "1\r\n00:00:00,100 --> 00:00:00,900\r\n<i>So</i>\r\nraw.\r\n\r\n"),
        (".vtt", "WEBVTT\n\nNOTE by me\n\nfirst\n00:00.100 --> 00:00.900 align:start\nSo raw.\n"),
    ],
)
def test_subtitles_give_rows_with_times(fmllr, tmp_path, suffix, content):
    (row,) = prepared(fmllr, written(tmp_path / "in", {"a.wav": None, f"a{suffix}": content}))
    assert row["text"] == ONE
    assert float(row["start"]) <= 0.1 < 0.9 <= float(row["end"])


@pytest.mark.parametrize(
    ("language", "tags", "taken"),
    [
        ("en", ["en-US", "de"], "en-US"),
        ("en-GB", ["en-orig", "en", "de"], "en"),
        ("en", ["eng.forced", "English.sdh"], "English.sdh"),
        ("en", ["wav.en_US"], "wav.en_US"),
        (None, ["en-US"], "en-US"),
    ],
)
def test_subtitles_may_be_named_for_their_language(fmllr, tmp_path, language, tags, taken):
    files = {f"my.talk.{tag}.vtt": f"WEBVTT\n\n00:00.1 --> 00:00.9\n{tag}\n" for tag in tags}
    folder = written(tmp_path / "in", files | {"my.talk.wav": None})
    (row,) = prepared(fmllr, folder, *([f"--language={language}"] if language else []))
    assert row["text"] == taken


def test_subtitles_in_another_language_are_named_and_not_used(fmllr, tmp_path):
    files = {"a.wav": None, "a.de.vtt": "WEBVTT\n\n00:00.1 --> 00:00.9\nSo roh.\n"}
    words = written(tmp_path / "in", files), "--language=en", "-o", tmp_path / "corpus.tsv"
    assert "subtitles are marked de" in fmllr("prepare", *words, fails=True).stderr


def test_start_and_end_cut_a_recording(tmp_path):
    rows = "id,audio,start,end,text\na,a.wav,0,0.5,So\nb,a.wav,0:00.5,,raw\n"
    folder = written(tmp_path, {"a.wav": None, "t.csv": rows})
    data = api.extract_features(folder / "t.csv", folder / "data", language="en")
    assert [(u.frames, u.span) for u in data.utterances] == [(100, (0, 0.5)), (100, (0.5, 1))]
    assert data.describe()["version"] == 2


@pytest.mark.parametrize(
    ("times", "cause"), [("0.5,0.2", "not after"), ("soon,1", "no time"), ("0,3", "ends before 3")]
)
def test_impossible_times_are_named(tmp_path, times, cause):
    written(tmp_path, {"a.wav": None, "t.csv": f"id,audio,start,end,text\na,a.wav,{times},So\n"})
    with pytest.raises(api.FmllrError, match=cause):
        api.extract_features(tmp_path / "t.csv", tmp_path / "data", language="en")


def test_tags_give_no_phones_and_a_text_may_be_a_file(tmp_path, caplog):
    rows = "id,audio,text\na,a.wav,So [laugh] raw <unk>.\nb,a.wav,prompt.txt\n"
    written(tmp_path, {"a.wav": None, "prompt.txt": ONE, "t.csv": rows})
    data = api.extract_features(tmp_path / "t.csv", tmp_path / "data", language="en")
    assert data.utterances[0].script() == data.utterances[1].script()
    assert "[laugh]" in caplog.text


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"notes.txt": ONE}, "holds no recording"),
        ({"a.wav": None}, "has no text"),
        ({"a.wav": None, "a.txt": ONE, "b.wav": "not sound", "b.txt": ONE}, "--skip-bad"),
    ],
)
def test_a_folder_that_cannot_serve_is_refused_and_no_table_appears(fmllr, tmp_path, files, cause):
    words = written(tmp_path / "in", files), "-o", tmp_path / "corpus.tsv"
    assert cause in fmllr("prepare", *words, fails=True).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
