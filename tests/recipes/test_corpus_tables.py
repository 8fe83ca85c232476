from collections import Counter
from pathlib import Path

import pytest

from fmllr_tools.errors import FmllrError


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_pjs_takes_wav_or_flac_and_ranks_what_is_there(script, rows, tmp_path, caplog):
    files = {
        "jvs_hiho/voiceactoress100_phoneme_openjtalk.txt": "sil a sil\n" * 6,
        "PJS_corpus_ver1.1/extra.wav": "",
    }
    for number, suffix in {1: "wav", 2: "flac", 4: "wav", 5: "flac", 6: "WAV"}.items():
        stem = f"PJS_corpus_ver1.1/pjs00{number}/pjs00{number}"
        files |= dict.fromkeys(
            [f"{stem}_song.{suffix}", f"{stem}_speech.{suffix}", f"{stem}.musicxml"], ""
        )
        files |= {f"pjs-manual-labels/lab/pjs00{number}.lab": ""} if number != 4 else {}
    script("_common/pjs", put(tmp_path / "歌 corpora", files), tmp_path / "t.tsv")
    songs = [row for row in rows(tmp_path / "t.tsv") if row["style"] == "song"]
    found = [(row["id"], row["set"], row["rank"]) for row in songs]
    assert found == [("song002", "train", "1"), ("song005", "test", "0"), ("song006", "train", "2")]
    assert all(Path(row["audio"]).is_file() for row in songs)
    assert "song003, song004, speech003" in caplog.text


def test_arctic_strips_the_times_of_labels_for_bdl(script, rows, tmp_path):
    files = {"arctic_hts/labels/slt/arctic_a0001.lab": "   0 50 x^x-pau+a=b\n  50 90 x^pau-a+b=x\n"}
    for speaker in ("slt", "bdl"):
        files[f"cmu_us_{speaker}_arctic/etc/txt.done.data"] = (
            '( arctic_a0001 "Hi, Tom." )\n( arctic_b0001 "No." )\n'
        )
        files |= {
            f"cmu_us_{speaker}_arctic/wav/arctic_{name}.wav": "" for name in ("a0001", "b0001")
        }
    script("_common/arctic", put(tmp_path, files), tmp_path / "text.tsv")
    assert [row["text"] for row in rows(tmp_path / "text.tsv")] == ["Hi, Tom."] * 2
    script("_common/arctic", tmp_path, tmp_path / "labels.tsv", "--labels")
    slt, bdl = (Path(row["labels"]).read_text() for row in rows(tmp_path / "labels.tsv"))
    assert slt.split()[:2] == ["0", "50"]
    assert bdl == "x^x-pau+a=b\nx^pau-a+b=x\n"


def test_a_corpus_without_recordings_is_refused(script, tmp_path):
    listed = (
        "file_id\temotion\traw_text\tspeaker_id\tgender\nAB0_fear_1.wav\tfear\tTak.\t  AB0\tmale\n"
    )
    with pytest.raises(FmllrError, match="none of the recordings"):
        script("_common/nemo", put(tmp_path, {"nEMO/data.tsv": listed}), tmp_path / "t.tsv")
    assert not (tmp_path / "t.tsv").exists()


def test_the_splits_of_the_real_corpora(script, rows, corpora, tmp_path):
    def counts(name, *columns):
        script(f"_common/{name}", corpora, tmp_path / "t.tsv")
        return Counter(
            tuple(row[column] for column in (*columns, "set")) for row in rows(tmp_path / "t.tsv")
        )

    pjs, arctic, nemo = (
        counts("pjs", "style"),
        counts("arctic", "speaker"),
        counts("nemo", "speaker", "emotion"),
    )
    assert [pjs[style, part] for style in ("speech", "song") for part in ("train", "test")] == [
        85,
        15,
        80,
        15,
    ]
    assert [arctic[speaker, part] for speaker in ("slt", "bdl") for part in ("train", "test")] == [
        500,
        93,
        50,
        50,
    ]
    assert [nemo["KD0", "fear", part] for part in ("train", "test")] == [70, 20]


def test_the_average_voice_has_only_other_actors_of_the_same_gender(script, tmp_path):
    lines = ["id speaker gender emotion set", "a A male neutral train", "b B male neutral train"]
    lines += ["c B male anger train", "d B male neutral test", "e C female neutral train"]
    table = put(tmp_path, {"t.tsv": "\n".join(lines).replace(" ", "\t")}) / "t.tsv"
    script("_common/other_actors", table, "A", tmp_path / "ids")
    assert (tmp_path / "ids").read_text() == "b\n"
    for actor, cause in {"C": "no other female", "Z": "no actor 'Z'"}.items():
        with pytest.raises(FmllrError, match=cause):
            script("_common/other_actors", table, actor, tmp_path / "ids")


def test_own_recordings_are_paired_with_their_texts(script, rows, tmp_path, caplog):
    files = {f"audio/day 1/Take{number}.wav": "" for number in range(21)} | {
        "audio/day 1/Take0.flac": ""
    }
    files["texts.csv"] = "ID;Text;mood\n" + "".join(
        f'take{number}.wav;"Yes; {number}";glad\n' for number in range(22)
    )
    put(tmp_path, files | {"audio/cough.wav": "", "audio/._Take1.wav": "", "audio/notes.txt": ""})
    script("own-voice/table", tmp_path / "audio", tmp_path / "texts.csv", tmp_path / "t.tsv")
    found = rows(tmp_path / "t.tsv")
    assert [Path(row["audio"]).name for row in found] == [
        f"Take{number}.wav" for number in range(21)
    ]
    assert [(row["text"], row["mood"]) for row in found if row["set"] == "test"] == [
        ("Yes; 10", "glad"),
        ("Yes; 20", "glad"),
    ]
    assert "no recording: take21" in caplog.text
    assert "no text: cough" in caplog.text


def test_takes_of_one_sentence_stay_on_one_side(script, rows, tmp_path, caplog):
    def split(named):
        takes = [
            (f"{n}-{k}", text.format(n))
            for k, text in enumerate(["Line {}.", "line  {}", "LINE {}!"])
            for n in range(23)
        ]
        lines = (f"{name},{text},{named.get(name, '')}\n" for name, text in takes)
        put(
            tmp_path,
            {"texts.csv": "id,text,set\n" + "".join(lines)}
            | {f"audio/{name}.wav": "" for name, _ in takes},
        )
        script("own-voice/table", tmp_path / "audio", tmp_path / "texts.csv", tmp_path / "t.tsv")
        return {row["id"] for row in rows(tmp_path / "t.tsv") if row["set"] == "test"}

    assert split({}) == {f"{n}-{k}" for n in (2, 12, 22) for k in range(3)}
    assert split({"5-1": "test", "12-0": "train"}) == {
        f"{n}-{k}" for n in (2, 5, 22) for k in range(3)
    }
    assert not caplog.text
    assert "5-1" in split({"5-1": "test", "5-2": "train"})
    assert "one sentence in both sets" in caplog.text


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (
            {"texts.csv": "id,text\na,x\nb,X.\n", "audio/a.wav": "", "audio/b.wav": ""},
            "say one sentence",
        ),
        ({"texts.csv": "id,words\na,x\n", "audio/a.wav": ""}, "no column 'text'"),
        ({"texts.csv": "id,text\na,x\n"}, "no such folder"),
        ({"texts.csv": "id,text\na,x\n", "audio/b.wav": ""}, "has 0 of the recordings"),
        (
            {"texts.csv": "id,text\na,x\n", "audio/1/a.wav": "", "audio/2/a.wav": ""},
            "several folders",
        ),
    ],
)
def test_own_recordings_that_cannot_be_paired_are_refused(script, tmp_path, files, cause):
    with pytest.raises(FmllrError, match=cause):
        script(
            "own-voice/table",
            put(tmp_path, files) / "audio",
            tmp_path / "texts.csv",
            tmp_path / "t.tsv",
        )
