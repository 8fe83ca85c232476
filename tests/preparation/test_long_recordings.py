from itertools import combinations, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.long_takes import write_take
from fmllr_tools.alignment.spotting import Match, best_reading
from fmllr_tools.formats.tables import read_table
from fmllr_tools.preparation import recognition
from tests.spoken_corpus import sentences

matches = st.builds(
    lambda sentence, start, length, evidence: Match(sentence, start, start + length, evidence),
    *(st.integers(0, 4), st.integers(0, 9), st.integers(1, 3), st.integers(1, 9)),
)


@given(st.lists(matches, max_size=7))
def test_the_reading_is_the_best_of_all_that_keep_the_order(found):
    def is_in_order(some):
        return all(a.sentence < b.sentence and a.end <= b.start for a, b in pairwise(some))

    every = (some for n in range(8) for some in combinations(sorted(found), n))
    best = max(sum(match.evidence for match in some) for some in every if is_in_order(some))
    reading = best_reading(found)
    assert is_in_order(reading)
    assert sum(match.evidence for match in reading) == best


@pytest.fixture
def take(corpora, tmp_path):
    pairs = sentences(corpora, "bdl", 24)
    (tmp_path / "in").mkdir()
    spans = write_take(tmp_path / "in/take.m4a", [audio for audio, _ in pairs[:22]], 16000)
    return [text for _, text in pairs], spans


def rows(path, key="id"):
    return [row.cells for row in read_table(path, key).rows]


def test_skipped_added_and_misread_sentences_are_left_out_and_listed(fmllr, take, tmp_path):
    texts, spans = take
    written = [*texts[:4], texts[22], *texts[4:9], *texts[10:15], texts[23], *texts[16:22]]
    (tmp_path / "in/take.txt").write_text(" ".join(written))
    fmllr("prepare", tmp_path / "in", "--language=en", "-o", tmp_path / "t.tsv", "-j1")
    found = rows(tmp_path / "t.tsv")
    said = [k for k in range(22) if k not in (9, 15)]
    assert [row["text"] for row in found] == [texts[k] for k in said]
    for row, k in zip(found, said, strict=True):
        assert (float(row["start"]), float(row["end"])) == pytest.approx(spans[k], abs=0.35)
    omissions = rows(tmp_path / "t.left-out.tsv", "source")
    assert {row["text"] for row in omissions} - {""} == {texts[22], texts[23]}
    unwritten = [(float(row["start"]), float(row["end"])) for row in omissions if row["start"]]
    assert all(any(a < sum(spans[k]) / 2 < b for a, b in unwritten) for k in (9, 15))


def test_another_books_text_is_refused(fmllr, take, corpora, tmp_path):
    other = sentences(corpora, "bdl", 20, first=1)
    (tmp_path / "in/take.txt").write_text(" ".join(text for _, text in other))
    words = tmp_path / "in", "--language=en", "-o", tmp_path / "t.tsv", "-j1"
    assert "nothing could be used" in fmllr("prepare", *words, fails=True).stderr


def test_machine_text_is_marked_checked_and_open_to_correction(fmllr, take, tmp_path, monkeypatch):
    texts, spans = take

    def hear(_, audio, span):
        heard = [t for t, at in zip(texts, spans, strict=False) if span[0] < sum(at) / 2 < span[1]]
        return " ".join([*heard, "Thank you all for watching."])

    monkeypatch.setattr(recognition.Recogniser, "_recognise", hear)
    monkeypatch.setattr(recognition.importlib.util, "find_spec", lambda _: True)
    table = tmp_path / "t.tsv"
    words = "prepare", tmp_path / "in", "--language=en", "--transcribe", "--whisper=mine", "-j1"
    fmllr(*words, "-o", table)
    assert [(row["text"], row["transcriber"]) for row in rows(table)] == [
        (text, "mine") for text in texts[:22]
    ]
    table.write_text(table.read_text().replace(texts[3], "Corrected."))
    monkeypatch.delattr(recognition.Recogniser, "_recognise")
    fmllr(*words, "-o", table)
    assert rows(table)[3]["text"] == "Corrected."


def test_whisper_writes_what_was_said(fmllr, corpora, tmp_path):
    pytest.importorskip("transformers")
    audio, text = sentences(corpora, "bdl", 1, first=3)[0]
    words = "prepare", audio, "--language=en", "--transcribe", "-o", tmp_path / "t.tsv", "-j1"
    fmllr(*words, "--whisper=openai/whisper-tiny")
    assert rows(tmp_path / "t.tsv")[0]["text"].split()[-5:] == text.split()[-5:]
    assert "cannot be loaded" in fmllr(*words, "--whisper", tmp_path, fails=True).stderr


def test_without_whisper_the_line_that_installs_it_is_named(fmllr, toy, tmp_path, monkeypatch):
    monkeypatch.setattr(recognition.importlib.util, "find_spec", lambda _: None)
    words = toy / "speech00.wav", "--transcribe", "-o", tmp_path / "t.tsv"
    (tmp_path / "a.wav").write_bytes(words[0].read_bytes())
    result = fmllr("prepare", tmp_path / "a.wav", *words[1:], fails=True)
    assert "pip install -e '.[transcribe]'" in result.stderr
