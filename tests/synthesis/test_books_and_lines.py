import json
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.synthesis import books
from tests.books import write_epub

CHAPTERS = [
    ("Dusk", "<p>The lamp was lit.</p>"),
    ("Night/Day", "<p>“Ship!” he cried.</p>"),
    ("Dawn", "<p>All slept.</p>"),
]


@pytest.fixture
def book(tmp_path):
    return write_epub(tmp_path / "book.epub", CHAPTERS)


def test_a_book_becomes_an_m4b_whose_chapters_start_before_their_headings(fmllr, book, tmp_path):
    fmllr("synthesize", "builtin:en", book, "--timings", "json", "-o", tmp_path / "book.m4b", "-j1")
    headings = json.loads((tmp_path / "book.json").read_text())["sentences"]
    starts = {each["text"]: each["start"] for each in headings}
    with av.open(tmp_path / "book.m4b") as file:
        assert (file.metadata["title"], file.metadata["artist"]) == ("The Lighthouse", "A. Keeper")
        found = {
            c["metadata"]["title"]: float(c["start"] * c["time_base"]) for c in file.chapters()
        }
        assert file.duration / 1e6 > headings[-1]["end"]
    assert list(found) == [title for title, _ in CHAPTERS]
    assert all(0 < starts[title] - start < 0.8 for title, start in found.items())
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "book.epub",
        "book.json",
        "book.m4b",
    ]


def test_the_files_of_the_chapters_add_up_to_the_whole_book(fmllr, book, tmp_path):
    fmllr("synthesize", "builtin:en", book, "--format", "flac", "-o", tmp_path / "out", "-j1")
    files = sorted((tmp_path / "out").iterdir())
    assert [path.name for path in files] == ["01 Dusk.flac", "02 Night Day.flac", "03 Dawn.flac"]
    whole = api.synthesize(api.read_model(Path("builtin:en")), book).samples
    np.testing.assert_allclose(
        np.concatenate([soundfile.read(f)[0] for f in files]), whole, atol=1e-4
    )


def test_a_stopped_run_goes_on_unless_its_options_changed(fmllr, book, tmp_path, monkeypatch):
    made, make = [], books._make

    def stopping(chapter, *rest):
        made.append(chapter.title)
        if made in (["Dusk", "Night/Day", "Dawn"],):
            raise api.FmllrError("stopped")
        make(chapter, *rest)

    def run(name, *words, fails=False):
        fmllr("synthesize", "builtin:en", book, *words, "-o", tmp_path / name, "-j1", fails=fails)

    run("whole.wav")
    monkeypatch.setattr(books, "_make", stopping)
    run("a.wav", fails=True)
    assert not (tmp_path / "a.wav").exists()
    run("a.wav")
    assert made[3:] == ["Dawn"]
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "whole.wav").read_bytes()
    made.clear()
    run("b.wav", fails=True)
    run("b.wav", "--speed", 1.1)
    assert len(made) == 6
    assert not list(tmp_path.glob("*.unfinished"))


def test_dialogue_goes_to_the_second_voice():
    voice = api.read_model(Path("builtin:en"))
    options = api.Synthesis(
        cast={"dialogue": voice.with_controls(["whisper"]).fold({"whisper": 1})}
    )
    pieces = api.synthesize_pieces(voice, "“Hold on,” he cried, “hold on!” It held.", options)
    assert [bool(piece.features.f0.any()) for piece in pieces] == [False, True, False, True]


@pytest.mark.parametrize(
    ("delimiter", "encoding", "jobs"), [(",", "utf-8", 1), (";", "cp1252", 1), ("\t", "utf-16", 2)]
)
def test_each_row_is_what_its_text_and_controls_give_alone(
    fmllr, tmp_path, delimiter, encoding, jobs, caplog
):
    rows = [
        ["ID", "Text", "Voice", "Emotion", "Speed", "Notes"],
        ["../../up", '"Halt, café!"', "", "anger:0.5", "", "gate"],
        ["b.wav", "Who goes there?", "Guard", "", "1.2", ""],
        *([f"n{k}", "No.", "", "", "", ""] for k in range(8)),
    ]
    (table := tmp_path / "lines.csv").write_bytes(
        "\r\n".join(map(delimiter.join, rows)).encode(encoding)
    )
    words = "--cast", "guard=builtin:multilingual", "--language=en", "--timings=json", f"-j{jobs}"
    result = fmllr("synthesize", "builtin:en", table, *words, "-o", out := tmp_path / "out")
    assert "ignored: notes" in result.output + caplog.text
    assert len(list(out.iterdir())) == 20 == len(list(tmp_path.rglob("*.*"))) - 1
    for name, voice, text, options in (
        ("%2E.%2F..%2Fup", "en", "Halt, café!", {"settings": {"emotion": "anger:0.5"}}),
        ("b", "multilingual", "Who goes there?", {"speed": 1.2}),
    ):
        samples, rate = soundfile.read(out / f"{name}.wav")
        options = api.Synthesis(**options, language="en", rate=rate)
        alone = api.synthesize(api.read_model(Path(f"builtin:{voice}")), text, options)
        np.testing.assert_allclose(samples, alone.samples, atol=1e-4)


def test_all_faulty_rows_are_named_and_nothing_is_written(fmllr, tmp_path):
    rows = "id,text,voice,emotion\na,Hi.,,\nA,Ho.,,\nb,,,\nc,Hi.,bob,\nd,Hi.,,glee\n"
    (table := tmp_path / "lines.csv").write_text(rows)
    result = fmllr("synthesize", "builtin:en", table, "-o", tmp_path / "out", fails=True)
    for line, cause in enumerate(
        (
            "has the id of line 2",
            "The text has no words",
            "the cast has no 'bob'",
            "the voice has no emotion",
        ),
        3,
    ):
        assert f"lines.csv:{line}: {cause}" in result.output
    assert not (tmp_path / "out").exists()
